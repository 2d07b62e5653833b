"""The fit study: from reported columns to a scenario that follows them."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from datetime import date

from sheetsim import limits
from sheetsim.engine.parallel import Progress
from sheetsim.errors import Diagnostics, Place, refuse
from sheetsim.interface import option
from sheetsim.model.scenario import Scenario
from sheetsim.model.validation import validated
from sheetsim.questions.fit import FitQuestion, Loss
from sheetsim.reported.reader import read_reported
from sheetsim.reported.reading import ColumnReading
from sheetsim.reported.request import DataSource
from sheetsim.studies.common.batches import vary_within
from sheetsim.studies.fit.forecast import Forecast, drifting_flows, forecast
from sheetsim.studies.fit.observations import Observations, check_comparable, observe
from sheetsim.studies.fit.optimiser import Objective, Solution, optimise
from sheetsim.studies.fit.unknowns import Unknown, list_unknowns, with_estimates

_SPARE_POINTS = 2


@dataclass(frozen=True)
class Fit:
    """`scenario` has the estimates. `forecasts` has one entry for each matched series."""

    scenario: Scenario
    objective: Objective
    solution: Solution
    forecasts: Sequence[Forecast | None]
    warnings: Sequence[str]


def compute(scenario: Scenario, question: FitQuestion, progress: Progress | None) -> Fit:
    diagnostics, days_ahead, loss = Diagnostics(), question.forecast.value or 0, question.loss.value
    readings = _read_data(question, diagnostics)
    if days_ahead:
        drifting_flows(scenario.model, diagnostics)  # Refuses before the fit, if it must.
    scenario, window = _align(scenario, question, readings, diagnostics)
    observations = []
    for series, reading in readings.items():
        is_stated = series in question.counts
        check_comparable(scenario.model, series, reading, diagnostics, is_stated=is_stated)
        observations.append(
            observe(scenario, series, reading, window, as_reported=loss == Loss.SQUARES)
        )
    origin = max(each.rows[-1].last for each in observations)
    first = min(each.rows[0].readings[0].first - each.is_rise for each in observations)
    at_forecast = question.forecast.place
    limits.check(at_forecast, "days", origin + days_ahead, limits.DAYS, "Forecast fewer.")
    fitted_days = range(window.start if first <= window.start + 7 else first, origin + 1)
    scenario, unknowns = list_unknowns(scenario, question, fitted_days, diagnostics)
    _check_enough(observations, unknowns, next(iter(readings.values())).column.place)
    at_start = with_estimates(scenario, unknowns, [unknown.start for unknown in unknowns])
    vary_within(at_start, {key: given.value for key, given in question.vary.items() if given.value})
    planned = [c for c in scenario.changes if 0 < scenario.day_of(c.when) - origin < days_ahead]
    if planned:
        cause = f"The forecast follows the workbook's later scheduled changes ({len(planned)})."
        diagnostics.warn(at_forecast, cause, "If they come from an earlier fit, delete them.")

    short = scenario.with_values({"days": float(max(origin, 1))})
    objective = Objective(short, unknowns, observations, loss)
    solution = optimise(objective, progress)
    days = float(max(scenario.days, origin + days_ahead))
    fitted = with_estimates(
        scenario.with_values({"days": days}), unknowns, objective.values(solution.positions)
    )
    ahead: Sequence[Forecast | None] = [None] * len(observations)
    if days_ahead:
        ahead = forecast(objective, solution, origin, days_ahead)
    return Fit(validated(fitted), objective, solution, ahead, diagnostics.warnings)


def _read_data(question: FitQuestion, diagnostics: Diagnostics) -> Mapping[str, ColumnReading]:
    with ExitStack() as open_files:
        sources = []
        for data in question.data:
            sheets = open_files.enter_context(closing(data.value.sheets(diagnostics)))
            sources.append(DataSource(data.value.name, sheets))
        matches = [match.value for match in question.match]
        return read_reported(sources, matches, question.reading, diagnostics).readings


def _align(
    scenario: Scenario,
    question: FitQuestion,
    readings: Mapping[str, ColumnReading],
    diagnostics: Diagnostics,
) -> tuple[Scenario, range]:
    """Give the scenario a start date if the data need one, and say which of its days to fit."""
    extents = [
        reading.column.when(day)
        for reading in readings.values()
        for day in _first_and_last_day(reading)
    ]
    data_dates = sorted(when for when in extents if isinstance(when, date))
    dates = [when for when in (question.from_.value, *data_dates) if isinstance(when, date)]
    if dates and scenario.start_date is None:
        scenario = validated(scenario.with_values({"start_date": dates[0]}, question.from_.place))
        if question.from_.value is None:
            diagnostics.warn(
                Place(),
                f"Day 0 is the data's first date, {dates[0]}.",
                f"Choose another with {option('from')}.",
            )
    if isinstance(question.to.value, date) and scenario.start_date is None:
        raise refuse(
            question.to.place, "The data have day numbers, not dates.", "Give a day number."
        )
    first = 0 if question.from_.value is None else int(scenario.day_of(question.from_.value))
    last = int(
        max(map(scenario.day_of, extents if question.to.value is None else [question.to.value]))
    )
    if question.to.value is not None and last < first:
        raise refuse(question.to.place, "It is before the first day to fit.", "Give a later date.")
    if first < 0:
        diagnostics.warn(
            question.from_.place,
            f"The run starts on {scenario.start_date}, so earlier data are left out.",
            f"Use {option('set', 'DATE', 'start_date')} to start earlier.",
        )
    if first <= scenario.days < last:
        diagnostics.warn(
            Place(),
            f"Data after day {scenario.days}, the last of the run, are left out.",
            f"Use {option('set', str(last), 'days')} to fit them too.",
        )
    last = scenario.days if question.to.value is None else min(last, scenario.days)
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
