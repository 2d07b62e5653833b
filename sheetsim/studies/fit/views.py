"""A fit's tables and charts."""

from collections.abc import Sequence

import numpy as np

from sheetsim.engine.run import Run
from sheetsim.model.model import Form, Value
from sheetsim.reported.request import Kind
from sheetsim.studies.common.report import (
    Derived,
    Figure,
    Plot,
    Reading,
    Stroke,
    Table,
    TableColumn,
    Trace,
    time_column,
)
from sheetsim.studies.fit.forecast import Forecast
from sheetsim.studies.fit.observations import Observations, Point
from sheetsim.text import show_exact


def residual_view(run: Run, each: Observations, suffix: str) -> tuple[Table, Plot, Figure]:
    modelled = each.modelled(run.daily[each.series])
    misses = each.values - modelled
    x = time_column(run.scenario, [point.last for point in each.points])
    reported = TableColumn("Reported", each.values)
    model = TableColumn("Model", modelled, live=[point.readings for point in each.points])
    residual = TableColumn("Residual", misses, live=Derived("-", (reported, model)))
    size = TableColumn("Size of residual", np.abs(misses), live=Derived("ABS", (residual,)))
    days = TableColumn("Days counted", [float(point.days) for point in each.points], Form.WHOLE)
    error = float(np.abs(misses).sum() / max(1, each.values.sum()))
    return (
        Table(f"Fit{suffix}", [x, days, _in_file(each), reported, model, residual, size]),
        Plot(
            f"Residuals of {each.series}", x, "reported minus model", [Trace(residual, Stroke.BARS)]
        ),
        Figure(f"Mean error of {each.series}", error, Form.SHARE, ratio_of=(size, reported)),
    )


def _in_file(each: Observations) -> TableColumn:
    """What each point was made of: the file's value, a total's latest, or the rows joined."""
    made_of = [point.in_file for point in each.points]
    if each.measure.kind == Kind.CUMULATIVE or max(map(len, made_of)) == 1:
        return TableColumn("In the file", [numbers[-1] for numbers in made_of])
    listed = ["; ".join(map(show_exact, numbers)) for numbers in made_of]
    return TableColumn("In the file", listed, Form.TEXT)


def curve_view(
    run: Run, each: Observations, ahead: Forecast | None, suffix: str
) -> tuple[Table, Plot]:
    last = ahead.origin + ahead.daily.shape[1] if ahead else each.rows[-1].last
    days = range(each.rows[0].readings[0].first, last + 1)

    def per_day(points: Sequence[Point]) -> list[Value]:
        middles = {point.last - point.days // 2: point.value / point.days for point in points}
        return [middles.get(day, "") for day in days]

    traces = []
    if ahead:
        before: list[Value] = [""] * (ahead.origin + 1 - days.start)
        low, _, high = ahead.daily
        traces += [
            Trace(
                TableColumn("Forecast, 5 %", before + low.tolist()),
                Stroke.BAND_BASE,
                in_legend=False,
            ),
            Trace(
                TableColumn("Forecast, 90 % band", before + (high - low).tolist()),
                Stroke.OUTER_BAND,
            ),
        ]
    is_grouped = len(each.points) < len(each.rows) / 2
    traces.append(
        Trace(
            TableColumn("Reported", per_day(each.rows)),
            Stroke.POINTS,
            "#C3CAD2" if is_grouped else "#1B2733",
        )
    )
    if is_grouped:
        traces.append(
            Trace(
                TableColumn("Reported, weekly mean", per_day(each.points)), Stroke.POINTS, "#1B2733"
            )
        )
    readings = [[Reading(each.series, day, day, each.is_rise)] for day in days]
    modelled = each.per_day(run.daily[each.series])[days.start : days.stop]
    traces.append(Trace(TableColumn("Model", modelled, live=readings), colour="#E8509A"))

    x, series = time_column(run.scenario, days), run.scenario.model.series[each.series]
    unit = f"{series.unit}, rise per day" if each.is_rise else series.unit or series.name
    plot = Plot(f"{series.label}: data and model", x, unit, traces)
    return Table(f"Curve{suffix}", [x, *(trace.column for trace in traces)]), plot


def forecast_table(run: Run, each: Observations, ahead: Forecast) -> Table:
    """By week for counts, and on every seventh day for a level or a short forecast."""
    modelled, length = (
        each.per_day(run.daily[each.series])[ahead.origin + 1 :],
        ahead.daily.shape[1],
    )
    if each.measure.kind != Kind.CURRENT and length >= 7:
        ends, title = list(range(7, length + 1, 7)), "total of the week that ends on the day"
        central, (low, _, high) = (
            np.array([modelled[end - 7 : end].sum() for end in ends]),
            ahead.weekly,
        )
    else:
        ends, title = (
            sorted({*range(7, length + 1, 7), length}),
            "on the day, without weekday effects",
        )
        central, (low, _, high) = modelled[np.array(ends) - 1], ahead.daily[:, np.array(ends) - 1]
    x = time_column(run.scenario, [ahead.origin + end for end in ends])
    columns = [x, TableColumn("Model", central), TableColumn("5 %", low), TableColumn("95 %", high)]
    return Table(f"Forecast of {each.series}, {title}", columns, brief=True)
