"""Random runs side by side: their state, their rates, and what each flow does to the state."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sheetsim.engine.backends.stochastic.rates import NumpyProgram, Rates, buffer
from sheetsim.engine.methods import Dynamics
from sheetsim.engine.plan import reachable
from sheetsim.engine.results import Mask
from sheetsim.engine.setup import Setup
from sheetsim.model.arithmetic import Array
from sheetsim.model.expression import TIME, Name
from sheetsim.model.groups.grouping import plain_name
from sheetsim.model.model import Model

INFECTIONS = "(infections)"
"""In a stochastic batch: how many people each run infected."""


def held_key(key: str) -> str:
    """The key of the value that a latch took at the start of the step."""
    return f"HELD({key})"


class Replicates:
    """Random runs of one scenario. Every array but `rings` has one column a run.

    `state` has a row for each key in `rows`: the stocks, the running counts, and what DELAY and
    LATCH remember. `moving` names the flows, and then the variables that are added up over time.
    `effects` is the stoichiometry matrix: what one unit of each of these does to the state. `timed`
    has today's row of the setup's timeline.
    """

    def __init__(self, model: Model, setup: Setup, width: int) -> None:
        plan = setup.plan
        start = np.broadcast_to(whole_people(model, setup), (len(plan.stocks), width))
        self.setup = replace(setup, width=width, start=start)
        self.latches = [column.key for column in plan.rates if column.is_held]
        remembered = [*(memory.key for memory in plan.memories), *map(held_key, self.latches)]
        self.rows = [*plan.updates, *plan.counts, INFECTIONS, *remembered]
        self.sources = [self.rows.index(f.source) if f.source else None for f in model.flows]
        self.moving = list(dict.fromkeys([*(flow.name for flow in model.flows), *plan.step_rates]))
        self.dynamics = Dynamics(plan.constants, plan.stocks, plan.rates, self.moving)
        self.is_pulse = np.array(
            [self.dynamics.pulses.is_pulse(Name(k)) for k in self.moving], bool
        )

        gains = [*(s.inflows for s in plan.stocks), *((rate,) for rate in plan.counts.values())]
        gains.append(tuple(flow.name for flow in model.infections))
        self.effects = np.zeros((len(self.rows), len(self.moving)))
        for row, rates in enumerate(gains):
            self.effects[row] += [key in rates for key in self.moving]
        for row, stock in enumerate(plan.stocks):
            self.effects[row] -= [key in stock.outflows for key in self.moving]

        self.state, self.time = buffer(len(self.rows), width), buffer(width)
        self.state[: len(plan.stocks)] = start
        self.compartments = self.state[: len(plan.compartments)]
        timeline = [values[:, 0] for values in setup.timeline.values()]
        self.timeline = np.array(timeline).reshape(-1, setup.days + 1)
        self.timed = np.repeat(self.timeline[:, :1], width, axis=1)

        by_key = dict(zip(self.rows, self.state, strict=True))
        known = {**setup.fixed, **dict(zip(setup.timeline, self.timed, strict=True)), **by_key}
        known[TIME] = self.time
        within_a_step = [
            replace(column, formula=Name(held_key(column.key))) if column.is_held else column
            for column in plan.rates
        ]
        stocks = {key: by_key[key] for key in plan.updates}
        self.rates = Rates(within_a_step, self.moving, self.sources, known, stocks)

        # Each memory has a ring buffer, with a place for each step that it looks back. Runs are at
        # different steps, so each run's rings lie together in one row, which suits the cache.
        self.lags = setup.lags()[:, 0].copy()
        self.ring_starts = np.cumsum(self.lags) - self.lags
        self.rings = np.zeros((width, self.lags.sum()))
        needed = reachable(plan.columns, (memory.source for memory in plan.memories))
        self.remembered_columns = [column for column in plan.rates if column.key in needed]
        self._at_step_start = NumpyProgram(known)
        for column in self.remembered_columns:
            self._at_step_start.assign(column.key, column.formula, buffer(width))
        with np.errstate(all="ignore"):
            self.start_step(np.arange(width), 0)

    def start_step(self, runs: NDArray[np.intp], steps: NDArray[np.intp] | int) -> None:
        """For the `runs` that start these steps: recall each delay, and decide each latch."""
        memories, values = self.setup.plan.memories, self._at_step_start.values
        if not memories:
            return
        places = [
            start + steps % lag for start, lag in zip(self.ring_starts, self.lags, strict=True)
        ]
        for memory, place in zip(memories, places, strict=True):
            values[memory.key][runs] = self.rings[runs, place]
        self._at_step_start.run()
        for memory, place in zip(memories, places, strict=True):
            self.rings[runs, place] = values[memory.source][runs]
        for key in self.latches:
            values[held_key(key)][runs] = values[key][runs]

    def remembers_only_the_present(self, runs: NDArray[np.intp]) -> Mask:
        """Which of the `runs` have only present values in their delays and latches."""
        memories, values = self.setup.plan.memories, self._at_step_start.values
        if not memories or not runs.size:
            return np.ones(runs.size, dtype=bool)
        self._at_step_start.run()
        present = np.column_stack([values[memory.source][runs] for memory in memories])
        recalled = np.column_stack([values[memory.key][runs] for memory in memories])
        is_same = np.hstack([recalled == present, self.rings[runs] == present.repeat(self.lags, 1)])
        return np.asarray(is_same.all(axis=1))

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
