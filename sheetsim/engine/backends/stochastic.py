"""Stochastic runs from the same flows: Gillespie's exact algorithm, and leaping."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sheetsim import limits
from sheetsim.engine.backends.numpy_program import NumpyProgram, buffer
from sheetsim.engine.batch import Batch, finish_batch
from sheetsim.engine.parallel import Progress, in_chunks
from sheetsim.engine.setup import History, plan_for, set_up
from sheetsim.errors import refuse
from sheetsim.model.arithmetic import Array
from sheetsim.model.expression import TIME, call
from sheetsim.model.scenario import Scenario
from sheetsim.text import show_exact, show_number

INFECTIONS = "(infections)"
"""In a stochastic batch: how many people each run infected."""

_RUNS_IN_A_CHUNK = 1_000
_HISTORY_VALUES = 8_000_000
_DRAWS_AT_ONCE = 32


def run_stochastic(
    scenario: Scenario,
    wanted: Sequence[str],
    runs: int,
    seed: int,
    *,
    leap: bool,
    is_heavy: bool,
    progress: Progress | None = None,
) -> Iterator[Batch]:
    """Chunks and their seeds do not depend on the number of cores, so neither does the result."""
    scenario = scenario.with_values({"method": "euler"})
    plan = plan_for(scenario)
    per_run = (scenario.days + 1) * (len(plan.stocks) + len(plan.counts) + 1)
    width = max(1, min(_RUNS_IN_A_CHUNK, _HISTORY_VALUES // per_run))
    widths = [min(width, runs - first) for first in range(0, runs, width)]
    seeds = np.random.SeedSequence(seed).spawn(len(widths))
    tasks = [(scenario, wanted, *each, leap) for each in zip(widths, seeds, strict=True)]
    return in_chunks(_run_chunk, tasks, "processes" if is_heavy else None, progress)


def _run_chunk(
    scenario: Scenario, wanted: Sequence[str], width: int, seed: np.random.SeedSequence, leap: bool
) -> Batch:
    crowd = _Crowd(scenario, width)
    random = np.random.Generator(np.random.PCG64(seed))
    with np.errstate(all="ignore"):
        record = _leap(crowd, random) if leap else _exact(crowd, random)
    history: History = dict(zip(crowd.rows, record, strict=True))
    for key in crowd.setup.plan.counts:
        history[key] = np.diff(history[key], axis=0, prepend=0)
    infections = history.pop(INFECTIONS)[-1].copy()
    batch = finish_batch(crowd.setup, history, np.zeros(width, dtype=bool), wanted)
    return Batch({**batch.values, INFECTIONS: infections}, batch.failed)


class _Crowd:
    """Runs side by side. `state` has a row for each stock and each running count.

    `rates` has a row for each flow, and then for each variable that is added up over time.
    `effects` says what one unit of each rate does to the state.
    """

    def __init__(self, scenario: Scenario, width: int) -> None:
        plan, model = plan_for(scenario), scenario.model
        self.scenario, self.flows = scenario, model.flows
        self.setup = replace(set_up(scenario, plan), width=width)
        self.rows = [*plan.updates, *plan.counts, INFECTIONS]
        keys = list(dict.fromkeys([*(flow.name for flow in self.flows), *plan.step_rates]))

        gains = [*(s.inflows for s in plan.stocks), *((rate,) for rate in plan.counts.values())]
        gains.append(tuple(flow.name for flow in model.infections))
        self.effects = np.array([[float(key in rates) for key in keys] for rates in gains])
        for row, stock in enumerate(plan.stocks):
            self.effects[row] -= [key in stock.outflows for key in keys]

        self.state, self.rates = buffer(len(self.rows), width), buffer(len(keys), width)
        self.state[: len(plan.stocks)] = np.round(self.setup.start_values())
        self.time = buffer(width)
        self.timed = {key: np.full(width, days[0, 0]) for key, days in self.setup.timeline.items()}
        stocks = dict(zip(plan.updates, self.state, strict=False))
        self.program = NumpyProgram(self.setup.fixed, {TIME: self.time, **self.timed, **stocks})
        for column in plan.rates:
            self.program.define(column.key, column.formula)
        for key, row_of_rates in zip(keys, self.rates, strict=True):
            self.program.assign(row_of_rates, call("+", key, 0))
        self.uses_time = TIME in plan.behind(keys)
        self.sources = [
            self.rows.index(flow.source) if flow.source else None for flow in self.flows
        ]

    def new_record(self) -> Array:
        record = np.zeros((len(self.rows), self.setup.days + 1, self.setup.width))
        record[:, 0] = self.state
        return record

    def update_rates(self) -> None:
        self.program.play()
        flows = self.rates[: len(self.flows)]
        if not (flows.min(initial=0) >= 0 and flows.max(initial=0) <= limits.WHOLE_PEOPLE):
            self._check_rates()

    def _check_rates(self) -> None:
        for flow, source, rates in zip(self.flows, self.sources, self.rates, strict=False):
            if source is not None:  # Nobody leaves an empty compartment, even if its rate is 0/0.
                rates[self.state[source] == 0] = 0
            if not (valid := (rates >= 0) & (rates <= limits.WHOLE_PEOPLE)).all():
                run = np.argmin(valid)
                raise refuse(
                    flow.place if flow.place.cell else self.scenario.origin,
                    f"In a stochastic run the flow {flow.name} is {show_number(rates[run])} from "
                    f"day {show_exact(self.time[run])} on, but it must be a number from 0 to "
                    f"{limits.WHOLE_PEOPLE:,}.",
                    "Split a two-way flow into two, and guard divisions with IF.",
                )


def _exact(crowd: _Crowd, random: np.random.Generator) -> Array:
    """Each run has its own clock, and in each round takes its next event or reaches its next stop.

    Stops are the days, or the steps where rates depend on time. Waiting times have no memory, so
    stopping changes nothing.
    """
    setup, state, flows = crowd.setup, crowd.state, len(crowd.flows)
    stops_per_day = setup.steps_per_day if crowd.uses_time else 1
    last_stop = setup.days * stops_per_day
    record = crowd.new_record()
    stops_passed, time_left = (
        np.zeros(setup.width, dtype=int),
        np.full(setup.width, 1 / stops_per_day),
    )
    running = np.ones(setup.width, dtype=bool)
    compartments = state[: len(crowd.scenario.model.compartments)]
    # An event is picked by which running sums of the rates lie above a random point. Differences
    # of effects turn that pattern of zeros and ones into the effect of the first such flow.
    summing = np.tri(max(flows, 1), flows)
    picking = -np.diff(crowd.effects[:, :flows], axis=1, append=0)
    above, change = buffer(flows, setup.width), buffer(*state.shape)

    while running.any():
        waits = random.standard_exponential((_DRAWS_AT_ONCE, setup.width))
        for wait, point in zip(waits, random.random(waits.shape), strict=True):
            crowd.update_rates()
            sums = summing @ crowd.rates[:flows]
            wait /= sums[-1]
            point *= sums[-1]
            stopped = ~(wait < time_left)
            point[stopped] = np.inf
            np.less(point, sums[:flows], out=above)
            state += np.matmul(picking, above, out=change)
            if compartments.min() < 0:  # Nobody was there to move, so the event does not happen.
                state -= change * (compartments < 0).any(axis=0)
            np.fmin(wait, time_left, out=wait)
            time_left -= wait
            if len(crowd.rates) > flows:
                state += crowd.effects[:, flows:] @ crowd.rates[flows:] * wait

            if (runs := np.flatnonzero(stopped & running)).size:
                stops_passed[runs] = passed = stops_passed[runs] + 1
                record[:, -(-passed // stops_per_day), runs] = state[:, runs]
                running[runs] = goes_on = passed < last_stop
                time_left[runs] = goes_on / stops_per_day
                crowd.time[runs] = passed / stops_per_day
                for key, values in crowd.timed.items():
                    values[runs] = setup.timeline[key][passed // stops_per_day, 0]
    return record


def _leap(crowd: _Crowd, random: np.random.Generator) -> Array:
    """One step at a time, at the rates expected in its middle, which makes the mean second order.

    Those who leave a compartment are drawn from those in it, so counts stay whole and non-negative.
    """
    setup, state = crowd.setup, crowd.state
    step, record = 1 / setup.steps_per_day, crowd.new_record()
    compartments = state[: len(crowd.scenario.model.compartments)]
    for number in range(setup.days * setup.steps_per_day):
        day = number // setup.steps_per_day
        for key, values in crowd.timed.items():
            values.fill(setup.timeline[key][day, 0])
        before = state.copy()
        crowd.time.fill(number / setup.steps_per_day)
        crowd.update_rates()
        state += crowd.effects @ crowd.rates * (step / 2)
        np.maximum(compartments, 0, out=compartments)
        crowd.time += step / 2
        crowd.update_rates()
        moved = crowd.rates * step
        _draw(moved, before, crowd.sources, random)
        np.add(before, crowd.effects @ moved, out=state)
        record[:, day + 1] = state
    return record


def _draw(
    moved: Array, people: Array, sources: list[int | None], random: np.random.Generator
) -> None:
    """Replace the expected number that each flow moves with a random one."""
    for source in dict.fromkeys(sources):
        flows = [flow for flow, other in enumerate(sources) if other == source]
        if source is None:
            moved[flows] = random.poisson(moved[flows])
            continue
        left = people[source].astype(np.int64)
        expected_left = np.maximum(people[source], moved[flows].sum(axis=0))
        for flow in flows:
            chance = np.fmin(np.fmax(moved[flow] / expected_left, 0), 1)
            expected_left -= moved[flow]
            moved[flow] = leaving = random.binomial(left, chance)
            left -= leaving
