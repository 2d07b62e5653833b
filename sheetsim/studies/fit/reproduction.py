"""The effective reproduction number on each day, with its band.

It is the spectral radius of the next-generation matrix with that day's rates and susceptibles:
how many others one infected person would infect if things stayed as they are.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sheetsim.engine.backends.choice import advance
from sheetsim.engine.results import finish
from sheetsim.engine.setup import Varied, compute, plan_for, set_up
from sheetsim.model.arithmetic import Array, Values
from sheetsim.model.scenario import Scenario
from sheetsim.studies.common.equations import Equations, NotApplicableError
from sheetsim.studies.common.phases import as_batch
from sheetsim.studies.common.transmission import Transmission, find_transmission
from sheetsim.studies.fit.paths import Paths
from sheetsim.studies.fit.uncertainty import QUANTILES

# The band is from as many paths as keep the matrices within this many numbers.
_MATRIX_VALUES, _FEWEST_PATHS, _MOST_PATHS = 2_000_000, 40, 300
_FEW_SHARE = 1e-7  # "A few infected", as a share of everyone.
_PROPORTIONAL_WITHIN = 0.05


@dataclass(frozen=True)
class Reproduction:
    """On each of `days`: the fitted model's number, and the ends of its band."""

    days: range
    value: Array
    low: Array
    high: Array


def reproduction_over_time(fitted: Scenario, paths: Paths, days: range) -> Reproduction | None:
    """None where the model has no such number, as when it does not say who is infected, or its
    infections are not in proportion to them.
    """
    fitted = fitted.with_values({"days": float(paths.scenario.days)})
    try:
        transmission = find_transmission(Equations(fitted.model, set_up(fitted, plan_for(fitted))))
    except NotApplicableError:
        return None
    if not transmission.infections:
        return None
    value = _numbers(fitted, {}, transmission, days)[:, 0]
    if not (np.isfinite(value).all() and value.any()):
        return None
    affordable = _MATRIX_VALUES // (len(days) * len(transmission.infected) ** 2)
    count = min(_MOST_PATHS, max(_FEWEST_PATHS, affordable))
    some = {slot: values[:count] for slot, values in paths.values.items()}
    numbers = _numbers(*as_batch(paths.scenario, some), transmission, days)
    numbers = numbers[:, np.isfinite(numbers).all(axis=0)]
    if numbers.shape[1] < count / 2:
        return None
    low, _, high = np.quantile(numbers, QUANTILES, axis=1)
    return Reproduction(days, value, low, high)


def _numbers(scenario: Scenario, varied: Varied, transmission: Transmission, days: range) -> Array:
    """A row for each day and a column for each run. NaN where there is no number."""
    setup = set_up(scenario, plan_for(scenario), varied)
    results = finish(setup, advance(setup), ())
    values = results.values
    equations, shape = Equations(scenario.model, setup), (scenario.days + 1, setup.width)
    with np.errstate(all="ignore"):  # A run that failed may hold anything.
        uninfected = _without_infected(values, transmission)

    def rates(state: Mapping[str, Values]) -> Array:
        computed = compute(setup.plan.rates, dict(state))
        return np.stack([np.broadcast_to(computed[key], shape) for key in equations.moving], -1)

    few, at_none, actual = _FEW_SHARE * equations.people, rates(uninfected), rates(values)
    slopes = [(rates(uninfected | {name: few}) - at_none) / few for name in transmission.infected]
    gradient = np.stack(slopes, axis=-1)  # By day, run, rate and infected compartment.

    infected = np.stack(
        [np.broadcast_to(values[name], shape) for name in transmission.infected], -1
    )
    infecting, holds = np.zeros(gradient.shape), np.broadcast_to(~results.failed, shape)
    with np.errstate(all="ignore"):
        for flow in transmission.infections:
            row = equations.moving.index(flow.name)
            # Scale back to the susceptibles who are really there.
            there = values[flow.source] / uninfected[flow.source] if flow.source else np.ones(1)
            infecting[..., row, :] = (
                gradient[..., row, :] * np.nan_to_num(there, nan=1.0)[..., None]
            )
            # The matrix holds only where it gives back the day's infections.
            expected = (infecting[..., row, :] * infected).sum(axis=-1)
            found = actual[..., row] - at_none[..., row]
            holds = holds & np.isclose(expected, found, rtol=_PROPORTIONAL_WITHIN, atol=few)
    effects = equations.stoichiometry[equations.rows(transmission.infected)]
    is_move = ~np.isin(equations.moving, [flow.name for flow in transmission.infections])
    shown = slice(days.start, days.stop)
    numbers = _spectral_radii(effects @ infecting[shown], -(effects * is_move) @ gradient[shown])
    return np.where(holds[shown], numbers, np.nan)


def _without_infected(
    values: Mapping[str, Values], transmission: Transmission
) -> dict[str, Values]:
    """The infected are set aside among the susceptibles, so that the population stays the same."""
    emptied = {**values, **dict.fromkeys(transmission.infected, np.float64(0.0))}
    infected = sum(values[name] for name in transmission.infected)
    sources = {flow.source for flow in transmission.infections if flow.source}
    susceptible = np.maximum(sum(values[name] for name in sorted(sources)), 1e-300)
    return emptied | {name: values[name] * (1 + infected / susceptible) for name in sources}


def _spectral_radii(new: Array, moves: Array) -> Array:
    """Of F·V⁻¹ for each matrix, or NaN where the infected never stop being so."""
    radii = np.full(new.shape[:2], np.nan)
    with np.errstate(all="ignore"):
        is_regular = np.isfinite(new + moves).all(axis=(2, 3)) & (np.linalg.slogdet(moves)[0] > 0)
    generation = new[is_regular] @ np.linalg.inv(moves[is_regular])
    # Only the compartments in which an infection begins add eigenvalues other than 0.
    entered = np.flatnonzero(generation.any(axis=(0, 2)))
    eigenvalues = np.linalg.eigvals(generation[:, entered][:, :, entered])
    radii[is_regular] = np.abs(eigenvalues).max(axis=1, initial=0.0)
    return radii
