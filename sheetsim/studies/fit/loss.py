"""How far a model is from counts, as residuals whose squares add up to the loss."""

import numpy as np
from scipy.optimize import brentq

from sheetsim.model.arithmetic import Array

FIRST_DISPERSION = 0.02
_DISPERSIONS = (1e-8, 10.0)
# Added to both sides, so that a case where the model has none is bad but not infinitely so.
_FLOOR = 0.1


def deviance_residuals(observed: Array, modelled: Array, dispersion: float) -> Array:
    """For the negative binomial distribution, whose variance is mean + dispersion·mean²."""
    y, mean = np.maximum(observed, 0) + _FLOOR, np.maximum(modelled, 0) + _FLOOR
    size = 1 / dispersion
    excess = y - mean
    deviance = 2 * (
        y * _log_ratio(y, mean, excess) - (y + size) * _log_ratio(y + size, mean + size, excess)
    )
    # Close to the data the two terms cancel, and the Pearson residual is the same but exact.
    pearson = excess / np.sqrt(mean + dispersion * mean**2)
    return np.where(
        np.abs(excess) < 1e-4 * mean, pearson, np.sign(excess) * np.sqrt(np.abs(deviance))
    )


def _log_ratio(a: Array, b: Array, excess: Array) -> Array:
    """ln(a / b). `excess` is a - b, whose digits would be lost if both are large."""
    return np.where(a > b / 2, np.log1p(np.maximum(excess / b, -0.5)), np.log(a / b))


def estimate_dispersion(observed: Array, modelled: Array, degrees_of_freedom: float) -> float:
    """The dispersion at which the deviance is as large as chance would make it."""

    def surplus(log_dispersion: float) -> float:
        residuals = deviance_residuals(observed, modelled, np.exp(log_dispersion))
        return float(residuals @ residuals - degrees_of_freedom)

    low, high = np.log(_DISPERSIONS)
    if surplus(low) <= 0:
        return min(_DISPERSIONS)
    if surplus(high) >= 0:
        return max(_DISPERSIONS)
    return float(np.exp(brentq(surplus, low, high, xtol=1e-3)))
