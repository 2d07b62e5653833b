"""Load a BOOK: a file, or the name of a built-in model or example."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from sheetsim import catalog
from sheetsim.errors import Diagnostics, InputError, Place, nearest, refuse
from sheetsim.interface import option_place
from sheetsim.model.model import Model, Value, look_up
from sheetsim.model.scenario import Book, Scenario
from sheetsim.model.validation import validate
from sheetsim.tables.cells import Cell
from sheetsim.tables.notation import Notation
from sheetsim.text import find, fold, quoted
from sheetsim.workbook import layout
from sheetsim.workbook.reading.inputs_sheet import (
    ScenarioColumn,
    dashboard_columns,
    inputs_columns,
    not_a_scenario,
    read_scenarios,
)
from sheetsim.workbook.reading.model_sheet import read_model
from sheetsim.workbook.reading.schedule_sheet import read_schedule
from sheetsim.workbook.reading.sheets import BookTables, find_tables
from sheetsim.workbook.reading.values import read_overrides, tell_days_from_dates

Overrides = dict[str, tuple[Value, Place]]


def load_book(
    source: str | os.PathLike[str],
    inputs: Mapping[str, object] | None = None,
    scenario: str | None = None,
    varied: Collection[str] = (),
) -> Book:
    """`inputs` apply to every scenario, and `scenario` picks one.

    An input that is to be `varied` may be empty, even if it is needed.
    """
    diagnostics, path = Diagnostics(), Path(source)
    if name := built_in_name(source):
        book = catalog.book(name)
        overrides = read_overrides(book.model, inputs or {}, diagnostics)
    else:
        book, overrides = _read_file(path, inputs or {}, diagnostics)

    scenarios = [_overridden(each, overrides, each is book.scenarios[0]) for each in book.scenarios]
    if scenario is not None:
        by_name = {each.name: each for each in scenarios}
        chosen = by_name[look_up(scenario, by_name, "scenario", option_place("scenario"))]
        scenarios = [replace(chosen, inherited=frozenset())]
    scenarios = [tell_days_from_dates(each) for each in scenarios]
    supplied = {find(typed, book.model.inputs) for typed in varied}
    for each in scenarios:
        known = {k: v for k, v in each.values.items() if v is not None or k not in supplied}
        validate(replace(each, values=known), diagnostics)
    diagnostics.raise_problems()
    return replace(book, scenarios=tuple(scenarios), warnings=tuple(diagnostics.warnings))


def built_in_name(source: str | os.PathLike[str]) -> str | None:
    """None where the source is a file, which wins over a built-in of the same name."""
    text = os.fspath(source)
    if os.path.isfile(text):
        return None
    name = find(text, catalog.names())
    if name is None and not Path(text).suffix and not os.path.exists(text):
        close = nearest(text, catalog.names())
        raise refuse(
            Place(text),
            "There is no such file, model or example.",
            f"Did you mean {close[0]}?" if close else '"sheetsim list" shows the built-in ones.',
        )
    return name


def _overridden(scenario: Scenario, overrides: Overrides, is_first: bool) -> Scenario:
    for key, (value, place) in overrides.items():
        scenario = scenario.with_values({key: value}, place)
    return scenario if is_first else replace(scenario, inherited=scenario.inherited | {*overrides})


def _read_file(
    path: Path, inputs: Mapping[str, object], diagnostics: Diagnostics
) -> tuple[Book, Overrides]:
    tables = find_tables(path, diagnostics)
    if layout.INPUTS in tables.named:
        columns = inputs_columns(tables.named[layout.INPUTS], diagnostics)
    else:
        columns = dashboard_columns(tables.dashboards)
    notation = _notation(tables, columns)
    model = _model(tables, columns, notation, diagnostics)
    overrides = read_overrides(model, inputs, diagnostics)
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
        return read_model(table, named[0].text if named else "custom", notation, diagnostics)
    if not named:
        cause = f"No model is named, so the default is used: model = {catalog.DEFAULT_MODEL}."
        diagnostics.warn(columns[0].heading.place, cause)
        return catalog.model(catalog.DEFAULT_MODEL)
    return catalog.model(look_up(named[0].text, catalog.model_names(), "model", named[0].place))
