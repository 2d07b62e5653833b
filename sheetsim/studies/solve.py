"""The value of an input at which an output reaches a target."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sheetsim.engine.parallel import Progress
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
_ZOOMS, _ZOOM_POINTS = 4, 18
# Bisection closes in on a root or a jump, but towards a pole the miss grows by far more than this.
_POLE_GROWTH = 1000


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

    def misses(values: Array) -> Array:
        return run_outputs(scenario, {key: values}, [name], None).values[name] - target

    def miss(value: float) -> float:
        return float(misses(np.array([value]))[0])

    is_whole = spec.form == Form.WHOLE
    points, missed = _look_closer(misses, grid, results - target, is_whole)
    brackets = _brackets(points, np.sign(missed))
    crossings = [_refine(miss, *bracket, is_whole) for bracket in brackets[:_MOST_REFINED]]
    crossings = [crossing for crossing in crossings if not crossing.is_pole]
    exact = [c for c in crossings if abs(c.miss) <= max(1e-6 * abs(target), c.noise)]
    if not crossings:
        raise _no_crossing(spec, output, grid, results, target, len(brackets))
    solutions = [crossing.value for crossing in exact or crossings]
    value = solutions[0]
    reached = target + miss(value)

    warnings = []
    if len(solutions) > 1:
        listed = ", ".join(show(solution, spec.form, digits=6) for solution in solutions)
        times = f"{'at least ' * (len(brackets) > _MOST_REFINED)}{len(solutions)} times"
        warnings.append(
            f"There are several solutions: {name} crosses the target {times}, at "
            f"{key} = {listed}. The first is shown; narrow the range for another."
        )
    if not exact:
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


def _look_closer(
    misses: Callable[[Array], Array], points: Array, missed: Array, is_whole: bool
) -> tuple[Array, Array]:
    """Scan again around each turn towards the target, which may cross it twice between points."""
    for _ in range(_ZOOMS):
        distance = np.abs(missed)
        before, here, after = distance[:-2], distance[1:-1], distance[2:]
        is_turn = (here < before) & (here < after) & (missed[:-2] * missed[1:-1] > 0)
        # A crossing may also hide beside a pole, or at the edge of where the output has a value.
        is_edge = np.isnan(before) != np.isnan(after)
        is_spike = (here > 2 * np.fmin(before, after)) & (here > np.fmax(before, after))
        turns = np.flatnonzero((is_turn & (missed[1:-1] * missed[2:] > 0)) | is_edge | is_spike)
        if not turns.size:
            break
        nearest = turns[np.argsort(here[turns])[:_MOST_REFINED]]
        finer = np.linspace(points[nearest], points[nearest + 2], _ZOOM_POINTS).ravel()
        finer = np.setdiff1d(np.round(finer) if is_whole else finer, points)
        if not finer.size:
            break
        order = np.argsort(points := np.concatenate([points, finer]))
        points, missed = points[order], np.concatenate([missed, misses(finer)])[order]
    return points, missed


@dataclass(frozen=True)
class _Crossing:
    """Where the output changes sides. At a pole it does so by way of infinity.

    `noise` is a miss that is negligible beside those at the ends of the bracket.
    """

    value: float
    miss: float
    noise: float
    is_pole: bool


def _refine(miss: Callable[[float], float], low: float, high: float, is_whole: bool) -> _Crossing:
    """Bisection, because outputs may jump or lie flat on the target."""
    at_ends = miss(low), miss(high)
    tolerance = 1 if is_whole else _TOLERANCE * max(abs(low), abs(high))
    while high - low > tolerance:
        middle = (low + high) // 2 if is_whole else (low + high) / 2
        low, high = (
            (middle, high) if np.sign(miss(middle)) == np.sign(at_ends[0]) else (low, middle)
        )
    sizes = {value: np.nan_to_num(abs(miss(value)), nan=math.inf) for value in (low, high)}
    value, outer = min(sizes, key=sizes.__getitem__), max(map(abs, at_ends))
    is_pole = max(sizes.values()) > _POLE_GROWTH * outer and sizes[value] > 1e-6 * outer
    return _Crossing(value, miss(value), 1e-6 * outer, is_pole)


def _no_crossing(
    spec: Input, output: Quantity, grid: Array, results: Array, target: float, poles: int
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
        cause += "." + " It changes sides only where it is infinite or has no value." * bool(poles)
    return refuse(Place("--target"), cause, "Widen the range, or choose another target.")
