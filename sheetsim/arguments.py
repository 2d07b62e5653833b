"""The arguments of a study, as text or as Python values, checked against the model."""

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import TypeVar

import numpy as np

from sheetsim import limits
from sheetsim.errors import Place, refuse
from sheetsim.interface import option, option_place
from sheetsim.model.arithmetic import Array
from sheetsim.model.expression import Call, Expression
from sheetsim.model.model import Form, Input, Kind, look_up
from sheetsim.model.scenario import Scenario
from sheetsim.reported.request import Match, Measure
from sheetsim.studies.common.ranges import Range
from sheetsim.tables.notation import COMMAND_LINE
from sheetsim.text import all_digits
from sheetsim.workbook.reading.values import as_cell, read_value

T = TypeVar("T")
S = TypeVar("S", bound=str)


def by_input(scenario: Scenario, given: Mapping[str, T], name: str = "vary") -> dict[str, T]:
    place = option_place(name)
    found: dict[str, T] = {}
    for typed, value in given.items():
        key = look_up(typed, scenario.model.keys, "input", place)
        if key in scenario.model.settings:
            raise refuse(
                place, f"{key} is a setting, not an input.", "Compare settings as scenarios."
            )
        if key in found:
            raise refuse(place, f"{key} is given twice.", "Give it once.")
        found[key] = value
    return found


def grids(scenario: Scenario, given: Mapping[str, object]) -> dict[str, Array]:
    typed = by_input(scenario, at_least_one(given, "vary", "KEY", "LOW:HIGH:COUNT"))
    return {key: _grid(scenario, key, values) for key, values in typed.items()}


def _grid(scenario: Scenario, key: str, typed: object) -> Array:
    """LOW:HIGH:COUNT, or A,B,C, or a sequence of values."""
    spec, place = scenario.model.inputs[key], option_place("vary", key)
    if isinstance(typed, str) and ":" in typed:
        *ends, count = _parts(typed, 3, place, "LOW:HIGH:COUNT, such as 0.5:2:16")
        size = whole_number(count, place, least=1)
        limits.check(place, "runs", size, limits.RUNS, "Ask for fewer.")
        low, high = (_number(scenario, spec, end, place) for end in ends)
        # 0.30000000000000004 is not what anybody asked for.
        return np.array([float(f"{value:.15g}") for value in np.linspace(low, high, size).tolist()])
    listed = typed.split(";" if ";" in typed else ",") if isinstance(typed, str) else typed
    items = list(listed) if isinstance(listed, Iterable) else [listed]
    if items and all(isinstance(item, float) and math.isfinite(item) for item in items):
        return np.array(items)
    values = [_number(scenario, spec, item, place) for item in items or [None]]
    if isinstance(typed, str) and len(set(values)) < len(values):
        raise refuse(
            place, f'"{typed}" lists a value twice.', "With decimal commas, list as 0,2;0,3."
        )
    return np.array(values)


def ranges(scenario: Scenario, given: Mapping[str, object]) -> dict[str, Range]:
    given = at_least_one(given, "vary", "KEY", "LOW:HIGH")
    return {key: _range(scenario, key, typed) for key, typed in by_input(scenario, given).items()}


def optional_ranges(scenario: Scenario, given: Mapping[str, object]) -> dict[str, Range | None]:
    typed = by_input(scenario, given)
    return {
        key: None if ends is None else _range(scenario, key, ends) for key, ends in typed.items()
    }


def _range(scenario: Scenario, key: str, typed: object) -> Range:
    """LOW:HIGH, or a pair."""
    spec, place = scenario.model.inputs[key], option_place("vary", key)
    ends = _parts(typed, 2, place, "LOW:HIGH, such as 0.5:2")
    low, high = (_number(scenario, spec, end, place) for end in ends)
    if low >= high:
        raise refuse(place, "The range's low end is not below its high end.", "Write LOW:HIGH.")
    return Range(low, high)


def at_least_one(given: Mapping[str, T], name: str, key: str, value: str = "") -> Mapping[str, T]:
    """`key` and `value` show how the option called `name` is written."""
    if not given:
        remedy = f"Add {option(name, value, key)}."
        raise refuse(option_place(name), "This is needed, and is not given.", remedy)
    return given


def only_one(given: Mapping[str, T], name: str, key: str, value: str) -> tuple[str, T]:
    if len(at_least_one(given, name, key, value)) > 1:
        raise refuse(option_place(name), "Only one can be given.", "Leave the others out.")
    return next(iter(given.items()))


def target(scenario: Scenario, given: Mapping[str, object]) -> tuple[str, float]:
    place = option_place("target")
    typed, value = only_one(given, "target", "OUTPUT", "VALUE")
    output = scenario.model.outputs[look_up(typed, scenario.model.outputs, "output", place)]
    return output.name, _number(scenario, Input(output.name, "", form=output.form), value, place)


def matches(scenario: Scenario, given: Mapping[str, object]) -> list[Match]:
    model, place = scenario.model, option_place("match")
    at_least_one(given, "match", "SERIES", "COLUMN")
    if list(given.values()).count(None) > 1:
        raise refuse(place, "Several series have no column.", "Name a column or file for each.")
    found = []
    for typed, column in given.items():
        series = model.series[look_up(typed, model.series, "daily series", place)]
        is_scaled = series.kind == Kind.DAILY and _is_scaled(series.formula)
        text = None if column is None else str(column)
        found.append(Match(series.name, text, model.counts(series.name), is_scaled))
    return found


def _is_scaled(formula: Expression) -> bool:
    if not isinstance(formula, Call):
        return False
    return formula.function in ("*", "/") or any(map(_is_scaled, formula.arguments))


def phases(scenario: Scenario, given: Mapping[str, object]) -> dict[str, int]:
    place = option_place("phases")
    return {
        key: whole_number(days, place, least=1)
        for key, days in by_input(scenario, given, "phases").items()
    }


def counts(matched: Sequence[Match], given: Mapping[str, str] | str | None) -> dict[str, Measure]:
    """By series, from one kind for all, or from kinds by series, by column or by file."""
    if isinstance(given, str):
        return {match.series: Measure.parse(given) for match in matched}
    named: dict[str, list[str]] = {}
    for match in matched:
        if match.column:
            file, _, column = match.column.rpartition(":")
            for name in {match.column, file, column} - {""}:
                named.setdefault(name, []).append(match.series)
    named |= {match.series: [match.series] for match in matched}
    return {
        series: Measure.parse(kind)
        for name, kind in (given or {}).items()
        for series in named[look_up(name, named, "matched column", option_place("counts"))]
    }


def choice(given: str | None, choices: Iterable[S], name: str, what: str) -> S | None:
    """The one of an option's few words that was given, if any."""
    by_word = {str(each): each for each in choices}
    return by_word[look_up(given, by_word, what, option_place(name))] if given else None


def filters(given: Mapping[str, object] | None) -> dict[str, str]:
    """Each value as the text that its cell shows, so that 2021 and "2021" are the same."""
    if given is not None and not isinstance(given, Mapping):
        remedy = f"Write {option('where', 'VALUE', 'COLUMN')}."
        raise refuse(option_place("where"), f'"{given}" names no column and value.', remedy)
    return {
        column: ""
        if value is None
        else all_digits(value)
        if isinstance(value, float)
        else str(value)
        for column, value in (given or {}).items()
    }


def outputs(scenario: Scenario, given: Sequence[str]) -> list[str]:
    names = [given] if isinstance(given, str) else given
    return [
        look_up(name, scenario.model.outputs, "output", option_place("output")) for name in names
    ]


def whole_number(given: object, place: Place, least: int) -> int:
    if isinstance(given, int) and given >= least:
        return given
    number = COMMAND_LINE.number(as_cell(given, place))
    if not math.isfinite(number) or number % 1 or number < least:
        raise refuse(place, f"{given} is not a whole number of at least {least}.", "Give one.")
    return int(number)


def day_or_date(given: object, place: Place) -> float | date | None:
    when = None if given is None else COMMAND_LINE.day_or_date(as_cell(given, place))
    if isinstance(when, float) and not abs(when) <= limits.DAYS:
        raise refuse(place, f"No run reaches day {given}.", "Give an earlier day, or a date.")
    return when


def _parts(typed: object, count: int, place: Place, form: str) -> list[object]:
    parts = typed.split(":") if isinstance(typed, str) else typed
    if not isinstance(parts, Iterable) or len(listed := list(parts)) != count:
        raise refuse(place, f'"{typed or ""}" is not a range.', f"Write {form}.")
    return listed


def _number(scenario: Scenario, spec: Input, given: object, place: Place) -> float:
    value = read_value(spec, as_cell(given, place), COMMAND_LINE)
    if value is None or isinstance(value, str):
        raise refuse(place, "A value is missing.", "Give a number.")
    if spec.form == Form.DAY and isinstance(value, date) and scenario.start_date is None:
        raise refuse(place, f"{value} is a date, but there is no start date.", "Give a day number.")
    return scenario.day_of(value)
