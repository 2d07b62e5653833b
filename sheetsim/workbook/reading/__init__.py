"""A workbook, a CSV file or a built-in name to checked scenarios."""
