"""Flows that act on single steps move the same people under every method."""

import math
import random
from pathlib import Path

import numpy as np
import pytest

import sheetsim

from recalculation import disagreements
from textbook import book, compartment, flow, named

PEOPLE = [compartment("S", 1_000_000), compartment("V")]
HALF_ON_DAY_10 = [
    "IF(t = 10, 0.5 * S / dt, 0)",
    "(t = 10) * S / (2 * dt)",
    "IF(AND(t >= 10, t < 10 + dt), 0.5 * S / dt, 0)",
    "IF(t = 10, MIN(1E9, 0.5 * S / dt), 0)",
    "MIN(1E9, IF(t = 10, 0.5 * S / dt, 0))",
    "campaign * S",
    "IF(MOD(t + 3, 13), 0, 0.5 * S / dt)",
]
CAMPAIGN = named("variable", "campaign", "IF(t = 10, 0.5 / dt, 0)")


@pytest.mark.parametrize("formula", HALF_ON_DAY_10)
def test_a_pulse_of_half_moves_half_under_every_method(formula):
    source = book([*PEOPLE, CAMPAIGN, flow("S", "V", formula)], days=11)
    for method in ("euler", "rk4"):
        assert sheetsim.run(source, {"method": method}).daily.V[10:].tolist() == [0, 500_000]
    for algorithm in ("exact", "leap"):
        study = sheetsim.stochastic(source, runs=100, algorithm=algorithm).study
        assert study["mean"]["V"][10:] == pytest.approx([0, 500_000], abs=200)
        assert study["sd"]["V"][11] == pytest.approx(500, rel=0.3)  # That of the binomial.


@pytest.mark.parametrize("algorithm", ["auto", "exact", "leap"])
@pytest.mark.parametrize(
    "formula", ["IF(t = 10, 100000 / dt, 0)", "IF(MOD(t, 7) = 0, 50000 / dt, 0)"]
)
def test_a_campaign_of_100000_is_not_dropped(formula, algorithm):
    source = book([*PEOPLE, flow("S", "V", formula)], days=12)
    study = sheetsim.stochastic(source, runs=50, algorithm=algorithm).study
    assert study["mean"]["V"][-1] == pytest.approx(100_000, abs=200)


def test_the_rest_of_a_flow_with_a_pulse_keeps_the_order_of_rk4():
    rows = [*PEOPLE, flow("S", "V", "0.3 * S + IF(t = 0, 1000 / dt, 0)")]
    result = sheetsim.run(book(rows, days=5, method="rk4"))
    after_the_pulse = 1e6 * math.exp(-0.03) - 1000 * -math.expm1(-0.03) / 0.03
    assert result.daily.S[5] == pytest.approx(after_the_pulse * math.exp(-0.3 * 4.9), rel=1e-7)
    assert disagreements(result.save(Path("a.xlsx").resolve())) == []


def linear_model(seed):
    pick = random.Random(seed)
    names = ["A", "B", "C"]
    rows = [named("input", "k", 0.2), *(compartment(n, pick.randint(50, 300)) for n in names)]
    timings = [
        "k",
        "IF(t >= 2.5, 0.3, 0.05)",
        "IF(t = 3, 0.4 / dt, 0)",
        "(MOD(t, 2) = 0) * 0.1 / dt",
    ]
    for number, timing in enumerate(timings):
        source, target = pick.sample([*names, None], 2)
        rows.append(flow(source, target, f"{timing} * {source or 100}", f"f{number}"))
    return rows


@pytest.mark.parametrize("algorithm", ["exact", "leap"])
@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(n, marks=pytest.mark.slow) for n in range(2, 10))]
)
def test_the_mean_of_a_linear_model_follows_the_run(seed, algorithm):
    source, runs = book(linear_model(seed), days=6, method="rk4", step=0.02), 400
    result = sheetsim.stochastic(source, runs=runs, algorithm=algorithm, seed=seed)
    for name in "ABC":
        mean, sd = (np.array(result.study[moment][name]) for moment in ("mean", "sd"))
        # The methods differ in what the other flows do during a pulse's own step.
        within_a_step = 0.02 * 0.3 * result.daily[name]
        assert (abs(mean - result.daily[name]) <= 4 * sd / math.sqrt(runs) + within_a_step).all()


@pytest.mark.parametrize(("day", "is_missed"), [(2.35, True), (2.3, False), (99, False)])
def test_a_pulse_between_two_steps_is_named(day, is_missed):
    rows = [named("input", "when", day), compartment("S", 10), compartment("V")]
    source = book([*rows, flow("S", "V", "IF(t = when, 0.5 * S / dt, 0)")], days=5)
    assert ("t = when misses its moment" in " ".join(sheetsim.run(source).warnings)) == is_missed
    drawn = sheetsim.sample(source, {"when": (1, 4)}, runs=5)
    assert "t = when misses its moment" in " ".join(drawn.warnings)
    swept = sheetsim.sweep(source, {"when": [1, day, 4]})
    assert ("t = when misses its moment" in " ".join(swept.warnings)) == is_missed


@pytest.mark.parametrize(
    ("test", "is_missed"),
    [
        ("MOD(t, 7.25) = 0", True),
        ("phase = 0", True),
        ("2.05 = MOD(t, 7)", True),
        ("MOD(t, 3.3) = 0", False),
        ("MOD(t - 1.1, 7) = 3", False),
        ("MOD(t, 7) - 3 = 0", False),
        ("t = MOD(10, 3.25) * 4", False),
        ("t = MOD(10.75, 3.25)", False),
    ],
)
def test_a_repeated_pulse_that_misses_some_of_its_moments_is_named(test, is_missed):
    """At a step of 0.1, a period of 7.25 meets a step only every other time."""
    rows = [named("variable", "phase", "MOD(t, 7.25)"), compartment("X")]
    source = book([*rows, flow(None, "X", f"IF({test}, 1 / dt, 0)")], days=60)
    assert ("misses its moment" in " ".join(sheetsim.run(source).warnings)) == is_missed
