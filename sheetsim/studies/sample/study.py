"""Draw inputs by Latin hypercube, run them, and rank the inputs by their effect."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc, rankdata

from sheetsim.engine.batch import run_batches
from sheetsim.engine.parallel import Progress
from sheetsim.engine.run import Run, simulate
from sheetsim.model.arithmetic import Array
from sheetsim.model.model import Form
from sheetsim.model.scenario import Scenario
from sheetsim.questions.model_readers import Range
from sheetsim.questions.sample import SampleQuestion
from sheetsim.studies.common.batches import varies, vary_within
from sheetsim.studies.common.ensemble import Ensemble, check_runs, gather, wanted_keys


@dataclass(frozen=True)
class Sample:
    """`run` has the book's own values. `importance` is by output and input, or NaN for none."""

    question: SampleQuestion
    run: Run
    ensemble: Ensemble
    importance: dict[str, dict[str, float]]
    warnings: Sequence[str]


def compute(scenario: Scenario, question: SampleQuestion, progress: Progress | None) -> Sample:
    model, ranges, runs = scenario.model, question.vary, question.runs.value
    check_runs(scenario, question.runs)
    variation = vary_within(scenario, ranges)
    shown = variation.shown({key: within.high for key, within in ranges.items()})
    points = qmc.LatinHypercube(len(ranges), rng=question.seed.value).random(runs).T
    inputs = {
        key: _stretch(shares, within, model.inputs[key].form)
        for (key, within), shares in zip(ranges.items(), points, strict=True)
    }
    ensemble = gather(model, run_batches(scenario, inputs, wanted_keys(model), progress))
    outputs, failures = ensemble.outputs, np.flatnonzero(ensemble.outputs.failed)
    if len(failures) == runs:
        raise variation.why_it_fails(inputs, 0)
    warnings = variation.reversal_warnings(inputs, outputs)
    if failures.size:
        failed = (
            f"{len(failures):,} of {runs:,} runs failed and are left out, which skews the bands"
        )
        warnings.insert(0, f"{failed}. The first: {variation.why_it_fails(inputs, failures[0])}")
    importance = {name: _importance(inputs, values) for name, values in outputs.values.items()}
    return Sample(question, simulate(shown), ensemble, importance, warnings)


def _stretch(shares: Array, within: Range, form: Form) -> Array:
    if form == Form.WHOLE:
        return np.floor(within.low + shares * (within.high - within.low + 1))
    return within.low + shares * (within.high - within.low)


def _importance(inputs: Mapping[str, Array], output: Array) -> dict[str, float]:
    """Spearman's rank correlation of each input with the output."""
    known = np.isfinite(output)
    if not varies(output):
        return dict.fromkeys(inputs, np.nan)
    ranks = rankdata(output[known])
    with np.errstate(invalid="ignore"):
        return {k: float(np.corrcoef(rankdata(v[known]), ranks)[0, 1]) for k, v in inputs.items()}
