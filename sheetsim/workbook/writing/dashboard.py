"""A scenario's dashboard: inputs on the left, then charts above the outputs."""

from sheetsim.engine.accuracy import StepError, step_warning
from sheetsim.engine.plan import daily_key, output_key
from sheetsim.model.model import Chart, Form, Input, Quantity, Role
from sheetsim.model.settings import MODEL_KEY, SHAPE_SETTINGS
from sheetsim.text import NOT_REACHED
from sheetsim.workbook import layout
from sheetsim.workbook.writing import styles
from sheetsim.workbook.writing.addresses import AXIS, Addresses, marker_key
from sheetsim.workbook.writing.charts import Frame, Series, YAxis, add_chart, time_axis
from sheetsim.workbook.writing.checks_sheet import write_status
from sheetsim.workbook.writing.formulas import as_date, single_formula
from sheetsim.workbook.writing.input_cells import add_validation
from sheetsim.workbook.writing.pages import Page, address, pixels, width_for
from sheetsim.workbook.writing.series_sheets import LABEL_ROW, daily_cells

DISCLAIMER = "These are model results under the stated inputs, not a prediction."

_TOP = 2
_INPUTS = range(4)
_OUTPUT_BLOCKS = (5, 9)
_ROW_PIXELS = 18
_CHART_ROWS = 17
_FITTED: styles.Style = styles.LINED | {"shrink": True}


def write_dashboard(page: Page, at: Addresses, step_error: StepError | None) -> None:
    model, outputs = at.model, list(at.model.outputs.values())
    page.sheet.set_default_row(_ROW_PIXELS * 0.75)
    page.heading(at.scenario.name, f"{model.title}. {DISCLAIMER}")
    labels = width_for((spec.label for spec in model.keys.values()), 20, 40)
    units = width_for((spec.unit for spec in model.keys.values()), 8, 18)
    block = [width_for((output.label for output in outputs), 31, 42), 12, 12]
    page.set_widths(
        [labels, 12, units, 0.82 * width_for(model.keys, 12, 30), 1.5, *block, 1.5, *block]
    )

    last_input_row = _write_notes(page, at, _write_inputs(page, at) + 2, step_error)
    output_top, half = _TOP + _CHART_ROWS + 1, -(-len(outputs) // 2)
    for column, part in zip(_OUTPUT_BLOCKS, (outputs[:half], outputs[half:]), strict=True):
        if part:
            _write_outputs(page, at, output_top, column, part)

    below = output_top + half + 2
    width = sum(map(pixels, block))
    for number, chart in enumerate(model.charts):
        row = _TOP if number < 2 else below + (number // 2 - 1) * (_CHART_ROWS + 1)
        is_alone = len(model.charts) == 1
        size = (2 * width + pixels(1.5) if is_alone else width, _CHART_ROWS * _ROW_PIXELS)
        _add_chart(page, at, number, chart, Frame(row, _OUTPUT_BLOCKS[number % 2], *size))

    last_row = max(last_input_row, below - 2 + (len(model.charts) - 1) // 2 * (_CHART_ROWS + 1))
    page.sheet.print_area(0, 0, last_row + 1, _OUTPUT_BLOCKS[-1] + 2)
    page.sheet.fit_to_pages(1, 1)
    page.sheet.set_zoom(90)
    page.sheet.set_selection(_TOP + 1, 1, _TOP + 1, 1)


def _write_inputs(page: Page, at: Addresses) -> int:
    for column, heading in enumerate(layout.DASHBOARD_HEADERS):
        page.put(_TOP, column, heading, styles.HEADER | _alignment(column))
    live = [*at.model.inputs.values(), at.model.settings["start_date"]]
    for row, spec in enumerate(live, start=_TOP + 1):
        _write_input(page, at, row, spec)

    row = _TOP + len(live) + 2
    page.put(row, 0, "Settings: these need a new run", styles.SECTION)
    for key in SHAPE_SETTINGS:
        _write_input(page, at, row := row + 1, at.model.settings[key])
    _write_beside(page, row := row + 1, "Model", "", MODEL_KEY)
    page.put(row, 1, at.model.name, styles.OUTPUT | styles.TEXT | {"shrink": True})
    if at.is_one_of_several:
        _write_beside(page, row := row + 1, layout.SCENARIO_NUMBER, "", "")
        page.put(row, 1, float(at.index + 1), styles.OUTPUT)
    return row


def _write_notes(page: Page, at: Addresses, row: int, step_error: StepError | None) -> int:
    write_status(page, row, _INPUTS, [at])
    if step_warning(at.run, step_error):
        warning = "The step may be too coarse: see the Checks sheet."
        page.put_across(row := row + 1, _INPUTS, warning, styles.NOTICE)
    notes = ["White cells are inputs: change one and everything follows. Grey cells are results."]
    if at.index:
        notes.append("Inputs in italics follow the first scenario until you type over them.")
    if at.has_changes:
        notes.append("A dashed line in a chart marks a day on which an input changes.")
    for note in notes if page.document.live else ():
        page.put(row := row + 1, 0, note, styles.NOTE | {"font_size": 9})
    return row


def _write_input(page: Page, at: Addresses, row: int, spec: Input) -> None:
    key, value = spec.key, at.scenario.values[spec.key]
    is_live = page.document.live and key not in SHAPE_SETTINGS
    style = (styles.INPUT if is_live else styles.OUTPUT) | styles.for_input(spec, value)
    formula = ""
    if is_live and key in at.scenario.inherited:
        style, formula = style | styles.INHERITED, layout.inherit_formulas(key)[spec.optional]
    _write_beside(page, row, spec.label, spec.unit, key)
    page.put(row, 1, value, style, formula)
    page.define(at.name("in", key), row, 1)
    add_validation(page, row, range(1, 2), spec, prompt=True)


def _write_beside(page: Page, row: int, label: str, unit: str, key: str) -> None:
    page.put(row, 0, label, _FITTED)
    page.put(row, 2, unit, _FITTED | styles.NOTE | {"indent": 1})
    page.put(row, 3, key, _FITTED | styles.SMALL)


def _write_outputs(
    page: Page, at: Addresses, top: int, column: int, outputs: list[Quantity]
) -> None:
    for offset, heading in enumerate(("Output", "Result", "")):
        page.put(top, column + offset, heading, styles.HEADER | _alignment(offset))
    for row, output in enumerate(outputs, start=top + 1):
        value, name = at.run.outputs[output.name], at.name("out", output.name)
        weight: styles.Style = {"bold": Role.HEADLINE in output.roles}
        formula = single_formula(at, at.plan.columns[output_key(output.name)].formula)
        page.put(row, column, output.label, _FITTED | weight)
        page.put(
            row,
            column + 1,
            NOT_REACHED if value is None else value,
            styles.OUTPUT | styles.for_output(output, value) | weight,
            f'IFERROR({formula},"{NOT_REACHED}")',
        )
        page.define(name, row, column + 1)
        beside = _FITTED | styles.NOTE | {"indent": 1, "align": "left"}
        if output.form == Form.DAY:
            date = None if value is None else at.scenario.date_of(value)
            page.put(row, column + 2, date, beside | styles.DATE, as_date(at, name))
        else:
            page.put(row, column + 2, output.unit.removeprefix("%").strip(), beside)


def _alignment(column: int) -> styles.Style:
    return styles.RIGHT if column == 1 else {"indent": int(column == 2)}


def _add_chart(page: Page, at: Addresses, number: int, chart: Chart, frame: Frame) -> None:
    x, y_axes = daily_cells(at, AXIS), []
    series: list[Series] = []
    for position, axis in enumerate(chart.axes):
        for name in axis.series:
            key = daily_key(name)
            label = address(LABEL_ROW, at.day_columns[key], at.daily)
            colour = at.model.series[name].colour or styles.colour(len(series))
            series.append(
                Series(label, x, daily_cells(at, key), colour, on_second_axis=position > 0)
            )
        y_axes.append(y_axis_for(axis.title, axis.series, [at]))
    if at.has_changes:
        series.append(marker_series(at, number))
    across = time_axis(at.scenario.days, dated=at.scenario.start_date is not None)
    add_chart(page, frame, "line", chart.title, across, y_axes, series)


def marker_series(at: Addresses, number: int, colour: str = styles.MUTED) -> Series:
    key = marker_key(number)
    label = address(LABEL_ROW, at.day_columns[key], at.daily)
    return Series(
        label, daily_cells(at, AXIS), daily_cells(at, key), colour, in_legend=False, is_marker=True
    )


def y_axis_for(title: str, names: tuple[str, ...], scenarios: list[Addresses]) -> YAxis:
    columns = [at.run.daily[name] for at in scenarios for name in names]
    return YAxis(
        title,
        max(float(column.max()) for column in columns),
        scenarios[0].model.series[names[0]].form == Form.SHARE,
        all(column.min() >= 0 for column in columns),
    )
