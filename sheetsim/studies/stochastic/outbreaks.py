"""The two outcomes that bands blur: a histogram of outbreak sizes, and single runs of each kind."""

import math

import numpy as np

from sheetsim.model.model import Form
from sheetsim.studies.common.report import (
    Plot,
    Stroke,
    Table,
    TableColumn,
    Trace,
    eventful_rows,
    time_column,
)
from sheetsim.studies.stochastic.study import Extinction, StochasticRuns

_KINDS = {True: ("Dies out early", "#1F6FC4"), False: ("Goes on", "#F08C1E")}
_MOST_BINS = 16


def size_histogram(extinction: Extinction) -> tuple[Table, Plot]:
    sizes = extinction.sizes.astype(np.int64)
    width = _round_width(int(sizes.max()) + 1)
    bins = sizes // width
    starts = range(0, int(sizes.max()) + 1, width)
    names = [f"{n:,}" if width == 1 else f"{n:,} to {n + width - 1:,}" for n in starts]
    x = TableColumn("New infections in the whole run", names, Form.TEXT)
    traces = []
    for is_early, (words, colour) in _KINDS.items():
        counts = np.bincount(bins[extinction.is_early == is_early], minlength=len(starts))
        traces.append(
            Trace(TableColumn(words, counts / len(sizes), Form.SHARE), Stroke.BARS, colour)
        )
    plot = Plot("Outbreak sizes", x, "share of runs", traces, is_over_time=False, is_histogram=True)
    return Table("Outbreak sizes", [x, *(trace.column for trace in traces)]), plot


def _round_width(sizes: int) -> int:
    """The narrowest bin of 1, 2 or 5 times a power of ten that needs no more than the most bins."""
    power = int(10 ** math.floor(math.log10(max(1, sizes / _MOST_BINS))))
    return next(power * step for step in (1, 2, 5, 10) if power * step * _MOST_BINS >= sizes)


def single_runs(found: StochasticRuns, extinction: Extinction) -> tuple[Table, list[Plot]]:
    """Those that die out are too small to see beside the others, so they get a chart too."""
    scenario, ensemble = found.run.scenario, found.ensemble
    series = scenario.model.compared[0]
    singles = ensemble.bands[series.name].singles
    are_early = extinction.is_early[ensemble.single_runs]
    traces: list[Trace] = []
    for is_early, (words, colour) in _KINDS.items():
        for position, values in enumerate(singles[are_early == is_early]):
            heading = f"{words}, example {position + 1}" if position else words
            column = TableColumn(heading, values, series.form)
            traces.append(Trace(column, colour=colour, in_legend=position == 0))
    x, unit = time_column(scenario, range(scenario.days + 1)), series.unit or series.label
    title, rows = f"{series.label} in single runs", eventful_rows(singles)
    plots = [Plot(title, x, unit, traces, first_rows=rows)]
    if are_early.any() and not are_early.all():
        title, rows = "Runs that die out early, enlarged", eventful_rows(singles[are_early])
        plots.append(Plot(title, x, unit, traces[: are_early.sum()], first_rows=rows))
    return Table("Single runs", [x, *(trace.column for trace in traces)]), plots
