"""Stochastic runs as intervals, chances, bands and the chance of dying out."""

import math
from collections.abc import Iterator
from typing import Any

from sheetsim.errors.interface import option
from sheetsim.formatting import show
from sheetsim.model.groups.moves import migration_warnings
from sheetsim.model.model import Form
from sheetsim.questions.uncertainty import Algorithm
from sheetsim.studies.common.ensemble import csv_table
from sheetsim.studies.common.ensemble_charts import band_charts, charted_series, leading_charts
from sheetsim.studies.common.report import Figure, Report, Table, TableColumn, json_number
from sheetsim.studies.stochastic.extinction import Extinction, single_runs, size_histogram
from sheetsim.studies.stochastic.study import Simulated, StochasticRuns

_EXTINCTION_KEYS = ("early_extinction", "extinction", "large_outbreak_size")


def present(found: StochasticRuns) -> Report:
    """The report of a stochastic study."""
    comparison, (first, *others) = found.comparison, found.scenarios
    tables, plots = leading_charts(comparison)
    bands, band_plots = band_charts(comparison)
    tables = [*comparison.tables(), *tables, bands]
    if first.extinction:
        sizes, histogram = size_histogram(first.extinction)
        series = charted_series(comparison)[0]
        singles, single_plots = single_runs(first.runs, first.extinction, series)
        tables += [sizes, singles, *([_extinction_table(found)] if others else [])]
        # Where all runs end alike, the bands blur nothing, and say more.
        if 0 < first.extinction.is_early.mean() < 1:
            plots += [histogram, *single_plots, *band_plots]
        else:
            plots += [*band_plots, histogram, *single_plots]
    else:
        plots += band_plots
    return Report(
        "Stochastic runs",
        first.runs.run.scenario,
        comparison.data([_own_data(found, each) for each in found.scenarios]),
        [] if others else _extinction_figures(first),
        [_method(found), *comparison.notes(), _meaning_of_early(found)],
        tables,
        plots,
        [*found.warnings, *dict.fromkeys(_warnings(found))],
        csv_table(first.runs.ensemble),
        sheet_notes=["Thin lines among the bands are single runs."],
        answer=_answer(found),
        runs_heading="Without chance (no average)",
        other_scenarios=[each.runs.run.scenario for each in others],
    )


def _own_data(found: StochasticRuns, simulated: Simulated) -> dict[str, Any]:
    """One scenario's keys of the JSON output, other than those that `sample` has too."""
    values = [figure.value for figure in _extinction_figures(simulated)] or [None] * 3
    return {
        "run_count": found.question.runs.value,
        "seed": found.question.seed.value,
        "large_outbreak": None if isinstance(found.threshold, str) else math.ceil(found.threshold),
        "algorithm": str(Algorithm.LEAP if simulated.simulation.leaps else Algorithm.EXACT),
        **dict(zip(_EXTINCTION_KEYS, values, strict=False)),
    }


def _method(found: StochasticRuns) -> str:
    methods = dict.fromkeys(
        "binomial leaping" if each.simulation.leaps else "Gillespie's exact algorithm"
        for each in found.scenarios
    )
    runs, seed = found.question.runs.value, found.question.seed.value
    of_each = " of each scenario" if found.comparison.has_several else ""
    return f"{runs:,} runs{of_each} by {' or '.join(methods)}, seed {seed}."


def _answer(found: StochasticRuns) -> str:
    comparison, extinction = found.comparison, found.scenarios[0].extinction
    if not extinction or comparison.has_several or comparison.events or comparison.asked:
        return f"{comparison.answer()}."
    share = show(float(extinction.is_early.mean()), Form.SHARE, digits=3)
    early = f"{share} of {found.question.runs.value:,} runs die out early"
    if math.isnan(extinction.large_size):
        return f"{early}, and none reaches {math.ceil(extinction.threshold):,} new infections."
    size = show(extinction.large_size, Form.WHOLE)
    return f"{early}; a large outbreak has {size} new infections on average."


def _meaning_of_early(found: StochasticRuns) -> str:
    if isinstance(found.threshold, str):
        return f"No chance of dying out is given: {found.threshold}"
    few = math.ceil(found.threshold)
    meaning = f"An outbreak dies out early if it ends with fewer than {few:,} new infections."
    if found.question.large_outbreak.value:
        return meaning
    return f"{meaning} To choose that number, use {option('large-outbreak')}."


def _extinction_figures(simulated: Simulated) -> list[Figure]:
    """The findings on dying out. The first of them are the JSON's, in the order of its keys."""
    found: Extinction | None = simulated.extinction
    if not found:
        return []
    large_size = json_number(found.large_size)
    return [
        Figure("Chance of dying out early", float(found.is_early.mean()), Form.SHARE),
        Figure(
            "Chance that nobody is infected at the end", float(found.is_over.mean()), Form.SHARE
        ),
        Figure("Infections in a large outbreak, on average", large_size, Form.WHOLE),
        Figure("Infections without chance", simulated.infections_without_chance, Form.WHOLE),
    ]


def _extinction_table(found: StochasticRuns) -> Table:
    columns = [TableColumn("Scenario", [each.runs.name for each in found.scenarios], Form.TEXT)]
    for figures in zip(*map(_extinction_figures, found.scenarios), strict=True):
        values = [figure.value for figure in figures]
        columns.append(TableColumn(figures[0].label, values, figures[0].form))
    return Table("Dying out", columns, brief=True)


def _warnings(found: StochasticRuns) -> Iterator[str]:
    yield from migration_warnings(found.comparison.model)
    shared = set.intersection(*(set(each.doubts) for each in found.scenarios))
    for each in found.scenarios:
        for doubt in each.doubts:
            yield doubt if doubt in shared else f"{each.runs.name}: {doubt}"
