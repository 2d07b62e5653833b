"""Many random runs of a scenario: their chunks, their seeds, and the back end that takes them."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from sheetsim.engine.backends.choice import has_llvm
from sheetsim.engine.backends.stochastic.delays import refuse_delayed_flows
from sheetsim.engine.backends.stochastic.exact import (
    Clocks,
    NumpyRounds,
    Rounds,
    simulate_exactly,
    stops_per_day,
)
from sheetsim.engine.backends.stochastic.leap import leap
from sheetsim.engine.backends.stochastic.outcomes import outcomes
from sheetsim.engine.backends.stochastic.replicates import Replicates
from sheetsim.engine.packing import PackedBatch, join
from sheetsim.engine.parallel import Progress, in_chunks
from sheetsim.engine.setup import plan_for, set_up
from sheetsim.model.scenario import Scenario
from sheetsim.model.settings import DISCRETE

# These two decide which random numbers each run gets. To change them changes what a seed gives.
_RUNS_IN_A_CHUNK = 1_000
_VALUES_IN_A_CHUNK = 8_000_000
# In NumPy, either takes about as long as starting the processes, or as loading LLVM and compiling.
_EVENTS_WORTH_PROCESSES = 20_000_000
_ROUNDS_WORTH_COMPILING = 2_000
# A run may have this many times the events of the run without chance, or some seconds' worth.
# Both were chosen by trial.
_EVENTS_MARGIN, _EVENTS_AT_LEAST = 30, 150_000


@dataclass(frozen=True)
class Simulation:
    """How to simulate: by leaps, or exactly. `events` is about how many one run has."""

    leaps: bool
    events: float


def run_stochastic(
    scenario: Scenario,
    wanted: Sequence[str],
    runs: int,
    seed: int,
    simulation: Simulation,
    progress: Progress | None = None,
) -> Iterator[PackedBatch]:
    """Simulate a scenario many times, and yield the `wanted` results a chunk at a time.

    Chunks and their seeds depend neither on the cores nor on LLVM, so the result does not either.
    Raises BadRateError where chance leads to a state that cannot be simulated.
    """
    refuse_delayed_flows(scenario)
    if scenario.method != DISCRETE:
        scenario = scenario.with_values({"method": "euler"})
    plan = plan_for(scenario)
    setup = set_up(scenario, plan)
    per_run = (scenario.days + 1) * (len(plan.state) + len(plan.counts) + 1) + setup.lags().sum()
    width = max(1, min(_RUNS_IN_A_CHUNK, _VALUES_IN_A_CHUNK // int(per_run)))
    widths = [min(width, runs - first) for first in range(0, runs, width)]
    chunks = list(zip(widths, np.random.SeedSequence(seed).spawn(len(widths)), strict=True))
    work = partial(_run_chunk, scenario, wanted, simulation)

    if simulation.leaps:
        events = float(scenario.steps * len(scenario.model.flows))
    else:
        stops = scenario.days * stops_per_day(Replicates(scenario.model, setup, 1))
        events = simulation.events + stops
        if events * len(chunks) >= _ROUNDS_WORTH_COMPILING and has_llvm():
            abandoned = threading.Event()
            work = partial(work, is_compiled=True, abandoned=abandoned)
            return in_chunks(work, chunks, "threads", progress, abandoned)
    is_heavy = runs * events > _EVENTS_WORTH_PROCESSES
    return in_chunks(work, chunks, "processes" if is_heavy else None, progress)


def _run_chunk(
    scenario: Scenario,
    wanted: Sequence[str],
    simulation: Simulation,
    width: int,
    seed: np.random.SeedSequence,
    *,
    is_compiled: bool = False,
    abandoned: threading.Event | None = None,
) -> PackedBatch:
    """Simulate `width` runs side by side, and compute their results."""
    runs = Replicates(scenario.model, set_up(scenario, plan_for(scenario)), width)
    random = np.random.Generator(np.random.PCG64(seed))
    with np.errstate(all="ignore"):
        if simulation.leaps:
            record = leap(runs, random, is_discrete=scenario.method == DISCRETE)
        else:
            most_events = max(_EVENTS_MARGIN * simulation.events, _EVENTS_AT_LEAST)
            clocks = Clocks(runs)
            rounds: Rounds = NumpyRounds(runs, clocks)
            if is_compiled:
                from sheetsim.engine.backends.stochastic.exact_llvm import compiled_rounds

                rounds = compiled_rounds(runs, clocks) or rounds
            simulate_exactly(runs, clocks, rounds, random, most_events, abandoned)
            record = clocks.record
    return join(list(outcomes(runs, record, wanted)))
