"""A sample as intervals, bands, a ranking of the inputs, and a table of every draw."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sheetsim.formatting import show_number, with_unit, without_trailing_zeros
from sheetsim.model.arithmetic import Array
from sheetsim.model.model import Form, Model, Quantity
from sheetsim.model.valuation import Valuation, valuation_of
from sheetsim.questions.distributions import Family
from sheetsim.studies.common.batches import varies
from sheetsim.studies.common.comparison import Comparison
from sheetsim.studies.common.ensemble import Interval, csv_table
from sheetsim.studies.common.ensemble_charts import band_charts, leading_charts
from sheetsim.studies.common.report import (
    Plot,
    Report,
    Table,
    TableColumn,
    form_among,
    json_number,
    titled,
)
from sheetsim.studies.common.scenario_runs import ScenarioRuns
from sheetsim.studies.economics.uncertainty import UncertainValue
from sheetsim.studies.sample.sensitivity import (
    Correlations,
    Outputs,
    rank_correlations,
    ranking,
    tornado,
)
from sheetsim.studies.sample.study import Sample

_CLEAR_LEAD = 0.1  # In rank correlation. A smaller lead could be the luck of the sample.
_CELLS_OF_DRAWS = 500_000  # A sheet of this size adds about a second to writing and to opening.


def present(sample: Sample) -> Report:
    """The report of a sample."""
    comparison, model = sample.comparison, sample.comparison.model
    first, *others = comparison.scenarios
    correlations = [rank_correlations(sample.draws, each.outputs) for each in comparison.scenarios]
    output = comparison.main_output
    main_intervals, all_intervals = comparison.tables()
    leading_tables, leading_plots = leading_charts(comparison)
    bands, band_plots = band_charts(comparison)
    sensitivity = [_ranking(comparison, output, correlations), *_tornadoes(sample, output)]
    draws = _draws_sheet(sample)
    sheet_notes = []
    if len(draws) < sample.question.runs.value:
        sheet_notes.append(f"The sheet Draws has the first {len(draws):,}. Its CSV file has all.")
    is_about_the_output = not (others or comparison.events)
    leader = _leader(model, correlations[0][output.name].plain) if is_about_the_output else ""
    report = Report(
        f"Uncertainty in {', '.join(model.inputs[key].label for key in sample.inputs)}",
        first.run.scenario,
        comparison.data(list(map(partial(_own_data, sample), comparison.scenarios, correlations))),
        notes=[_method(sample), *comparison.notes()],
        tables=[
            main_intervals,
            *(table for table, _ in sensitivity),
            all_intervals,
            *leading_tables,
            bands,
            draws,
        ],
        plots=[*leading_plots, *band_plots, *(plot for _, plot in sensitivity)],
        warnings=sample.warnings,
        csv_table=csv_table(first.ensemble),
        sheet_notes=sheet_notes,
        answer=f"{comparison.answer()}{leader}.",
        main_plots=2 if leading_plots and not others else 1,
        other_scenarios=[each.run.scenario for each in others],
        more_csv_tables={"draws": partial(_draws_csv, sample)},
    )
    valuation = valuation_of(model)
    return _with_value_for_money(report, sample, valuation) if valuation and others else report


def _with_value_for_money(report: Report, sample: Sample, valuation: Valuation) -> Report:
    """The report, led by how sure the choice of a strategy is."""
    first = sample.comparison.first.run.scenario
    key = valuation.threshold.key if valuation.threshold else ""
    stated = first.values.get(key)
    value = UncertainValue.of(valuation, sample.outputs, sample.draws.get(key, stated))
    if not value.costs.size:
        return report
    (plane, cloud), (acceptability, curves) = value.cloud(), value.curves()
    tables, plots = [value.summary(), plane, acceptability], [cloud, *curves]
    if value.threshold is not None:
        best, next_best, *_ = value.by_expected_benefit
        worth = sample.one_way.values.get(key, stated)

        def lead(outputs: Outputs) -> Array:
            benefits = [valuation.net_benefit(outputs[name], worth) for name in (best, next_best)]
            return np.asarray(benefits[0] - benefits[1])

        label = with_unit(f'Net benefit, "{best}" less "{next_best}"', valuation.currency)
        table, plot = tornado(first.model, sample.one_way, lead, label, Form.NUMBER)
        tables.append(table)
        plots.append(plot)
    chances = value.chance_best
    by_name = {n: own | {"chance_best": chances[n]} for n, own in report.data["scenarios"].items()}
    return replace(
        report,
        data={**report.data, **by_name[first.name], "scenarios": by_name, "evpi": value.evpi},
        figures=[*value.figures(), *report.figures],
        tables=[*tables, *report.tables],
        plots=[*plots, *report.plots],
        answer=value.answer() or report.answer,
        main_plots=2,
    )


def _ranking(
    comparison: Comparison, output: Quantity, correlations: Sequence[Mapping[str, Correlations]]
) -> tuple[Table, Plot]:
    """Which inputs matter for an output, in the first scenario in which it varies."""
    own = [each[output.name] for each in correlations]
    varies = [np.isfinite(list(each.plain.values())).any() for each in own]
    chosen = int(np.argmax(varies))
    label = f'{output.label}, in "{comparison.scenarios[chosen].name}"' if chosen else output.label
    return ranking(comparison.model, label, own[chosen])


def _own_data(
    sample: Sample, runs: ScenarioRuns, correlations: Mapping[str, Correlations]
) -> dict[str, Any]:
    """One scenario's keys of the JSON output, other than those that `stochastic` has too."""

    def numbers(by_input: Mapping[str, float]) -> dict[str, float | None]:
        return {key: json_number(value) for key, value in by_input.items()}

    return {
        "run_count": sample.question.runs.value,
        "seed": sample.question.seed.value,
        "failed": int(runs.ensemble.outputs.failed.sum()),
        "importance": {name: numbers(each.plain) for name, each in correlations.items()},
        "partial_importance": {name: numbers(each.partial) for name, each in correlations.items()},
    }


def _method(sample: Sample) -> str:
    """A note on how the inputs were drawn, with the parameters of each distribution."""
    runs, seed = sample.question.runs.value, sample.question.seed.value
    method = f"(Latin hypercube, seed {seed})"
    if all(each.stated.family.value == Family.UNIFORM for each in sample.inputs.values()):
        spread = "spread evenly and independently over their ranges"
        return f"{runs:,} runs, with inputs {spread} {method}."
    parts = []
    for key, each in sample.inputs.items():
        numbers = (without_trailing_zeros(show_number(number)) for number in each.parameters)
        parts.append(f"{key} from {each.stated.family.value}({'; '.join(numbers)})")
    return f"{runs:,} runs, with inputs drawn independently {method}: {', '.join(parts)}."


def _leader(model: Model, importance: Mapping[str, float]) -> str:
    """The end of the answer, which names the input that matters most if one clearly does."""
    strengths = {key: abs(value) for key, value in importance.items() if abs(value) > 0}
    ranked = sorted(strengths, key=strengths.__getitem__, reverse=True)
    if len(ranked) < 2 or strengths[ranked[0]] < strengths[ranked[1]] + _CLEAR_LEAD:
        return ""
    return f"; {model.inputs[ranked[0]].label} matters most"


def _tornadoes(sample: Sample, output: Quantity) -> Iterator[tuple[Table, Plot]]:
    """A tornado of the output in the first scenario, and one of the largest difference from it."""
    first, *others = sample.comparison.scenarios
    model, name = sample.comparison.model, output.name
    form = sample.comparison.form_of(output)
    if varies(sample.one_way.outputs[first.name][name]):
        yield tornado(model, sample.one_way, lambda o: o[first.name][name], titled(output), form)

    sizes = {}
    for runs in others:
        differences = runs.outputs[name] - first.outputs[name]
        if varies(differences):
            sizes[runs.name] = abs(Interval.of(differences).mean)
    if sizes:
        other = max(sizes, key=sizes.__getitem__)
        label = f'{titled(output)}, "{other}" less "{first.name}"'
        yield tornado(
            model, sample.one_way, lambda o: o[other][name] - o[first.name][name], label, form
        )


def _draws_sheet(sample: Sample) -> Table:
    """A row for each draw, with its inputs and the outputs of every scenario."""
    comparison, model = sample.comparison, sample.comparison.model
    width = 1 + len(sample.draws) + len(comparison.scenarios) * len(model.outputs)
    count = min(sample.question.runs.value, _CELLS_OF_DRAWS // width)
    columns = [TableColumn("Run", np.arange(1.0, count + 1), Form.WHOLE)]
    for key, values in sample.draws.items():
        spec = model.inputs[key]
        columns.append(TableColumn(titled(spec), values[:count], spec.form))
    for runs in comparison.scenarios:
        prefix = f"{runs.name}: " if comparison.has_several else ""
        failed = runs.ensemble.outputs.failed[:count]
        for name, output in model.outputs.items():
            values = runs.outputs[name][:count]
            form = form_among(output, values)
            columns.append(TableColumn(prefix + titled(output), values, form, blank_where=failed))
    return Table("Draws", columns)


def _draws_csv(sample: Sample) -> Table:
    """A row for each scenario and draw, under the keys of the inputs and outputs."""
    scenarios, count = sample.comparison.scenarios, sample.question.runs.value
    columns = [
        TableColumn("run", list(range(1, count + 1)) * len(scenarios)),
        TableColumn("scenario", [runs.name for runs in scenarios for _ in range(count)]),
    ]
    for key, values in sample.draws.items():
        columns.append(TableColumn(key, np.tile(values, len(scenarios))))
    for name in sample.comparison.model.outputs:
        columns.append(
            TableColumn(name, np.concatenate([runs.outputs[name] for runs in scenarios]))
        )
    failed = np.concatenate([runs.ensemble.outputs.failed for runs in scenarios])
    columns.append(TableColumn("problem", ["failed" if each else "" for each in failed]))
    return Table("Draws", columns)
