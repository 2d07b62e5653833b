"""Many random runs of a scenario, in chunks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sheetsim.engine.backends.stochastic.exact import simulate_exactly
from sheetsim.engine.backends.stochastic.leap import leap
from sheetsim.engine.backends.stochastic.replicates import INFECTIONS, Replicates
from sheetsim.engine.batch import Batch, finish_batch
from sheetsim.engine.parallel import Progress, in_chunks
from sheetsim.engine.results import History
from sheetsim.engine.setup import plan_for, set_up
from sheetsim.errors import refuse
from sheetsim.model.model import Kind
from sheetsim.model.scenario import Scenario

_RUNS_IN_A_CHUNK = 1_000
_HISTORY_VALUES = 8_000_000
_WORK_WORTH_PROCESSES = 20_000_000
# A run may have this many times the events of the run without chance, or some seconds' worth.
_EVENTS_MARGIN, _EVENTS_AT_LEAST = 30, 150_000


@dataclass(frozen=True)
class Simulation:
    """Whether to leap or to be exact. `events` is about how many one run has."""

    leaps: bool
    events: float


def run_stochastic(
    scenario: Scenario,
    wanted: Sequence[str],
    runs: int,
    seed: int,
    simulation: Simulation,
    progress: Progress | None = None,
) -> Iterator[Batch]:
    """Chunks and their seeds do not depend on the number of cores, so neither does the result.

    Raises BadRateError where chance leads to a state that cannot be simulated.
    """
    scenario = scenario.with_values({"method": "euler"})
    plan = plan_for(scenario)
    for quantity, node in scenario.model.calls("DELAY", "LATCH") if plan.memories else ():
        if quantity.kind in (Kind.VARIABLE, Kind.FLOW) or node.function == "LATCH":
            raise refuse(
                quantity.place if quantity.place.cell else scenario.origin,
                f"A stochastic run cannot honour the {node.function} in {quantity.name}, because "
                "its events depend on the present alone.",
                "Write a delay as a chain of compartments and a trigger as an IF, or use the "
                "study sample.",
            )
    per_run = (scenario.days + 1) * (len(plan.stocks) + len(plan.counts) + 1)
    width = max(1, min(_RUNS_IN_A_CHUNK, _HISTORY_VALUES // per_run))
    widths = [min(width, runs - first) for first in range(0, runs, width)]
    seeds = np.random.SeedSequence(seed).spawn(len(widths))
    tasks = [(scenario, wanted, simulation, *each) for each in zip(widths, seeds, strict=True)]

    draws = scenario.steps * len(scenario.model.flows)
    work = runs * (draws if simulation.leaps else simulation.events + scenario.days)
    is_heavy = work > _WORK_WORTH_PROCESSES
    return in_chunks(_run_chunk, tasks, "processes" if is_heavy else None, progress)


def _run_chunk(
    scenario: Scenario,
    wanted: Sequence[str],
    simulation: Simulation,
    width: int,
    seed: np.random.SeedSequence,
) -> Batch:
    runs = Replicates(scenario.model, set_up(scenario, plan_for(scenario)), width)
    random = np.random.Generator(np.random.PCG64(seed))
    with np.errstate(all="ignore"):
        if simulation.leaps:
            record = leap(runs, random)
        else:
            most_events = max(_EVENTS_MARGIN * simulation.events, _EVENTS_AT_LEAST)
            record = simulate_exactly(runs, random, most_events)

    days = dict(zip(runs.rows, record, strict=True))
    for key in runs.setup.plan.counts:
        days[key] = np.diff(days[key], axis=0, prepend=0)
    infections = days.pop(INFECTIONS)[-1].copy()
    none = np.zeros(width, dtype=bool)
    batch = finish_batch(runs.setup, History(days, none, none), wanted)
    return replace(batch, values={**batch.values, INFECTIONS: infections})
