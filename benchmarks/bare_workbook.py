"""The peer for a whole run: XlsxWriter alone, writing as many formulas of the same sort.

Usage: bare_workbook.py FILE FORMULAS
"""

import sys

import xlsxwriter

FORMULAS = (
    "A{0}/run_steps_per_day",
    "C{1}-run_dt*(N{1}+O{1})",
    "D{1}+run_dt*(N{1}-(L{1}+M{1}))",
    "E{1}+run_dt*(L{1}+O{1})",
    "F{1}+run_dt*M{1}",
    "G{1}+run_dt*O{1}",
    "H{1}+run_dt*N{1}",
    "C{0}+D{0}+E{0}",
    "IF(blank_day,in_rate,IF(B{0}>=val_day,val_rate,in_rate))/7",
    "in_doses*IF(val_day=0,1,IF(B{0}<=val_day,B{0}/val_day,1+in_growth*(B{0}-val_day)/val_day))",
    "(1-in_death_rate)*D{0}/in_infection_period",
    "in_death_rate*D{0}/in_infection_period",
    "J{0}*C{0}*D{0}/I{0}",
    "MAX(0,MIN(K{0}*in_efficiency*I{0},P{0}/run_dt,C{0}/run_dt-N{0}))",
    "IF(G{0}<val_willing*(1-1E-12),val_willing-G{0},0)",
)

if __name__ == "__main__":
    with xlsxwriter.Workbook(sys.argv[1]) as workbook:
        sheet, style = workbook.add_worksheet(), workbook.add_format({"num_format": "#,##0.000"})
        for row in range(1, int(sys.argv[2]) // len(FORMULAS) + 1):
            for column, formula in enumerate(FORMULAS, start=1):
                value = 83.6e6 / (row + column / 17)
                sheet.write_formula(row, column, formula.format(row + 1, row), style, value)
