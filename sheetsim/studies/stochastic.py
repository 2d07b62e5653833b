"""Chance: the same flows as random events among whole people."""

import math
from typing import Any

import numpy as np

from sheetsim import limits
from sheetsim.engine.backends.stochastic.exact import TooManyEventsError
from sheetsim.engine.backends.stochastic.replicates import INFECTIONS, BadRateError
from sheetsim.engine.backends.stochastic.runs import Algorithm, run_stochastic
from sheetsim.engine.failure import model_name
from sheetsim.engine.parallel import Progress
from sheetsim.engine.plan import daily_key
from sheetsim.engine.run import Run, simulate
from sheetsim.errors import InputError, refuse
from sheetsim.interface import option
from sheetsim.model.expression import TIME
from sheetsim.model.model import Form
from sheetsim.model.scenario import Scenario
from sheetsim.studies.common.batches import json_number
from sheetsim.studies.common.ensemble import (
    RUNS,
    Ensemble,
    band_views,
    check_runs,
    gather,
    wanted_keys,
)
from sheetsim.studies.common.equations import Equations, NotApplicableError
from sheetsim.studies.common.report import Figure, Report
from sheetsim.studies.common.transmission import find_transmission
from sheetsim.text import show_exact, show_number

ALGORITHMS = ("auto", "exact", "leap")

# Beyond either of these, exact simulation takes more than about half a minute.
_EXACT_EVENTS_A_RUN, _EXACT_EVENTS = 300_000, 1_000_000_000
_RUNS_THAT_COST_AS_MUCH_AS_ONE = 1_000
_EARLY_SHARE, _EARLY_AT_LEAST = 0.1, 20


def stochastic(
    scenario: Scenario, runs: int, seed: int, algorithm: str, progress: Progress | None
) -> Report:
    model = scenario.model
    check_runs(scenario, runs)
    run = simulate(scenario)
    moved = _people_moved(run)
    events = sum(moved.values())
    remedy = "Use fewer days or people; counts this large do not vary by chance."
    largest = events + run.setup.people[0]
    limits.check(scenario.origin, "people and events", largest, limits.WHOLE_PEOPLE, remedy)
    leap = _should_leap(events, runs, algorithm)
    batches = run_stochastic(
        scenario, wanted_keys(model), runs, seed, Algorithm(leap, events), progress
    )
    try:
        ensemble = gather(model, batches)
    except BadRateError as error:
        raise _refusal(scenario, error) from None
    if failed := int(ensemble.outputs.failed.sum()):
        raise refuse(
            scenario.origin,
            f"In {failed:,} of {runs:,} runs a daily series has no value, as when a compartment "
            "that it divides by is empty.",
            "Guard the division with IF.",
        )

    warnings = []
    if leap and algorithm == "auto":
        warnings.append(
            f"Exact simulation of about {events:,.0f} events a run would take too long, so a "
            "leaping method is used: it draws whole numbers of people for each step."
        )
    starts = run.setup.start
    if not np.allclose(starts, np.round(starts), rtol=0, atol=1e-6):
        warnings.append("Start values were rounded to whole people.")
    extinction, figures, note = _extinction(run, ensemble, moved)
    bands, plots = band_views(run, ensemble, "without chance", by_chance=True)
    method = "binomial leaping" if leap else "Gillespie's exact algorithm"
    return Report(
        "Stochastic runs",
        scenario,
        {
            "run_count": runs,
            "seed": seed,
            "algorithm": "leap" if leap else "exact",
            **extinction,
            **ensemble.data(),
        },
        figures,
        [
            f"{runs:,} runs by {method}, seed {seed}.",
            note,
        ],
        [*ensemble.interval_tables(model), bands],
        plots,
        warnings,
        ensemble.csv_table(),
        sheet_notes=["Thin lines in the charts are single runs."],
    )


def _people_moved(run: Run) -> dict[str, float]:
    """By each flow, in the run without chance. A pulse can fall between two whole days."""
    flows, plan = run.scenario.model.flows, run.setup.plan
    moved = {flow.name: 0.0 for flow in flows}
    for block in run.step_blocks():
        is_taken = block[TIME] < run.scenario.days
        for name in moved:
            rates = np.abs(block[plan.step_rates[name]][is_taken])
            moved[name] += float(rates.sum()) / run.scenario.steps_per_day
    return moved


def _refusal(scenario: Scenario, error: BadRateError) -> InputError:
    quantity = scenario.model.definitions[model_name(error.key)]
    place = quantity.place if quantity.place.cell else scenario.origin
    subject = f"In a stochastic run the {quantity.kind} {quantity.name}"
    when = f"from day {show_exact(error.time)} on"
    if isinstance(error, TooManyEventsError):
        return refuse(
            place,
            f"{subject} is {show_number(error.value)} a day {when}. That makes far more events "
            "than the run without chance has, too many to simulate one by one.",
            "Check that it stays in bounds when a compartment is empty, or use "
            f"{option('algorithm', 'leap')}.",
        )
    if not math.isfinite(error.value):
        cause = f"{subject} has no value {when}, as when it divides by an empty compartment."
        return refuse(place, cause, "Guard the division with IF.")
    return refuse(
        place,
        f"{subject} is {show_number(error.value)} {when}, but it must be a number from 0 to "
        f"{limits.WHOLE_PEOPLE:,}.",
        "Split a two-way flow into two, and guard divisions with IF.",
    )


def _should_leap(events: float, runs: int, algorithm: str) -> bool:
    if algorithm == "exact":
        work = events * max(runs, _RUNS_THAT_COST_AS_MUCH_AS_ONE)
        limits.check(
            RUNS,
            "events to simulate exactly",
            work,
            limits.EXACT_EVENTS,
            f"Use {option('algorithm', 'leap')}.",
        )
    is_slow = events > _EXACT_EVENTS_A_RUN or events * runs > _EXACT_EVENTS
    return algorithm == "leap" or (algorithm == "auto" and is_slow)


def _extinction(
    run: Run, ensemble: Ensemble, moved: dict[str, float]
) -> tuple[dict[str, Any], list[Figure], str]:
    model = run.scenario.model
    keys = ("early_extinction", "extinction", "large_outbreak_size")
    if not model.infected:
        note = 'For the chance of dying out, give the infected compartments the Role "infected".'
        return dict.fromkeys(keys), [], note
    try:
        unmarked = find_transmission(Equations(model, run.setup)).inferred
    except NotApplicableError as reason:
        return dict.fromkeys(keys), [], f"No chance of dying out: {reason}"
    if unmarked:
        note = f'For the chance of dying out, give {", ".join(unmarked)} the Role "infected" too.'
        return dict.fromkeys(keys), [], note
    expected = sum(moved[flow.name] for flow in model.infections)
    people = float(run.setup.people[0])
    few = max(_EARLY_SHARE * expected, min(_EARLY_AT_LEAST, _EARLY_SHARE * people), 1)
    infections = ensemble.extras[INFECTIONS]
    is_over = sum(ensemble.extras[daily_key(name)] for name in model.infected) == 0
    is_large = infections >= few
    size = json_number(infections[is_large].mean() if is_large.any() else np.nan)
    values = (float(np.mean(is_over & ~is_large)), float(np.mean(is_over)), size)
    figures = [
        Figure("Chance of dying out early", values[0], Form.SHARE),
        Figure("Chance that nobody is infected at the end", values[1], Form.SHARE),
        Figure("Infections in a large outbreak, on average", size),
        Figure("Infections without chance", expected),
    ]
    note = (
        f"An outbreak dies out early if it ends with fewer than {np.ceil(few):,.0f} new infections."
    )
    return dict(zip(keys, values, strict=True)), figures, note
