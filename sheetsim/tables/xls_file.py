"""Excel 97-2003 workbooks."""

import io
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import xlrd

from sheetsim.errors import Place, refuse
from sheetsim.tables.cells import (
    TIME_OF_DAY,
    TRUTH_VALUE,
    Content,
    NumberedRow,
    Sheet,
    date_or_number,
    error_cell,
)

_EPOCHS = (datetime(1899, 12, 30), datetime(1904, 1, 1))
_ENCRYPTED_PACKAGE = "EncryptedPackage".encode("utf-16-le")


def read(path: Path) -> Iterator[Sheet]:
    contents = path.read_bytes()
    try:
        book = xlrd.open_workbook(
            file_contents=contents, on_demand=True, ragged_rows=True, logfile=io.StringIO()
        )
    except Exception as error:
        is_encrypted = _ENCRYPTED_PACKAGE in contents or "encrypted" in str(error)
        # A protected .xlsx is kept in the same kind of container as an .xls.
        if is_encrypted or path.suffix.lower() != ".xls":
            cause = "The workbook is password-protected."
            raise refuse(Place(str(path)), cause, "Save a copy without the password.") from None
        raise
    for name in book.sheet_names():
        yield Sheet(str(path), name, _rows(book, name))


def _rows(book: xlrd.Book, name: str) -> Iterator[NumberedRow]:
    for number, cells in enumerate(book.sheet_by_name(name).get_rows(), start=1):
        yield number, [_content(cell, book) for cell in cells]


def _content(cell: xlrd.sheet.Cell, book: xlrd.Book) -> Content:
    match cell.ctype:
        case xlrd.XL_CELL_TEXT:
            return str(cell.value)
        case xlrd.XL_CELL_NUMBER:
            return float(cell.value)
        case xlrd.XL_CELL_DATE if 0 < float(cell.value) < 1:
            return TIME_OF_DAY
        case xlrd.XL_CELL_DATE:
            return date_or_number(float(cell.value), _EPOCHS[book.datemode])
        case xlrd.XL_CELL_BOOLEAN:
            return TRUTH_VALUE
        case xlrd.XL_CELL_ERROR:
            return error_cell(xlrd.error_text_from_code.get(int(cell.value), "#N/A"))
    return None
