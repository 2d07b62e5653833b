"""Input workbooks and result workbooks, one module a kind of sheet."""
