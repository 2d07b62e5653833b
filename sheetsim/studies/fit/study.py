"""The fit study: from reported columns to a scenario that follows them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from sheetsim import limits
from sheetsim.engine.parallel import Progress
from sheetsim.errors import Diagnostics, Place, refuse
from sheetsim.interface import option, option_place
from sheetsim.model.scenario import Scenario
from sheetsim.model.validation import validated
from sheetsim.reported.reading import ColumnReading
from sheetsim.studies.common.batches import check_ranges
from sheetsim.studies.common.ranges import Range
from sheetsim.studies.common.report import Report
from sheetsim.studies.fit.forecast import Forecast, drifting_flows, forecast
from sheetsim.studies.fit.loss import SQUARES
from sheetsim.studies.fit.observations import Observations, check_comparable, observe
from sheetsim.studies.fit.optimiser import Objective, optimise
from sheetsim.studies.fit.reporting import fit_report
from sheetsim.studies.fit.unknowns import Unknown, list_unknowns, with_estimates

_SPARE_POINTS = 2


@dataclass(frozen=True)
class Question:
    """What to fit, and to which data, by series.

    `ranges` has None for an input that is fitted within its own limits. `stated` are the series
    for which the user has said what the column counts.
    """

    data: Mapping[str, ColumnReading]
    ranges: Mapping[str, Range | None]
    phases: Mapping[str, int]
    first: date | float | None
    last: date | float | None
    forecast_days: int
    loss: str
    stated: Collection[str] = ()


def fit(scenario: Scenario, question: Question, progress: Progress | None) -> Report:
    diagnostics = Diagnostics()
    if question.forecast_days:
        drifting_flows(scenario.model, diagnostics)  # Refuses before the fit, if it must.
    scenario, window = _align(scenario, question, diagnostics)
    observations = []
    for series, reading in question.data.items():
        is_stated = series in question.stated
        check_comparable(scenario.model, series, reading, diagnostics, is_stated=is_stated)
        observations.append(
            observe(scenario, series, reading, window, as_reported=question.loss == SQUARES)
        )
    origin = max(each.rows[-1].last for each in observations)
    first = min(each.rows[0].readings[0].first - each.is_rise for each in observations)
    at_forecast = option_place("forecast")
    limits.check(
        at_forecast, "days", origin + question.forecast_days, limits.DAYS, "Forecast fewer."
    )
    fitted_days = range(window.start if first <= window.start + 7 else first, origin + 1)
    scenario, unknowns = list_unknowns(
        scenario, question.ranges, question.phases, fitted_days, diagnostics
    )
    _check_enough(observations, unknowns, next(iter(question.data.values())).column.place)
    at_start = with_estimates(scenario, unknowns, [unknown.start for unknown in unknowns])
    check_ranges(at_start, {key: given for key, given in question.ranges.items() if given})
    planned = [
        c for c in scenario.changes if 0 < scenario.day_of(c.when) - origin < question.forecast_days
    ]
    if planned:
        cause = f"The forecast follows the workbook's later scheduled changes ({len(planned)})."
        diagnostics.warn(at_forecast, cause, "If they come from an earlier fit, delete them.")

    short = scenario.with_values({"days": float(max(origin, 1))})
    objective = Objective(short, unknowns, observations, question.loss)
    solution = optimise(objective, progress)
    days = float(max(scenario.days, origin + question.forecast_days))
    fitted = with_estimates(
        scenario.with_values({"days": days}), unknowns, objective.values(solution.positions)
    )
    ahead: Sequence[Forecast | None] = [None] * len(observations)
    if question.forecast_days:
        ahead = forecast(objective, solution, origin, question.forecast_days)
    return fit_report(validated(fitted), objective, solution, ahead, diagnostics.warnings)


def _align(
    scenario: Scenario, question: Question, diagnostics: Diagnostics
) -> tuple[Scenario, range]:
    """Give the scenario a start date if the data need one, and say which of its days to fit."""
    extents = [
        reading.column.when(day)
        for reading in question.data.values()
        for day in _first_and_last_day(reading)
    ]
    data_dates = sorted(when for when in extents if isinstance(when, date))
    dates = [when for when in (question.first, *data_dates) if isinstance(when, date)]
    if dates and scenario.start_date is None:
        scenario = validated(scenario.with_values({"start_date": dates[0]}, option_place("from")))
        if question.first is None:
            diagnostics.warn(
                Place(),
                f"Day 0 is the data's first date, {dates[0]}.",
                f"Choose another with {option('from')}.",
            )
    if isinstance(question.last, date) and scenario.start_date is None:
        raise refuse(
            option_place("to"), "The data have day numbers, not dates.", "Give a day number."
        )
    first = 0 if question.first is None else int(scenario.day_of(question.first))
    last = int(max(map(scenario.day_of, extents if question.last is None else [question.last])))
    if question.last is not None and last < first:
        raise refuse(option_place("to"), "It is before the first day to fit.", "Give a later date.")
    if first < 0:
        diagnostics.warn(
            option_place("from"),
            f"The run starts on {scenario.start_date}, so earlier data are left out.",
            f"Use {option('set', 'DATE', 'start_date')} to start earlier.",
        )
    if first <= scenario.days < last:
        diagnostics.warn(
            Place(),
            f"Data after day {scenario.days}, the last of the run, are left out.",
            f"Use {option('set', str(last), 'days')} to fit them too.",
        )
    last = scenario.days if question.last is None else min(last, scenario.days)
    return scenario, range(max(first, 0), last + 1)


def _first_and_last_day(reading: ColumnReading) -> tuple[int, int]:
    return min(reading.column.values), max(reading.column.values)


def _check_enough(
    observations: Sequence[Observations], unknowns: Sequence[Unknown], place: Place
) -> None:
    points = sum(len(each.points) for each in observations)
    if points < len(unknowns) + _SPARE_POINTS:
        raise refuse(
            place,
            f"Too few points: {points} to estimate {len(unknowns)}, which takes at least "
            f"{len(unknowns) + _SPARE_POINTS}. "
            + " ".join(each.description for each in observations),
            "Give more data, fit fewer inputs, or use longer phases.",
        )
