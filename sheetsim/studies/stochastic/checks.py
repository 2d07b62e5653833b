"""Warnings where random runs only approximate the model. Each is "" if there is no cause."""

from collections.abc import Mapping

import numpy as np

from sheetsim.engine.backends.stochastic.replicates import whole_people
from sheetsim.engine.backends.stochastic.runs import Simulation
from sheetsim.engine.methods import MIDDLE, Dynamics, trial_key
from sheetsim.engine.run import Run
from sheetsim.engine.setup import compute
from sheetsim.formatting import first_few, show, show_exact
from sheetsim.model.expression import TIME
from sheetsim.model.model import Form
from sheetsim.model.settings import DISCRETE
from sheetsim.studies.stochastic.extinction import Extinction

# A transmission rate that was 5 % off in this way gave a fifth more cases.
_HELD_RATE_ERROR = 0.01
# At R0 = 2, where half of all outbreaks die out, leaps of 4, 10 and 40 % gave 49, 47 and 36 %.
_LEAVING_IN_A_LEAP = 0.05
_STARTS_LISTED = 6


def leaping_for_speed(run: Run, simulation: Simulation) -> str:
    """That leaps stand in for exact runs, which the user did not ask for."""
    if not simulation.leaps or run.scenario.method == DISCRETE:
        return ""
    return (
        f"Exact simulation of about {simulation.events:,.0f} events a run would take too long, so "
        "a leaping method is used: it draws whole numbers of people for each step."
    )


def coarse_leaps(run: Run, moved: Mapping[str, float], extinction: Extinction | None) -> str:
    """That outbreaks die out too rarely, because a case cannot end in the leap that starts it."""
    scenario, model = run.scenario, run.scenario.model
    if scenario.method == DISCRETE or not extinction or not extinction.is_early.any():
        return ""
    for name in model.infected:
        leaving = sum(moved[flow.name] for flow in model.flows if flow.source == name)
        present = run.daily[name].sum() * scenario.steps_per_day
        if leaving > _LEAVING_IN_A_LEAP * present:
            return (
                f"With leaps of {show_exact(scenario.number('step'))}, many leave {name} within a "
                "step, so the chance of dying out comes out too low. Use a step in which at most "
                f"{show(_LEAVING_IN_A_LEAP, Form.SHARE)} do."
            )
    return ""


def held_rates(run: Run) -> str:
    """That a rate changes with time within a step, for all of which an exact run holds it."""
    scenario, plan = run.scenario, run.setup.plan
    flows = [flow.name for flow in scenario.model.flows]
    later = Dynamics(plan.constants, plan.stocks, plan.rates, flows).rates_at(MIDDLE)
    if not any(trial_key(TIME, MIDDLE) in column.uses for column in later):
        return ""
    totals, errors = np.zeros((2, len(flows)))
    for block in run.step_blocks():
        values = {**run.setup.fixed, **block}
        values |= {trial_key(key, MIDDLE): block[key] for key in plan.updates}
        values[trial_key(TIME, MIDDLE)] = block[TIME] + 0.5 / scenario.steps_per_day
        compute(later, values)
        totals += [np.abs(block[flow]).sum() for flow in flows]
        errors += [np.nansum(abs(values[trial_key(flow, MIDDLE)] - block[flow])) for flow in flows]
    for flow, total, error in zip(flows, totals, errors, strict=True):
        if error > _HELD_RATE_ERROR * total > 0:
            off = show(float(error / total), Form.SHARE, digits=1)
            return (
                f"The flow {flow} changes with time, and exact runs hold its rate for a step of "
                f"{show_exact(scenario.number('step'))}. That puts it about {off} "
                "off. Use a smaller step."
            )
    return ""


def rounded_starts(run: Run) -> str:
    """That start values are rounded, and in groups where that puts the first cases."""
    model, setup = run.scenario.model, run.setup
    whole = whole_people(model, setup)[:, 0]
    is_rounded = ~np.isclose(setup.start[:, 0], whole, rtol=0, atol=1e-6)
    if not is_rounded.any():
        return ""
    cases = [
        f"{people:,.0f} in {name}"
        for name, people, was_rounded in zip(
            setup.plan.compartments, whole, is_rounded, strict=False
        )
        if was_rounded and people and name in model.infected
    ]
    if not (model.groups and cases):
        return "Start values were rounded to whole people."
    return (
        "Start values were rounded to whole people, so every run starts with "
        f"{first_few(cases, _STARTS_LISTED)}. The group of a first case can matter much. To choose "
        "it, give the start values by group."
    )
