"""Bounded least squares from several starts, and how sure its answer is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import OptimizeResult, least_squares
from scipy.special import stdtrit

from sheetsim.engine.batch import run_batch
from sheetsim.engine.parallel import Progress
from sheetsim.engine.plan import daily_key
from sheetsim.engine.run import simulate
from sheetsim.errors import InputError
from sheetsim.model.arithmetic import Array
from sheetsim.model.scenario import Scenario
from sheetsim.questions.fit import Loss
from sheetsim.studies.fit.loss import (
    FIRST_DISPERSION,
    deviance_residuals,
    estimate_dispersion,
)
from sheetsim.studies.fit.observations import Observations
from sheetsim.studies.fit.unknowns import Unknown, as_batch, with_estimates

LEVEL = 0.9

_CANDIDATES, _STARTS = 512, 4
_MOST_EVALUATIONS = 200
_DERIVATIVE_STEP = 1e-6
_FAILED = 1e20
_BLIND_BELOW = 1e-5
_POINTS_FOR_ROBUST_ERRORS = 5


@dataclass(frozen=True)
class Solution:
    """`covariance` and `reach` (half an interval) are in the optimiser's positions.

    `is_arbitrary` marks the unknowns that can move without the data noticing.
    """

    positions: Array
    covariance: Array
    reach: Array
    is_arbitrary: NDArray[np.bool_]
    dispersions: Sequence[float]
    converged: bool


@dataclass(frozen=True)
class Objective:
    scenario: Scenario
    unknowns: Sequence[Unknown]
    observations: Sequence[Observations]
    loss: Loss
    dispersions: Sequence[float] = ()

    def values(self, positions: Array) -> Array:
        return np.array([u.value(p) for u, p in zip(self.unknowns, positions, strict=True)])

    def modelled(self, positions: Array) -> list[Array]:
        run = simulate(
            with_estimates(self.scenario, self.unknowns, self.values(positions)), advise=False
        )
        return [each.modelled(run.daily[each.series]) for each in self.observations]

    def residuals_of(self, modelled: Sequence[Array]) -> Array:
        """The points are on the last axis."""
        dispersions = self.dispersions or [FIRST_DISPERSION] * len(modelled)
        with np.errstate(all="ignore"):
            parts = [
                each.values - model
                if self.loss == Loss.SQUARES
                else deviance_residuals(each.values, model, dispersion)
                for each, model, dispersion in zip(
                    self.observations, modelled, dispersions, strict=True
                )
            ]
        return np.clip(
            np.nan_to_num(np.concatenate(parts, axis=-1), nan=_FAILED), -_FAILED, _FAILED
        )

    def residuals(self, positions: Array) -> Array:
        try:
            return self.residuals_of(self.modelled(positions))
        except InputError:
            return np.full(sum(len(each.points) for each in self.observations), _FAILED)

    def bounds(self) -> Array:
        return np.array(
            [u.position(np.array([u.bounds.low, u.bounds.high])) for u in self.unknowns]
        ).T

    def jacobian(self, positions: Array) -> Array:
        here, columns = self.residuals(positions), []
        for number, (unknown, high) in enumerate(zip(self.unknowns, self.bounds()[1], strict=True)):
            step = max(_DERIVATIVE_STEP, unknown.smallest_step / unknown.scale)
            step = -step if positions[number] + step > high else step
            there = self.residuals(positions + step * (np.arange(len(positions)) == number))
            columns.append((there - here) / step * (there < _FAILED))
        return np.array(columns).T

    def descend(self, positions: Array, tolerance: float) -> OptimizeResult:
        low, high = self.bounds()

        def residuals(move: Array) -> Array:
            return self.residuals(positions + move)

        def jacobian(move: Array) -> Array:
            return self.jacobian(positions + move)

        # The solver sizes its first move by the size of its start, so it starts from 0.
        result = least_squares(
            residuals,
            np.zeros(len(positions)),
            jacobian,
            bounds=(np.minimum(low - positions, -1e-9), np.maximum(high - positions, 1e-9)),
            x_scale=[100 / u.scale if u.smallest_step else 1.0 for u in self.unknowns],
            ftol=tolerance,
            max_nfev=_MOST_EVALUATIONS,
        )
        result.x += positions
        return result


def optimise(objective: Objective, progress: Progress | None) -> Solution:
    report = progress or (lambda done, total: None)
    report(0, _STARTS + 2)
    results = []
    for start in _starts(objective):
        results.append(objective.descend(start, tolerance=1e-4))
        report(len(results), _STARTS + 2)
    positions = min(results, key=lambda result: result.cost).x

    points = sum(len(each.points) for each in objective.observations)
    for number in (1, 2):  # The noise is judged from a fit, and then weights the next one.
        dispersions = [
            estimate_dispersion(each.values, model, len(model) * (1 - len(positions) / points))
            for each, model in zip(
                objective.observations, objective.modelled(positions), strict=True
            )
        ]
        objective = replace(objective, dispersions=dispersions)
        best = objective.descend(positions, tolerance=1e-4 if number == 1 else 1e-9)
        positions = best.x
        report(_STARTS + number, _STARTS + 2)
    covariance, blind = _covariance(best.jac, best.fun)
    reach = float(stdtrit(points - len(positions), (1 + LEVEL) / 2)) * np.sqrt(np.diag(covariance))
    is_arbitrary = (np.abs(blind) > 0.01).any(axis=0)
    reach[is_arbitrary] = np.inf
    return Solution(
        positions, covariance, reach, np.asarray(is_arbitrary), dispersions, best.status > 0
    )


def _starts(objective: Objective) -> list[Array]:
    """The inputs as they are, and the best of many random ones with all their phases alike."""
    unknowns, random = objective.unknowns, np.random.default_rng(0)
    shares = {unknown.key: random.random(_CANDIDATES) for unknown in unknowns}
    ends = [
        unknown.position(np.array([unknown.tried.low, unknown.tried.high])) for unknown in unknowns
    ]
    candidates = np.array(
        [low + shares[u.key] * (high - low) for u, (low, high) in zip(unknowns, ends, strict=True)]
    )
    scenario, varied = as_batch(objective.scenario, unknowns, objective.values(candidates))
    batch = run_batch(scenario, varied, [daily_key(each.series) for each in objective.observations])
    modelled = [
        each.modelled(batch.values[daily_key(each.series)]).T for each in objective.observations
    ]
    best = np.argsort((objective.residuals_of(modelled) ** 2).sum(axis=1))[: _STARTS - 1]
    return [np.array([u.position(u.start) for u in unknowns]), *candidates.T[best]]


def _covariance(jacobian: Array, residuals: Array) -> tuple[Array, Array]:
    points, unknowns = jacobian.shape
    lengths = np.linalg.norm(jacobian, axis=0)
    lengths = np.where(lengths > 1e-9 * lengths.max(initial=0), lengths, np.inf)
    left, sizes, right = np.linalg.svd(jacobian / lengths, full_matrices=False)
    seen = sizes > _BLIND_BELOW
    influence = (right[seen].T / sizes[seen]) @ left[:, seen].T / lengths[:, None]
    variances = np.full(points, residuals @ residuals / (points - unknowns))
    if points >= _POINTS_FOR_ROBUST_ERRORS * unknowns:
        # Each point's own residual (the HC2 sandwich) holds even if the noise is not as assumed.
        variances = residuals**2 / np.maximum(1 - (left[:, seen] ** 2).sum(axis=1), 0.05)
    # Residuals that run in streaks hold less information than their number suggests.
    streak = float(residuals[1:] @ residuals[:-1]) / max(float(residuals @ residuals), 1e-300)
    streak = min(streak, 0.95) if streak > 2 / np.sqrt(points) else 0.0
    return (influence * variances) @ influence.T * (1 + streak) / (1 - streak), right[~seen]
