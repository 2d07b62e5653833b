"""The two paths of exact runs, what a seed promises, and memories under chance."""

import math

import numpy as np
import pytest

import sheetsim
from sheetsim.engine.backends.stochastic import exact, runs

from helpers import inputs_book, refusal
from textbook import book, compartment, flow, named

PEOPLE = [compartment("S", 30), compartment("I", 2), compartment("R")]
SIR = [*PEOPLE, flow("S", "I", "S * I / (S + I + R)", "infection"), flow("I", "R", "I / 3")]
MODELS = {
    "time": [*SIR, flow("R", "S", "IF(t > 2.5, EXP(-t / 9) * R, 0)")],
    "a rate out of nobody": [*SIR, compartment("X", 10), flow("X", None, "1")],
    "pulses": [*SIR, flow("S", "R", "IF(I > 5, S / 9 / dt, 0)"), flow(None, "S", "(t = 2) / dt")],
    "0 over 0": [*SIR, *(flow(name, None, f"2 * {name}") for name in "SIR")],
    "a total": [*SIR, named("variable", "ill", "I"), named("daily", "ill_days", "TOTAL(ill)")],
    "memories": [
        *SIR,
        named("variable", "lately", "TOTAL(infection) - DELAY(TOTAL(infection), 1.5)"),
        named("variable", "brake", "LATCH(lately > 4, DELAY(lately, 0.3) < 1)"),
        flow("I", "R", "brake * I", "isolation"),
        named("daily", "brake", None),
    ],
    "no flows": PEOPLE,
}


@pytest.mark.parametrize(
    "name", [*(pytest.param(n, marks=pytest.mark.slow) for n in MODELS), "schedule"]
)
@pytest.mark.parametrize("count", [40, 7])
def test_machine_code_and_numpy_give_the_same_runs(name, count, monkeypatch):
    pytest.importorskip("llvmlite", exc_type=ImportError)
    if name == "schedule":
        source = inputs_book([[3, "recovery_rate", 0.5]], model="sir", population=90, days=9)
    else:
        source = book(MODELS[name], days=9)
    monkeypatch.setattr(runs, "_ROUNDS_WORTH_COMPILING", math.inf)
    expected = sheetsim.stochastic(source, runs=count).study
    monkeypatch.setattr(runs, "_ROUNDS_WORTH_COMPILING", 0)
    monkeypatch.delattr(exact.NumpyRounds, "__call__")
    found = sheetsim.stochastic(source, runs=count).study
    for moment in ("mean", "sd"):
        for series, values in expected[moment].items():
            np.testing.assert_allclose(found[moment][series], values, 1e-12, err_msg=series)


def test_a_seed_gives_the_released_runs_on_both_paths(exact_path):
    """The figures are those of format-1-commands/stochastic.json among the samples."""
    inputs = {"days": 12, "step": 0.5}
    study = sheetsim.stochastic("sir-small-town", runs=40, seed=2, inputs=inputs).study
    assert (study["early_extinction"], study["mean"]["S"][-1]) == (0.2, pytest.approx(184.475))


def test_runs_stop_when_nothing_more_can_happen_and_not_before(exact_path, monkeypatch):
    """Everyone has left long before day 300, from which some arrive."""
    blocks = []
    monkeypatch.setattr(exact, "_check_events", lambda *_: blocks.append(1))
    rows = [named("input", "arrivals", 0), compartment("X", 5), compartment("Y")]
    source = book([*rows, flow("X", "Y", "X"), flow(None, "X", "arrivals")], days=3000)
    assert sheetsim.stochastic(source, runs=20).study["mean"]["Y"][100:] == [5] * 2901
    assert len(blocks) <= 1

    changes = [[0, "recovery_rate", 0], [0, "transmission_rate", 0], [300, "recovery_rate", 1]]
    source = inputs_book(changes, model="growth", infected=5, days=400)
    mean = sheetsim.stochastic(source, runs=20).study["mean"]["I"]
    assert (mean[300], mean[-1]) == (5, 0)


def test_a_count_can_be_negative_though_its_total_is_whole_and_positive(exact_path):
    rows = [*PEOPLE, named("variable", "net", "IF(t < 2, 50, -30)")]
    source = book([*rows, named("daily", "gain", "PERDAY(net)")], days=4, step=1)
    assert sheetsim.stochastic(source, runs=4).study["mean"]["gain"] == [50, 50, 50, -30, -30]


@pytest.mark.parametrize("algorithm", ["exact", "leap"])
def test_each_run_latches_on_its_own_first_event_and_recalls_its_own_past(algorithm, exact_path):
    """X is 1 from an exponential time on, for a while. Y counts 10 a day from 2 days after that."""
    rows = [compartment("W", 1), compartment("X"), compartment("Y")]
    rows += [flow("W", "X", "W / 2"), flow("X", None, "X * (t >= 3) * 5")]
    rows += [named("variable", "seen", "LATCH(X > 0, 0)"), named("daily", "seen", None)]
    rows += [flow(None, "Y", "10 * DELAY(seen, 2)"), named("daily", "earlier", "DELAY(X, 1)")]
    rows += [named("variable", "recalled", "DELAY(X, 1)"), named("daily", "recalled", None)]
    source = book(rows, days=5, step=0.02)
    mean = sheetsim.stochastic(source, runs=2000, algorithm=algorithm).study["mean"]
    assert mean["seen"][:4] == mean["X"][:4]
    assert mean["seen"][5] > 0.85 > 0.1 > mean["X"][5]
    assert mean["recalled"] == mean["earlier"] == [0, *mean["X"][:-1]]
    assert mean["Y"][2] == 0
    assert mean["Y"][5] == pytest.approx(10 * (3 + 2 * math.expm1(-1.5)), abs=1)  # 4 errors.


@pytest.mark.parametrize(
    "formula",
    ["DELAY(admission, 4)", "MIN(late, H / dt)", "DELAY(I / 9, 4)", "0.5 * DELAY(admission, 4)"],
)
def test_a_delayed_flow_of_people_is_refused_with_stages_as_the_remedy(formula):
    rows = [*SIR, compartment("H"), flow("I", "H", "I / 9", "admission")]
    rows += [named("variable", "late", "DELAY(admission, 4)"), flow("H", "R", formula, "discharge")]
    message = refusal("stochastic", book(rows, days=9))
    assert "cannot honour the DELAY in discharge" in message
    assert "stages" in message


@pytest.mark.parametrize("formula", ["S * DELAY(I, 2) / 99", "IF(DELAY(infection, 1) > 2, 1, 0)"])
def test_a_flow_may_follow_an_earlier_state_or_a_test_on_an_earlier_flow(formula):
    source = book([*SIR, compartment("V"), flow("S", "V", formula)], days=4)
    mean = sheetsim.stochastic(source, runs=100).study["mean"]["V"]
    assert mean[1] == 0 < mean[4]
