"""The charts that `sample` and `stochastic` share: bands over time, and histograms of outputs."""

import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from sheetsim.engine.results import Mask
from sheetsim.formatting import show, without_trailing_zeros
from sheetsim.model.arithmetic import Array
from sheetsim.model.expression import names_in
from sheetsim.model.model import Form, Quantity, Role
from sheetsim.studies.common.comparison import Comparison
from sheetsim.studies.common.events import event_in_words
from sheetsim.studies.common.report import (
    Plot,
    Stroke,
    Table,
    TableColumn,
    Trace,
    eventful_rows,
    gaps,
    time_column,
    titled,
)
from sheetsim.studies.common.scenario_runs import ScenarioRuns

BLUE, ORANGE = "#1F6FC4", "#F08C1E"

_EDGES = ("5 %", "25 %", "75 %", "95 %")
_QUANTILE_NAMES = ("5 %", "25 %", "median", "75 %", "95 %")
_MOST_SERIES, _MOST_BINS = 3, 16  # Chosen by eye.


def charted_series(comparison: Comparison) -> list[Quantity]:
    """The daily series to chart. Those that the main output is read from come first.

    Where nothing was asked about, the series that the model marks as headlines come before them.
    """
    model = comparison.model
    names = names_in(comparison.main_output.formula)
    for name in names:  # The list grows on the way, through outputs that are made of outputs.
        if name in model.outputs and name not in model.series:
            names += [each for each in names_in(model.outputs[name].formula) if each not in names]
    behind = [name for name in names if name in model.series]
    usual = [series.name for series in model.compared]
    if not comparison.outputs_asked_about and Role.HEADLINE in model.compared[0].roles:
        behind = []
    return [model.series[name] for name in dict.fromkeys([*behind[:1], *usual])][:_MOST_SERIES]


def leading_charts(comparison: Comparison) -> tuple[list[Table], list[Plot]]:
    """The charts that compare the scenarios, or for a single one those of what was asked about."""
    if comparison.has_several:
        bars, plots = comparison.charts()
        courses, over_time = _means_by_scenario(comparison)
        return [bars, courses], [*plots, over_time]
    for output in comparison.outputs_asked_about[:1]:
        values = comparison.first.outputs[output.name]
        kinds = {"Share of runs": np.ones(len(values), dtype=bool)}
        for text, event in reversed(list(comparison.events.items())):
            if event[0].name == output.name:
                is_met = comparison.first.events[text] == 1
                kinds = {"Other runs": ~is_met, event_in_words(comparison.model, event): is_met}
        if np.isfinite(values).any():
            table, plot = histogram(
                "Histogram",
                f"{output.label} in the runs",
                titled(output),
                values,
                output.form,
                kinds,
            )
            return [table], [plot]
    return [], []


def _means_by_scenario(comparison: Comparison) -> tuple[Table, Plot]:
    series = charted_series(comparison)[0]
    scenarios = [runs.run.scenario for runs in comparison.scenarios]
    days = range(max(scenario.days for scenario in scenarios) + 1)
    x = time_column(scenarios[0], days)
    if len({scenario.start_date for scenario in scenarios}) > 1:
        x = TableColumn(
            scenarios[0].time_unit.reword("Day"), [float(day) for day in days], Form.DAY
        )
    means = [runs.ensemble.bands[series.name].mean for runs in comparison.scenarios]
    columns = [
        TableColumn(scenario.name, [*gaps(mean), *[""] * (len(days) - len(mean))], series.form)
        for scenario, mean in zip(scenarios, means, strict=True)
    ]
    rows = max(eventful_rows(mean[None]) for mean in means)
    title, unit = f"{series.label}, on average", series.unit or series.label
    plot = Plot(title, x, unit, list(map(Trace, columns)), first_rows=rows)
    return Table("Daily means", [x, *columns]), plot


def histogram(
    sheet: str, title: str, heading: str, values: Array, form: Form, kinds: Mapping[str, Mask]
) -> tuple[Table, Plot]:
    """The share of runs in each of some round bins, stacked by one or two `kinds` of run."""
    known = np.isfinite(values)
    is_whole = bool((values[known] % 1 == 0).all()) and form != Form.SHARE
    width = _round_width(float(np.ptp(values[known])) + is_whole or abs(values[known][0]) or 1.0)
    width = max(width, 1.0) if is_whole else width
    bins = np.floor(values[known] / width)
    starts = np.arange(bins.min(), bins.max() + 1) * width

    def number(value: float) -> str:
        return without_trailing_zeros(show(float(value), form, digits=6))

    names = [
        " to ".join(dict.fromkeys([number(start), number(start + width - is_whole)]))
        for start in starts
    ]
    x, traces = TableColumn(heading, names, Form.TEXT), []
    for (words, is_of_kind), colour in zip(kinds.items(), (BLUE, ORANGE), strict=False):
        positions = (bins - bins.min())[is_of_kind[known]].astype(int)
        shares = np.bincount(positions, minlength=len(starts)) / len(values)
        traces.append(Trace(TableColumn(words, shares, Form.SHARE), Stroke.BARS, colour))
    plot = Plot(title, x, "share of runs", traces, is_over_time=False, is_histogram=True)
    return Table(sheet, [x, *(trace.column for trace in traces)]), plot


def _round_width(span: float) -> float:
    """The narrowest bin of 1, 2 or 5 times a power of ten of which few enough cover a span."""
    power = 10.0 ** math.floor(math.log10(span / _MOST_BINS))
    return next(power * step for step in (1, 2, 5, 10, 20) if power * step * _MOST_BINS >= span)


def band_charts(comparison: Comparison) -> tuple[Table, list[Plot]]:
    """A table of every series' band in the first scenario, and charts of the main ones."""
    runs, scenario = comparison.first, comparison.first.run.scenario
    x = time_column(scenario, range(scenario.days + 1))
    columns, plots = [x], []
    charted = [series.name for series in charted_series(comparison)]
    for name in dict.fromkeys([*charted, *runs.ensemble.bands]):
        band, series = runs.ensemble.bands[name], scenario.model.series[name]
        statistics = {"mean": band.mean, **dict(zip(_QUANTILE_NAMES, band.quantiles, strict=True))}
        own = {
            word: TableColumn(f"{series.label}, {word}", values, series.form)
            for word, values in statistics.items()
        }
        columns += own.values()
        if name in charted:
            plots.append(_band_chart(runs, series, x, own, by_chance=comparison.by_chance))
            columns += [trace.column for trace in plots[-1].traces if trace.column not in columns]
    return Table("Bands", columns), plots


def _band_chart(
    runs: ScenarioRuns,
    series: Quantity,
    x: TableColumn,
    statistics: Mapping[str, TableColumn],
    *,
    by_chance: bool,
) -> Plot:
    """The bands as stacked areas, behind a few single runs, the middle and the run as set."""
    band, alone = runs.ensemble.bands[series.name], runs.run.daily[series.name]

    def column(words: str, values: Array) -> TableColumn:
        return TableColumn(f"{series.label}, {words}", values, series.form)

    traces = [Trace(statistics["5 %"], Stroke.BAND_BASE, in_legend=False)]
    widths = np.diff(band.quantiles[[0, 1, 3, 4]], axis=0)
    strokes = (Stroke.OUTER_BAND, Stroke.INNER_BAND, Stroke.OUTER_BAND)
    for (low, high), width, stroke in zip(pairwise(_EDGES), widths, strokes, strict=True):
        traces.append(Trace(column(f"{low} to {high}", width), stroke, in_legend=False))
    for number, single in enumerate(band.singles, start=1):
        traces.append(Trace(column(f"run {number}", single), Stroke.THIN, "#8A94A0", False))
    traces.append(Trace(statistics["mean" if by_chance else "median"], colour=BLUE))
    reference = column("without chance" if by_chance else "as set", alone)
    traces.append(Trace(reference, Stroke.DASHED, "#E8509A"))
    rows = eventful_rows(np.vstack([band.quantiles, band.singles, alone]))
    title, unit = f"{series.label}, with 50 % and 90 % bands", series.unit or series.label
    return Plot(title, x, unit, traces, first_rows=rows)
