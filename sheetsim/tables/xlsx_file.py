"""Excel workbooks: .xlsx, .xlsm and Strict .xlsx."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import date, datetime, time, timedelta
from functools import cache
from pathlib import Path
from typing import IO, Any

from openpyxl import load_workbook

from sheetsim import limits
from sheetsim.tables.cells import (
    NEVER_CALCULATED,
    TIME_OF_DAY,
    TRUTH_VALUE,
    Content,
    Faulty,
    Formula,
    NumberedRow,
    Plain,
    Sheet,
    date_or_number,
    error_cell,
)

_STRICT = b"http://purl.oclc.org/ooxml/"
_TRANSITIONAL = b"http://schemas.openxmlformats.org/"
_NAMESPACES = {
    _STRICT + b"spreadsheetml/main": _TRANSITIONAL + b"spreadsheetml/2006/main",
    _STRICT + b"officeDocument/relationships": _TRANSITIONAL + b"officeDocument/2006/relationships",
}
_AWAITS_CALCULATION = re.compile(rb'fullCalcOnLoad="(1|true)"')
_ESCAPED = re.compile(r"_x(00[01][0-9A-Fa-f])_")


def read(path: Path, archive: zipfile.ZipFile) -> Iterator[Sheet]:
    main = archive.read("xl/workbook.xml")
    with _transitional(archive) if _STRICT in main else path.open("rb") as stream:

        @cache
        def workbook(saved_values: bool) -> Any:
            with warnings.catch_warnings(action="ignore"):  # About parts that we do not read.
                book = load_workbook(
                    stream, read_only=True, data_only=saved_values, keep_links=False
                )
            # Keep dates as their numbers: openpyxl would make both 59 and 60 into 28 February.
            book._date_formats = set()  # type: ignore[attr-defined]
            return book

        # Libraries that write formulas store 0 for their values, and ask for a calculation.
        distrust_zero = bool(_AWAITS_CALCULATION.search(main))
        for sheet in workbook(False).worksheets:
            yield Sheet(str(path), sheet.title, _rows(workbook, sheet.title, distrust_zero))


def _transitional(archive: zipfile.ZipFile) -> IO[bytes]:
    """Strict differs in its namespaces, and openpyxl knows only the usual ones."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in archive.namelist():
            part = archive.read(name)
            for strict, usual in _NAMESPACES.items():
                part = part.replace(strict, usual)
            copy.writestr(name, part)
    return stream


def _rows(workbook: Callable[[bool], Any], name: str, distrust_zero: bool) -> Iterator[NumberedRow]:
    def numbered(saved_values: bool) -> Iterator[tuple[int, Any]]:
        sheet = workbook(saved_values)[name]
        sheet.reset_dimensions()  # A wrong stored size would cut rows off.
        rows = enumerate(sheet.iter_rows(), start=1)
        while True:
            with warnings.catch_warnings(action="ignore"):
                row = next((row for row in rows if row[1] or row[0] > limits.LAST_SHEET_ROW), None)
            if row is None:
                return
            if row[0] > limits.LAST_SHEET_ROW:
                raise ValueError("a row lies beyond the end of the sheet")
            yield row

    # Saved values take a second pass over the file, which starts only if a formula turns up.
    saved_rows = numbered(saved_values=True)
    for number, cells in numbered(saved_values=False):
        contents: list[Content] = [None if c.value is None else _plain(c) for c in cells]
        while contents and contents[-1] is None:  # Cells that only have a format.
            contents.pop()
        if formulas := [column for column, cell in enumerate(cells) if cell.data_type == "f"]:
            saved = next(row for other, row in saved_rows if other == number)
            for column in formulas:
                text = getattr(cells[column].value, "text", cells[column].value)
                contents[column] = Formula(str(text), _saved(saved[column], distrust_zero))
        yield number, contents


def _saved(cell: Any, distrust_zero: bool) -> Plain | Faulty:
    if cell.value is None:
        return None if cell.data_type == "str" else NEVER_CALCULATED
    return NEVER_CALCULATED if distrust_zero and cell.value == 0 else _plain(cell)


def _plain(cell: Any) -> Plain | Faulty:
    match cell.value:
        case str(text) if cell.data_type == "e":
            return error_cell(text)
        case str(text):
            return _ESCAPED.sub(lambda match: chr(int(match[1], 16)), text)
        case bool():
            return TRUTH_VALUE
        case int(number) | float(number) if not cell.is_date:
            return float(number)
        case int(number) | float(number) if set(cell.number_format.lower()) & {"d", "y"}:
            return date_or_number(float(number), cell.parent.parent.epoch)
        case datetime() as moment:
            return moment.date()
        case date() as day:
            return day
        case int() | float() | time() | timedelta():
            return TIME_OF_DAY
    return None
