"""An ensemble of runs as JSON, tables and charts, for sample and stochastic."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from sheetsim.engine.run import Run
from sheetsim.model.arithmetic import Array
from sheetsim.model.model import Form, Model, headlines
from sheetsim.studies.common.ensemble import QUANTILES, Ensemble
from sheetsim.studies.common.report import (
    Plot,
    Stroke,
    Table,
    TableColumn,
    Trace,
    json_number,
    time_column,
    titled,
)

_EDGES = ("5 %", "25 %", "75 %", "95 %")
_NAMES = ("5 %", "25 %", "median", "75 %", "95 %")
_MAIN_OUTPUTS = 9


def ensemble_data(ensemble: Ensemble) -> dict[str, Any]:
    def by_quantile(rows: Array) -> dict[str, Any]:
        return dict(zip(map(str, QUANTILES), rows.tolist(), strict=True))

    bands = ensemble.bands.items()
    return {
        "mean": {name: band.mean.tolist() for name, band in bands},
        "sd": {name: band.sd.tolist() for name, band in bands},
        "quantiles": {name: by_quantile(band.quantiles) for name, band in bands},
        "outputs": {name: _interval_data(ensemble, name) for name in ensemble.outputs.values},
    }


def _interval_data(ensemble: Ensemble, name: str) -> dict[str, float | None]:
    interval = ensemble.interval(name)
    quantiles = zip(map(str, QUANTILES), map(json_number, interval.quantiles), strict=True)
    return {"mean": json_number(interval.mean), **dict(quantiles), "reached": interval.reached}


def interval_tables(ensemble: Ensemble, model: Model) -> tuple[Table, Table]:
    """The main outputs for the summary, and all of them for a sheet."""
    main = [output.name for output in headlines(model.outputs, otherwise=_MAIN_OUTPUTS)]
    return (
        _intervals(ensemble, model, main, "Main outputs", brief=True),
        _intervals(ensemble, model, list(model.outputs), "Intervals", brief=False),
    )


def _intervals(
    ensemble: Ensemble, model: Model, names: Sequence[str], title: str, *, brief: bool
) -> Table:
    rows = [_interval_data(ensemble, name) for name in names]
    columns = [TableColumn("Output", [titled(model.outputs[name]) for name in names], Form.TEXT)]
    for heading, key in (("5 %", "0.05"), ("Median", "0.5"), ("95 %", "0.95"), ("Mean", "mean")):
        columns.append(TableColumn(heading, [row[key] for row in rows]))
    columns.append(TableColumn("Reached in", [row["reached"] for row in rows], Form.SHARE))
    return Table(title, columns, brief, row_forms=[model.outputs[name].form for name in names])


def csv_table(ensemble: Ensemble) -> Table:
    """One row for each series and day."""
    bands = ensemble.bands
    days = len(next(iter(bands.values())).mean)
    columns = np.hstack([np.vstack([b.mean, b.sd, b.quantiles]) for b in bands.values()])
    return Table(
        "Bands",
        [
            TableColumn("series", [name for name in bands for _ in range(days)]),
            TableColumn("day", list(range(days)) * len(bands)),
            *map(TableColumn, ("mean", "sd", *map(str, QUANTILES)), columns),
        ],
    )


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
