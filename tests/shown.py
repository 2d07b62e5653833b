"""What a result workbook shows: its tables by heading, and the numbers behind its charts."""

import re
import zipfile
from xml.etree import ElementTree

import openpyxl

CHART = "{http://schemas.openxmlformats.org/drawingml/2006/chart}"


def table(path, sheet, heading):
    """The columns of the first table on the sheet that has this heading, by their headings."""
    rows = list(openpyxl.load_workbook(path, data_only=True)[sheet].values)
    top = next(number for number, row in enumerate(rows) if heading in row)
    body = []
    for row in rows[top + 1 :]:
        if all(value is None for value in row):
            break
        body.append(row)
    return {name: list(values) for name, *values in zip(rows[top], *body, strict=True) if name}


def chart_series(path, title, kind):
    """The values in the cells that each series of this kind refers to, in the chart's order."""
    workbook = openpyxl.load_workbook(path, data_only=True)
    with zipfile.ZipFile(path) as archive:
        parts = [archive.read(n) for n in archive.namelist() if re.match(r"xl/charts/chart", n)]
    chart = next(ElementTree.fromstring(part) for part in parts if title in part.decode())
    found = []
    for series in chart.findall(f".//{CHART}{kind}Chart/{CHART}ser"):
        reference = series.findtext(f"{CHART}val//{CHART}f") or series.findtext(
            f"{CHART}yVal//{CHART}f"
        )
        sheet, _, cells = reference.rpartition("!")
        found.append([cell.value for (cell,) in workbook[sheet.strip("'")][cells.replace("$", "")]])
    return found
