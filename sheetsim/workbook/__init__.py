"""The workbook format: reading books, and writing templates and results."""
