"""The values that a fit estimates: inputs, and the phases of an input."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sheetsim import limits
from sheetsim.errors import Diagnostics, refuse
from sheetsim.interface import option_place
from sheetsim.model.arithmetic import Array, Values
from sheetsim.model.evaluate import evaluate
from sheetsim.model.expression import Number
from sheetsim.model.model import Form, Limit
from sheetsim.model.scenario import Change, Scenario
from sheetsim.model.validation import check_schedulable, fixed_range
from sheetsim.questions.fit import FitQuestion
from sheetsim.questions.model_readers import Range

_TRIED_FACTOR, _TRIED_FACTOR_FOR_START_VALUES = 8.0, 1e6


@dataclass(frozen=True)
class Unknown:
    """An input's own value, or with a `day` its value from that day on.

    The optimiser works on asinh(value / scale): like a logarithm, but able to reach 0.
    Starting points are drawn from `tried`.
    """

    key: str
    start: float
    bounds: Range
    tried: Range
    scale: float
    smallest_step: float = 0.0
    day: int | None = None

    @property
    def name(self) -> str:
        return self.key if self.day is None else f"{self.key}@{self.day}"

    def position(self, value: Values) -> Values:
        return np.arcsinh(value / self.scale)

    def value(self, position: Values) -> Values:
        with np.errstate(over="ignore"):
            return np.clip(self.scale * np.sinh(position), self.bounds.low, self.bounds.high)


def list_unknowns(
    scenario: Scenario,
    question: FitQuestion,
    fitted_days: range,
    diagnostics: Diagnostics,
) -> tuple[Scenario, list[Unknown]]:
    """Also gives the scenario without the scheduled changes that phases replace."""
    place = option_place("phases")
    ranges = {key: given.value for key, given in question.vary.items()}
    phases = {key: given.value for key, given in question.phases.items()}
    unknowns = [
        _unknown(scenario, key, ranges.get(key), fitted_days) for key in {**ranges, **phases}
    ]
    for key, length in phases.items():
        check_schedulable(scenario.model, key, question.phases[key].place)
        whole = next(unknown for unknown in unknowns if unknown.key == key)
        # A last phase shorter than half the others joins the one before it.
        days = range(fitted_days.start + length, fitted_days.stop - max(1, length // 2), length)
        first = (
            [fitted_days.start]
            if any(
                scenario.day_of(c.when) <= fitted_days.start
                for c in scenario.changes
                if c.key == key
            )
            else []
        )
        if first:  # Earlier changes stay, so the input's own value no longer reaches the data.
            unknowns.remove(whole)
        unknowns += [replace(whole, day=day) for day in [*first, *days]]
        replaced = [
            c
            for c in scenario.changes
            if c.key == key and int(scenario.day_of(c.when)) in fitted_days
        ]
        if replaced:
            diagnostics.warn(
                place, f"The phases replace {len(replaced)} scheduled changes of {key}."
            )
            scenario = replace(
                scenario, changes=tuple(c for c in scenario.changes if c not in replaced)
            )
    remedy = "Use longer phases, or fewer days."
    limits.check(place, "values to estimate", len(unknowns), limits.FITTED_VALUES, remedy)
    return scenario, unknowns


def _unknown(scenario: Scenario, key: str, given: Range | None, fitted_days: range) -> Unknown:
    spec, current = scenario.model.inputs[key], scenario.number(key)
    if spec.form == Form.WHOLE:
        raise refuse(
            option_place("vary", key),
            f"{key} is a whole number, which cannot be fitted.",
            "Compare values with sweep.",
        )
    bounds = given or _natural_bounds(scenario, key, fitted_days)
    is_inside = bounds.low < current < bounds.high
    middle = (bounds.low + bounds.high) / 2
    start = current if is_inside else _within(bounds)
    if (
        spec.form == Form.DAY
    ):  # A switch moves a whole step at a time, so smaller moves show nothing.
        return Unknown(key, start, bounds, bounds, 1000.0, 2 / scenario.steps_per_day)
    size = abs(start) or 1.0
    if not is_inside and not given and math.isfinite(middle):  # There is no hint of its size.
        return Unknown(key, start, bounds, Range(bounds.low + size / 500, bounds.high), 1e-4 * size)
    factor = _TRIED_FACTOR_FOR_START_VALUES if key in scenario.model.start_inputs else _TRIED_FACTOR
    lowest = start * factor if start < 0 else start - size + size / factor
    tried = given or Range(max(bounds.low, lowest), min(bounds.high, size * factor))
    scale = 1e-3 * min(size, 1.0 if key in scenario.model.start_inputs else size)
    lowest_tried = max(tried.low, min(1.0, size / factor**0.5)) if tried.low >= 0 else tried.low
    return Unknown(key, start, bounds, Range(min(lowest_tried, tried.high), tried.high), scale)


def _within(bounds: Range) -> float:
    """A start for an input that lies on a bound, where the search could not move."""
    if math.isinf(bounds.high):
        return bounds.low + 1
    if math.isinf(bounds.low):
        return bounds.high - 1
    return (bounds.low + bounds.high) / 2


def _natural_bounds(scenario: Scenario, key: str, fitted_days: range) -> Range:
    """The input's limits, and its usual range if it is in that now."""
    spec = scenario.model.inputs[key]
    numbers = {other: scenario.number(other) for other in scenario.model.inputs}

    def extent(stated: tuple[Limit, ...]) -> tuple[float, float]:
        return fixed_range(
            tuple(replace(s, bound=Number(float(evaluate(s.bound, numbers)))) for s in stated)
        )

    low, high = extent(spec.limits + spec.usual)
    if not low <= numbers[key] <= high:
        low, high = extent(spec.limits)
    if not spec.limits and numbers[key] >= 0:
        low = 0.0
    return Range(low, min(high, fitted_days.stop) if spec.form == Form.DAY else high)


def with_estimates(
    scenario: Scenario, unknowns: Sequence[Unknown], values: Sequence[float] | Array
) -> Scenario:
    pairs = list(zip(unknowns, map(float, values), strict=True))
    phases = [Change(float(u.day), u.key, value) for u, value in pairs if u.day is not None]
    inputs = {unknown.key: value for unknown, value in pairs if unknown.day is None}
    return replace(
        scenario.with_values(inputs, option_place("vary")), changes=(*scenario.changes, *phases)
    )


def as_batch(
    scenario: Scenario, unknowns: Sequence[Unknown], values: Array
) -> tuple[Scenario, dict[str | Change, Array]]:
    """For a batch, from one row of values for each unknown."""
    applied = with_estimates(scenario, unknowns, values[:, 0])
    phases = iter(applied.changes[len(scenario.changes) :])
    slots = [unknown.key if unknown.day is None else next(phases) for unknown in unknowns]
    return applied, dict(zip(slots, values, strict=True))
