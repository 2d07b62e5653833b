"""Any study's report: a sheet with its figures and charts, and a sheet for each large table."""

import math
from dataclasses import dataclass
from datetime import date
from typing import Any

from sheetsim.engine.plan import daily_key
from sheetsim.model.expression import Name, call
from sheetsim.model.model import Form, Value
from sheetsim.model.render import as_sheet
from sheetsim.model.scenario import to_serial
from sheetsim.studies.common.report import (
    Derived,
    Plot,
    Reading,
    Report,
    Stroke,
    Table,
    TableColumn,
)
from sheetsim.text import NOT_REACHED
from sheetsim.workbook.writing import styles
from sheetsim.workbook.writing.addresses import Addresses
from sheetsim.workbook.writing.charts import Frame, Series, YAxis, add_chart, time_axis
from sheetsim.workbook.writing.checks_sheet import write_staleness
from sheetsim.workbook.writing.dashboard import DISCLAIMER
from sheetsim.workbook.writing.pages import (
    Document,
    Page,
    address,
    lines_for,
    pixels,
    span,
    width_for,
)

_COLUMNS = range(11)
_LABEL_WIDTH, _WIDTH = 44, 13
_CHART_ROWS = 16
_STREAMED_FROM_CELLS = 200_000
_HEAT = {"type": "2_color_scale", "min_color": "#F7FBFF", "max_color": "#F0876A"}


@dataclass(frozen=True)
class _Placed:
    heading: str
    values: str


class StudySheets:
    def __init__(self, document: Document, report: Report) -> None:
        self.report = report
        self.summary = document.page("Study")
        self.pages = {
            table: document.page(
                table.title, streamed=len(table) * len(table.columns) > _STREAMED_FROM_CELLS
            )
            for table in report.tables
            if not table.brief
        }
        self.placed: dict[TableColumn, _Placed] = {}

    def write(self, at: Addresses, command: str) -> None:
        page, report = self.summary, self.report
        for table, own in self.pages.items():
            self._write_own_sheet(own, table, at)
        brief = [table for table in report.tables if table.brief]
        widest = max([len(_COLUMNS), *(len(table.columns) for table in brief)])
        page.set_widths([_LABEL_WIDTH, *[_WIDTH] * (widest - 1)])
        page.sheet.fit_to_pages(1, 1)
        page.sheet.set_zoom(90)

        row = self._write_figures(self._write_texts(at, command))
        # The first charts go above the tables, to be seen on opening. A heat map is one itself.
        chart_rows = []
        if report.plots and not any(table.is_heat_map for table in brief):
            chart_rows.append(row + 1)
            row += _CHART_ROWS + 1
        for table in brief:
            page.put(row + 1, 0, table.title, styles.SECTION)
            self._write_table(page, row + 2, table, at)
            row += len(table) + 3
        chart_rows += [row + 1 + later * (_CHART_ROWS + 1) for later in range(len(report.plots))]
        half = (pixels(_LABEL_WIDTH) + pixels(_WIDTH) * (len(_COLUMNS) - 1)) // 2
        for number, plot in enumerate(report.plots):
            size = half - 6, _CHART_ROWS * 20
            self._add_plot(plot, Frame(chart_rows[number // 2], 0, *size, offset=number % 2 * half))

    def _write_texts(self, at: Addresses, command: str) -> int:
        page, report = self.summary, self.report
        page.heading(report.title, f"{at.model.title}. Scenario: {at.scenario.name}. {DISCLAIMER}")
        width = _LABEL_WIDTH + _WIDTH * (len(_COLUMNS) - 1)
        page.put_paragraph(2, _COLUMNS, width, f"Made by: {command}", styles.NOTE)
        write_staleness(page, 3, _COLUMNS, at)
        texts = [(text, styles.NOTICE) for text in report.warnings]
        texts += [(text, styles.PLAIN) for text in report.notes]
        for row, (text, style) in enumerate(texts, start=4):
            page.put_paragraph(row, _COLUMNS, width, text, style)
        return 4 + len(texts)

    def _write_figures(self, top: int) -> int:
        page, figures = self.summary, self.report.figures
        for row, figure in enumerate(figures, start=top + 1):
            formula = ""
            if figure.ratio_of:
                part, whole = (self.placed[column].values for column in figure.ratio_of)
                formula = f"SUM({part})/MAX(1,SUM({whole}))"
            page.put(
                row,
                0,
                f"{figure.label} (live)" if formula else figure.label,
                styles.LINED | {"shrink": True},
            )
            style = styles.OUTPUT | styles.for_figure(figure.form, figure.value, figure.digits)
            page.put(row, 1, _shown(figure.value), style, formula)
        return top + len(figures) + bool(figures)

    def _write_own_sheet(self, page: Page, table: Table, at: Addresses) -> None:
        is_live = any(column.live is not None for column in table.columns)
        note = (
            "Grey columns follow the inputs."
            if is_live
            else "Fixed at the run: see the Study sheet."
        )
        page.heading(table.title, note)
        page.set_widths(map(_width, table.columns))
        self._write_table(page, 3, table, at)
        page.sheet.autofilter(3, 0, 3 + len(table), len(table.columns) - 1)
        page.sheet.freeze_panes(4, 1)
        page.sheet.repeat_rows(3)

    def _write_table(self, page: Page, top: int, table: Table, at: Addresses) -> None:
        widths = [_WIDTH if table.brief else _width(column) for column in table.columns[1:]]
        lines = max(map(lines_for, (column.heading for column in table.columns[1:]), widths))
        page.fit_height(top, lines if table.brief else lines + 1)  # Room for the filter buttons.
        looks = [_look(column) for column in table.columns]
        for across, column in enumerate(table.columns):
            side = {"align": "left" if column.form == Form.TEXT else "right", "valign": "top"}
            page.put(top, across, column.heading, styles.HEADER | side)
            values = span((top + 1, across), (top + len(table), across), page.name)
            self.placed[column] = _Placed(address(top, across, page.name), values)
        for position in range(len(table)):
            row = top + 1 + position
            for across, (column, look) in enumerate(zip(table.columns, looks, strict=True)):
                value, own = column[position], styles.PLAIN
                if table.row_forms or (table.brief and not table.is_heat_map):
                    own = styles.for_result(table.form_of(column, position), value) | styles.LINED
                formula = (
                    "" if column.live is None else _live_formula(table, column, position, row, at)
                )
                page.put(row, across, _shown(value), look | own, formula)
        if table.is_heat_map:
            page.sheet.conditional_format(
                top + 1, 1, top + len(table), len(table.columns) - 1, dict(_HEAT)
            )

    def _add_plot(self, plot: Plot, frame: Frame) -> None:
        x = self.placed[plot.x].values
        series = [
            Series(
                self.placed[trace.column].heading,
                x,
                self.placed[trace.column].values,
                trace.colour or styles.colour(number),
                trace.stroke,
                in_legend=trace.in_legend,
            )
            for number, trace in enumerate(plot.traces)
        ]
        numbers = [number for trace in plot.traces for number in _numbers(trace.column)] or [0.0]
        is_share = plot.traces[0].column.form == Form.SHARE
        y_axis = YAxis(plot.y_title, max(numbers), is_share, min(numbers) >= 0)
        kind, across = _across(plot)
        add_chart(self.summary, frame, kind, plot.title, across, [y_axis], series)


def _across(plot: Plot) -> tuple[str, dict[str, Any]]:
    x, has_bars = plot.x, plot.traces[0].stroke == Stroke.BARS
    if x.form == Form.TEXT:
        return "bar", {"name": x.heading, "reverse": True, "crossing": "max"}
    numbers = _numbers(x)
    if plot.is_over_time:
        axis = time_axis(max(1, int(numbers[-1] - numbers[0])), dated=x.form == Form.DATE)
        return "column" if has_bars else "line", axis | (
            {} if x.form == Form.DATE else {"num_format": "0"}
        )
    number_format = "0.0##%" if x.form == Form.SHARE else styles.ANY_NUMBER
    # Left alone, an axis that starts far from 0 could waste most of its length.
    start = (
        {"min": min(numbers)} if min(numbers) > max(numbers) / 3 > 0 and len(numbers) > 1 else {}
    )
    return "scatter", {"name": x.heading, "num_format": number_format, **start}


def _width(column: TableColumn) -> float:
    texts = (
        [value for value in column.values if isinstance(value, str)]
        if column.form == Form.TEXT
        else []
    )
    return width_for([*column.heading.split(), *texts], _WIDTH, 50) + 3


def _numbers(column: TableColumn) -> list[float]:
    values = (to_serial(value) if isinstance(value, date) else value for value in column.values)
    return [float(value) for value in values if isinstance(value, float) and math.isfinite(value)]


def _look(column: TableColumn) -> styles.Style:
    style = styles.for_column(column.form, max(map(abs, _numbers(column)), default=0.0))
    fill = styles.OUTPUT if column.live is not None else {}
    return fill | style | {"align": "left" if column.form == Form.TEXT else "right"}


def _shown(value: Value) -> Value:
    is_missing = value is None or (isinstance(value, float) and not math.isfinite(value))
    return NOT_REACHED if is_missing else value


def _live_formula(table: Table, column: TableColumn, position: int, row: int, at: Addresses) -> str:
    if isinstance(column.live, Derived):
        cells = [address(row, table.columns.index(other)) for other in column.live.columns]
        formula = call(column.live.function, *cells)
        return as_sheet(formula, lambda node: node.key if isinstance(node, Name) else None)
    assert column.live is not None
    return "+".join(_reading(reading, at) for reading in column.live[position])


def _reading(reading: Reading, at: Addresses) -> str:
    key = daily_key(reading.series)
    if reading.is_rise:
        return f"{at.day_cell(key, reading.last)}-{at.day_cell(key, reading.first - 1)}"
    if reading.first == reading.last:
        return at.day_cell(key, reading.last)
    return f"SUM({at.day_span(key, reading.first, reading.last)})"
