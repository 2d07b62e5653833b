"""The Model sheet to a model."""

from dataclasses import replace

from sheetsim import catalog
from sheetsim.errors import Findings, refuse
from sheetsim.model.build import build_model
from sheetsim.model.model import Kind, Model, Row
from sheetsim.model.settings import SETTINGS
from sheetsim.tables import numbers
from sheetsim.tables.cells import Cell, Formula
from sheetsim.tables.notation import Notation
from sheetsim.tables.table import Table
from sheetsim.text import find, fold, tidy
from sheetsim.workbook.layout import MODEL_HEADERS


def read_model(table: Table, name: str, notation: Notation, findings: Findings) -> Model:
    rows = []
    for record in table.records(list(MODEL_HEADERS), findings):
        cells = {MODEL_HEADERS[header]: cell for header, cell in record.items()}
        if _is_comment(cells):
            continue
        texts = {field: cell.text for field, cell in cells.items()}
        texts["formula"] = "0"  # Keeps the name defined if the cell is at fault.
        with findings.collecting():
            texts["formula"] = _formula(cells["formula"], texts["kind"], notation)
        places = {field: cell.place for field, cell in cells.items()}
        rows.append(Row(**texts, origin=cells["name"].place, places=places))

    built_in = catalog.model(known) if (known := find(name, catalog.model_names())) else None
    if built_in and tuple(rows) == built_in.rows:
        title = built_in.title
    else:
        title = f"Model from the Model sheet: {name}"
    settings = built_in.settings if built_in else SETTINGS
    return build_model(known or name, title, rows, table.sheet.origin, findings, settings)


def _is_comment(cells: dict[str, Cell]) -> bool:
    """A heading or a note: text that names no kind, with no name and no formula beside it."""
    is_bare = cells["name"].is_empty and cells["formula"].is_empty
    return is_bare and not find(cells["kind"].text, Kind)


def _formula(cell: Cell, kind: str, notation: Notation) -> str:
    content = cell.content
    if isinstance(content, Formula):
        if fold(kind) != Kind.INPUT or not isinstance(content.saved, float):
            return tidy(content.text)  # The program took it for its own, and cannot know the names.
    elif cell.text == "#ERROR":
        raise refuse(
            cell.place, "The formula was saved as an error.", "Type it without the = sign."
        )
    if cell.is_empty:
        return ""
    text = cell.text
    if not isinstance(cell.value, str):
        return repr(notation.number(cell)).removesuffix(".0")
    if found := numbers.readings(text):
        number = replace(notation, trust_point=True).number(cell)
        is_plain = found.get(".") == number and not set(text) & set(", '’")
        return text if is_plain and text.isascii() else repr(number)
    return text
