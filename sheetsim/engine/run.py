"""A single run of a scenario."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from sheetsim.engine.backends.python import StepFailedError, advance
from sheetsim.engine.failure import check_finite, check_start, explain_step
from sheetsim.engine.plan import Plan, daily_key, output_key
from sheetsim.engine.setup import History, Setup, compute, finish, plan_for, set_up
from sheetsim.errors import InputError
from sheetsim.model.arithmetic import Array, Values
from sheetsim.model.expression import TIME
from sheetsim.model.functions import Level
from sheetsim.model.scenario import Scenario

_WORK_WORTH_COMPILING = 2_000_000  # steps times columns: about a tenth of a second
_work_done: WeakKeyDictionary[Plan, int] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Run:
    """`values` has every key of the plan: a number, or an array with one row a day."""

    scenario: Scenario
    setup: Setup
    values: Mapping[str, Values]

    def by_day(self, key: str) -> Array:
        return np.broadcast_to(self.values[key], (self.scenario.days + 1, 1))[:, 0]

    def number(self, key: str) -> float | None:
        value = float(np.ravel(self.values[key])[0])
        return None if math.isnan(value) else value

    @cached_property
    def daily(self) -> dict[str, Array]:
        return {name: self.by_day(daily_key(name)) for name in self.scenario.model.series}

    @cached_property
    def outputs(self) -> dict[str, float | None]:
        return {name: self.number(output_key(name)) for name in self.scenario.model.outputs}

    def by_step(self) -> dict[str, Array]:
        """Every column of every step, which only the workbook needs."""
        setup, plan = self.setup, self.setup.plan
        _, stocks = advance(setup, keep_steps=True)
        step = np.arange(len(stocks))
        stepped: dict[str, Values] = {TIME: step / setup.steps_per_day}
        stepped |= {
            key: days[step // setup.steps_per_day, 0] for key, days in setup.timeline.items()
        }
        stepped |= dict(zip(plan.updates, stocks.T, strict=True))
        columns = (*plan.rates, *plan.stages)
        values = compute(columns, {**setup.fixed, **stepped})
        check_finite(self.scenario, columns, values, stepped[TIME])
        keys = [*stepped, *(column.key for column in columns)]
        return {key: np.broadcast_to(values[key], step.shape) for key in keys}


def simulate(scenario: Scenario, also_scheduled: Iterable[str] = (), *, advise: bool = True) -> Run:
    """Run a valid scenario. To `advise` on a failure means trying smaller steps, which is slow."""
    plan = plan_for(scenario, also_scheduled)
    setup = set_up(scenario, plan)
    check_start(scenario, setup)
    try:
        history = _history(setup)
    except StepFailedError as failure:
        raise explain_step(scenario, setup, failure, _runs if advise else None) from None
    values = finish(setup, history, {*plan.columns, *plan.counts})
    daily = [column for column in (*plan.rates, *plan.results) if column.level != Level.OUTPUT]
    check_finite(scenario, daily, values, values[TIME])
    return Run(scenario, setup, values)


def _history(setup: Setup) -> History:
    """By the Python loop, until a plan has run so long that compiling it would have paid."""
    plan = setup.plan
    _work_done[plan] = work = (
        _work_done.get(plan, 0) + setup.days * setup.steps_per_day * plan.width
    )
    if work > _WORK_WORTH_COMPILING:
        from sheetsim.engine.backends import llvm

        history, failed = llvm.advance(setup)
        if not failed[0]:  # Only the Python loop can say where a run fails.
            return history
    return advance(setup)[0]


def _runs(scenario: Scenario) -> bool:
    try:
        simulate(scenario, advise=False)
    except InputError:
        return False
    return True
