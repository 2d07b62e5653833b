"""A sample as bands, intervals and a ranking of the inputs."""

from collections.abc import Mapping

from sheetsim.model.model import Form, Model, Quantity
from sheetsim.studies.common.bands import (
    band_views,
    csv_table,
    ensemble_data,
    interval_tables,
    spread_in_words,
)
from sheetsim.studies.common.report import (
    Plot,
    Report,
    Stroke,
    Table,
    TableColumn,
    Trace,
    json_number,
)
from sheetsim.studies.sample.study import Sample

_CLEAR_LEAD = 0.1  # In rank correlation. A smaller lead could be the luck of the sample.


def present(sample: Sample) -> Report:
    question, ensemble, scenario = sample.question, sample.ensemble, sample.run.scenario
    model, runs, seed = scenario.model, question.runs.value, question.seed.value
    importance = {
        name: {key: json_number(correlation) for key, correlation in by_input.items()}
        for name, by_input in sample.importance.items()
    }
    ranked = ensemble.outputs.worth_charting(model, question.output)[0]
    ranking, ranking_plot = _ranking(model, ranked, importance[ranked.name])
    bands, plots = band_views(sample.run, ensemble, "as set", by_chance=False)
    main_intervals, all_intervals = interval_tables(ensemble, scenario)
    spread = spread_in_words(ensemble, ranked)
    return Report(
        f"Uncertainty in {', '.join(model.inputs[key].label for key in question.vary)}",
        scenario,
        {
            "run_count": runs,
            "seed": seed,
            "failed": int(ensemble.outputs.failed.sum()),
            **ensemble_data(ensemble),
            "importance": importance,
        },
        notes=[
            f"{runs:,} runs, with inputs spread evenly and independently over their ranges "
            f"(Latin hypercube, seed {seed})."
        ],
        tables=[main_intervals, ranking, all_intervals, bands],
        plots=[*plots, ranking_plot],
        warnings=sample.warnings,
        csv_table=csv_table(ensemble),
        answer=f"{spread}{_leader(model, importance[ranked.name])}.",
    )


def _leader(model: Model, importance: Mapping[str, float | None]) -> str:
    strengths = {key: abs(correlation) for key, correlation in importance.items() if correlation}
    ranked = sorted(strengths, key=strengths.__getitem__, reverse=True)
    if len(ranked) < 2 or strengths[ranked[0]] < strengths[ranked[1]] + _CLEAR_LEAD:
        return ""
    return f"; {model.inputs[ranked[0]].label} matters most"


def _ranking(
    model: Model, output: Quantity, importance: Mapping[str, float | None]
) -> tuple[Table, Plot]:
    order = sorted(importance, key=lambda key: -abs(importance[key] or 0))
    labels = TableColumn("Input", [model.inputs[key].label for key in order], Form.TEXT)
    strengths = TableColumn("Rank correlation", [importance[key] or 0.0 for key in order])
    title = f"Which inputs matter for: {output.label}"
    plot = Plot(title, labels, "rank correlation, -1 to 1", [Trace(strengths, Stroke.BARS)])
    return Table(title, [labels, strengths], brief=True), plot
