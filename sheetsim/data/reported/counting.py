"""Settle what a series' numbers count, and turn them into counts of periods."""

from collections.abc import Sequence
from itertools import pairwise

from sheetsim.data.reported.flaws import DatesAsked
from sheetsim.data.reported.kinds import KindClassifier
from sheetsim.data.reported.periods import counts_of
from sheetsim.data.reported.reading import ColumnReading, Count
from sheetsim.data.reported.request import (
    Blanks,
    Counting,
    CountKind,
    Match,
    ReadingOptions,
)
from sheetsim.data.reported.series import Series
from sheetsim.errors import Diagnostics, refuse
from sheetsim.errors.interface import option
from sheetsim.formatting import counted
from sheetsim.model.model import Counts

_LARGEST_PERCENTAGE = 100
# Absent rows are likely to be zeros where they are this share of the days, or counts get this low.
_MANY_ABSENT, _ZERO_IS_LIKELY_NEAR = 0.1, 5  # A Poisson count with a mean of 5 is 0 once in 150.


def count_series(
    series: Series, match: Match, options: ReadingOptions, diagnostics: Diagnostics
) -> ColumnReading:
    """The series as counts, of the kind that the user stated or else that its evidence shows."""
    column, heading = series.column, series.evidence.heading
    if not column.values:
        remedy = "Choose another column."
        if series.blank:
            remedy += f" If its blanks mean no cases, add {option('blanks', Blanks.ZERO)}."
        raise refuse(column.place, f'"{column.name}" has no values.', remedy)

    measure = stated = options.counts.get(match.series)
    if measure is None:
        measure = KindClassifier(column, series.evidence, match.modelled, diagnostics).measure()
    if not stated and not match.is_scaled:
        _check_for_people(series, measure, match, diagnostics)
    measure = _with_windows_of_rows(measure, series)
    counts, period = counts_of(
        column, measure, series.timeline, series.first_days, options, diagnostics
    )
    if not options.blanks and stated != Counting(CountKind.ROWS):
        _warn_of_blanks(series, measure, counts, options, diagnostics)
    is_made_of_events = (
        measure.kind == CountKind.CURRENT
        and not heading.current
        and (heading.new or heading.incidence or bool(heading.window and not heading.mean))
    )
    if is_made_of_events and heading.window:
        period = ", ".join(filter(None, (f"made of {heading.window} days' counts", period)))
    return ColumnReading(column, measure, series.is_rate, counts, period, is_made_of_events)


def _with_windows_of_rows(measure: Counting, series: Series) -> Counting:
    """The kind of count, as a rolling one if the rows' own first and last days overlap."""
    periods = sorted(series.first_days.items())
    if measure.kind in (CountKind.CURRENT, CountKind.CUMULATIVE):
        return measure
    if all(last < first for (last, _), (_, first) in pairwise(periods)):
        return measure
    last, first = periods[0]
    return Counting(measure.kind if measure.window else CountKind.ROLLING_SUM, last - first + 1)


def _check_for_people(
    series: Series, measure: Counting, match: Match, diagnostics: Diagnostics
) -> None:
    """Where people are wanted, refuse a column headed as a rate, and warn of a likely one."""
    column, values = series.column, series.column.values.values()
    are_shares = (
        match.modelled != Counts.CURRENT
        and measure.kind != CountKind.ROLLING_MEAN
        and max(values) <= _LARGEST_PERCENTAGE
        and sum(value % 1 > 0 for value in values) > sum(map(bool, values)) / 2
    )
    if not (series.is_rate or are_shares):
        return
    shown = column.examples({day: value for day, value in column.values.items() if value})
    cause = f'"{column.name}" looks like a rate or a share ({shown}), and no counts of people.'
    remedy = (
        f"{'Match it to a series that is such a rate' if match.has_model else 'Choose counts'}, "
        f"or add {option('counts', str(measure))} to use the numbers as they are."
    )
    if series.evidence.heading.rate:
        raise refuse(column.place, cause, remedy)
    diagnostics.warn(column.place, cause, remedy)


def _warn_of_blanks(
    series: Series,
    measure: Counting,
    counts: Sequence[Count],
    options: ReadingOptions,
    diagnostics: Diagnostics,
) -> None:
    """Say that blank cells are left out, and absent rows too where they may well mean no cases."""
    column = series.column
    if measure.kind == CountKind.CUMULATIVE:  # Its next rise covers them.
        return
    asked = DatesAsked.of(options, column.is_dated)
    blank = sorted(day for day in series.blank if day in asked)
    if measure.kind != CountKind.NEW:  # A window or a level may well start late or end early.
        blank = [day for day in blank if min(column.values) < day < max(column.values)]
    has_zero = 0 in column.values.values()
    remedy = (
        f"If they mean no cases, add {option('blanks', Blanks.ZERO)}. "
        f"If not, confirm with {option('blanks', Blanks.MISSING)}."
    )
    if blank:
        cause = (
            f'"{column.name}" has {counted(len(blank), "blank")}, from {column.day_name(blank[0])}'
            f" on{'' if has_zero else ', and no 0'}. Blanks are taken to be missing."
        )
        diagnostics.warn(column.place, cause, remedy)
    if measure.kind != CountKind.NEW or has_zero or options.gaps:
        return
    absent = []
    for earlier, later in pairwise(counts):
        days = range(earlier.last + 1, later.first)
        if column.unknown.isdisjoint(days):
            absent += [day for day in days if day in asked]
    is_sparse = len(absent) >= _MANY_ABSENT * (counts[-1].last - counts[0].first)
    if absent and (is_sparse or min(column.values.values()) <= _ZERO_IS_LIKELY_NEAR):
        cause = (
            f'"{column.name}" has no row for {counted(len(absent), "day")}, from '
            f"{column.day_name(absent[0])} on, and no 0. Such days are taken to be missing."
        )
        diagnostics.warn(column.place, cause, remedy)
