"""Refuse impossible inputs and schedules, and warn of unlikely ones."""

import math
from collections.abc import Iterator, Mapping
from datetime import date

import numpy as np

from sheetsim import limits
from sheetsim.errors import Diagnostics, Place, refuse
from sheetsim.model.arithmetic import Values
from sheetsim.model.evaluate import evaluate
from sheetsim.model.expression import Number, names_in
from sheetsim.model.functions import FUNCTIONS
from sheetsim.model.model import Form, Input, Limit, Model, Value
from sheetsim.model.render import as_text
from sheetsim.model.scenario import DATE_SERIALS_TO, Change, Scenario, from_serial, to_serial
from sheetsim.text import show_exact

_IN_WORDS = {">": "above", ">=": "at least", "<": "below", "<=": "at most"}


def validated(scenario: Scenario) -> Scenario:
    diagnostics = Diagnostics()
    validate(scenario, diagnostics)
    diagnostics.raise_problems()
    return scenario


def validate(scenario: Scenario, diagnostics: Diagnostics) -> None:
    """A key missing from the scenario's values could not be read, and is reported already."""
    numbers: dict[str, float] = {}
    # Limits that name other inputs come last, so that one bad value is reported once.
    for spec in sorted(scenario.model.keys.values(), key=_names_other_inputs):
        if spec.key in scenario.values:
            with diagnostics.collecting():
                _check_input(scenario, spec, numbers, diagnostics)
    if "days" in numbers and "step" in numbers:
        with diagnostics.collecting():
            _check_steps(scenario)
    seen: dict[tuple[str, float], Change] = {}
    for change in scenario.changes:
        with diagnostics.collecting():
            _check_change(scenario, change, numbers, seen, diagnostics)


def breaks_limits(scenario: Scenario, varied: Mapping[str, Values]) -> Values:
    """For arrays of input values, which of the runs `validate` would refuse."""
    inputs = scenario.model.inputs
    numbers = {key: scenario.number(key) for key in inputs} | dict(varied)
    broken = np.zeros(1, dtype=bool)
    for spec in inputs.values():
        if spec.key in varied or scenario.values[spec.key] is not None:
            for limit in spec.limits:
                broken = broken | ~_holds(limit, numbers[spec.key], numbers)
            if spec.needs and spec.needs not in varied and scenario.values[spec.needs] is None:
                broken = np.ones_like(broken)
            if spec.form == Form.WHOLE:
                broken = broken | (numbers[spec.key] % 1 != 0)
    return broken


def fixed_range(bounds: tuple[Limit, ...]) -> tuple[float, float]:
    """The lowest and the highest value allowed by the limits that name no other input."""
    fixed = [(b.comparison, float(evaluate(b.bound, {}))) for b in bounds if not names_in(b.bound)]
    return (
        max((value for comparison, value in fixed if ">" in comparison), default=-math.inf),
        min((value for comparison, value in fixed if "<" in comparison), default=math.inf),
    )


def show_value(spec: Input, value: Value) -> str:
    if not isinstance(value, float):
        return "none" if value is None else str(value)
    return f"{show_exact(value * 100)} %" if spec.form == Form.SHARE else f"{value:,.12g}"


def in_words(spec: Input, limit: Limit) -> str:
    bound = limit.bound
    text = show_value(spec, bound.value) if isinstance(bound, Number) else as_text(bound)
    return f"{_IN_WORDS[limit.comparison]} {text}"


def _names_other_inputs(spec: Input) -> bool:
    return any(names_in(limit.bound) for limit in spec.limits + spec.usual)


def _holds(limit: Limit, value: Values, numbers: Mapping[str, Values]) -> Values:
    compare = FUNCTIONS[limit.comparison].numpy
    assert compare is not None
    bound = limit.bound.value if isinstance(limit.bound, Number) else evaluate(limit.bound, numbers)
    return compare(value, bound) == 1


def _broken(
    bounds: tuple[Limit, ...], value: float, numbers: Mapping[str, float]
) -> Iterator[Limit]:
    for limit in bounds:
        if numbers.keys() >= set(names_in(limit.bound)) and not _holds(limit, value, numbers):
            yield limit


def _check_input(
    scenario: Scenario, spec: Input, numbers: dict[str, float], diagnostics: Diagnostics
) -> None:
    value, place = scenario.values[spec.key], scenario.place(spec.key)
    if value is None:
        if not spec.optional:
            raise refuse(place, f"{spec.key} has no value, and it needs one.", "Type a value.")
        return
    if spec.needs and scenario.values.get(spec.needs, 0.0) is None:
        diagnostics.error(
            scenario.places.get(spec.needs, place),
            f"{spec.key} is set, but {spec.needs} is empty.",
            f"Give {spec.needs} a value, or clear {spec.key} ({place}).",
        )
    if isinstance(value, str):
        return
    if spec.form == Form.DATE:
        assert isinstance(value, date)
        _check_start_date(value, numbers.get("days", 0), place)
        return
    number = _as_day(scenario, value, place) if spec.form == Form.DAY else scenario.number(spec.key)
    if number is not None:
        _check_number(spec, number, numbers, place, diagnostics)
        numbers[spec.key] = number
        if spec.is_marker and number > numbers.get("days", math.inf):
            diagnostics.warn(place, f"{spec.key} is after the last day, so it has no effect.")


def _check_start_date(start: date, days: float, place: Place) -> None:
    if to_serial(start) <= max(days, 366) or start.year > 9000:
        raise refuse(
            place,
            f"The start date {start} is outside what spreadsheets can tell from a day number.",
            "Type a date between 1950 and 9000, or leave it empty and count in days.",
        )


def _as_day(scenario: Scenario, when: float | date, place: Place) -> float | None:
    floor = (
        scenario.date_serials_from if isinstance(scenario.values.get("days"), float) else math.inf
    )
    is_date = isinstance(when, date) or floor <= when <= DATE_SERIALS_TO
    if is_date and scenario.start_date is None:
        if "start_date" not in scenario.values:
            return None
        raise refuse(
            place,
            f"{when if isinstance(when, date) else from_serial(when)} is a date, "
            "but there is no start date to count from.",
            "Fill in start_date, or type a day number.",
        )
    day = scenario.day_of(when)
    if isinstance(when, date) and day < 0:
        cause = f"{when} is before the start date, {scenario.start_date}."
        raise refuse(place, cause, "Type a later date, or start earlier.")
    return day


def _check_number(
    spec: Input, value: float, numbers: Mapping[str, float], place: Place, diagnostics: Diagnostics
) -> None:
    stated = f"{spec.key} is {show_value(spec, value)}"
    if spec.form != Form.SHARE and spec.unit:
        stated += f" ({spec.unit})"
    if spec.form == Form.WHOLE and value % 1:
        raise refuse(place, f"{stated}, but it must be a whole number.", "Round it.")
    for limit in _broken(spec.limits, value, numbers):
        bound = show_value(spec, float(evaluate(limit.bound, numbers)))
        wanted = in_words(spec, limit) + (f", which is {bound}" if names_in(limit.bound) else "")
        remedy = _likely_slip(spec, value) or f"Type a value {_IN_WORDS[limit.comparison]} {bound}."
        raise refuse(place, f"{stated}, but it must be {wanted}.", remedy)
    for limit in _broken(spec.usual, value, numbers):
        cause = f"{stated}, which is possible but unlikely: it is usually {in_words(spec, limit)}."
        diagnostics.warn(place, cause, _likely_slip(spec, value) or "Check the value and its unit.")


def _likely_slip(spec: Input, value: float) -> str:
    low, high = fixed_range(spec.limits)
    if spec.form == Form.SHARE and 0 < value <= 100 and low <= value / 100 <= high:
        return f"Did you mean {show_exact(value)} %? Type it with the % sign."
    if spec.unit.startswith("million") and value > 1000 and low <= value / 1e6 <= high:
        return f"The unit is millions: did you mean {show_exact(value / 1e6)}?"
    return ""


def _check_steps(scenario: Scenario) -> None:
    step, place = scenario.number("step"), scenario.place("step")
    remedy = "Use a larger step or fewer days."
    limits.check(place, "steps (days / step)", scenario.days / step, limits.STEPS, remedy)
    if not math.isclose(step * scenario.steps_per_day, 1, rel_tol=1e-9):
        raise refuse(
            place,
            f"A step of {show_exact(step)} does not go into a day a whole number of times.",
            f"Use 1/{scenario.steps_per_day}, or another such as 0.5, 0.25 or 0.1.",
        )


def check_schedulable(model: Model, key: str, place: Place) -> None:
    if key in model.schedulable:
        return
    if key in model.settings or model.inputs[key].form == Form.DAY:
        cause = f"{key} holds for the whole run, so it cannot be scheduled."
        raise refuse(place, cause, "Set it among the inputs.")
    raise refuse(
        place,
        f"{key} sets a start value, so it cannot change during the run.",
        "Set it among the inputs, or add a flow that moves people on that day.",
    )


def _check_change(
    scenario: Scenario,
    change: Change,
    numbers: Mapping[str, float],
    seen: dict[tuple[str, float], Change],
    diagnostics: Diagnostics,
) -> None:
    spec, place = scenario.model.inputs[change.key], change.place("day")
    with diagnostics.collecting():
        _check_number(spec, change.value, numbers, change.place("value"), diagnostics)
    if spec.needs and scenario.values.get(spec.needs, 0.0) is None:
        cause = f"{spec.key} is scheduled, but {spec.needs} is empty."
        diagnostics.error(change.place("key"), cause, f"Give {spec.needs} a value.")
    if (day := _as_day(scenario, change.when, place)) is None:
        return
    if day < 0 or day % 1:
        cause = f"A change cannot be on day {show_exact(day)}."
        raise refuse(place, cause, "Type a whole day from 0 on, or a date.")
    if (earlier := seen.setdefault((change.key, day), change)) is not change:
        raise refuse(
            place,
            f"{change.key} is changed twice on day {day:.0f}: here and in cell "
            f"{earlier.place('day').cell}.",
            "Delete one of the two rows, or give each its own scenario.",
        )
    if day > numbers.get("days", math.inf):
        cause = f"The change on day {day:.0f} is after the last day, so it has no effect."
        diagnostics.warn(place, cause, "Move it, or raise days.")
