"""Many runs of one scenario with different inputs, stepped side by side."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sheetsim.engine.backends import llvm
from sheetsim.engine.backends.llvm_vector import RUNS_PER_VECTOR
from sheetsim.engine.parallel import Progress, in_chunks
from sheetsim.engine.setup import History, Setup, Varied, finish, plan_for, set_up
from sheetsim.model.arithmetic import Array
from sheetsim.model.functions import Level
from sheetsim.model.scenario import Scenario

# A chunk's daily series should stay in the processor's cache, and all of them in memory.
_VALUES_IN_A_SERIES, _VALUES_IN_A_CHUNK = 190_000, 6_000_000
_CHUNKS_WORTH_THREADS = 8


@dataclass(frozen=True)
class Batch:
    """Results by plan key, with one entry a run on the last axis. A failed run's are NaN."""

    values: dict[str, Array]
    failed: NDArray[np.bool_]


def run_batches(
    scenario: Scenario, varied: Varied, wanted: Sequence[str], progress: Progress | None = None
) -> Iterator[Batch]:
    """The runs in order, a chunk at a time."""
    plan, runs = plan_for(scenario), max(map(len, varied.values()))
    values = min(_VALUES_IN_A_SERIES, _VALUES_IN_A_CHUNK // (len(plan.stocks) + len(plan.columns)))
    width = RUNS_PER_VECTOR * max(1, values // (scenario.days + 1) // RUNS_PER_VECTOR)
    chunks = [slice(first, first + width) for first in range(0, runs, width)]
    tasks = [(scenario, {key: v[chunk] for key, v in varied.items()}, wanted) for chunk in chunks]
    return in_chunks(
        run_batch, tasks, "threads" if len(tasks) >= _CHUNKS_WORTH_THREADS else None, progress
    )


def run_batch(scenario: Scenario, varied: Varied, wanted: Sequence[str]) -> Batch:
    setup = set_up(scenario, plan_for(scenario), varied)
    return finish_batch(setup, *llvm.advance(setup), wanted)


def finish_batch(
    setup: Setup, history: History, failed: NDArray[np.bool_], wanted: Sequence[str]
) -> Batch:
    needed = setup.plan.behind(wanted)
    values = finish(setup, history, needed)
    for column in setup.plan.results:
        if column.key in needed and column.level == Level.DAILY:
            failed = failed | ~np.isfinite(values[column.key]).all(axis=0)
    return Batch({key: np.where(failed, np.nan, values[key]) for key in wanted}, failed)
