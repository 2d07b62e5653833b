"""The numbers that a run starts from, and the results that follow from its days.

An array has one row a day and one column a run. What all runs share stays a single number.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sheetsim import limits
from sheetsim.engine.plan import Column, Plan, blank_key, timed_key
from sheetsim.engine.planner import make_plan
from sheetsim.model.arithmetic import Array, Values
from sheetsim.model.evaluate import evaluate
from sheetsim.model.expression import STEP, TIME
from sheetsim.model.functions import Level
from sheetsim.model.scenario import Scenario

History = dict[str, Array]
"""The stocks on each day, and each day's counts."""

Varied = Mapping[Any, Array]
"""One value a run, for an input (by its key) or a scheduled change (by its Change)."""

# A cap such as S/dt empties a compartment only to within rounding error. Spreadsheets make such a
# remainder 0, and so do we: up to this share of what the compartment held before the step.
ROUNDING = 1e-12


@dataclass(frozen=True)
class Setup:
    plan: Plan
    days: int
    steps_per_day: int
    width: int
    fixed: Mapping[str, Values]
    timeline: Mapping[str, Array]

    def start_values(self) -> Array:
        starts = [evaluate(stock.start, self.fixed) for stock in self.plan.stocks]
        return np.array([np.broadcast_to(start, self.width) for start in starts])

    def on_day(self, day: int) -> dict[str, Values]:
        return {**self.fixed, **{key: values[day] for key, values in self.timeline.items()}}


def plan_for(scenario: Scenario, also_scheduled: Iterable[str] = ()) -> Plan:
    keys = {*also_scheduled, *(change.key for change in scenario.changes)}
    scheduled = tuple(key for key in scenario.model.inputs if key in keys)
    plan = make_plan(scenario.model, scenario.method, scheduled)
    limits.check(
        scenario.place("days"),
        "values to compute (steps times columns)",
        scenario.steps * plan.width,
        limits.STEP_VALUES,
        "Use a larger step or fewer days.",
    )
    return plan


def set_up(scenario: Scenario, plan: Plan, varied: Varied | None = None) -> Setup:
    varied = varied or {}
    fixed: dict[str, Values] = {STEP: 1 / scenario.steps_per_day}
    for key in scenario.model.inputs:
        fixed[key] = varied.get(key, scenario.number(key))
        fixed[blank_key(key)] = float(key not in varied and scenario.values[key] is None)
    compute(plan.constants, fixed)

    timeline = {}
    for key in plan.scheduled:
        changes = {int(scenario.day_of(c.when)): c for c in scenario.changes if c.key == key}
        values = {day: varied.get(change, change.value) for day, change in changes.items()}
        timeline[timed_key(key)] = _step_function(fixed[key], values, scenario.days)
        if scenario.model.inputs[key].optional:
            blank, filled = blank_key(key), dict.fromkeys(changes, 0.0)
            timeline[timed_key(blank)] = _step_function(fixed[blank], filled, scenario.days)
    width = max(map(len, varied.values()), default=1)
    return Setup(plan, scenario.days, scenario.steps_per_day, width, fixed, timeline)


def _step_function(first: Values, changes: Mapping[int, Values], days: int) -> Array:
    in_order = [first, *(changes[day] for day in sorted(changes))]
    levels = np.broadcast_arrays(*(np.atleast_1d(level) for level in in_order))
    return np.array(levels)[np.searchsorted(sorted(changes), np.arange(days + 1), side="right")]


def compute(columns: Sequence[Column], values: dict[str, Values]) -> dict[str, Values]:
    for column in columns:
        values[column.key] = evaluate(column.formula, values)
    return values


def finish(setup: Setup, history: History, needed: set[str]) -> dict[str, Values]:
    """Compute the `needed` columns, which must include all that they use, from a run's history."""
    plan, shape = setup.plan, (setup.days + 1, setup.width)
    day = np.arange(setup.days + 1.0)[:, None]
    values = {**setup.fixed, **setup.timeline, **history, TIME: day}
    compute([rate for rate in plan.rates if rate.key in needed], values)

    # No step ends on day 0, so its count is the rate at that moment.
    stocks = {stock.key: history[stock.key][0] for stock in plan.stocks}
    at_start = compute(plan.rates, {**setup.on_day(0), **stocks, TIME: 0.0})
    for key in needed & plan.counts.keys():
        history[key][0] = at_start[plan.counts[key]]

    for column in (column for column in plan.results if column.key in needed):
        result = evaluate(column.formula, values)
        values[column.key] = np.broadcast_to(
            result, shape if column.level == Level.DAILY else setup.width
        )
    return values
