"""The fit study: from reported columns to a scenario that follows them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import combinations
from typing import Any

import numpy as np

from sheetsim import limits
from sheetsim.engine.parallel import Progress
from sheetsim.engine.run import simulate
from sheetsim.errors import Findings, Place, refuse
from sheetsim.model.arithmetic import Array
from sheetsim.model.model import Counts, Form
from sheetsim.model.scenario import Scenario
from sheetsim.model.validation import validated
from sheetsim.studies.fit import views
from sheetsim.studies.fit.forecast import FORECAST, Forecast, forecast
from sheetsim.studies.fit.loss import SQUARES
from sheetsim.studies.fit.observations import Observations, Treatment, observe
from sheetsim.studies.fit.optimiser import Problem, Solution, optimise
from sheetsim.studies.fit.unknowns import Unknown, apply, list_unknowns
from sheetsim.studies.ranges import Range
from sheetsim.studies.report import Field, Report, Table, show, titled
from sheetsim.studies.varying import check_ranges, json_number
from sheetsim.tables.reported import Reported

_SPARE_POINTS = 2
_ALIKE = 0.995


@dataclass(frozen=True)
class Question:
    """`ranges` has None for an input that is fitted within its own limits."""

    data: Mapping[str, Reported]
    ranges: Mapping[str, Range | None]
    phases: Mapping[str, int]
    first: date | float | None
    last: date | float | None
    forecast_days: int
    loss: str
    counts: Mapping[str, Counts] = field(default_factory=dict)
    week_starts: bool = False


def fit(scenario: Scenario, question: Question, progress: Progress | None) -> Report:
    findings = Findings()
    scenario, window = _align(scenario, question, findings)
    observations = [
        observe(scenario, series, reported, _treatment(question, series, window), findings)
        for series, reported in question.data.items()
    ]
    origin = max(each.rows[-1].last for each in observations)
    first = min(each.rows[0].readings[0].first - each.is_rise for each in observations)
    limits.check(FORECAST, "days", origin + question.forecast_days, limits.DAYS, "Forecast fewer.")
    check_ranges(scenario, {key: given for key, given in question.ranges.items() if given})
    fitted_days = range(window.start if first <= window.start + 7 else first, origin + 1)
    scenario, unknowns = list_unknowns(
        scenario, question.ranges, question.phases, fitted_days, findings
    )
    _check_enough(observations, unknowns, next(iter(question.data.values())).place)
    validated(apply(scenario, unknowns, [unknown.start for unknown in unknowns]))

    short = scenario.with_values({"days": float(max(origin, 1))})
    problem = Problem(short, unknowns, observations, question.loss)
    solution = optimise(problem, progress)
    days = float(max(scenario.days, origin + question.forecast_days))
    fitted = apply(
        scenario.with_values({"days": days}), unknowns, problem.values(solution.positions)
    )
    ahead: Sequence[Forecast | None] = [None] * len(observations)
    if question.forecast_days:
        ahead = forecast(problem, solution, origin, question.forecast_days)
    return _report(validated(fitted), problem, solution, ahead, findings.warnings)


def _treatment(question: Question, series: str, window: range) -> Treatment:
    return Treatment(
        window, question.counts.get(series), question.week_starts, question.loss == SQUARES
    )


def _align(scenario: Scenario, question: Question, findings: Findings) -> tuple[Scenario, range]:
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
            findings.warn(
                Place(), f"Day 0 is the data's first date, {dates[0]}.", "Use --from for another."
            )
    if isinstance(question.last, date) and scenario.start_date is None:
        raise refuse(Place("--to"), "The data have day numbers, not dates.", "Give a day number.")
    first = 0 if question.first is None else int(scenario.day_of(question.first))
    last = int(scenario.day_of(max(whens) if question.last is None else question.last))
    if question.last is not None and last < first:
        raise refuse(Place("--to"), "It is before the first day to fit.", "Give a later date.")
    if first < 0:
        findings.warn(
            Place("--from"),
            f"The run starts on {scenario.start_date}, so earlier data are left out.",
            "Use --set start_date=... to start earlier.",
        )
    if first <= scenario.days < last:
        findings.warn(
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


def _report(
    scenario: Scenario,
    problem: Problem,
    solution: Solution,
    forecasts: Sequence[Forecast | None],
    warnings: list[str],
) -> Report:
    run, unknowns = simulate(scenario), problem.unknowns
    values, lows, highs = (
        problem.values(solution.positions + move) for move in (0, -solution.reach, solution.reach)
    )
    tables, plots, figures = [_estimates(scenario, unknowns, values, lows, highs)], [], []
    for number, (each, ahead) in enumerate(
        zip(problem.observations, forecasts, strict=True), start=1
    ):
        suffix = f" {number}" * (len(forecasts) > 1)
        curve, curve_plot = views.curve_view(run, each, ahead, suffix)
        residuals, residual_plot, error = views.residual_view(run, each, suffix)
        tables += [residuals, curve, *([views.forecast_table(run, each, ahead)] if ahead else [])]
        plots += [curve_plot, residual_plot]
        figures.append(error)

    def label(day: int) -> str:
        return str(scenario.date_of(day) or day)

    series = [each.series for each in problem.observations]
    data: dict[str, Any] = {
        "estimates": {
            unknown.name: dict(
                zip(("value", "low", "high"), map(json_number, numbers), strict=True)
            )
            for unknown, *numbers in zip(unknowns, values, lows, highs, strict=True)
        },
        "observed": {
            e.series: {label(day): v for day, v in e.observed.items()} for e in problem.observations
        },
        "read_as": {each.series: str(each.counts) for each in problem.observations},
        "error": {name: figure.value for name, figure in zip(series, figures, strict=True)},
        "loss": problem.loss,
        "converged": solution.converged,
        "forecast": {
            name: _forecast_data(ahead, label)
            for name, ahead in zip(series, forecasts, strict=True)
            if ahead
        },
    }
    notes = [each.description for each in problem.observations]
    if any(forecasts):
        notes.append(
            "The forecast holds the last rates. Its band lets them drift, "
            "but foresees no new measure or variant."
        )
    warnings = [*warnings, *_doubts(scenario, unknowns, solution)]
    return Report("Fit to reported data", scenario, data, figures, notes, tables, plots, warnings)


def _forecast_data(ahead: Forecast, label: Callable[[int], str]) -> dict[str, Any]:
    def by_end(band: Array, length: int) -> dict[str, dict[str, float]]:
        return {
            label(ahead.origin + length * number): dict(
                zip(("low", "median", "high"), row, strict=True)
            )
            for number, row in enumerate(band.T.tolist(), start=1)
        }

    return {"daily": by_end(ahead.daily, 1), "weekly": by_end(ahead.weekly, 7)}


def _estimates(scenario: Scenario, unknowns: Sequence[Unknown], *columns: Array) -> Table:
    specs = [scenario.model.inputs[unknown.key] for unknown in unknowns]
    names = [
        titled(spec)
        + ("" if u.day is None else f" from {scenario.date_of(u.day) or f'day {u.day}'}")
        for spec, u in zip(specs, unknowns, strict=True)
    ]
    fields = [
        Field(heading, [value if np.isfinite(value) else "no limit" for value in column.tolist()])
        for heading, column in zip(("Estimate", "5 %", "95 %"), columns, strict=True)
    ]
    forms = [spec.form for spec in specs]
    return Table(
        "Estimates", [Field("Input", names, Form.TEXT), *fields], brief=True, row_forms=forms
    )


def _doubts(scenario: Scenario, unknowns: Sequence[Unknown], solution: Solution) -> Iterator[str]:
    if not solution.converged:
        yield "The fit did not converge. Fit fewer inputs, or give ranges with --vary KEY=LOW:HIGH."
    for unknown, position in zip(unknowns, solution.positions, strict=True):
        for bound in (unknown.bounds.low, unknown.bounds.high):
            if abs(position - unknown.position(bound)) < (1e-4 if unknown.smallest_step else 1e-3):
                shown = show(bound, scenario.model.inputs[unknown.key].form)
                yield f"{unknown.name} hit its bound of {shown}. Widen its range if you can."
    names = np.array([unknown.name for unknown in unknowns])
    if (unseen := names[(np.abs(solution.blind) > 0.01).any(axis=0)]).size:
        yield (
            f"The data cannot tell {', '.join(unseen)} apart, or do not depend on them, so these "
            "estimates are arbitrary. Fix one of them, or match another series."
            if unseen.size > 1
            else f"The data do not depend on {unseen[0]}, so its estimate is arbitrary."
        )
    spreads = np.sqrt(np.diag(solution.covariance))
    for a, b in combinations(range(len(unknowns)), 2):
        is_alike = abs(solution.covariance[a, b]) > _ALIKE * spreads[a] * spreads[b]
        if (
            is_alike
            and min(spreads[a], spreads[b]) > 0.05
            and not {names[a], names[b]} <= set(unseen)
        ):
            yield (
                f"The data cannot tell {names[a]} and {names[b]} apart well: "
                "a change in one makes up for the other."
            )
