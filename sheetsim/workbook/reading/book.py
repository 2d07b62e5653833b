"""Load a BOOK: a file, or the name of a built-in model or example."""

import os
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from sheetsim import catalog
from sheetsim.errors import Diagnostics, InputError, Place, refuse
from sheetsim.model.model import Model, Value, look_up
from sheetsim.model.scenario import Book, Scenario
from sheetsim.model.settings import MODEL_KEY
from sheetsim.model.validation import validate
from sheetsim.questions.asked import QuestionSheet
from sheetsim.questions.data import DataSheet
from sheetsim.questions.entries import Entry
from sheetsim.questions.studies import SCENARIO, SET
from sheetsim.tables.cells import Cell
from sheetsim.tables.input_values import read_value, tell_days_from_dates
from sheetsim.tables.notation import Notation
from sheetsim.text import find, fold, quoted
from sheetsim.workbook import layout
from sheetsim.workbook.reading.grouped_book import has_no_effect, with_groups
from sheetsim.workbook.reading.inputs_sheet import (
    ScenarioColumn,
    dashboard_columns,
    inputs_columns,
    not_a_scenario,
    read_scenarios,
)
from sheetsim.workbook.reading.model_sheet import read_model
from sheetsim.workbook.reading.question_sheet import read_question, read_question_table
from sheetsim.workbook.reading.schedule_sheet import read_schedule
from sheetsim.workbook.reading.sheets import BookTables, find_tables

Overrides = dict[str, tuple[Value, Place]]


class OpenBook:
    """A book whose tables have been found. Its question decides how the rest of it is read."""

    def __init__(self, source: str | os.PathLike[str], diagnostics: Diagnostics) -> None:
        self.diagnostics, self.path = diagnostics, Path(source)
        self.example = catalog.built_in_name(source)
        self.name = self.example or self.path.name
        self.tables = BookTables() if self.example else find_tables(self.path, diagnostics)
        self.sheet_names, self.question = self.tables.sheet_names, QuestionSheet()
        if self.example:
            self.sheet_names = [layout.DATA] if catalog.data(self.example) else []
            self.question = built_in_question(self.example)
        elif table := self.tables.named.get(layout.QUESTION):
            self.question = read_question_table(table, diagnostics)

    def load(self, entries: Sequence[Entry]) -> Book:
        """As the `entries` of the question want it, with its inputs set and its scenario picked.

        Faults in single values are left in the diagnostics.
        """

        def of(option: str) -> list[Entry]:
            return [entry for entry in entries if entry.option == option]

        mentioned = [cell.text for entry in entries for cell in (entry.name, entry.subject)]
        if self.example:
            book = catalog.book(self.example, mentioned=mentioned)
            overrides = _read_overrides(book.model, of(SET), self.diagnostics)
        else:
            book, overrides = _read_tables(
                self.path, self.tables, of(SET), mentioned, self.diagnostics
            )
        first = book.scenarios[0]
        scenarios = [_overridden(each, overrides, each is first) for each in book.scenarios]
        for cell in (entry.subject for entry in of(SCENARIO)):
            by_name = {each.name: each for each in scenarios}
            chosen = by_name[look_up(cell.text, by_name, "scenario", cell.place)]
            scenarios = [replace(chosen, inherited=frozenset())]
        scenarios = [tell_days_from_dates(each) for each in scenarios]

        # An input that the study supplies may be empty in the book, even if it is needed.
        may_be_empty = {find(entry.name.text, book.model.inputs) for entry in of("vary")}
        for each in scenarios:
            known = {k: v for k, v in each.values.items() if v is not None or k not in may_be_empty}
            validate(replace(each, values=known), self.diagnostics)
        return replace(book, scenarios=tuple(scenarios))

    def copy_sheets(self, names: Collection[str]) -> list[DataSheet]:
        """Those of the book's sheets that have one of these names."""
        path = None if self.example else self.path
        named = [sheet for sheet in self.sheet_names if any(find(n, [sheet]) for n in names)]
        return [DataSheet(sheet, path, self.example or "") for sheet in named]

    def warn_of_sheets_left_behind(self, carried: Collection[str]) -> None:
        left = [name for name in self.tables.own_sheets if name not in carried]
        if left and self.tables.dashboards:
            cause = f"A new result does not take over your own sheets: {', '.join(left)}."
            self.diagnostics.warn(
                Place(str(self.path)), cause, "Keep this file, or copy them across."
            )


def built_in_question(example: str) -> QuestionSheet:
    origin, rows = Place(example, layout.QUESTION), []
    for typed in catalog.question(example):
        rows.append({h: Cell(typed.get(h.lower()), origin) for h in layout.QUESTION_HEADERS})
    return read_question(rows, origin, Diagnostics())


def _read_overrides(model: Model, entries: Sequence[Entry], diagnostics: Diagnostics) -> Overrides:
    overrides: Overrides = {}
    for entry in entries:
        with diagnostics.collecting():
            name, place = entry.name.text, entry.name.place
            if fold(name) == MODEL_KEY:
                raise refuse(place, "The model cannot be changed.", "Give its name as the BOOK.")
            if has_no_effect(entry.name, model, diagnostics):
                continue
            key = look_up(name, model.keys, "input", place)
            if key in overrides:
                raise refuse(place, f"{key} is set twice.", "Set it once.")
            value = read_value(model.keys[key], entry.value, entry.notation)
            overrides[key] = value, entry.value.place
    return overrides


def _overridden(scenario: Scenario, overrides: Overrides, is_first: bool) -> Scenario:
    for key, (value, place) in overrides.items():
        scenario = scenario.with_values({key: value}, place)
    return scenario if is_first else replace(scenario, inherited=scenario.inherited | {*overrides})


def _read_tables(
    path: Path,
    tables: BookTables,
    inputs: Sequence[Entry],
    mentioned: Sequence[str],
    diagnostics: Diagnostics,
) -> tuple[Book, Overrides]:
    if layout.INPUTS in tables.named:
        columns = inputs_columns(tables.named[layout.INPUTS], diagnostics)
    else:
        columns = dashboard_columns(tables.dashboards)
    notation = _notation(tables, columns)
    model = _model(tables, columns, notation, diagnostics)
    model, columns = with_groups(tables, model, columns, mentioned, diagnostics)
    overrides = _read_overrides(model, inputs, diagnostics)
    scenarios = read_scenarios(columns, model, notation, overrides, diagnostics)
    if table := tables.named.get(layout.SCHEDULE):
        changes = read_schedule(table, model, [s.name for s in scenarios], notation, diagnostics)
        scenarios = [
            replace(each, changes=tuple(c for c in changes if c.scenario in (None, each.name)))
            for each in scenarios
        ]
    return Book(path.stem, tuple(scenarios), path=path), overrides


def _notation(tables: BookTables, columns: Sequence[ScenarioColumn]) -> Notation:
    contents = [entry.value.content for column in columns for entry in column.entries]
    if schedule := tables.named.get(layout.SCHEDULE):
        typed = schedule.columns(("Day", layout.VALUE), Diagnostics()).values()
        contents += [schedule.sheet.cell(row, c).content for row in schedule.rows for c in typed]
    for groups in tables.of_kind(layout.GROUPS):
        contents += [content for _, row in groups.rows for content in row[1:]]
    is_plain_csv = any(table.sheet.is_comma_separated for table in tables.named.values())
    return Notation.of(contents, trust_point=is_plain_csv)


def _different_models(columns: Sequence[ScenarioColumn], first: Cell, other: Cell) -> InputError:
    """Where one of the two cells names no model, its column is more likely one of remarks."""
    for cell in (other, first):
        if not find(cell.text, catalog.model_names()):
            column = next(column for column in columns if column.model_cell() is cell)
            return InputError(not_a_scenario(column, f"{quoted(cell.text)} is not the model"))
    cause = f"The scenarios name different models: {first.text} and {other.text}."
    return refuse(other.place, cause, "Use one workbook for each model.")


def _model(
    tables: BookTables,
    columns: Sequence[ScenarioColumn],
    notation: Notation,
    diagnostics: Diagnostics,
) -> Model:
    named = [cell for column in columns if (cell := column.model_cell())]
    for cell in named[1:]:
        if fold(cell.text) != fold(named[0].text):
            raise _different_models(columns, named[0], cell)
    if (table := tables.named.get(layout.MODEL)) and table.rows:
        return read_model(tables, named[0].text if named else "custom", notation, diagnostics)
    if not named:
        cause = f"No model is named, so the default is used: model = {catalog.DEFAULT_MODEL}."
        diagnostics.warn(columns[0].heading.place, cause)
        return catalog.model(catalog.DEFAULT_MODEL)
    return catalog.model(look_up(named[0].text, catalog.model_names(), "model", named[0].place))
