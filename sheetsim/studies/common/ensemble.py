"""How daily series and outputs spread over many runs, for sample and stochastic."""

import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import IO, Any

import numpy as np

from sheetsim import limits
from sheetsim.engine.batch import Batch
from sheetsim.engine.plan import daily_key, output_key
from sheetsim.engine.run import Run
from sheetsim.errors import Place
from sheetsim.model.arithmetic import Array
from sheetsim.model.model import Form, Model, headlines
from sheetsim.model.scenario import Scenario
from sheetsim.studies.common.batches import BatchOutputs, check_work, json_number
from sheetsim.studies.common.report import (
    Plot,
    Stroke,
    Table,
    TableColumn,
    Trace,
    time_column,
    titled,
)

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
RUNS = Place("--runs")

_VALUES_AT_ONCE = 4_000_000
_SINGLE_RUNS = 6
_EDGES = ("5 %", "25 %", "75 %", "95 %")
_NAMES = ("5 %", "25 %", "median", "75 %", "95 %")


@dataclass(frozen=True)
class Band:
    """One daily series over the runs that did not fail. `singles` are the first few of them."""

    mean: Array
    sd: Array
    quantiles: Array
    singles: Array


@dataclass(frozen=True)
class Ensemble:
    """`extras` has what else the batches held for each run, and each series' last value."""

    bands: dict[str, Band]
    outputs: BatchOutputs
    extras: dict[str, Array]

    def data(self) -> dict[str, Any]:
        def by_quantile(rows: Array) -> dict[str, Any]:
            return dict(zip(map(str, QUANTILES), rows.tolist(), strict=True))

        return {
            "mean": {name: band.mean.tolist() for name, band in self.bands.items()},
            "sd": {name: band.sd.tolist() for name, band in self.bands.items()},
            "quantiles": {name: by_quantile(band.quantiles) for name, band in self.bands.items()},
            "outputs": {name: self._interval(name) for name in self.outputs.values},
        }

    def _interval(self, name: str) -> dict[str, float | None]:
        values = self.outputs.values[name][~self.outputs.failed]
        reached = values[np.isfinite(values)]
        figures = (
            [reached.mean(), *np.quantile(reached, QUANTILES)] if reached.size else [np.nan] * 6
        )
        keys = ("mean", *map(str, QUANTILES))
        return dict(zip(keys, map(json_number, figures), strict=True)) | {
            "reached": reached.size / values.size
        }

    def interval_tables(self, model: Model) -> tuple[Table, Table]:
        """The main outputs for the summary, and all of them for a sheet."""
        main = [output.name for output in headlines(model.outputs, otherwise=9)]
        return (
            self._intervals(model, main, "Main outputs", brief=True),
            self._intervals(model, list(model.outputs), "Intervals", brief=False),
        )

    def _intervals(self, model: Model, names: Sequence[str], title: str, *, brief: bool) -> Table:
        rows = [self._interval(name) for name in names]
        columns = [
            TableColumn("Output", [titled(model.outputs[name]) for name in names], Form.TEXT),
            *(
                TableColumn(h, [row[q] for row in rows])
                for h, q in (("5 %", "0.05"), ("Median", "0.5"), ("95 %", "0.95"))
            ),
            TableColumn("Mean", [row["mean"] for row in rows]),
            TableColumn("Reached in", [row["reached"] for row in rows], Form.SHARE),
        ]
        return Table(title, columns, brief, row_forms=[model.outputs[name].form for name in names])

    def csv_table(self) -> Table:
        days = len(next(iter(self.bands.values())).mean)
        columns = np.hstack([np.vstack([b.mean, b.sd, b.quantiles]) for b in self.bands.values()])
        return Table(
            "Bands",
            [
                TableColumn("series", [name for name in self.bands for _ in range(days)]),
                TableColumn("day", list(range(days)) * len(self.bands)),
                *map(TableColumn, ("mean", "sd", *map(str, QUANTILES)), columns),
            ],
        )


def wanted_keys(model: Model) -> list[str]:
    return [*map(daily_key, model.series), *map(output_key, model.outputs)]


def check_runs(scenario: Scenario, runs: int) -> None:
    check_work(scenario, runs, RUNS)
    remedy = "Ask for fewer runs, or use fewer days."
    limits.check(RUNS, "runs times days", runs * scenario.days, limits.BAND_VALUES, remedy)


def gather(model: Model, batches: Iterable[Batch]) -> Ensemble:
    """Exact quantiles need every run, so the daily series wait on disk rather than in memory."""
    kept: list[Batch] = []
    offsets: dict[str, list[tuple[int, int]]] = {name: [] for name in model.series}
    days = 0
    with tempfile.TemporaryFile() as spool:
        for batch in batches:
            for name, chunks in offsets.items():
                values = batch.values[daily_key(name)].compress(~batch.failed, axis=1)
                chunks.append((spool.tell(), values.shape[1]))
                spool.write(values.tobytes())
                days = len(values)
            last = {key: v[-1].copy() if v.ndim > 1 else v for key, v in batch.values.items()}
            kept.append(replace(batch, values=last))
        outputs = BatchOutputs.of(list(model.outputs), kept)
        bands = (
            {} if outputs.failed.all() else {n: _band(spool, c, days) for n, c in offsets.items()}
        )
    extras = {key: np.concatenate([batch.values[key] for batch in kept]) for key in kept[0].values}
    return Ensemble(bands, outputs, extras)


def _band(spool: IO[bytes], chunks: list[tuple[int, int]], days: int) -> Band:
    def read(offset: int, width: int, first: int, count: int) -> Array:
        spool.seek(offset + 8 * first * width)
        return np.frombuffer(spool.read(8 * count * width)).reshape(count, width)

    runs = sum(width for _, width in chunks)
    at_once, parts = max(1, _VALUES_AT_ONCE // runs), []
    for first in range(0, days, at_once):
        block = np.hstack([read(*chunk, first, min(at_once, days - first)) for chunk in chunks])
        singles = block[:, :_SINGLE_RUNS].T.copy()
        # Squares of very large counts would overflow. A power of two scales without rounding.
        scale = np.ldexp(1.0, np.frexp(np.abs(block).max(axis=1))[1] - 1)
        scaled = block / scale[:, None]
        mean, sd = scaled.mean(axis=1) * scale, scaled.std(axis=1, ddof=int(runs > 1)) * scale
        block.sort(axis=1)  # NumPy sorts faster than it selects five quantiles.
        parts.append((mean, sd, np.quantile(block, QUANTILES, axis=1), singles))
    return Band(*(np.concatenate(part, axis=-1) for part in zip(*parts, strict=True)))


def band_views(
    run: Run, ensemble: Ensemble, reference: str, *, by_chance: bool
) -> tuple[Table, list[Plot]]:
    """A table of every series' band, and charts of the main ones around the single `run`."""
    scenario = run.scenario
    x = time_column(scenario, range(scenario.days + 1))
    columns, plots = [x], []
    charted = [series.name for series in scenario.model.compared]
    for name in dict.fromkeys([*charted, *ensemble.bands]):
        band, series = ensemble.bands[name], scenario.model.series[name]
        statistics: Mapping[str, Array] = {
            "mean": band.mean,
            **dict(zip(_NAMES, band.quantiles, strict=True)),
        }
        own = {
            word: TableColumn(f"{series.label}, {word}", values, series.form)
            for word, values in statistics.items()
        }
        columns += own.values()
        if name not in charted:
            continue
        singles = [
            TableColumn(f"{series.label}, run {n}", v, series.form)
            for n, v in enumerate(band.singles, start=1)
            if by_chance
        ]
        alone = TableColumn(f"{series.label}, {reference}", run.daily[name], series.form)
        widths = [
            TableColumn(f"{series.label}, {low} to {high}", width, series.form)
            for (low, high), width in zip(
                pairwise(_EDGES), np.diff(band.quantiles[[0, 1, 3, 4]], axis=0), strict=True
            )
        ]
        columns += [alone, *singles, *widths]
        strokes = (Stroke.BAND_BASE, Stroke.OUTER_BAND, Stroke.INNER_BAND, Stroke.OUTER_BAND)
        traces = [
            *(
                Trace(f, stroke, in_legend=False)
                for f, stroke in zip([own["5 %"], *widths], strokes, strict=True)
            ),
            *(Trace(single, Stroke.THIN, "#8A94A0", in_legend=False) for single in singles),
            Trace(own["mean" if by_chance else "median"], colour="#1F6FC4"),
            Trace(alone, Stroke.DASHED, "#E8509A"),
        ]
        plots.append(
            Plot(f"{series.label}, with 50 % and 90 % bands", x, series.unit or name, traces)
        )
    return Table("Bands", columns), plots
