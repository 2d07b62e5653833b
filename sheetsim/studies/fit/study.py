"""The fit study: from reported columns to a scenario that follows them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from sheetsim import limits
from sheetsim.engine.parallel import Progress
from sheetsim.errors import Diagnostics, Place, refuse
from sheetsim.model.model import Counts
from sheetsim.model.scenario import Scenario
from sheetsim.model.validation import validated
from sheetsim.reported.reader import ReportedSeries
from sheetsim.studies.common.batches import check_ranges
from sheetsim.studies.common.ranges import Range
from sheetsim.studies.common.report import Report
from sheetsim.studies.fit.forecast import FORECAST, Forecast, forecast
from sheetsim.studies.fit.loss import SQUARES
from sheetsim.studies.fit.observations import Observations, Treatment, observe
from sheetsim.studies.fit.optimiser import Objective, optimise
from sheetsim.studies.fit.reporting import fit_report
from sheetsim.studies.fit.unknowns import Unknown, list_unknowns, with_estimates

_SPARE_POINTS = 2


@dataclass(frozen=True)
class Question:
    """`ranges` has None for an input that is fitted within its own limits."""

    data: Mapping[str, ReportedSeries]
    ranges: Mapping[str, Range | None]
    phases: Mapping[str, int]
    first: date | float | None
    last: date | float | None
    forecast_days: int
    loss: str
    counts: Mapping[str, Counts] = field(default_factory=dict)
    week_starts: bool = False


def fit(scenario: Scenario, question: Question, progress: Progress | None) -> Report:
    diagnostics = Diagnostics()
    scenario, window = _align(scenario, question, diagnostics)
    observations = [
        observe(scenario, series, reported, _treatment(question, series, window), diagnostics)
        for series, reported in question.data.items()
    ]
    origin = max(each.rows[-1].last for each in observations)
    first = min(each.rows[0].readings[0].first - each.is_rise for each in observations)
    limits.check(FORECAST, "days", origin + question.forecast_days, limits.DAYS, "Forecast fewer.")
    fitted_days = range(window.start if first <= window.start + 7 else first, origin + 1)
    scenario, unknowns = list_unknowns(
        scenario, question.ranges, question.phases, fitted_days, diagnostics
    )
    _check_enough(observations, unknowns, next(iter(question.data.values())).place)
    at_start = with_estimates(scenario, unknowns, [unknown.start for unknown in unknowns])
    check_ranges(at_start, {key: given for key, given in question.ranges.items() if given})
    planned = [
        c for c in scenario.changes if 0 < scenario.day_of(c.when) - origin < question.forecast_days
    ]
    if planned:
        cause = f"The forecast follows the workbook's later scheduled changes ({len(planned)})."
        diagnostics.warn(FORECAST, cause, "If they come from an earlier fit, delete them.")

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


def _treatment(question: Question, series: str, window: range) -> Treatment:
    return Treatment(
        window, question.counts.get(series), question.week_starts, question.loss == SQUARES
    )


def _align(
    scenario: Scenario, question: Question, diagnostics: Diagnostics
) -> tuple[Scenario, range]:
    """Give the scenario a start date if the data need one, and say which of its days to fit."""
    for reported in question.data.values():
        if not reported.values:
            raise refuse(
                reported.place, f'"{reported.name}" has no values.', "Choose another column."
            )
    whens = [when for reported in question.data.values() for when in reported.values]
    dates = [when for when in (question.first, *sorted(whens)[:1]) if isinstance(when, date)]
    if dates and scenario.start_date is None:
        scenario = validated(scenario.with_values({"start_date": dates[0]}, Place("--from")))
        if question.first is None:
            diagnostics.warn(
                Place(), f"Day 0 is the data's first date, {dates[0]}.", "Use --from for another."
            )
    if isinstance(question.last, date) and scenario.start_date is None:
        raise refuse(Place("--to"), "The data have day numbers, not dates.", "Give a day number.")
    first = 0 if question.first is None else int(scenario.day_of(question.first))
    last = int(scenario.day_of(max(whens) if question.last is None else question.last))
    if question.last is not None and last < first:
        raise refuse(Place("--to"), "It is before the first day to fit.", "Give a later date.")
    if first < 0:
        diagnostics.warn(
            Place("--from"),
            f"The run starts on {scenario.start_date}, so earlier data are left out.",
            "Use --set start_date=... to start earlier.",
        )
    if first <= scenario.days < last:
        diagnostics.warn(
            Place(),
            f"Data after day {scenario.days}, the last of the run, are left out.",
            f"Use --set days={last} to fit them too.",
        )
    last = scenario.days if question.last is None else min(last, scenario.days)
    return scenario, range(max(first, 0), last + 1)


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
