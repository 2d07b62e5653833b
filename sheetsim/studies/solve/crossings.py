"""Where a function of one input changes sides: at a root, at a jump or at a pole."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sheetsim.model.arithmetic import Array

MOST_REFINED = 10
_TOLERANCE = 1e-13
_ZOOMS, _ZOOM_POINTS = 4, 18
# Bisection closes in on a root or a jump, but towards a pole the miss grows by far more than this.
_POLE_GROWTH = 1000


def find_crossings(
    misses: Callable[[Array], Array], points: Array, missed: Array, *, is_whole: bool
) -> list["Crossing"]:
    """The first few, from a scan that has `missed` the target by so much at these `points`."""

    def miss(value: float) -> float:
        return float(misses(np.array([value]))[0])

    points, missed = _look_closer(misses, points, missed, is_whole)
    brackets = _brackets(points, np.sign(missed))[:MOST_REFINED]
    return [_refine(miss, low, high, is_whole) for low, high in brackets]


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
        nearest = turns[np.argsort(here[turns])[:MOST_REFINED]]
        finer = np.linspace(points[nearest], points[nearest + 2], _ZOOM_POINTS).ravel()
        finer = np.setdiff1d(np.round(finer) if is_whole else finer, points)
        if not finer.size:
            break
        order = np.argsort(points := np.concatenate([points, finer]))
        points, missed = points[order], np.concatenate([missed, misses(finer)])[order]
    return points, missed


@dataclass(frozen=True)
class Crossing:
    """Where the output changes sides. At a pole it does so by way of infinity.

    `noise` is a miss that is negligible beside those at the ends of the bracket.
    """

    value: float
    miss: float
    noise: float
    is_pole: bool


def _refine(miss: Callable[[float], float], low: float, high: float, is_whole: bool) -> Crossing:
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
    return Crossing(value, miss(value), 1e-6 * outer, is_pole)
