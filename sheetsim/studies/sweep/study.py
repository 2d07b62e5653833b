"""Run every combination of some inputs' values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sheetsim.engine.parallel import Progress
from sheetsim.model.arithmetic import Array
from sheetsim.model.scenario import Scenario
from sheetsim.questions.sweep import SweepQuestion
from sheetsim.studies.common.batches import BatchOutputs, Variation, check_work

_FAILURES_EXPLAINED = 50


@dataclass(frozen=True)
class Sweep:
    """`inputs`, `outputs` and `problems` have one entry a run. A sound run's problem is ""."""

    question: SweepQuestion
    scenario: Scenario
    inputs: dict[str, Array]
    outputs: BatchOutputs
    problems: Sequence[str]
    warnings: Sequence[str]


def compute(scenario: Scenario, question: SweepQuestion, progress: Progress | None) -> Sweep:
    grid = {key: given.value for key, given in question.vary.items()}
    variation = Variation(scenario, {key: given.place for key, given in question.vary.items()})
    check_work(scenario, math.prod(map(len, grid.values())), next(iter(variation.places.values())))
    shown = variation.shown({key: float(values[0]) for key, values in grid.items()})
    columns = (column.ravel() for column in np.meshgrid(*grid.values(), indexing="ij"))
    inputs = dict(zip(grid, columns, strict=True))
    outputs = variation.outputs(inputs, list(scenario.model.outputs), progress)
    if outputs.failed.all():
        raise variation.why_it_fails(inputs, 0)

    failures, problems = np.flatnonzero(outputs.failed), [""] * len(outputs.failed)
    for position, run in enumerate(failures.tolist()):
        problems[run] = "Failed. Run these inputs alone to see why."
        if position < _FAILURES_EXPLAINED:
            problem = variation.why_it_fails(inputs, run).problems[0]
            problems[run] = f"{problem.cause} {problem.remedy}"
    warnings = variation.reversal_warnings(inputs, outputs)
    if failures.size:
        failed = f"{len(failures):,} of {len(problems):,} runs failed"
        warnings.insert(0, f"{failed}, and have no outputs. The first: {problems[failures[0]]}")
    return Sweep(question, shown, inputs, outputs, problems, warnings)
