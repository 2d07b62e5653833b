"""Many courses that the epidemic may have taken and may take, from which the bands are made.

Each path draws the estimates from their uncertainty, and lets the rate of infection wander at
random from the last reported day on.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sheetsim.model.arithmetic import Array
from sheetsim.model.expression import call
from sheetsim.model.model import Input, Model
from sheetsim.model.scenario import Scenario
from sheetsim.studies.common.phases import Slot
from sheetsim.studies.fit.infection import infecting_flows, names_in_rates
from sheetsim.studies.fit.optimiser import Solution
from sheetsim.studies.fit.trend import DAMPING, Fading, free_weeks
from sheetsim.studies.fit.unknowns import by_slot, phases_by_key

_PATHS = 1000
_DRIFT = "(drift)"


class _UsualPace(NamedTuple):
    """A prior: a logarithm changes by `change` in `days`, as if seen in `weight` phases."""

    change: float
    days: int
    weight: int


_PLAIN_PACE = _UsualPace(0.15, 14, 2)
# The penalty makes phases change less than the truth does, so they count for less.
_SMOOTHED_PACE = _UsualPace(0.21, 7, 12)


@dataclass(frozen=True)
class Paths:
    """`values` has one entry a path in each slot of `scenario`, whose data end on `origin`.

    `random` goes on from where the draws ended.
    """

    scenario: Scenario
    values: Mapping[Slot, Array]
    origin: int
    random: np.random.Generator

    @classmethod
    def draw(cls, solution: Solution, fading: Fading | None, origin: int, days: int) -> "Paths":
        objective, random = solution.objective, np.random.default_rng(0)
        positions = random.multivariate_normal(
            solution.positions,
            solution.uncertainty.covariance,
            _PATHS,
            method="eigh",
            check_valid="ignore",
        )
        values = by_slot(objective.unknowns, objective.values(positions.T))
        scenario = objective.scenario.with_values({"days": float(max(origin + days, 1))})
        if fading:
            values |= _faded(fading, values)
        if days:
            ahead = range(origin, origin + days)
            values |= _drift(solution, ahead, DAMPING if fading else 1.0, random)
            values |= _other_phases(solution, ahead, random)
            scenario = replace(scenario, model=_with_drift(scenario.model))
            scenario = scenario.with_values({_DRIFT: 1.0})
        return cls(scenario, values, origin, random)


def _faded(fading: Fading, drawn: Mapping[Slot, Array]) -> dict[Slot, Array]:
    """A path whose last rate is above the estimate stays above the forecast, by less each week."""
    own = [values for slot, values in drawn.items() if slot.key == fading.key]
    ratio = np.abs(own[-1] / (np.median(own[-1]) or 1.0)) if own else np.ones(_PATHS)
    rows = enumerate(fading.rows.items(), start=1)
    return {slot: rate * ratio ** (DAMPING**week) for week, (slot, rate) in rows}


def _phased_rate(solution: Solution) -> str | None:
    """The input with phases that is taken for the rate of infection."""
    model, phased = solution.objective.scenario.model, phases_by_key(solution.objective.unknowns)
    infecting = names_in_rates(model, infecting_flows(model))
    return next((key for key in phased if key in infecting), None)


def _drift(
    solution: Solution, days: range, lasting: float, random: np.random.Generator
) -> dict[Slot, Array]:
    """Factors on the infecting flows. Of their logarithm's random steps, a share lasts a week."""
    variance, phase_days = _daily_variance(solution, _phased_rate(solution))
    # A random walk is already this far from its mean over the last phase when that phase ends.
    variances = np.array([phase_days / 3 + 0.5, *[1.0] * (len(days) - 1)]) * variance
    steps = random.normal(size=(len(days), _PATHS)) * np.sqrt(variances)[:, None]
    for day in range(1, len(days)):
        steps[day] += lasting ** (1 / 7) * steps[day - 1]
    factors = np.exp(steps)
    return {Slot(_DRIFT, day): factor for day, factor in zip(days, factors, strict=True)}


def _other_phases(
    solution: Solution, days: range, random: np.random.Generator
) -> dict[Slot, Array]:
    """Inputs such as the fatality go on changing from week to week as their phases did."""
    objective, rows = solution.objective, {}
    infecting = names_in_rates(objective.scenario.model, infecting_flows(objective.scenario.model))
    for key, numbers in phases_by_key(objective.unknowns).items():
        if key in infecting:
            continue
        last, weekly = objective.unknowns[numbers[-1]], 7 * _daily_variance(solution, key)[0]
        position = np.full(_PATHS, solution.positions[numbers[-1]])
        for day in free_weeks(objective.scenario, key, days):
            position = position + random.normal(0, math.sqrt(weekly), _PATHS)
            rows[Slot(key, day)] = np.asarray(last.value(position))
    return rows


def _daily_variance(solution: Solution, key: str | None) -> tuple[float, float]:
    """How fast an input's logarithm wanders, judged from its phases, and how long they are."""
    unknowns = solution.objective.unknowns
    usual = _SMOOTHED_PACE if solution.objective.is_smoothed else _PLAIN_PACE
    numbers = phases_by_key(unknowns)[key] if key else []
    length = unknowns[numbers[-1]].phase_days if key else usual.days
    levels = np.log(np.maximum(np.abs(solution.values[numbers]), 1e-12))
    changes = np.clip(np.diff(levels), -1, 1)
    squares = (changes**2).sum() / length + usual.weight * usual.change**2 / usual.days
    # The means of a random walk over two phases differ by two thirds of its variance over one.
    return float(1.5 * squares / (len(changes) + usual.weight)), length


@lru_cache(maxsize=8)  # The engine compiles a model once, if it is given the same one again.
def _with_drift(model: Model) -> Model:
    """The model with one more input, which multiplies the flows that infect."""
    drifting = {
        flow.name: replace(flow, formula=call("*", _DRIFT, flow.formula))
        for flow in infecting_flows(model)
    }
    inputs = {**model.inputs, _DRIFT: Input(_DRIFT, "Drift")}
    return replace(model, inputs=inputs, definitions={**model.definitions, **drifting})
