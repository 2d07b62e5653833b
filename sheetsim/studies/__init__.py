"""One folder for each study, named as its command is.

In each, `study.compute(scenario, question, progress)` gives the findings, and
`report.present(findings)` turns them into figures, tables and charts. Neither knows a workbook.
"""
