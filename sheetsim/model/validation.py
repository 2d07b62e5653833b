"""Refuse impossible inputs and schedules, and warn of unlikely ones."""

import math
from collections.abc import Iterable, Iterator, Mapping
from datetime import date

from sheetsim import limits
from sheetsim.errors import Diagnostics, InputError, Place, refuse
from sheetsim.formatting import show_exact
from sheetsim.model.conditions import Condition, Demand, conditions, limit_condition
from sheetsim.model.evaluate import evaluate
from sheetsim.model.expression import Name, Number, blank_key, names_in, subject
from sheetsim.model.functions import TAKE_A_TABLE
from sheetsim.model.model import Form, Input, Limit, Model, Value
from sheetsim.model.render import as_text
from sheetsim.model.scenario import DATE_SERIALS_TO, Change, Scenario, from_serial, to_serial
from sheetsim.model.settings import length_key
from sheetsim.model.time_unit import DAYS_A_YEAR, TimeUnit
from sheetsim.model.units import Measure

_IN_WORDS = {">": "above", ">=": "at least", "<": "below", "<=": "at most"}

_CALENDAR_YEARS = range(1900, 2200)


def validated(scenario: Scenario) -> Scenario:
    """The scenario itself, after raising all that is wrong with its values."""
    diagnostics = Diagnostics()
    validate(scenario, diagnostics)
    diagnostics.raise_problems()
    return scenario


def validate(scenario: Scenario, diagnostics: Diagnostics) -> None:
    """Check a scenario's inputs, schedule and tables.

    A key that is missing from its values could not be read, and has been reported already.
    """
    numbers: dict[str, float] = {}
    for key, spec in scenario.model.inputs.items():
        if key in scenario.values:
            numbers[blank_key(key)] = float(scenario.values[key] is None)
            if spec.optional and scenario.values[key] is None:
                numbers[key] = 0.0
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
    if scenario.model.tables and "start_date" in scenario.values and "days" in numbers:
        _check_tables(scenario, diagnostics)
    if scenario.model.delay_inputs:
        _warn_of_negative_delays(scenario, numbers, diagnostics)


def _warn_of_negative_delays(
    scenario: Scenario, numbers: Mapping[str, float], diagnostics: Diagnostics
) -> None:
    lengths = {node.arguments[1] for _, node in scenario.model.calls("DELAY")}
    for key in sorted(scenario.model.delay_inputs):
        if Name(key) in lengths and numbers.get(key, 0) < 0:
            cause = (
                f"{key} is negative, but a delay cannot look ahead, so it is one step or "
                f"{scenario.time_unit}."
            )
            diagnostics.warn(scenario.place(key), cause, "Give it a length above 0.")


def _check_tables(scenario: Scenario, diagnostics: Diagnostics) -> None:
    unit = scenario.time_unit
    for _, node in scenario.model.calls(*TAKE_A_TABLE):
        table = scenario.model.tables[subject(node)]
        if table.is_dated and scenario.start_date is None:
            cause = f"The table {table.name} has dates, but there is no start date to count from."
            diagnostics.error(table.place, cause, f"Fill in start_date, or give it {unit} numbers.")
        elif node.function == "ONDAY" and table.is_dated and unit.months:
            cause = f"In a model in {unit}s, ONDAY cannot read the dates of the table {table.name}."
            diagnostics.error(table.place, cause, f"Number its rows in {unit}s from the start.")
        elif node.function == "ONDAY":
            days = scenario.table_days(table)
            if any(day % 1 for day in days):
                cause = f"ONDAY needs whole {unit}s, and the table {table.name} has others."
                diagnostics.error(table.place, cause, "Round them, or use INTERPOLATE.")
            elif not any(0 <= day <= scenario.days for day in days):
                cause = (
                    f"The table {table.name} has no row for any {unit} of the run, so it gives 0."
                )
                diagnostics.warn(table.place, cause, f"Check its {unit}s, and the start date.")


def fixed_range(bounds: tuple[Limit, ...]) -> tuple[float, float]:
    """The lowest and the highest value allowed by the limits that name no other input."""
    fixed = [(b.comparison, float(evaluate(b.bound, {}))) for b in bounds if not names_in(b.bound)]
    return (
        max((value for comparison, value in fixed if ">" in comparison), default=-math.inf),
        min((value for comparison, value in fixed if "<" in comparison), default=math.inf),
    )


def show_value(spec: Input, value: Value) -> str:
    """An input's value for a message."""
    if not isinstance(value, float):
        return "none" if value is None else str(value)
    return f"{show_exact(value * 100)} %" if spec.form == Form.SHARE else f"{value:,.12g}"


def in_words(spec: Input, limit: Limit) -> str:
    """A limit for a message, such as "at most population"."""
    bound = limit.bound
    text = show_value(spec, bound.value) if isinstance(bound, Number) else as_text(bound)
    return f"{_IN_WORDS[limit.comparison]} {text}"


def _names_other_inputs(spec: Input) -> bool:
    return any(names_in(limit.bound) for limit in spec.limits + spec.usual)


def _unmet(
    demands: Iterable[Condition], value: float, numbers: Mapping[str, float]
) -> Iterator[Condition]:
    """The conditions that a value fails. One that uses a faulty input is passed over."""
    for condition in demands:
        if numbers.keys() >= condition.inputs and not condition.holds(value, numbers):
            yield condition


def _check_input(
    scenario: Scenario, spec: Input, numbers: dict[str, float], diagnostics: Diagnostics
) -> None:
    value, place = scenario.values[spec.key], scenario.place(spec.key)
    if value is None:
        if not spec.optional:
            raise refuse(place, f"{spec.key} has no value, and it needs one.", "Type a value.")
        return
    if isinstance(value, str):
        return
    if spec.form == Form.DATE:
        assert isinstance(value, date)
        _check_start_date(value, numbers.get("days", 0), scenario.time_unit, place)
        return
    number = (
        day_in_run(scenario, value, place) if spec.form == Form.DAY else scenario.number(spec.key)
    )
    if number is not None:
        _check_number(scenario, spec, number, numbers, place, diagnostics)
        numbers[spec.key] = number
        if spec.is_marker and number > numbers.get("days", math.inf):
            diagnostics.warn(
                place, f"{spec.key} is after the last {spec.time_unit}, so it has no effect."
            )


def _check_start_date(start: date, days: float, unit: TimeUnit, place: Place) -> None:
    if start.year <= 9000 and start.year + days * unit.days / DAYS_A_YEAR >= date.max.year:
        cause = f"From {start}, the run would end after the last year that spreadsheets know."
        raise refuse(place, cause, f"Leave it empty and count in {unit}s, or shorten the run.")
    if to_serial(start) <= max(days, 366) or start.year > 9000:
        raise refuse(
            place,
            f"The start date {start} is outside what spreadsheets can tell from a day number.",
            f"Type a date between 1950 and 9000, or leave it empty and count in {unit}s.",
        )


def day_in_run(scenario: Scenario, when: float | date, place: Place) -> float | None:
    """The day that a number or a date stands for. None where the start date could not be read."""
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
            f"Fill in start_date, or type a {scenario.time_unit} number.",
        )
    day = scenario.day_of(when)
    is_beyond_the_run = not is_date and floor < math.inf and day > scenario.days
    if scenario.time_unit is TimeUnit.YEAR and is_beyond_the_run and day in _CALENDAR_YEARS:
        raise refuse(
            place,
            f"{day:.0f} looks like a calendar year, but years are counted from 0 here.",
            f"Type the date {day:.0f}-01-01, with a start_date, or the years since the start.",
        )
    if isinstance(when, date) and day < 0:
        cause = f"{when} is before the start date, {scenario.start_date}."
        raise refuse(place, cause, "Type a later date, or start earlier.")
    return day


def _check_number(
    scenario: Scenario,
    spec: Input,
    value: float,
    numbers: Mapping[str, float],
    place: Place,
    diagnostics: Diagnostics,
) -> None:
    model, stated = scenario.model, f"{spec.key} is {show_value(spec, value)}"
    if spec.form != Form.SHARE and spec.unit:
        stated += f" ({spec.unit})"
    for condition in _unmet(conditions(model, spec), value, numbers):
        if condition.demand == Demand.OTHER_INPUT:
            diagnostics.error(
                scenario.places.get(spec.needs, place),
                f"{spec.key} is set, but {spec.needs} is empty.",
                f"Give {spec.needs} a value, or clear {spec.key} ({place}).",
            )
        elif condition.limit:
            raise _outside_limit(spec, value, condition.limit, numbers, place, stated)
        else:
            raise refuse(place, f"{stated}, but it must be a whole number.", "Round it.")
    usual = [limit_condition(model, limit) for limit in spec.usual]
    for condition in _unmet(usual, value, numbers):
        assert condition.limit is not None
        expected = in_words(spec, condition.limit)
        cause = f"{stated}, which is possible but unlikely: it is usually {expected}."
        diagnostics.warn(place, cause, _likely_slip(spec, value) or "Check the value and its unit.")


def _outside_limit(
    spec: Input, value: float, limit: Limit, numbers: Mapping[str, float], place: Place, stated: str
) -> InputError:
    cause = f"{stated}, but it must be {in_words(spec, limit)}"
    bound = float(evaluate(limit.bound, numbers))
    if math.isnan(bound):
        return refuse(place, f"{cause}, which has no value.", "Correct the inputs in that limit.")
    shown = show_value(spec, bound)
    if names_in(limit.bound):
        cause += f", which is {shown}"
    slip = _likely_slip(spec, value) if value > 1 else ""  # A share of 99 % is no missing sign.
    remedy = slip or f"Type a value {_IN_WORDS[limit.comparison]} {shown}."
    return refuse(place, f"{cause}.", remedy)


def _likely_slip(spec: Input, value: float) -> str:
    low, high = fixed_range(spec.limits)
    if spec.form == Form.SHARE and 0 < value <= 100 and low <= value / 100 <= high:
        return f"Did you mean {show_exact(value)} %? Type it with the % sign."
    if spec.measure is Measure.MILLIONS and value > 1000 and low <= value / 1e6 <= high:
        return f"The unit is millions: did you mean {show_exact(value / 1e6)}?"
    return ""


def _check_steps(scenario: Scenario) -> None:
    step, place = scenario.number("step"), scenario.place("step")
    remedy = f"Use a larger step or fewer {scenario.time_unit}s."
    limits.check(place, "steps (days / step)", scenario.days / step, limits.STEPS, remedy)
    if not math.isclose(step * scenario.steps_per_day, 1, rel_tol=1e-9):
        raise refuse(
            place,
            f"A step of {show_exact(step)} does not go into a {scenario.time_unit} a whole "
            "number of times.",
            f"Use 1/{scenario.steps_per_day}, or another such as 0.5, 0.25 or 0.1.",
        )


def check_schedulable(model: Model, key: str, place: Place) -> None:
    """Refuse to schedule an input that holds for the whole run, and say why it does."""
    if key in model.schedulable:
        return
    if key in model.settings or model.inputs[key].form == Form.DAY:
        cause = f"{key} holds for the whole run, so it cannot be scheduled."
        raise refuse(place, cause, "Set it among the inputs.")
    if key in model.delay_inputs:
        cause = f"{key} is the length of a delay, which would lose or double people if it changed."
        raise refuse(place, cause, "Set it among the inputs, or compare lengths as scenarios.")
    raise refuse(
        place,
        f"{key} sets a start value, so it cannot change during the run.",
        f"Set it among the inputs, or add a flow that moves people on that {model.time_unit}.",
    )


def _check_change(
    scenario: Scenario,
    change: Change,
    numbers: Mapping[str, float],
    seen: dict[tuple[str, float], Change],
    diagnostics: Diagnostics,
) -> None:
    spec, place = scenario.model.inputs[change.key], change.place("day")
    unit = scenario.time_unit
    with diagnostics.collecting():
        _check_number(scenario, spec, change.value, numbers, change.place("value"), diagnostics)
    if (day := day_in_run(scenario, change.when, place)) is None:
        return
    if day < 0 or day % 1:
        cause = f"A change cannot be {unit.on} {show_exact(day)}."
        remedy = f"Type a whole {unit} from 0 on, or a date"
        if scenario.start_date and unit is not TimeUnit.DAY and day > 0:
            remedy += f" on which one starts, such as {scenario.date_of(math.ceil(day))}"
        raise refuse(place, cause, f"{remedy}.")
    if (earlier := seen.setdefault((change.key, day), change)) is not change:
        raise refuse(
            place,
            f"{change.key} is changed twice {unit.on} {day:.0f}: here and in cell "
            f"{earlier.place('day').cell}.",
            "Delete one of the two rows, or give each its own scenario.",
        )
    if day > numbers.get("days", math.inf):
        cause = f"The change {unit.on} {day:.0f} is after the last {unit}, so it has no effect."
        diagnostics.warn(place, cause, f"Move it, or raise {length_key(scenario.model)}.")
