"""A reported column as points that a model's daily series can be compared with."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
from scipy.special import fdtrc

from sheetsim.errors import Diagnostics, refuse
from sheetsim.model.arithmetic import Array
from sheetsim.model.model import Counts
from sheetsim.model.scenario import Scenario
from sheetsim.reported.reader import ReportedSeries
from sheetsim.studies.common.report import Reading
from sheetsim.studies.fit.kinds import kind_of
from sheetsim.text import fold

_SAYS_WEEK_START = re.compile(r"start|begin|commenc|monday")
_RHYTHM_FROM_DAYS, _RHYTHM_CHANCE = 21, 0.01
_IN_WORDS = {
    Counts.NEW: "new counts",
    Counts.CUMULATIVE: "cumulative counts",
    Counts.CURRENT: "the level on each day",
}


@dataclass(frozen=True)
class Point:
    """A reported value, and the readings of the model that add up to its counterpart."""

    readings: tuple[Reading, ...]
    value: float

    @property
    def last(self) -> int:
        return self.readings[-1].last

    @property
    def days(self) -> int:
        return sum(reading.last - reading.first + 1 for reading in self.readings)


@dataclass(frozen=True)
class Observations:
    """`rows` are as reported, and `points` as fitted. `observed` is in the series' own terms."""

    series: str
    counts: Counts
    rows: Sequence[Point]
    points: Sequence[Point]
    observed: dict[int, float]
    description: str

    @property
    def is_rise(self) -> bool:
        return self.rows[0].readings[0].is_rise

    @cached_property
    def values(self) -> Array:
        return np.array([point.value for point in self.points])

    @cached_property
    def _weights(self) -> Array:
        weights = np.zeros((len(self.points), self.points[-1].last + 1))
        for row, point in zip(weights, self.points, strict=True):
            for reading in point.readings:
                row[reading.first : reading.last + 1] = 1
        return weights

    def per_day(self, series: Array) -> Array:
        """What the points add up: the series itself, or its daily rise."""
        return np.diff(series, axis=0, prepend=series[:1]) if self.is_rise else series

    def modelled(self, series: Array) -> Array:
        return self._weights @ self.per_day(series)[: self._weights.shape[1]]


@dataclass(frozen=True)
class Treatment:
    """How to read a column. `window` is the days to use, and `plain` fits the rows as they are."""

    window: range
    counts: Counts | None
    week_starts: bool
    plain: bool


def observe(
    scenario: Scenario,
    series: str,
    reported: ReportedSeries,
    how: Treatment,
    diagnostics: Diagnostics,
) -> Observations:
    by_day = {int(scenario.day_of(when)): value for when, value in reported.values.items()}
    counts = kind_of(reported, scenario.model, series, how.counts, diagnostics)
    is_rise = scenario.model.counts(series) == Counts.CUMULATIVE and counts != Counts.CURRENT
    spans, period = _spans(by_day, counts, reported, how, diagnostics)
    earliest = max(how.window.start, int(is_rise))
    rows = [
        Point((Reading(series, first, last, is_rise),), value)
        for first, last, value in spans
        if first >= earliest and last in how.window
    ]
    if not rows:
        dates = list(reported.values)
        extent = " to ".join(scenario.day_name(d) for d in (how.window.start, how.window.stop - 1))
        raise refuse(
            reported.place,
            f"The data ({dates[0]} to {dates[-1]}) have no overlap with "
            f"the days to fit ({extent}).",
            "Change start_date or days with --set, or choose other dates with --from and --to.",
        )

    observed = {row.last: row.value for row in rows}
    if is_rise:
        totals = dict(
            zip((span[1] for span in spans), accumulate(span[2] for span in spans), strict=True)
        )
        source = by_day if counts == Counts.CUMULATIVE else totals
        observed = {day: value for day, value in source.items() if day in how.window}
    points, remarks = rows, _remarks(scenario, rows)
    if counts == Counts.NEW and _lacks_weekdays(rows):
        cause = "Some days of the week never have a row, and are left out rather than taken as 0."
        diagnostics.warn(
            reported.place, cause, "If the next row includes them, fit a running total."
        )
    if counts != Counts.CURRENT and not how.plain:
        has_corrections = len(rows) >= _RHYTHM_FROM_DAYS and min(row.value for row in rows) < 0
        if has_corrections or _has_weekday_rhythm(rows):
            points = _by_week(rows)
            remarks.append("fitted as weekly totals")
        points = _without_negatives(points)
    read_as = f'"{reported.name}" is read as {_IN_WORDS[counts]}{period}, for {series}'
    return Observations(series, counts, rows, points, observed, f"{read_as}: {'; '.join(remarks)}.")


def _remarks(scenario: Scenario, rows: Sequence[Point]) -> list[str]:
    first, last = (scenario.day_name(row.last) for row in (rows[0], rows[-1]))
    remarks = [f"{len(rows)} rows from {first} to {last}"]
    if missing := rows[-1].last - rows[0].readings[0].first + 1 - sum(row.days for row in rows):
        remarks.append(f"days missing: {missing}")
    if negative := sum(row.value < 0 for row in rows):
        remarks.append(f"negative corrections: {negative}")
    return remarks


def _lacks_weekdays(rows: Sequence[Point]) -> bool:
    weekdays = {row.last % 7 for row in rows}
    return len(rows) > 10 and rows[0].days == 1 and len(weekdays) < 7


def _spans(
    by_day: dict[int, float],
    counts: Counts,
    reported: ReportedSeries,
    how: Treatment,
    diagnostics: Diagnostics,
) -> tuple[list[tuple[int, int, float]], str]:
    """The first day, the last day and the value of each row, and a word on their length."""
    if counts == Counts.CUMULATIVE:
        return [(a + 1, b, by_day[b] - by_day[a]) for a, b in pairwise(by_day)], ""
    gaps = [b - a for a, b in pairwise(by_day)]
    length = math.gcd(*gaps) if counts == Counts.NEW and len(gaps) > 1 else 1
    if counts == Counts.NEW and length == 1 and len(gaps) > 2 and min(gaps) > 3:
        cause = "The rows are monthly or irregular, so it is unclear which days each one counts."
        raise refuse(reported.place, cause, "Give daily or weekly rows, or cumulative counts.")
    if length == 1:
        return [(day, day, value) for day, value in by_day.items()], ""
    starts = how.week_starts or bool(_SAYS_WEEK_START.search(fold(reported.date_heading)))
    if not starts and "end" not in fold(reported.date_heading):
        cause = f"Each row is taken to count the {length} days that end on its date."
        diagnostics.warn(reported.place, cause, "If they start on it, add --week-starts.")
    shift = 0 if starts else length - 1
    spans = [(day - shift, day - shift + length - 1, value) for day, value in by_day.items()]
    return spans, f" for the {length} days that {'start' if starts else 'end'} on each date"


def _has_weekday_rhythm(rows: Sequence[Point]) -> bool:
    """An analysis of variance by weekday, of each day against the week around it."""
    values = {row.last: math.log1p(max(row.value, 0)) for row in rows if row.days == 1}
    by_weekday = defaultdict(list)
    for day, value in values.items():
        week = [values[other] for other in range(day - 3, day + 4) if other in values]
        if day - 3 >= rows[0].last and day + 3 <= rows[-1].last:
            by_weekday[day % 7].append(value - sum(week) / len(week))
    groups = [np.array(group) for group in by_weekday.values()]
    if len(values) < _RHYTHM_FROM_DAYS or len(groups) < 2:
        return False
    everything = np.concatenate(groups)
    within = sum(group.var() * len(group) for group in groups)
    between = everything.var() * len(everything) - within
    degrees = len(groups) - 1, len(everything) - len(groups)
    ratio = (between / degrees[0]) / max(within / max(degrees[1], 1), 1e-12)
    return bool(fdtrc(*degrees, ratio) < _RHYTHM_CHANCE)


def _by_week(rows: Sequence[Point]) -> list[Point]:
    """Weeks count back from the last row, which is the one that a forecast starts from.

    The days left over at the start would bring their weekday's bias with them, and are dropped.
    """
    weeks, whole_weeks = defaultdict(list), (rows[-1].last - rows[0].readings[0].first + 1) // 7
    for row in rows:
        if (week := (rows[-1].last - row.last) // 7) < whole_weeks:
            weeks[week].append(row)
    return [_joined(week) for week in weeks.values()]


def _without_negatives(points: Sequence[Point]) -> list[Point]:
    """A correction takes back earlier counts, so it is joined with them until none is negative."""
    merged: list[Point] = []
    for point in points:
        merged.append(point)
        while len(merged) > 1 and min(merged[-1].value, merged[-2].value) < 0:
            merged[-2:] = [_joined(merged[-2:])]
    return merged


def _joined(points: Sequence[Point]) -> Point:
    readings: list[Reading] = []
    for reading in (reading for point in points for reading in point.readings):
        if readings and readings[-1].last + 1 == reading.first:
            readings[-1] = replace(readings[-1], last=reading.last)
        else:
            readings.append(reading)
    return Point(tuple(readings), sum(point.value for point in points))
