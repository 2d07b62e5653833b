"""Bands and rankings from uncertain inputs."""

import math

import numpy as np
import pytest

import sheetsim

from helpers import cli_json


def test_the_bands_of_sample_match_a_closed_form():
    """I(t) = exp((rate - 0.1) t) rises with the rate, so its quantiles are those of the rate."""
    vary = {"transmission_rate": (0.1, 0.3), "infected": (0.9999, 1.0001)}
    study = sheetsim.sample("growth", vary, runs=4000, inputs={"method": "rk4"}, seed=3).study
    days = np.arange(1, 21)
    for level, band in study["quantiles"]["I"].items():
        np.testing.assert_allclose(band[1:], np.exp(0.2 * float(level) * days), rtol=2e-3)
    mean, square = (np.expm1(0.2 * n * days) / (0.2 * n * days) for n in (1, 2))
    np.testing.assert_allclose(study["mean"]["I"][1:], mean, rtol=1e-4)
    np.testing.assert_allclose(study["sd"]["I"][1:], np.sqrt(square - mean**2), rtol=1e-3)
    assert study["outputs"]["final_infected"]["0.5"] == pytest.approx(math.exp(2), rel=2e-3)
    assert study["importance"]["final_infected"] == pytest.approx(
        {"transmission_rate": 1, "infected": 0}, abs=0.05
    )


def test_bands_of_astronomical_counts_stay_finite():
    study = cli_json(
        "sample", "growth", "--vary", "transmission_rate=0.1:1", "--set", "days=730", "--runs", "9"
    )["study"]
    assert 1e200 < study["sd"]["I"][-1] < math.inf
