"""A band around the fitted model's next days.

Each of many paths draws the estimates from their uncertainty, lets the rate of infection wander
at random from the last reported day on, and adds the noise of reporting.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sheetsim.engine.batch import run_batches
from sheetsim.engine.plan import daily_key
from sheetsim.errors import Diagnostics, refuse
from sheetsim.interface import option_place
from sheetsim.model.arithmetic import Array
from sheetsim.model.expression import call
from sheetsim.model.model import Input, Kind, Model, Quantity
from sheetsim.model.scenario import Change, Scenario
from sheetsim.studies.fit.optimiser import LEVEL, Objective, Solution
from sheetsim.studies.fit.unknowns import Unknown, as_batch

_PATHS = 1000
_DRIFT = "(drift)"
# Where phases do not say otherwise: the rate changes by about 15 % from one fortnight to the next.
_USUAL_CHANGE, _USUAL_DAYS, _USUAL_WEIGHT = 0.15, 14, 2


@dataclass(frozen=True)
class Forecast:
    """Low, median and high as rows, for each day after `origin` and for each whole week."""

    origin: int
    daily: Array
    weekly: Array


def forecast(objective: Objective, solution: Solution, origin: int, days: int) -> list[Forecast]:
    random = np.random.default_rng(0)
    positions = random.multivariate_normal(
        solution.positions, solution.covariance, _PATHS, method="eigh", check_valid="ignore"
    )
    scenario = _with_drift(objective.scenario.with_values({"days": float(origin + days)}))
    scenario, varied = as_batch(scenario, objective.unknowns, objective.values(positions.T))

    variance, phase_days = _daily_variance(objective.unknowns, objective.values(solution.positions))
    # A random walk is already this far from its mean over the last phase when that phase ends.
    variances = np.array([phase_days / 3 + 0.5, *[1.0] * (days - 1)]) * variance
    factors = np.exp(
        np.cumsum(random.normal(size=(days, _PATHS)) * np.sqrt(variances)[:, None], axis=0)
    )
    drifts = [Change(float(origin + day), _DRIFT, 1.0) for day in range(days)]
    scenario = replace(scenario, changes=(*scenario.changes, *drifts))
    varied |= zip(drifts, factors, strict=True)

    keys = [daily_key(each.series) for each in objective.observations]
    batches = list(run_batches(scenario, varied, keys))
    kept = ~np.concatenate([batch.failed for batch in batches])
    if kept.mean() < 0.5:
        cause = "Most forecast paths fail, because the estimates are too uncertain."
        raise refuse(option_place("forecast"), cause, "Fit fewer inputs, or forecast fewer days.")
    forecasts = []
    for each, key, dispersion in zip(
        objective.observations, keys, solution.dispersions, strict=True
    ):
        paths = each.per_day(np.hstack([batch.values[key] for batch in batches])[:, kept])[
            origin + 1 :
        ]
        weeks = paths[: days // 7 * 7].reshape(-1, 7, paths.shape[1])
        # The dispersion is that of one fitted point, so it is shared by as many days as one has.
        length = each.points[-1].days
        noise = random.gamma(
            1 / dispersion, dispersion, weeks.shape if length == 1 else weeks[:, :1].shape
        )
        daily = paths * random.gamma(1 / dispersion, dispersion, paths.shape)
        forecasts.append(
            Forecast(
                origin, *(_band(mean, random) for mean in (daily, (weeks * noise).sum(axis=1)))
            )
        )
    return forecasts


def _band(means: Array, random: np.random.Generator) -> Array:
    counts = random.poisson(np.clip(means, 0, 1e15))
    return np.quantile(counts, [(1 - LEVEL) / 2, 0.5, (1 + LEVEL) / 2], axis=1)


def drifting_flows(model: Model, diagnostics: Diagnostics) -> Sequence[Quantity]:
    """The flows that infect, whose rate a forecast lets wander.

    Where no Role says which they are, they are those that feed on their own result: the flow's
    rate depends on the compartment that it fills, or on one further down.
    """
    if model.infections:
        return model.infections
    feeding = [
        flow
        for flow in model.flows
        if (_downstream(model, flow.target) - {flow.source}) & _compartments_behind(model, flow)
    ]
    # Births depend on everybody too, but unlike infections they move nobody.
    flows = [flow for flow in feeding if flow.source] or feeding
    place, remedy = option_place("forecast"), "Give the infected compartments the Role infected."
    if not flows:
        cause = "A forecast lets the rate of infection drift, but no flow is known to infect."
        raise refuse(place, cause, remedy)
    names = ", ".join(sorted(flow.name for flow in flows))
    diagnostics.warn(place, f"The band takes these flows to be the infections: {names}.", remedy)
    return flows


def _compartments_behind(model: Model, flow: Quantity) -> set[str]:
    return model.names_behind([flow.name], stop_at=Kind.COMPARTMENT)


def _downstream(model: Model, compartment: str | None) -> set[str]:
    reached, pending = set(), [compartment]
    while pending:
        if (name := pending.pop()) and name not in reached:
            reached.add(name)
            pending += [flow.target for flow in model.flows if flow.source == name]
    return reached


def _with_drift(scenario: Scenario) -> Scenario:
    """The scenario with one more input, which multiplies the flows that infect."""
    model = scenario.model
    drifting = {
        f.name: replace(f, formula=call("*", _DRIFT, f.formula))
        for f in drifting_flows(model, Diagnostics())
    }
    inputs = {**model.inputs, _DRIFT: Input(_DRIFT, "Drift")}
    model = replace(model, inputs=inputs, definitions={**model.definitions, **drifting})
    return replace(scenario.with_values({_DRIFT: 1.0}), model=model)


def _daily_variance(unknowns: Sequence[Unknown], values: Array) -> tuple[float, float]:
    """How fast the logarithm of the rate wanders, judged from the phases, and how long they are."""
    phased = next((unknown.key for unknown in unknowns if unknown.day is not None), None)
    levels = [
        value for unknown, value in zip(unknowns, values, strict=True) if unknown.key == phased
    ]
    starts = [
        unknown.day for unknown in unknowns if unknown.key == phased and unknown.day is not None
    ]
    length = starts[-1] - starts[-2] if len(starts) > 1 else _USUAL_DAYS
    changes = np.clip(np.diff(np.log(np.maximum(np.abs(levels), 1e-12))), -1, 1)
    squares = (changes**2).sum() / length + _USUAL_WEIGHT * _USUAL_CHANGE**2 / _USUAL_DAYS
    # The means of a random walk over two phases differ by two thirds of its variance over one.
    return float(1.5 * squares / (len(changes) + _USUAL_WEIGHT)), length
