"""A cell, an option or a Python argument as the value of an input."""

import math
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime
from numbers import Real

from sheetsim.errors import Diagnostics, Place, refuse
from sheetsim.interface import option_place
from sheetsim.model.model import Form, Input, Model, Value, look_up
from sheetsim.model.scenario import Scenario, from_serial, to_serial
from sheetsim.model.settings import MODEL_KEY
from sheetsim.tables.cells import Cell
from sheetsim.tables.notation import COMMAND_LINE, Notation
from sheetsim.text import fold
from sheetsim.workbook.layout import SWITCHED_OFF

_LAST_SERIAL = 2_958_465


def read_value(spec: Input, cell: Cell, notation: Notation) -> Value:
    value = cell.value
    if value is None or (isinstance(value, str) and fold(value) == SWITCHED_OFF):
        return None
    if isinstance(value, float) and not math.isfinite(value):
        raise refuse(cell.place, f"{value} is not a usable number.", "Give a finite one.")
    match spec.form:
        case Form.TEXT:
            return look_up(cell.text, spec.choices, spec.key, cell.place)
        case Form.DATE:
            return notation.calendar_date(cell)
        case Form.DAY:
            return notation.day_or_date(cell)
    return notation.number(cell)


def as_cell(given: object, place: Place) -> Cell:
    """Something given as an option or in Python, to be read like any cell."""
    if isinstance(given, datetime):
        return Cell(given.date(), place)
    if isinstance(given, Real) and not isinstance(given, bool):
        return Cell(float(given), place)
    return Cell(given if given is None or isinstance(given, date) else str(given), place)


def read_overrides(
    model: Model, given: Mapping[str, object], diagnostics: Diagnostics
) -> dict[str, tuple[Value, Place]]:
    overrides: dict[str, tuple[Value, Place]] = {}
    for typed, value in given.items():
        place = option_place("set", typed)
        with diagnostics.collecting():
            if fold(typed) == MODEL_KEY:
                raise refuse(place, "The model cannot be changed.", "Give its name as the BOOK.")
            key = look_up(typed, model.keys, "input", place)
            if key in overrides:
                raise refuse(place, f"{key} is set twice.", "Set it once.")
            overrides[key] = read_value(model.keys[key], as_cell(value, place), COMMAND_LINE), place
    return overrides


def tell_days_from_dates(scenario: Scenario) -> Scenario:
    """Read days as the result's formulas do, which see a cell's number and not its format."""
    if not isinstance(scenario.values.get("days"), float):
        return scenario

    def settle(when: float | date) -> float | date:
        serial = to_serial(when) if isinstance(when, date) else when
        if isinstance(when, date) and 0 <= serial <= scenario.days:
            return serial
        is_date = scenario.start_date and scenario.date_serials_from <= serial <= _LAST_SERIAL
        return from_serial(serial) if is_date else when

    days = {
        key: settle(value)
        for key, value in scenario.values.items()
        if scenario.model.keys[key].form == Form.DAY and isinstance(value, float | date)
    }
    changes = tuple(replace(change, when=settle(change.when)) for change in scenario.changes)
    return replace(scenario, values={**scenario.values, **days}, changes=changes)
