"""The Comparison sheet: every scenario side by side, live."""

from collections.abc import Sequence

from sheetsim.engine.plan import daily_key
from sheetsim.model.model import Input, Quantity, Role
from sheetsim.text import NOT_REACHED
from sheetsim.workbook.writing import styles
from sheetsim.workbook.writing.addresses import AXIS, Addresses
from sheetsim.workbook.writing.charts import Cells, Frame, Series, add_chart, time_axis
from sheetsim.workbook.writing.checks_sheet import write_status
from sheetsim.workbook.writing.dashboard import DISCLAIMER, marker_series, y_axis_for
from sheetsim.workbook.writing.pages import Page, address, lines_for, pixels, width_for
from sheetsim.workbook.writing.schedule_working import ScheduleBlock
from sheetsim.workbook.writing.series_sheets import daily_cells

_CHART_TOP, _CHART_ROWS = 3, 15
_NAMES_ROW = _CHART_TOP + _CHART_ROWS + 1
_FIRST = 2
_WIDTH = 15


def write_comparison(
    page: Page, scenarios: Sequence[Addresses], schedules: Sequence[ScheduleBlock]
) -> None:
    model, count = scenarios[0].model, len(scenarios)
    page.sheet.set_default_row(13.5)
    page.heading(
        "Comparison", f"{model.title}. Edit inputs on each scenario's own sheet. {DISCLAIMER}"
    )
    labels = [spec.label for spec in model.keys.values()] + [
        o.label for o in model.outputs.values()
    ]
    widths = [
        width_for(labels, 30, 48),
        15,
        *[max(_WIDTH, 105 / (2 * count - 1))] * (2 * count - 1),
    ]
    page.set_widths(widths)
    write_status(page, 2, range(len(widths)), scenarios)
    _add_charts(page, scenarios, sum(map(pixels, widths)))

    specs = list(model.keys.values())
    differing = [s for s in specs if len({at.scenario.values[s.key] for at in scenarios}) > 1]
    row = _write_inputs(page, _NAMES_ROW, "Inputs that differ", differing, scenarios)
    if any(at.plan.scheduled for at in scenarios):
        page.put_row(row, 0, ("Changes on the Schedule sheet", ""), styles.LINED)
        for at, schedule in zip(scenarios, schedules, strict=True):
            changes = float(len(at.scenario.changes))
            page.put(row, _FIRST + at.index, changes, styles.OUTPUT, schedule.change_count())
        row += 1
    row = _write_outputs(page, row + 1, scenarios)
    others = [spec for spec in specs if spec not in differing]
    _write_inputs(page, row + 1, "Other inputs", others, scenarios)
    page.sheet.fit_to_pages(1, 1)
    page.sheet.set_portrait()
    page.sheet.set_zoom(90)


def _write_headings(page: Page, row: int, title: str, names: Sequence[str]) -> None:
    page.put_row(row, 0, (title, ""), styles.HEADER)
    page.put_row(row, _FIRST, names, styles.HEADER | styles.RIGHT)
    page.fit_height(row, max(lines_for(name, _WIDTH - 2) for name in names))


def _write_inputs(
    page: Page, top: int, title: str, specs: Sequence[Input], scenarios: Sequence[Addresses]
) -> int:
    _write_headings(page, top, title, [at.scenario.name for at in scenarios])
    for row, spec in enumerate(specs, start=top + 1):
        page.put(row, 0, spec.label, styles.LINED)
        page.put(row, 1, spec.unit, styles.LINED | styles.NOTE)
        for at in scenarios:
            cell, value = at.name("in", spec.key), at.scenario.values[spec.key]
            formula = f'IF(ISNUMBER({cell}),{cell},"none")' if spec.optional else cell
            style = styles.OUTPUT | ({} if spec.choices else styles.for_input(spec, value))
            page.put(row, _FIRST + at.index, "none" if value is None else value, style, formula)
    if specs:
        last = (top + len(specs), _FIRST + len(scenarios) - 1)
        page.highlight((top + 1, _FIRST + 1), last, f"=D{top + 2}<>$C{top + 2}", styles.NOTICE)
    return top + len(specs) + 1


def _write_outputs(page: Page, top: int, scenarios: Sequence[Addresses]) -> int:
    names = [at.scenario.name for at in scenarios]
    _write_headings(page, top, "Outputs", names + [f"{name} minus the first" for name in names[1:]])
    outputs = sorted(
        scenarios[0].model.outputs.values(), key=lambda o: Role.HEADLINE not in o.roles
    )
    for row, output in enumerate(outputs, start=top + 1):
        _write_output(page, row, output, scenarios)
    return top + len(outputs) + 1


def _write_output(page: Page, row: int, output: Quantity, scenarios: Sequence[Addresses]) -> None:
    weight: styles.Style = {"bold": Role.HEADLINE in output.roles}
    page.put(row, 0, output.label, styles.LINED | weight)
    page.put(row, 1, output.unit, styles.LINED | styles.NOTE)
    values = [at.run.outputs[output.name] for at in scenarios]
    largest = max(abs(value or 0.0) for value in values)
    first = address(row, _FIRST)
    for at, value in zip(scenarios, values, strict=True):
        style = styles.OUTPUT | styles.for_output(output, value) | weight
        shown = NOT_REACHED if value is None else value
        page.put(row, _FIRST + at.index, shown, style, at.name("out", output.name))
        if at.index:
            own = address(row, _FIRST + at.index)
            page.put(
                row,
                _FIRST + len(scenarios) + at.index - 1,
                None if value is None or values[0] is None else value - values[0],
                styles.LINED | styles.for_difference(output.form, largest) | weight,
                f'IF(AND(ISNUMBER({own}),ISNUMBER({first})),{own}-{first},"")',
            )


def _add_charts(page: Page, scenarios: Sequence[Addresses], width: int) -> None:
    model = scenarios[0].model
    longest = max(scenarios, key=lambda at: at.scenario.days)
    starts = {at.scenario.start_date for at in scenarios}
    is_dated = len(starts) == 1 and None not in starts
    days = Cells(longest.day_numbers(), range(longest.scenario.days + 1))
    x = daily_cells(longest, AXIS) if len(starts) == 1 else days
    compared = model.compared
    for number, quantity in enumerate(compared):
        series = [
            Series(
                address(_NAMES_ROW, _FIRST + at.index, page.name),
                x,
                daily_cells(at, daily_key(quantity.name)),
                styles.colour(at.index),
            )
            for at in scenarios
        ]
        series += [
            marker_series(at, len(model.charts) + number, styles.colour(at.index))
            for at in scenarios
            if at.has_changes
        ]
        share = width // len(compared)
        frame = Frame(_CHART_TOP, 0, share - 4, _CHART_ROWS * 18 + 10, offset=number * share)
        y_axis = y_axis_for(quantity.unit or quantity.name, (quantity.name,), list(scenarios))
        across = time_axis(longest.scenario.days, dated=is_dated)
        add_chart(page, frame, "line", quantity.label, across, [y_axis], series)
