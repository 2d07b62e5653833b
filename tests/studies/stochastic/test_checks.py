"""Random runs say so where they only approximate the model, and discrete models go by steps."""

import pytest

import sheetsim

from helpers import refusal, workbook
from textbook import book, compartment, flow, named


def warnings_of(source, **options):
    return " ".join(sheetsim.stochastic(source, **{"runs": 50} | options).warnings)


@pytest.mark.parametrize(
    ("rate", "step", "is_off"),
    [("10 * EXP(-t / 2)", 1, True), ("10 * EXP(-t / 2)", 0.02, False), ("10 * (t < 3)", 1, False)],
)
def test_a_rate_that_changes_within_a_step_is_named(rate, step, is_off):
    """Half a day on, the first rate is exp(-1 / 4) of what it was, so 22 % lower."""
    source = book([compartment("X"), flow(None, "X", rate, "arrival")], step=step, method="rk4")
    warnings = warnings_of(source)
    assert ("arrival changes with time" in warnings and "about 20 % off" in warnings) == is_off
    assert "changes with time" not in warnings_of(source, algorithm="leap")


@pytest.mark.parametrize(("step", "is_coarse"), [(1, True), (0.1, False)])
def test_leaps_in_which_many_recover_are_said_to_miss_early_extinction(step, is_coarse):
    inputs = {"infected": 1, "transmission_rate": 0.8, "recovery_rate": 0.4, "step": step}
    warnings = warnings_of("sir", inputs=inputs, algorithm="leap")
    assert ("chance of dying out comes out too low" in warnings) == is_coarse


def test_the_group_that_gets_the_only_case_is_named():
    groups = [["Group", "population"], ["small", 100], ["large", 200]]
    source = workbook(Inputs=[["Key", "Base"], ["model", "measles"], ["days", 5]], Groups=groups)
    assert "every run starts with 1 in I[large]." in warnings_of(source)


def test_a_discrete_model_draws_its_chances_for_each_step():
    """Each of 1,000 stays twice with the chance 1 / 2, so those left are binomial(1000, 1 / 4)."""
    rows = [compartment("A", 1000), compartment("B"), flow("A", "B", "0.5 * A")]
    source = book(rows, days=2, step=1, method="discrete")
    result = sheetsim.stochastic(source, runs=3000)
    assert result.study["mean"]["A"][2] == pytest.approx(250, abs=1)  # 4 errors.
    assert result.study["sd"]["A"][2] == pytest.approx(187.5**0.5, rel=0.06)
    assert not result.warnings
    assert "no single events" in refusal("stochastic", source, "--algorithm", "exact")


def test_the_reed_frost_model_has_its_chain_probabilities():
    """With one case, two at risk and the chance q to escape, nobody is infected with q squared."""
    rows = [compartment("S", 2), compartment("I", 1, "infected"), compartment("R")]
    rows += [flow("S", "I", "S * (1 - 0.6 ^ I)", "infection"), flow("I", "R", "I")]
    source = book(
        [*rows, named("output", "cases", "TOTAL(infection)")], 5, step=1, method="discrete"
    )
    chances = sheetsim.stochastic(source, runs=4000, chance=["cases=0", "cases=1"]).study["chances"]
    assert list(chances.values()) == pytest.approx([0.6**2, 2 * 0.4 * 0.6**2], abs=0.03)
