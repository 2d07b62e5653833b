"""Uncertain inputs: bands over time, intervals for the outputs, and which inputs matter."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.stats import qmc, rankdata

from sheetsim.engine.batch import run_batches
from sheetsim.engine.parallel import Progress
from sheetsim.engine.run import simulate
from sheetsim.model.arithmetic import Array
from sheetsim.model.model import Form, Model, Quantity
from sheetsim.model.scenario import Scenario
from sheetsim.studies.common.batches import (
    check_ranges,
    json_number,
    reversal_warnings,
    varies,
    why_it_fails,
    with_needed,
)
from sheetsim.studies.common.ensemble import band_views, check_runs, gather, wanted_keys
from sheetsim.studies.common.ranges import Range
from sheetsim.studies.common.report import Plot, Report, Stroke, Table, TableColumn, Trace


def sample(
    scenario: Scenario,
    ranges: Mapping[str, Range],
    runs: int,
    seed: int,
    charted: Sequence[str],
    progress: Progress | None,
) -> Report:
    model = scenario.model
    check_runs(scenario, runs)
    check_ranges(scenario, ranges)
    shown = with_needed(scenario, {key: within.high for key, within in ranges.items()})
    points = qmc.LatinHypercube(len(ranges), rng=seed).random(runs).T
    inputs = {
        key: _stretch(shares, within, model.inputs[key].form)
        for (key, within), shares in zip(ranges.items(), points, strict=True)
    }
    ensemble = gather(model, run_batches(scenario, inputs, wanted_keys(model), progress))
    failures = np.flatnonzero(ensemble.outputs.failed)
    if len(failures) == runs:
        raise why_it_fails(scenario, inputs, 0)
    warnings = [
        f"{len(failures):,} of {runs:,} runs failed and are left out, which skews the bands. "
        f"The first: {why_it_fails(scenario, inputs, run)}"
        for run in failures[:1]
    ]
    warnings += reversal_warnings(scenario, inputs, ensemble.outputs)

    importance = {
        name: _importance(inputs, values) for name, values in ensemble.outputs.values.items()
    }
    ranked = ensemble.outputs.worth_charting(model, charted)[0]
    ranking, ranking_plot = _ranking(model, ranked, importance[ranked.name])
    bands, plots = band_views(simulate(shown), ensemble, "as set", by_chance=False)
    main_intervals, all_intervals = ensemble.interval_tables(model)
    return Report(
        f"Uncertainty in {', '.join(model.inputs[key].label for key in ranges)}",
        shown,
        {
            "run_count": runs,
            "seed": seed,
            "failed": len(failures),
            **ensemble.data(),
            "importance": importance,
        },
        notes=[
            f"{runs:,} runs, with inputs spread evenly and independently over their ranges "
            f"(Latin hypercube, seed {seed})."
        ],
        tables=[
            main_intervals,
            ranking,
            all_intervals,
            bands,
        ],
        plots=[*plots, ranking_plot],
        warnings=warnings,
        csv_table=ensemble.csv_table(),
    )


def _stretch(shares: Array, within: Range, form: Form) -> Array:
    if form == Form.WHOLE:
        return np.floor(within.low + shares * (within.high - within.low + 1))
    return within.low + shares * (within.high - within.low)


def _importance(inputs: Mapping[str, Array], output: Array) -> dict[str, float | None]:
    """Spearman's rank correlation of each input with the output."""
    known = np.isfinite(output)
    if not varies(output):
        return dict.fromkeys(inputs)
    ranks = rankdata(output[known])
    with np.errstate(invalid="ignore"):
        return {
            k: json_number(np.corrcoef(rankdata(v[known]), ranks)[0, 1]) for k, v in inputs.items()
        }


def _ranking(
    model: Model, output: Quantity, importance: Mapping[str, float | None]
) -> tuple[Table, Plot]:
    order = sorted(importance, key=lambda key: -abs(importance[key] or 0))
    labels = TableColumn("Input", [model.inputs[key].label for key in order], Form.TEXT)
    strengths = TableColumn("Rank correlation", [importance[key] or 0.0 for key in order])
    title = f"Which inputs matter for: {output.label}"
    plot = Plot(title, labels, "rank correlation, -1 to 1", [Trace(strengths, Stroke.BARS)])
    return Table(title, [labels, strengths], brief=True), plot
