"""Bounded least squares from several starts."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import OptimizeResult, least_squares

from sheetsim.model.arithmetic import Array
from sheetsim.studies.fit.loss import estimate_dispersion
from sheetsim.studies.fit.objective import Objective
from sheetsim.studies.fit.start import balanced
from sheetsim.studies.fit.uncertainty import Uncertainty, spare_points, uncertainty_at
from sheetsim.studies.fit.unknowns import by_slot

_CANDIDATES, _STARTS = 512, 4
_MOST_EVALUATIONS = 200
_ROUGH, _FINE = 1e-4, 1e-9
# Where a smoothed phase has one point of a series, noise cannot be told from a true change. The
# series is then weighted as if it were this good, and no other is taken to be better.
_SMOOTHED_DISPERSION = 0.03**2


@dataclass(frozen=True)
class Solution:
    """The best `positions` of an objective, and the noise of each series around them."""

    objective: Objective
    positions: Array
    uncertainty: Uncertainty
    dispersions: Sequence[float]
    converged: bool

    @property
    def values(self) -> Array:
        return self.objective.values(self.positions)


def search(objective: Objective, tick: Callable[[], None]) -> Array:
    """Roughly the best positions, before the noise is known. `tick` is called after each start."""
    results = []
    for start in _starts(objective):
        results.append(_descend(objective, start, _ROUGH))
        tick()
    return np.asarray(min(results, key=lambda result: result.cost).x)


def refine(objective: Objective, positions: Array) -> Solution:
    """Judge the noise from a fit, and let it weight the next one, twice."""
    for tolerance in (_ROUGH, _FINE):
        objective = replace(objective, dispersions=_dispersions(objective, positions))
        best = _descend(objective, positions, tolerance)
        positions = best.x
    uncertainty = uncertainty_at(objective, positions, best.jac, best.fun)
    dispersions = objective.dispersions
    if objective.is_smoothed:
        dispersions = np.multiply(dispersions, uncertainty.noise_factors).tolist()
    return Solution(objective, positions, uncertainty, dispersions, best.status > 0)


def _dispersions(objective: Objective, positions: Array) -> list[float]:
    """Those that weight the series."""
    found = _found_dispersions(objective, positions)
    if not objective.is_smoothed:
        return found
    shortest = min(unknown.phase_days or math.inf for unknown in objective.unknowns)
    return [
        _SMOOTHED_DISPERSION if each.spacing >= shortest else max(_SMOOTHED_DISPERSION, dispersion)
        for each, dispersion in zip(objective.observations, found, strict=True)
    ]


def _found_dispersions(objective: Objective, positions: Array) -> list[float]:
    series = zip(
        objective.observations,
        objective.modelled(positions),
        spare_points(objective, positions),
        strict=True,
    )
    return [estimate_dispersion(each.values, modelled, spare) for each, modelled, spare in series]


def _descend(objective: Objective, positions: Array, tolerance: float) -> OptimizeResult:
    low, high = objective.bounds

    def residuals(move: Array) -> Array:
        return objective.residuals(positions + move)

    def jacobian(move: Array) -> Array:
        return objective.jacobian(positions + move)

    # The solver sizes its first move by the size of its start, so it starts from 0.
    result = least_squares(
        residuals,
        np.zeros(len(positions)),
        jacobian,
        bounds=(np.minimum(low - positions, -1e-9), np.maximum(high - positions, 1e-9)),
        x_scale=[100 / u.scale if u.smallest_step else 1.0 for u in objective.unknowns],
        ftol=tolerance,
        max_nfev=_MOST_EVALUATIONS,
    )
    result.x += positions
    return result


def _starts(objective: Objective) -> list[Array]:
    """The inputs as they are, and the best of many random ones with all their phases alike."""
    unknowns, random = objective.unknowns, np.random.default_rng(0)
    shares = {unknown.key: random.random(_CANDIDATES) for unknown in unknowns}
    candidates = np.empty((len(unknowns), 1 + _CANDIDATES))
    for row, unknown in zip(candidates, unknowns, strict=True):
        low, high = unknown.position(np.array([unknown.tried.low, unknown.tried.high]))
        row[:] = unknown.position(unknown.start), *(low + shares[unknown.key] * (high - low))
    if starts := objective.starts:  # They are the last unknowns.
        values = by_slot(unknowns, objective.values(candidates))
        sizes = balanced(objective.scenario, values, starts)
        candidates[-len(starts) :] = starts[0].unknown.position(sizes)
    losses = (objective.residuals_of_runs(candidates[:, 1:]) ** 2).sum(axis=0)
    return list(candidates.T[[0, *(1 + np.argsort(losses)[: _STARTS - 1])]])
