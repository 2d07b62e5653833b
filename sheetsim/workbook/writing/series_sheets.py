"""The Steps and Daily sheets: one row a step or a day, and one formula down each column."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sheetsim.engine.plan import blank_key, daily_key
from sheetsim.model.arithmetic import Array
from sheetsim.model.expression import TIME, Expression
from sheetsim.model.model import Form
from sheetsim.model.render import as_text
from sheetsim.model.scenario import to_serial
from sheetsim.tables.cells import column_letters
from sheetsim.workbook.writing import styles
from sheetsim.workbook.writing.addresses import (
    AXIS,
    CHANGE,
    DATE_COLUMN,
    DAY_COLUMN,
    FIRST_ROW,
    Addresses,
    marker_key,
)
from sheetsim.workbook.writing.formulas import as_date, day_formula, step_formula
from sheetsim.workbook.writing.pages import Page, lines_for, sheet_prefix
from sheetsim.workbook.writing.schedule_working import ScheduleBlock

LABEL_ROW, UNIT_ROW, FORMULA_ROW, NAME_ROW = range(2, FIRST_ROW)
_MOST_HEADER_LINES = 5


@dataclass(frozen=True)
class _Column:
    """`first` is the formula of the first row, where that differs."""

    label: str
    name: str
    explained: str
    template: str
    values: Array
    first: str = ""
    form: Form = Form.NUMBER
    unit: str = ""


def write_steps(page: Page, at: Addresses) -> None:
    page.heading(
        f"Steps: {at.scenario.name}",
        "Each compartment is the row above plus dt × (inflows − outflows) of the row above.",
    )
    columns = _step_columns(at, at.run.by_step())
    _write_index(page, "Step", "n", range(at.scenario.steps + 1))
    _write_columns(
        page, 1, columns, at.step_rows(), len(columns) - len(at.plan.stages), more_decimals=3
    )
    page.sheet.freeze_panes(FIRST_ROW, 2)


def _step_columns(at: Addresses, values: dict[str, Array]) -> list[_Column]:
    time = "A{row}/" + at.name("run", "steps_per_day")
    columns = [
        _Column("Time", TIME, "n / steps per day", time, values[TIME], form=Form.TEXT, unit="days")
    ]
    for stock in at.plan.stocks:
        update = at.plan.updates[stock.key]
        template, first = step_formula(at, update, "{above}"), step_formula(at, stock.start)
        explained, unit = _explain(update), "people" if stock.is_compartment else ""
        columns.append(
            _Column(
                stock.label, stock.key, explained, template, values[stock.key], first, unit=unit
            )
        )
    for key in at.run.setup.timeline:
        template = sheet_prefix(at.daily) + column_letters(at.day_columns[key]) + "{day}"
        columns.append(
            _Column(_timed_label(at, key), key, "that day's value", template, values[key])
        )
    for rate in (*at.plan.rates, *at.plan.stages):
        template = step_formula(at, rate.formula)
        unit = quantity.unit if (quantity := at.model.definitions.get(rate.key)) else ""
        explained, unit = _explain(rate.formula), unit.replace("%", "share")
        columns.append(
            _Column(rate.label, rate.key, explained, template, values[rate.key], unit=unit)
        )
    return columns


def write_daily(page: Page, at: Addresses, schedule: ScheduleBlock) -> None:
    page.heading(
        f"Daily values: {at.scenario.name}",
        "A day's count covers the 24 hours that end on that day. On day 0 it is the rate then.",
    )
    days = range(at.scenario.days + 1)
    for day in days:
        date = as_date(at, f"A{FIRST_ROW + day + 1}")
        page.put(FIRST_ROW + day, DATE_COLUMN, at.scenario.date_of(day), styles.DATE, date)
    _write_index(page, "Day", "day", days)
    _write_header(page, DATE_COLUMN, "Date", "date")
    page.set_widths([11], DATE_COLUMN)
    columns = {
        key: _day_column(at, key, schedule) for key in at.day_columns if key in at.run.values
    }
    columns |= _chart_columns(at, schedule)
    rows = [at.day_rows(day) for day in days]
    _write_columns(page, 2, [columns[key] for key in at.day_columns], rows, len(at.shown))
    page.sheet.freeze_panes(FIRST_ROW, 2)


def _day_column(at: Addresses, key: str, schedule: ScheduleBlock) -> _Column:
    values = at.run.by_day(key)
    if key in at.run.setup.timeline:
        source, is_flag = at.scheduled_source(key)
        before = at.names[blank_key(source) if is_flag else source]
        above = column_letters(at.day_columns[key]) + "{above}"
        template, first = (
            schedule.value_on(source, is_flag, "$A{row}", old) for old in (above, before)
        )
        explained = "a change on this day, or else the day before"
        return _Column(_timed_label(at, key), key, explained, template, values, first)
    column = at.plan.columns[key]
    series = at.model.series.get(key.removesuffix("[day]")) if key in at.shown else None
    return _Column(
        column.label,
        series.name if series else "helper",
        _explain(column.formula),
        day_formula(at, column.formula),
        values,
        day_formula(at, column.formula, is_first=True),
        *((series.form, series.unit) if series else ()),
    )


def _chart_columns(at: Addresses, schedule: ScheduleBlock) -> dict[str, _Column]:
    scenario, start = at.scenario, at.name("in", "start_date")
    days = np.arange(scenario.days + 1, dtype=np.float64)
    axis: Array = days + (to_serial(scenario.start_date) if scenario.start_date else 0.0)
    template = f"IF(ISNUMBER({start}),{start},0)+$A{{row}}"
    columns = {AXIS: _Column("Chart axis", "helper", "the date, or else the day", template, axis)}
    if not at.has_changes:
        return columns

    tests = [f"AND({at.names[blank_key(k)]}=0,INT({at.names[k]})=$A{{row}})" for k in at.markers]
    tests += [schedule.has_change_on("$A{row}")] if at.plan.scheduled else []
    marked = [scenario.number(key) // 1 for key in at.markers if scenario.values[key] is not None]
    marked += [scenario.day_of(change.when) for change in scenario.changes]
    changes = np.isin(days, marked).astype(np.float64)
    template = f"IF(OR({','.join(tests)}),1,0)"
    columns[CHANGE] = _Column("An input changes", "helper", "1 on such a day", template, changes)
    for number in range(len(at.marked_charts)):
        top = at.name("top", f"chart{number + 1}")
        template = f"{column_letters(at.day_columns[CHANGE])}{{row}}*{top}"
        heights = changes * chart_top(at, number)[0]
        columns[marker_key(number)] = _Column(
            "Change", "helper", "its mark's height", template, heights
        )
    return columns


def chart_top(at: Addresses, number: int) -> tuple[float, str]:
    """The highest value on a chart's first axis, and its formula."""
    names = at.marked_charts[number]
    spans = ",".join(at.day_span(daily_key(name)) for name in names)
    return max(float(at.run.daily[name].max()) for name in names), f"MAX({spans})"


def _timed_label(at: Addresses, key: str) -> str:
    source, is_flag = at.scheduled_source(key)
    return at.model.inputs[source].label + (" is empty" if is_flag else ", as scheduled")


def _explain(formula: Expression) -> str:
    return as_text(formula).replace("[day]", "")


def _write_index(page: Page, label: str, name: str, numbers: range) -> None:
    _write_header(page, DAY_COLUMN, label, name)
    page.sheet.write_column(FIRST_ROW, DAY_COLUMN, numbers, page.document.format(styles.NOTE))
    page.set_widths([7])
    page.sheet.repeat_rows(LABEL_ROW, NAME_ROW)


def _write_header(
    page: Page, column: int, label: str, name: str, explained: str = "", unit: str = ""
) -> None:
    page.put(LABEL_ROW, column, label, styles.HEADER | styles.RIGHT)
    page.put(
        UNIT_ROW,
        column,
        unit,
        styles.SUBHEADER | styles.NOTE | {"text_wrap": False, "shrink": True},
    )
    page.put(NAME_ROW, column, name, styles.SUBHEADER | {"bold": True})
    page.put(FORMULA_ROW, column, explained, styles.SUBHEADER | styles.SMALL)


def _write_columns(
    page: Page,
    first: int,
    columns: Sequence[_Column],
    rows: Sequence[dict[str, int]],
    unfolded: int,
    more_decimals: int = 0,
) -> None:
    """Columns past the first `unfolded` are helpers, and are folded away."""
    label_lines = formula_lines = 1
    for position, column in enumerate(columns):
        page.check_length(column.template.format_map(rows[-1]))
        formulas = list(map(column.template.format_map, rows))
        formulas[0] = (column.first or column.template).format_map(rows[0])
        style = styles.for_column(column.form, float(np.abs(column.values).max()), more_decimals)
        _write_header(
            page, first + position, column.label, column.name, column.explained, column.unit
        )
        page.put_formulas(FIRST_ROW, first + position, formulas, column.values.tolist(), style)

        needed = max(len(column.name) + 2, len(column.explained) / _MOST_HEADER_LINES)
        width = min(60, max(14 + more_decimals, needed))
        is_folded = position >= unfolded
        options = {"level": 1, "hidden": True} if is_folded else {}
        page.sheet.set_column(first + position, first + position, width, None, options)
        if not is_folded:
            label_lines = max(label_lines, lines_for(column.label, width - 3))
            formula_lines = max(formula_lines, lines_for(column.explained, width * 1.3))
    if unfolded < len(columns):
        page.sheet.set_column(
            first + len(columns), first + len(columns), 9, None, {"collapsed": True}
        )
    page.fit_height(LABEL_ROW, label_lines)
    page.fit_height(FORMULA_ROW, min(formula_lines, 2 * _MOST_HEADER_LINES))
