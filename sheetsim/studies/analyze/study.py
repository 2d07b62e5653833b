"""The analyze study: each part adds its findings, or the reason why it does not apply."""

from typing import Any

import numpy as np

from sheetsim.engine.accuracy import StepError, gap_to
from sheetsim.engine.run import Run, simulate
from sheetsim.errors import InputError
from sheetsim.model.model import Form
from sheetsim.model.scenario import Scenario
from sheetsim.studies.analyze.equations import Equations, NotApplicableError
from sheetsim.studies.analyze.equilibrium import equilibrium
from sheetsim.studies.analyze.exact_sir import ExactSir, match_sir
from sheetsim.studies.analyze.reproduction import reproduction_number
from sheetsim.studies.common.report import (
    Figure,
    Plot,
    Report,
    Stroke,
    Table,
    TableColumn,
    Trace,
    time_column,
)

_CONVERGED = 1e-7
_MOST_REFINEMENTS = 3
_COLOURS = ("#1F6FC4", "#E8509A", "#2E9E4F")


class _Analysis:
    def __init__(self, run: Run) -> None:
        self.run, self.model, self.equations = run, run.scenario.model, Equations(run)
        keys = (
            "reproduction_number",
            "herd_immunity_threshold",
            "equilibrium",
            "step_error",
            "exact",
        )
        self.data: dict[str, Any] = dict.fromkeys(keys)
        self.figures: list[Figure] = []
        self.notes: list[str] = []
        self.tables: list[Table] = []
        self.plots: list[Plot] = []


def analyze(scenario: Scenario) -> Report:
    found = _Analysis(simulate(scenario))
    not_applicable = {}
    parts = {
        "reproduction_number": ("No reproduction number", _add_reproduction),
        "equilibrium": ("No equilibrium", _add_equilibrium),
        "step_error": ("No converged solution", _add_convergence),
        "exact": ("No exact solution", _add_exact),
    }
    for key, (verdict, add) in parts.items():
        try:
            add(found)
        except NotApplicableError as reason:
            not_applicable[key] = str(reason)
            found.notes.append(f"{verdict}: {reason}")
    data = found.data | {"not_applicable": not_applicable}
    return Report("Analysis", scenario, data, found.figures, found.notes, found.tables, found.plots)


def _add_reproduction(found: _Analysis) -> None:
    number = reproduction_number(found.equations)
    threshold = 1 - 1 / number if number > 1 else 0.0
    found.data |= {"reproduction_number": number, "herd_immunity_threshold": threshold}
    found.figures += [
        Figure("Basic reproduction number R0", number, digits=6),
        Figure("Herd immunity threshold", threshold, Form.SHARE),
    ]
    found.notes.append("R0 is by the next-generation matrix, on day 0 with everyone susceptible.")


def _add_equilibrium(found: _Analysis) -> None:
    found.data["equilibrium"] = people = equilibrium(found.equations)
    names = TableColumn("Compartment", [c.label for c in found.model.compartments], Form.TEXT)
    found.tables.append(
        Table("Equilibrium", [names, TableColumn("People", list(people.values()))], brief=True)
    )
    if found.equations.uses_time or found.run.scenario.changes:
        found.notes.append("The equilibrium is for rates that stay as they are on the last day.")


def _add_convergence(found: _Analysis) -> None:
    run, scenario = found.run, found.run.scenario
    converged, remaining = _converge(scenario)
    gap = gap_to(run, converged)
    found.data |= {"step_error": gap.size, "converged_outputs": converged.outputs}
    found.figures.append(
        Figure(f"Error of the step, largest in {gap.series}", gap.size, Form.SHARE)
    )
    found.notes.append(
        f"The step's error is a share of the compartment's peak, against rk4 with "
        f"{converged.scenario.steps_per_day} steps a day, which is itself good to "
        f"{remaining.size:.0e}."
    )
    x = time_column(scenario, range(scenario.days + 1))
    columns = [x]
    for series in found.model.compared[:2]:
        finest = TableColumn(f"{series.name} converged", converged.daily[series.name], series.form)
        stepped = TableColumn(f"{series.name} stepped", run.daily[series.name], series.form)
        columns += [finest, stepped]
        traces = [Trace(finest), Trace(stepped, Stroke.DASHED)]
        found.plots.append(Plot(f"{series.label}: the step's error", x, series.unit, traces))
    found.tables.append(Table("Converged", columns))


def _converge(scenario: Scenario) -> tuple[Run, StepError]:
    """Halve the step of rk4 until that changes nothing, or until it takes too long."""
    runs: list[Run] = []
    gap = None
    for halvings in range(1, _MOST_REFINEMENTS + 2):
        step = 0.5**halvings / scenario.steps_per_day
        try:
            runs.append(
                simulate(scenario.with_values({"method": "rk4", "step": step}), advise=False)
            )
        except InputError:
            continue
        if len(runs) > 1 and (gap := gap_to(*runs[-2:])).size < _CONVERGED:
            break
    if gap is None:
        raise NotApplicableError("runs with finer steps are refused, or too large.")
    return runs[-1], gap


def _add_exact(found: _Analysis) -> None:
    scenario = found.run.scenario
    names, exact = match_sir(found.equations)
    days = np.arange(scenario.days + 1.0)
    curves = dict(zip(names, exact.at(days), strict=True))
    found.data["exact"] = {
        "peak_infected": exact.peak,
        "peak_time": exact.peak_time,
        "final_susceptible": exact.final_susceptible,
        "final_size": exact.susceptible - exact.final_susceptible,
        "daily": {name: values.tolist() for name, values in curves.items()},
    }
    found.figures += [
        Figure("Exact peak of infected", exact.peak, digits=6),
        Figure("Exact time of the peak (days)", exact.peak_time, digits=6),
        Figure("Exact final number of susceptibles", exact.final_susceptible, digits=6),
        Figure(
            "Exact final size (new infections)",
            exact.susceptible - exact.final_susceptible,
            digits=6,
        ),
    ]
    columns: list[TableColumn] = []
    for x, scale, title, unit in _exact_views(scenario, exact):
        traces = []
        for name, colour in zip(names, _COLOURS, strict=True):
            for word, values, stroke in (
                ("exact", curves[name], Stroke.THIN),
                ("stepped", found.run.daily[name], Stroke.DASHED),
            ):
                heading = f"{name}{'/N' * (scale != 1)} {word}"
                traces.append(Trace(TableColumn(heading, values / scale), stroke, colour))
        columns += [x, *(trace.column for trace in traces)]
        found.plots.append(Plot(title, x, unit, traces, is_over_time=x.form != Form.NUMBER))
    found.tables.append(Table("Exact", columns))


def _exact_views(scenario: Scenario, exact: ExactSir) -> list[tuple[TableColumn, float, str, str]]:
    days = range(scenario.days + 1)
    scaled_time = TableColumn("β·t", exact.contact * exact.people * np.array(days))
    return [
        (time_column(scenario, days), 1.0, "Exact and stepped solution", "people"),
        (scaled_time, exact.people, "Dimensionless: the curves depend on R0 alone", "share of N"),
    ]
