"""Simulate the flows of every scenario as random events."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from sheetsim import limits
from sheetsim.engine.backends.stochastic.exact import TooManyEventsError
from sheetsim.engine.backends.stochastic.rates import BadRateError
from sheetsim.engine.backends.stochastic.runs import Simulation, run_stochastic
from sheetsim.engine.parallel import Progress
from sheetsim.engine.plan import model_name
from sheetsim.engine.run import Run, simulate
from sheetsim.errors import InputError, refuse
from sheetsim.errors.interface import option
from sheetsim.formatting import show_exact, show_number
from sheetsim.model.expression import TIME
from sheetsim.model.model import Across, Model
from sheetsim.model.scenario import Scenario
from sheetsim.model.settings import DISCRETE
from sheetsim.questions.uncertainty import Algorithm, StochasticQuestion
from sheetsim.studies.common.comparison import Comparison
from sheetsim.studies.common.ensemble import check_runs, gather, wanted_keys
from sheetsim.studies.common.events import events_met
from sheetsim.studies.common.scenario_runs import ScenarioRuns, for_each_scenario
from sheetsim.studies.stochastic.checks import (
    coarse_leaps,
    held_rates,
    leaping_for_speed,
    rounded_starts,
)
from sheetsim.studies.stochastic.extinction import (
    Extinction,
    choose_singles,
    large_outbreak_threshold,
)

# Beyond either of these, exact simulation in NumPy takes more than about half a minute. They hold
# for compiled runs too, so that a seed gives the same result on every machine.
_EXACT_EVENTS_A_RUN, _EXACT_EVENTS = 300_000, 1_000_000_000
# Runs go side by side, so a few take nearly as long as this many.
_RUNS_THAT_COST_AS_MUCH_AS_ONE = 1_000


@dataclass(frozen=True)
class Simulated:
    """One scenario's random runs. `extinction` is None where dying out cannot be told."""

    runs: ScenarioRuns
    simulation: Simulation
    extinction: Extinction | None
    infections_without_chance: float
    doubts: Sequence[str]


@dataclass(frozen=True)
class StochasticRuns:
    """The random runs of every scenario.

    `threshold` is the size of a large outbreak in all of them, or the reason why there is none.
    """

    question: StochasticQuestion
    scenarios: Sequence[Simulated]
    threshold: float | str
    warnings: Sequence[str]

    @cached_property
    def comparison(self) -> Comparison:
        runs = [each.runs for each in self.scenarios]
        return Comparison(runs, self.question.chance, self.question.output, by_chance=True)


def compute(
    scenarios: Sequence[Scenario], question: StochasticQuestion, progress: Progress | None
) -> StochasticRuns:
    """Simulate each scenario from the same seed. The first sets what a large outbreak is."""
    model = scenarios[0].model
    check_runs(scenarios[0], question.runs)
    for compartment in model.plain.compartments:
        if model.groups and compartment.across is Across.MEAN:
            cause = (
                f"{compartment.name} holds a share of each group, and chance needs whole people."
            )
            raise refuse(compartment.place, cause, "Write the model in numbers of people.")
    first = simulate(scenarios[0])
    moved = _people_moved(first)
    stated = question.large_outbreak.value
    threshold = large_outbreak_threshold(first, _infections(model, moved), stated)

    def work(scenario: Scenario, progress: Progress | None) -> Simulated:
        check_runs(scenario, question.runs)
        if scenario is scenarios[0]:
            return _simulate_by_chance(first, moved, question, threshold, progress)
        run = simulate(scenario)
        return _simulate_by_chance(run, _people_moved(run), question, threshold, progress)

    simulated, warnings = for_each_scenario(scenarios, work, progress)
    return StochasticRuns(question, simulated, threshold, warnings)


def _simulate_by_chance(
    run: Run,
    moved: Mapping[str, float],
    question: StochasticQuestion,
    threshold: float | str,
    progress: Progress | None,
) -> Simulated:
    """The random runs of the scenario whose `run` without chance has `moved` these people."""
    scenario, model, runs = run.scenario, run.scenario.model, question.runs.value
    events = sum(moved.values())
    remedy = f"Use fewer {scenario.time_unit}s or people; counts this large do not vary by chance."
    largest = events + run.setup.people[0]
    limits.check(scenario.origin, "people and events", largest, limits.WHOLE_PEOPLE, remedy)

    simulation = Simulation(_should_leap(scenario, events, question), events)
    seed, wanted = question.seed.value, wanted_keys(model)
    try:
        batches = run_stochastic(scenario, wanted, runs, seed, simulation, progress)
        ensemble = gather(model, batches, partial(choose_singles, model, threshold))
    except BadRateError as error:
        raise _refusal(scenario, error) from None
    if failed := int(ensemble.outputs.failed.sum()):
        raise refuse(
            scenario.origin,
            f"In {failed:,} of {runs:,} runs a daily series has no value, as when a compartment "
            "that it divides by is empty.",
            "Guard the division with IF.",
        )
    found = ScenarioRuns(run, ensemble, events_met(question.chance, scenario, ensemble.outputs, {}))
    extinction = None
    if not isinstance(threshold, str):
        extinction = Extinction.of(model, ensemble.extras, threshold)
    doubts = [
        leaping_for_speed(run, simulation) if question.algorithm.value == Algorithm.AUTO else "",
        coarse_leaps(run, moved, extinction) if simulation.leaps else held_rates(run),
        rounded_starts(run),
    ]
    return Simulated(
        found, simulation, extinction, _infections(model, moved), list(filter(None, doubts))
    )


def _infections(model: Model, moved: Mapping[str, float]) -> float:
    return sum((moved[flow.name] for flow in model.infections), 0.0)


def _people_moved(run: Run) -> dict[str, float]:
    """How many people each flow moves without chance. Whole days alone could miss a pulse."""
    flows, plan = run.scenario.model.flows, run.setup.plan
    moved = {flow.name: 0.0 for flow in flows}
    for block in run.step_blocks():
        is_taken = block[TIME] < run.scenario.days
        for name in moved:
            rates = np.abs(block[plan.step_rates[name]][is_taken])
            moved[name] += float(rates.sum()) / run.scenario.steps_per_day
    return moved


def _refusal(scenario: Scenario, error: BadRateError) -> InputError:
    """The message for a rate that became unusable by chance."""
    quantity = scenario.model.definitions[model_name(error.key)]
    place = quantity.place if quantity.place.cell else scenario.origin
    subject = f"In a stochastic run the {quantity.kind} {quantity.name}"
    when = f"from {scenario.time_unit} {show_exact(error.time)} on"
    if isinstance(error, TooManyEventsError):
        return refuse(
            place,
            f"{subject} is {show_number(error.value)} a {scenario.time_unit} {when}. That makes "
            "far more events than the run without chance has, too many to simulate one by one.",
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


def _should_leap(scenario: Scenario, events: float, question: StochasticQuestion) -> bool:
    """Whether to leap, at this many events a run. Exact runs that would not end are refused."""
    runs, algorithm = question.runs.value, question.algorithm
    if scenario.method == DISCRETE:
        if algorithm.value == Algorithm.EXACT:
            cause = f"The method {DISCRETE} goes in whole steps, and has no single events."
            raise refuse(algorithm.place, cause, f"Use {option('algorithm', Algorithm.LEAP)}.")
        return True
    if algorithm.value == Algorithm.EXACT:
        work = events * max(runs, _RUNS_THAT_COST_AS_MUCH_AS_ONE)
        remedy = f"Use {option('algorithm', Algorithm.LEAP)}."
        limits.check(
            algorithm.place, "events to simulate exactly", work, limits.EXACT_EVENTS, remedy
        )
        return False
    is_slow = events > _EXACT_EVENTS_A_RUN or events * runs > _EXACT_EVENTS
    return algorithm.value == Algorithm.LEAP or is_slow
