"""Chance: the same flows as random events among whole people."""

from typing import Any

import numpy as np

from sheetsim import limits
from sheetsim.engine.backends.stochastic import INFECTIONS, run_stochastic
from sheetsim.engine.parallel import Progress
from sheetsim.engine.plan import daily_key
from sheetsim.engine.run import Run, simulate
from sheetsim.errors import refuse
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
from sheetsim.studies.common.report import Figure, Report

ALGORITHMS = ("auto", "exact", "leap")

# Beyond either of these, exact simulation takes more than about half a minute.
_EXACT_EVENTS_A_RUN, _EXACT_EVENTS = 300_000, 1_000_000_000
_EVENTS_WORTH_WORKERS = 20_000_000
_RUNS_THAT_COST_AS_MUCH_AS_ONE = 1_000
_EARLY_SHARE, _EARLY_AT_LEAST = 0.1, 20


def stochastic(
    scenario: Scenario, runs: int, seed: int, algorithm: str, progress: Progress | None
) -> Report:
    model = scenario.model
    check_runs(scenario, runs)
    run = simulate(scenario)
    events = _total_moved(run, [flow.name for flow in model.flows])
    largest = events + run.setup.start_values().sum()
    remedy = "Use fewer days or people; counts this large do not vary by chance."
    limits.check(scenario.origin, "people and events", largest, limits.WHOLE_PEOPLE, remedy)
    leap = _should_leap(events, runs, algorithm)
    work = runs * (scenario.steps * len(model.flows) if leap else events + scenario.days)
    batches = run_stochastic(
        scenario,
        wanted_keys(model),
        runs,
        seed,
        leap=leap,
        is_heavy=work > _EVENTS_WORTH_WORKERS,
        progress=progress,
    )
    ensemble = gather(model, batches)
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
    starts = run.setup.start_values()
    if not np.allclose(starts, np.round(starts), rtol=0, atol=1e-6):
        warnings.append("Start values were rounded to whole people.")
    extinction, figures, note = _extinction(run, ensemble)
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


def _total_moved(run: Run, flows: list[str]) -> float:
    return float(sum(np.trapezoid(np.abs(run.by_day(name))) for name in flows))


def _should_leap(events: float, runs: int, algorithm: str) -> bool:
    if algorithm == "exact":
        work = events * max(runs, _RUNS_THAT_COST_AS_MUCH_AS_ONE)
        limits.check(
            RUNS, "events to simulate exactly", work, limits.EXACT_EVENTS, "Use --algorithm leap."
        )
    is_slow = events > _EXACT_EVENTS_A_RUN or events * runs > _EXACT_EVENTS
    return algorithm == "leap" or (algorithm == "auto" and is_slow)


def _extinction(run: Run, ensemble: Ensemble) -> tuple[dict[str, Any], list[Figure], str]:
    model = run.scenario.model
    keys = ("early_extinction", "extinction", "large_outbreak_size")
    if not model.infected:
        note = 'For the chance of dying out, give the infected compartments the Role "infected".'
        return dict.fromkeys(keys), [], note
    expected = _total_moved(run, [flow.name for flow in model.infections])
    people = float(run.setup.start_values().sum())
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
