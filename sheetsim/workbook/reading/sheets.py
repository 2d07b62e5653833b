"""Find the tables that a book is made of, among whatever else its file holds."""

from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from sheetsim.errors import Diagnostics, Place, nearest, refuse
from sheetsim.tables.cells import Cell, NumberedRow, Sheet, text_of
from sheetsim.tables.files import read_sheets
from sheetsim.tables.headed_table import HeadedTable, find_header, top_rows
from sheetsim.tables.notation import COMMAND_LINE
from sheetsim.text import find, fold
from sheetsim.workbook import layout

_HEADERS = {
    layout.SCHEDULE: layout.SCHEDULE_HEADERS[:3],
    layout.MODEL: ("Kind", "Name", "Formula"),
    layout.INPUTS: (layout.KEY,),
}
_COMPUTED = (layout.DAILY, layout.STEPS, layout.WORKING, layout.CHECKS, layout.COMPARISON)


@dataclass
class BookTables:
    """An input workbook has an Inputs table; a result has a dashboard for each scenario."""

    named: dict[str, HeadedTable] = field(default_factory=dict)
    dashboards: list[tuple[Cell, HeadedTable]] = field(default_factory=list)


def find_tables(path: Path, diagnostics: Diagnostics) -> BookTables:
    tables = BookTables()
    others: list[tuple[Sheet, HeadedTable]] = []
    with closing(read_sheets(path, diagnostics)) as sheets:
        for sheet in sheets:
            if sheet.name.rstrip("0123456789 ") in _COMPUTED:
                continue
            top = top_rows(sheet)
            name = find(sheet.name, _HEADERS) if sheet.name else layout.INPUTS
            with diagnostics.collecting():
                _check_version(sheet, top)
                if name in tables.named:
                    raise refuse(sheet.origin, f"There are two {name} sheets.", "Rename one.")
                if name and (top or name == layout.INPUTS):
                    tables.named[name] = HeadedTable.read(sheet, top, _headers(name, top))
                elif _is_dashboard(top):
                    table = HeadedTable.read(sheet, top, layout.DASHBOARD_HEADERS)
                    tables.dashboards.append((sheet.cell(top[0], 0), table))
                elif not _warn_if_misnamed(sheet, top, diagnostics) and _has_keys(top):
                    others.append((sheet, HeadedTable.read(sheet, top, _HEADERS[layout.INPUTS])))
    diagnostics.raise_problems()
    if layout.INPUTS not in tables.named and not tables.dashboards:
        if len(others) != 1:
            remedy = 'Name the sheet with the inputs so, or start from "sheetsim new".'
            raise refuse(Place(str(path)), "There is no sheet called Inputs.", remedy)
        tables.named[layout.INPUTS] = others[0][1]
    if layout.INPUTS in tables.named:
        for _, table in tables.dashboards:
            diagnostics.warn(
                table.sheet.origin, "The inputs here are ignored for the Inputs sheet's."
            )
    return tables


def _headers(name: str, top: list[NumberedRow]) -> tuple[str, ...]:
    by_label_alone = name == layout.INPUTS and not _has_keys(top)
    if by_label_alone and find_header(top, [layout.LABEL]) is not None:
        return (layout.LABEL,)
    return _HEADERS[name]


def _has_keys(top: list[NumberedRow]) -> bool:
    return find_header(top, [layout.KEY]) is not None


def _is_dashboard(top: list[NumberedRow]) -> bool:
    wanted = [fold(header) for header in layout.DASHBOARD_HEADERS]
    return any(
        [fold(text_of(c)) for c in contents[: len(wanted)]] == wanted for _, contents in top[1:]
    )


def _warn_if_misnamed(sheet: Sheet, top: list[NumberedRow], diagnostics: Diagnostics) -> bool:
    for name in (layout.SCHEDULE, layout.MODEL):
        if find_header(top, _HEADERS[name]) is not None:
            cause = f"This looks like a {name} sheet, but is ignored because of its name."
            if nearest(sheet.name, [name], cutoff=0.85):
                raise refuse(sheet.origin, f"This sheet's name is nearly {name}.", "Correct it.")
            diagnostics.warn(sheet.origin, cause, f"To use it, call it {name}.")
            return True
    return False


def _check_version(sheet: Sheet, top: list[NumberedRow]) -> None:
    for row in top if find(sheet.name, [layout.ABOUT]) else ():
        if fold(sheet.cell(row, 0).text) == fold(layout.VERSION_LABEL):
            cell = sheet.cell(row, 1)
            if (version := COMMAND_LINE.number(cell)) > layout.FORMAT_VERSION:
                raise refuse(
                    cell.place,
                    f"The workbook has format version {version:g}, which is newer than the "
                    f"{layout.FORMAT_VERSION} that this sheetsim reads.",
                    "Upgrade sheetsim.",
                )
