"""Any study's report: a sheet with its figures and charts, and a sheet for each large table."""

from dataclasses import dataclass
from typing import Any

from sheetsim.model.model import Form
from sheetsim.studies.common.report import (
    Plot,
    Report,
    Stroke,
    Table,
    TableColumn,
)
from sheetsim.workbook import layout
from sheetsim.workbook.writing import styles
from sheetsim.workbook.writing.addresses import Addresses
from sheetsim.workbook.writing.charts import Cells, Frame, Series, YAxis, add_chart, time_axis
from sheetsim.workbook.writing.checks_sheet import write_staleness
from sheetsim.workbook.writing.dashboard import DISCLAIMER
from sheetsim.workbook.writing.pages import (
    Document,
    Page,
    address,
    pixels,
    span,
)
from sheetsim.workbook.writing.study_tables import (
    COLUMN_WIDTH,
    OWN_SHEET_TOP,
    numbers_in,
    shown,
    shown_values,
    write_own_sheet,
    write_table,
)

_COLUMNS = range(11)
_LABEL_WIDTH = 44
_CHART_ROWS = 16


@dataclass(frozen=True)
class _Placed:
    heading: str
    values: str


class StudySheets:
    def __init__(self, document: Document, report: Report) -> None:
        self.report = report
        self.summary = document.page(layout.STUDY)
        self.pages = {
            table: document.page(table.title) for table in report.tables if not table.brief
        }
        self.placed: dict[TableColumn, _Placed] = {}

    def write(self, at: Addresses, command: str) -> None:
        page, report = self.summary, self.report
        for table, own in self.pages.items():
            write_own_sheet(own, table, at, is_sortable=self._can_be_sorted(table))
            self._note_places(own, OWN_SHEET_TOP, table)
        brief = [table for table in report.tables if table.brief]
        widest = max([len(_COLUMNS), *(len(table.columns) for table in brief)])
        page.set_widths([_LABEL_WIDTH, *[COLUMN_WIDTH] * (widest - 1)])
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
            write_table(page, row + 2, table, at)
            self._note_places(page, row + 2, table)
            row += len(table) + 3
        chart_rows += [row + 1 + later * (_CHART_ROWS + 1) for later in range(len(report.plots))]
        half = (pixels(_LABEL_WIDTH) + pixels(COLUMN_WIDTH) * (len(_COLUMNS) - 1)) // 2
        for number, plot in enumerate(report.plots):
            size = half - 6, _CHART_ROWS * 20
            self._add_plot(plot, Frame(chart_rows[number // 2], 0, *size, offset=number % 2 * half))

    def _write_texts(self, at: Addresses, command: str) -> int:
        page, report = self.summary, self.report
        page.heading(report.title, f"{at.model.title}. Scenario: {at.scenario.name}. {DISCLAIMER}")
        width = _LABEL_WIDTH + COLUMN_WIDTH * (len(_COLUMNS) - 1)
        page.put_paragraph(2, _COLUMNS, width, f"Made by: {command}", styles.NOTE)
        write_staleness(page, 3, _COLUMNS, at)
        texts = [(text, styles.NOTICE) for text in report.warnings]
        texts += [(text, styles.PLAIN) for text in (*report.notes, *report.sheet_notes)]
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
            page.put(row, 1, shown(figure.value), style, formula)
        return top + len(figures) + bool(figures)

    def _note_places(self, page: Page, top: int, table: Table) -> None:
        for across, column in enumerate(table.columns):
            values = span((top + 1, across), (top + len(table), across), page.name)
            self.placed[column] = _Placed(address(top, across, page.name), values)

    def _can_be_sorted(self, table: Table) -> bool:
        """Not if a chart joins its rows in their order, since the line would then zigzag."""
        return not any(
            plot.x in table.columns
            and not plot.is_over_time
            and any(trace.stroke not in (Stroke.POINTS, Stroke.BARS) for trace in plot.traces)
            for plot in self.report.plots
        )

    def _cells(self, column: TableColumn) -> Cells:
        return Cells(self.placed[column].values, shown_values(column))

    def _add_plot(self, plot: Plot, frame: Frame) -> None:
        x = self._cells(plot.x)
        series = [
            Series(
                self.placed[trace.column].heading,
                x,
                self._cells(trace.column),
                trace.colour or styles.colour(number),
                trace.stroke,
                in_legend=trace.in_legend,
                label=trace.column.heading,
            )
            for number, trace in enumerate(plot.traces)
        ]
        numbers = [
            number for trace in plot.traces for number in numbers_in(trace.column).tolist()
        ] or [0.0]
        is_share = plot.traces[0].column.form == Form.SHARE
        y_axis = YAxis(plot.y_title, max(numbers), is_share, min(numbers) >= 0)
        kind, across = _across(plot)
        add_chart(self.summary, frame, kind, plot.title, across, [y_axis], series)


def _across(plot: Plot) -> tuple[str, dict[str, Any]]:
    x, has_bars = plot.x, plot.traces[0].stroke == Stroke.BARS
    if x.form == Form.TEXT:
        return "bar", {"name": x.heading, "reverse": True, "crossing": "max"}
    numbers = numbers_in(x).tolist()
    if plot.is_over_time:
        days = max(1, int(numbers[-1] - numbers[0]))
        axis = time_axis(days, days, dated=x.form == Form.DATE)
        return "column" if has_bars else "line", axis | (
            {} if x.form == Form.DATE else {"num_format": "0"}
        )
    number_format = "0.0##%" if x.form == Form.SHARE else styles.ANY_NUMBER
    # Left alone, an axis that starts far from 0 could waste most of its length.
    start = (
        {"min": min(numbers)} if min(numbers) > max(numbers) / 3 > 0 and len(numbers) > 1 else {}
    )
    return "scatter", {"name": x.heading, "num_format": number_format, **start}
