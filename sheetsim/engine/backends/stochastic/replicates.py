"""Random runs side by side: their state, their rates, and what each flow does to the state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sheetsim import limits
from sheetsim.engine.backends.stochastic.program import NumpyProgram, buffer
from sheetsim.engine.methods import Dynamics
from sheetsim.engine.plan import Column, reachable
from sheetsim.engine.setup import Setup, compute
from sheetsim.model.arithmetic import Array, Values
from sheetsim.model.expression import TIME
from sheetsim.model.groups.grouping import plain_name
from sheetsim.model.model import Model

INFECTIONS = "(infections)"
"""In a stochastic batch: how many people each run infected."""

_NEARLY_NOBODY, _NEARLY_NO_FLOW = 1e-100, 1e-30


@dataclass
class BadRateError(Exception):
    """By chance, a run reached a state in which a flow or a variable has an unusable value."""

    key: str
    value: float
    time: float

    def __reduce__(self) -> tuple[type, tuple[str, float, float]]:
        """It must get from a worker process to the main one."""
        return type(self), (self.key, self.value, self.time)


class Replicates:
    """`state` has a row for each stock and each running count, and a column for each run.

    `moving` names the flows, and then the variables that are added up over time. `effects` says
    what one unit of each does to the state.
    """

    def __init__(self, model: Model, setup: Setup, width: int) -> None:
        plan = setup.plan
        start = np.broadcast_to(whole_people(model, setup), (len(plan.stocks), width))
        self.setup = replace(setup, width=width, start=start)
        self.rows = [*plan.updates, *plan.counts, INFECTIONS]
        self.sources = [self.rows.index(f.source) if f.source else None for f in model.flows]
        self.moving = list(dict.fromkeys([*(flow.name for flow in model.flows), *plan.step_rates]))
        self.dynamics = Dynamics(plan.constants, plan.stocks, plan.rates, self.moving)

        gains = [*(s.inflows for s in plan.stocks), *((rate,) for rate in plan.counts.values())]
        gains.append(tuple(flow.name for flow in model.infections))
        self.effects = np.array([[float(key in rates) for key in self.moving] for rates in gains])
        for row, stock in enumerate(plan.stocks):
            self.effects[row] -= [key in stock.outflows for key in self.moving]

        self.state, self.time = buffer(len(self.rows), width), buffer(width)
        self.state[: len(plan.stocks)] = start
        self.compartments = self.state[: len(plan.compartments)]
        self.timed = {key: np.full(width, days[0, 0]) for key, days in setup.timeline.items()}
        stocks = dict(zip(plan.updates, self.state, strict=False))
        known = {**setup.fixed, **self.timed, TIME: self.time}
        self.rates = Rates(self, plan.rates, self.moving, known, stocks)

    def new_record(self) -> Array:
        """Room for the state on each day, with day 0 filled in."""
        record = np.zeros((len(self.rows), self.setup.days + 1, self.setup.width))
        record[:, 0] = self.state
        return record

    def draw(self, expected: Array, people: Array, random: np.random.Generator) -> None:
        """Replace the expected number that each flow moves with a random one.

        Those who leave a compartment are drawn from the `people` in it, so that counts stay whole
        and non-negative. Arrivals from outside are Poisson.
        """
        for source in dict.fromkeys(self.sources):
            flows = [flow for flow, other in enumerate(self.sources) if other == source]
            if source is None:
                expected[flows] = random.poisson(expected[flows])
                continue
            left = people[source].astype(np.int64)
            expected_left = np.maximum(people[source], expected[flows].sum(axis=0))
            for flow in flows:
                probability = np.fmin(np.fmax(expected[flow] / expected_left, 0), 1)
                expected_left -= expected[flow]
                expected[flow] = leaving = random.binomial(left, probability)
                left -= leaving


class Rates:
    """Some columns, computed again and again from buffers. `moving` has the moving rates' rows."""

    def __init__(
        self,
        runs: Replicates,
        columns: Sequence[Column],
        moving: Sequence[str],
        known: Mapping[str, Values],
        stocks: Mapping[str, Array],
    ) -> None:
        self.runs, self.columns, self.stocks = runs, columns, stocks
        self.keys = list(dict.fromkeys([*moving, *(column.key for column in columns)]))
        self.rows = buffer(len(self.keys), runs.setup.width)
        self.moving = self.rows[: len(moving)]
        self.flows, self.others = np.split(self.rows, [len(runs.sources)])
        self.program = NumpyProgram({**known, **stocks})
        for column in columns:
            self.program.assign(column.key, column.formula, self.rows[self.keys.index(column.key)])

    def update(self) -> None:
        """Compute the rates at the present state, or raise BadRateError."""
        self.program.run()
        if not (
            self.flows.min(initial=0) >= 0
            and self.flows.max(initial=0) <= limits.WHOLE_PEOPLE
            and self.others.sum() * 0 == 0
        ):
            self._stop_flows_from_empty_compartments()
            self._check()

    def _stop_flows_from_empty_compartments(self) -> None:
        """S·I/N is 0/0 once everyone is gone, but it tends to 0, and so is taken to be that."""
        people = list(self.stocks.values())
        nearly = {key: np.where(row == 0, _NEARLY_NOBODY, row) for key, row in self.stocks.items()}
        limit = compute(self.columns, self.program.values | nearly)
        by_key = {column.key: column for column in self.columns}
        for key, source, rates in zip(self.keys, self.runs.sources, self.flows, strict=False):
            if source is None:
                continue
            is_empty = people[source] == 0
            vanishes = is_empty & ~np.isfinite(rates) & (np.abs(limit[key]) < _NEARLY_NO_FLOW)
            for behind in reachable(by_key, [key]) & by_key.keys():
                row = self.rows[self.keys.index(behind)]
                row[vanishes & ~np.isfinite(row)] = 0
            rates[is_empty & np.isfinite(rates)] = 0

    def _check(self) -> None:
        for column in self.columns:
            position = self.keys.index(column.key)
            row = self.rows[position]
            is_flow = position < len(self.flows)
            is_usable = (row >= 0) & (row <= limits.WHOLE_PEOPLE) if is_flow else np.isfinite(row)
            if not is_usable.all():
                run = np.argmin(is_usable)
                raise BadRateError(column.key, float(row[run]), float(self.runs.time[run]))


def whole_people(model: Model, setup: Setup) -> Array:
    """The start values, rounded so that each compartment keeps its total over the groups.

    That is the largest remainder method. Plain rounding could lose the only infected person.
    """
    start, rows_of = np.round(setup.start), dict[str, list[int]]()
    for row, name in enumerate(setup.plan.compartments if model.groups else ()):
        rows_of.setdefault(plain_name(name), []).append(row)
    for rows in rows_of.values():
        whole, remainders = np.divmod(setup.start[rows, 0], 1)
        whole[np.argsort(-remainders, kind="stable")[: round(remainders.sum())]] += 1
        start[rows, 0] = whole
    return start
