"""The value of an input at which an output reaches a target."""

import math
from collections.abc import Callable

import numpy as np

from sheetsim.engine.parallel import Progress
from sheetsim.engine.run import simulate
from sheetsim.errors import InputError, Place, refuse
from sheetsim.model.arithmetic import Array
from sheetsim.model.model import Form, Input, Quantity
from sheetsim.model.scenario import Scenario
from sheetsim.model.validation import show_value, validated
from sheetsim.studies.common.batches import check_ranges, round_if_whole, run_outputs, why_it_fails
from sheetsim.studies.common.ranges import VARY, Range
from sheetsim.studies.common.report import (
    Figure,
    Plot,
    Report,
    Stroke,
    Table,
    TableColumn,
    Trace,
    gaps,
    show,
    titled,
)

_SCAN_POINTS = 201
_TOLERANCE = 1e-13
_MOST_REFINED = 10


def solve(
    scenario: Scenario, key: str, within: Range, name: str, target: float, progress: Progress | None
) -> Report:
    spec, output = scenario.model.inputs[key], scenario.model.outputs[name]
    check_ranges(scenario, {key: within})
    space = np.geomspace if 0 < 50 * within.low < within.high else np.linspace
    grid = np.unique(
        round_if_whole(scenario.model, key, space(within.low, within.high, _SCAN_POINTS))
    )
    scan = run_outputs(scenario, {key: grid}, [name], progress)
    if scan.failed.all():
        raise why_it_fails(scenario, {key: grid}, 0)
    results = scan.values[name]

    def miss(value: float) -> float:
        try:
            reached = simulate(scenario.with_values({key: value}), advise=False).outputs[name]
        except InputError:
            return math.nan
        return math.nan if reached is None else reached - target

    brackets = _brackets(grid, np.sign(results - target))
    if not brackets:
        raise _no_crossing(spec, output, grid, results, target)
    solutions = [
        _refine(miss, *bracket, spec.form == Form.WHOLE) for bracket in brackets[:_MOST_REFINED]
    ]
    value = solutions[0]
    reached = target + miss(value)

    warnings = []
    if len(brackets) > 1:
        listed = ", ".join(show(solution, spec.form, digits=6) for solution in solutions)
        warnings.append(
            f"There are several solutions: {name} crosses the target {len(brackets)} times, at "
            f"{key} = {listed}. The first is shown; narrow the range for another."
        )
    if not math.isclose(reached, target, rel_tol=1e-6, abs_tol=1e-9 * np.nanmax(np.abs(results))):
        warnings.append(
            f"{name} jumps past the target there. "
            f"The nearest it comes is {show(reached, output.form)}."
        )
    if scan.failed.any():
        warnings.append(
            f"{scan.failed.sum()} of {len(grid)} trial runs failed, and may hide a solution."
        )

    is_dated = spec.form == Form.DAY and scenario.start_date
    on_date = f", which is {scenario.date_of(value)}" if is_dated else ""
    x = TableColumn(titled(spec), grid, spec.form)
    curve = TableColumn(output.label, gaps(results), output.form)
    line = TableColumn("Target", [target] * len(grid), output.form)
    traces = [Trace(curve), Trace(line, Stroke.DASHED)]
    return Report(
        f"Goal seek: {name} = {show(target, output.form)}",
        validated(scenario.with_values({key: value}, VARY)),
        {
            "key": key,
            "value": value,
            "output": name,
            "target": target,
            "reached": reached,
            "solutions": solutions,
        },
        [
            Figure(titled(spec), value, spec.form, digits=6),
            Figure(titled(output), reached, output.form),
        ],
        [f"The calculator is set to {key} = {show(value, spec.form, digits=6)}{on_date}."],
        [Table("Scan", [x, curve, line])],
        [Plot(f"{output.label} over the range", x, titled(output), traces, is_over_time=False)],
        warnings,
    )


def _brackets(grid: Array, signs: Array) -> list[tuple[float, float]]:
    """A stretch that lies on the target counts once, at the end where it begins or else leaves."""
    brackets = []
    for position in range(len(grid) - 1):
        before, after = signs[position : position + 2]
        is_first_departure = before == 0 and not signs[:position].any()
        if abs(before - after) > 0 and (before != 0 or is_first_departure):
            brackets.append((float(grid[position]), float(grid[position + 1])))
    if not brackets and (signs == 0).any():
        return [(float(grid[signs == 0][0]),) * 2]
    return brackets


def _refine(miss: Callable[[float], float], low: float, high: float, is_whole: bool) -> float:
    """Bisection, because outputs may jump or lie flat on the target."""
    side = np.sign(miss(low))
    tolerance = 1 if is_whole else _TOLERANCE * max(abs(low), abs(high))
    while high - low > tolerance:
        middle = (low + high) // 2 if is_whole else (low + high) / 2
        low, high = (middle, high) if np.sign(miss(middle)) == side else (low, middle)
    return min(low, high, key=lambda value: np.nan_to_num(abs(miss(value)), nan=math.inf))


def _no_crossing(
    spec: Input, output: Quantity, grid: Array, results: Array, target: float
) -> InputError:
    def at(position: int | np.intp) -> str:
        return f"{show(results[position], output.form)} at {show(grid[position], spec.form)}"

    extent = (
        f"{spec.key} from {show_value(spec, float(grid[0]))} to {show_value(spec, float(grid[-1]))}"
    )
    cause = f"{output.name} does not cross {show(target, output.form)} for {extent}: "
    if np.isnan(results).all():
        cause += "it is not reached in any run."
    else:
        cause += f"it goes from {at(0)} to {at(-1)}"
        extremes = {"lowest": np.nanargmin(results), "highest": np.nanargmax(results)}
        for word, position in extremes.items():
            if results[position] not in (results[0], results[-1]):
                cause += f", and is {word} with {at(position)}"
        cause += "."
    return refuse(Place("--target"), cause, "Widen the range, or choose another target.")
