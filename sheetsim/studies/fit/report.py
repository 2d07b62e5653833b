"""A finished fit as a report, with its doubts."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from sheetsim.engine.run import simulate
from sheetsim.interface import option
from sheetsim.model.arithmetic import Array
from sheetsim.model.model import Form
from sheetsim.model.scenario import Scenario
from sheetsim.studies.common.report import Report, Table, TableColumn, json_number, show, titled
from sheetsim.studies.fit import views
from sheetsim.studies.fit.forecast import Forecast
from sheetsim.studies.fit.optimiser import Solution
from sheetsim.studies.fit.study import Fit
from sheetsim.studies.fit.unknowns import Unknown

_ALIKE = 0.995
_POOR_FIT = 0.3


def present(fit: Fit) -> Report:
    scenario, objective, solution, forecasts = (
        fit.scenario,
        fit.objective,
        fit.solution,
        fit.forecasts,
    )
    run, unknowns = simulate(scenario), objective.unknowns
    values, lows, highs = (
        objective.values(solution.positions + move) for move in (0, -solution.reach, solution.reach)
    )
    tables, plots, figures = [_estimates(scenario, unknowns, values, lows, highs)], [], []
    for number, (each, ahead) in enumerate(
        zip(objective.observations, forecasts, strict=True), start=1
    ):
        suffix = f" {number}" if len(forecasts) > 1 else ""
        curve, curve_plot = views.curve_view(run, each, ahead, suffix)
        residuals, residual_plot, error = views.residual_view(run, each, suffix)
        tables += [residuals, curve, *([views.forecast_table(run, each, ahead)] if ahead else [])]
        plots += [curve_plot, residual_plot]
        figures.append(error)

    def label(day: int) -> str:
        return str(scenario.date_of(day) or day)

    series = [each.series for each in objective.observations]
    data: dict[str, Any] = {
        "estimates": {
            unknown.name: dict(
                zip(("value", "low", "high"), map(json_number, numbers), strict=True)
            )
            for unknown, *numbers in zip(unknowns, values, lows, highs, strict=True)
        },
        "observed": {
            e.series: {label(day): v for day, v in e.observed.items()}
            for e in objective.observations
        },
        "read_as": {each.series: str(each.measure) for each in objective.observations},
        "error": {name: figure.value for name, figure in zip(series, figures, strict=True)},
        "loss": str(objective.loss),
        "converged": solution.converged,
        "forecast": {
            name: _forecast_data(ahead, label)
            for name, ahead in zip(series, forecasts, strict=True)
            if ahead
        },
    }
    notes = [each.description for each in objective.observations]
    if any(forecasts):
        notes.append(
            "The forecast goes on at the last rates. Its band lets them drift, "
            "but foresees no new measure or variant."
        )
    warnings = [
        *fit.warnings,
        *_poor_fits(scenario, unknowns, data["error"]),
        *_doubts(scenario, unknowns, solution),
    ]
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
        titled(spec) + ("" if u.day is None else f" from {scenario.day_name(u.day)}")
        for spec, u in zip(specs, unknowns, strict=True)
    ]
    fields = [
        TableColumn(
            heading, [value if np.isfinite(value) else "no limit" for value in column.tolist()]
        )
        for heading, column in zip(("Estimate", "5 %", "95 %"), columns, strict=True)
    ]
    forms = [spec.form for spec in specs]
    return Table(
        "Estimates", [TableColumn("Input", names, Form.TEXT), *fields], brief=True, row_forms=forms
    )


def _poor_fits(
    scenario: Scenario, unknowns: Sequence[Unknown], errors: Mapping[str, float]
) -> Iterator[str]:
    held = scenario.model.start_inputs - {unknown.key for unknown in unknowns}
    values = [f"{key} = {show(scenario.values[key])}" for key in sorted(held)]
    starts = (
        f"Set or vary the start values ({', '.join(values)}), " if held else "Vary more inputs, "
    )
    for series, error in errors.items():
        if error > _POOR_FIT:
            yield (
                f"The model follows {series} poorly, with a mean error of {error:.0%}. {starts}"
                f"use {option('phases')}, or fit a shorter stretch."
            )


def _doubts(scenario: Scenario, unknowns: Sequence[Unknown], solution: Solution) -> Iterator[str]:
    if not solution.converged:
        ranges = option("vary", "LOW:HIGH", "KEY")
        yield f"The fit did not converge. Fit fewer inputs, or give ranges with {ranges}."
    for unknown, position in zip(unknowns, solution.positions, strict=True):
        for bound in (unknown.bounds.low, unknown.bounds.high):
            if abs(position - unknown.position(bound)) < (1e-4 if unknown.smallest_step else 1e-3):
                shown = show(bound, scenario.model.inputs[unknown.key].form)
                yield f"{unknown.name} hit its bound of {shown}. Treat the fit with caution."
    names = np.array([unknown.name for unknown in unknowns])
    if (unseen := names[solution.is_arbitrary]).size:
        yield (
            f"The data cannot tell {', '.join(unseen)} apart, or do not depend on them, so these "
            "estimates are arbitrary. Fix one of them, and check that no other input, such as a "
            "lockdown, overrules them."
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
