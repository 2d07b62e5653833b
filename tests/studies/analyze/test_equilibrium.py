"""Equilibria equal their closed forms, are stable, and do not depend on the length of the run."""

import numpy as np
import pytest
from scipy.optimize import brentq

import sheetsim

from helpers import inputs_book
from textbook import book, compartment, flow, named, sir

LIFETIME = 29_200


def equilibrium(source, **inputs):
    return sheetsim.analyze(source, inputs).study["equilibrium"]


def reason(rows):
    study = sheetsim.analyze(book(rows)).study
    assert study["equilibrium"] is None
    return study["not_applicable"]["equilibrium"]


def escaping(susceptible, infected, people, r0):
    """The final-size equation."""

    def excess(final):
        return np.log(susceptible / final) - r0 * (susceptible + infected - final) / people

    return brentq(excess, 1e-300, susceptible, xtol=1e-300, maxiter=2000)


@pytest.mark.parametrize("days", [1, 400])
def test_an_epidemic_with_human_lifespans_becomes_endemic(days):
    rates = {"birth_rate": 1 / LIFETIME, "mortality_rate": 1 / LIFETIME}
    found = equilibrium("sir-vital", days=days, **rates)
    assert (round(found["S"]), round(found["I"])) == (3_334_475, 2_282)


def test_slowly_waning_immunity_leaves_the_models_own_endemic_level():
    result = sheetsim.analyze("sirs", {"immunity_days": 3650, "days": 30})
    assert result.study["equilibrium"]["I"] == pytest.approx(result.outputs["endemic_infected"])


def seeds(quick, total):
    return [n if n < quick else pytest.param(n, marks=pytest.mark.slow) for n in range(total)]


def spread(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def assert_stable(jacobian):
    assert np.linalg.eigvals(jacobian).real.max() < 0


@pytest.mark.parametrize("seed", seeds(2, 25))
def test_sir_with_births_settles_at_its_closed_form(seed):
    random = np.random.default_rng(seed)
    beta, gamma, mu = spread(random, 0.02, 4), spread(random, 0.02, 2), spread(random, 2e-5, 0.02)
    rates = {"transmission_rate": beta, "recovery_rate": gamma, "birth_rate": mu}
    found = equilibrium("sir-vital", days=1, mortality_rate=mu, **rates)
    s, i = found["S"] / 1e7, found["I"] / 1e7
    r0 = beta / (gamma + mu)
    assert (s, i) == pytest.approx((min(1, 1 / r0), max(0, mu * (r0 - 1) / beta)), rel=1e-7)
    assert_stable([[-beta * i - mu, -beta * s], [beta * i, beta * s - gamma - mu]])


@pytest.mark.parametrize("seed", seeds(2, 25))
def test_sirs_settles_at_its_closed_form(seed):
    random = np.random.default_rng(seed)
    beta, gamma, days = spread(random, 0.05, 10), spread(random, 0.02, 5), spread(random, 9, 2e4)
    nu = spread(random, 1e-5, 0.02) * (seed % 2)
    rates = {"transmission_rate": beta, "recovery_rate": gamma, "booster_rate": nu}
    found = equilibrium("sirs", days=1, immunity_days=days, step=0.05, **rates)
    s, i, waning = found["S"] / 200, found["I"] / 200, 1 / days
    expected = max(0, (1 - gamma / beta - gamma * nu * days / beta) / (1 + gamma * days))
    assert (s, i) == pytest.approx((gamma / beta if expected else 1 / (1 + nu * days), expected))
    assert_stable([[-beta * i - nu - waning, -beta * s - waning], [beta * i, beta * s - gamma]])


@pytest.mark.parametrize("seed", seeds(2, 12))
@pytest.mark.parametrize("name", ["sir", "seir"])
def test_without_births_the_final_size_is_reached_however_short_the_run(name, seed):
    random = np.random.default_rng(seed)
    gamma = spread(random, 0.01, 1)
    beta = gamma * spread(random, 0.3, 9)
    found = equilibrium(name, days=1, transmission_rate=beta, recovery_rate=gamma)
    assert found["S"] == pytest.approx(escaping(10_000, 50, 10_075, beta / gamma), rel=1e-6)
    assert found["I"] == 0
    assert found["S"] < 10_075 * gamma / beta


def test_a_state_with_nobody_infected_is_not_an_equilibrium_if_one_case_would_spread():
    assert equilibrium("sirs", infected=0, days=1)["I"] == pytest.approx(6.90846, abs=1e-5)


def test_the_wave_after_a_lockdown_counts_even_if_the_run_ends_before_it():
    changes = [[0, "transmission_rate", 0], [900, "transmission_rate", 0.3]]
    found = equilibrium(inputs_book(changes, model="sir", days=10))
    assert found["S"] == pytest.approx(escaping(10_000, 1e-9, 10_075, 0.3 / 0.066), rel=1e-6)


def test_a_pulse_after_the_last_day_counts():
    rows = [compartment("S", 100), compartment("V"), flow("S", "V", "IF(t = 50, S / 4 / dt, 0)")]
    assert equilibrium(book(rows, days=5)) == pytest.approx({"S": 75, "V": 25})


def test_a_rate_that_switches_at_a_threshold_has_its_answer():
    """I is held at 100 until S is a third of everyone, and the epidemic then runs out freely."""
    found = equilibrium(book(sir(infection="IF(I > 100, 0.05, 0.3) * S * I / N")))
    assert found["S"] == pytest.approx(escaping(10_000 / 3, 100, 10_000, 3), rel=2e-3)


def test_a_compartment_that_only_counts_does_not_hide_the_equilibrium_of_the_living():
    rows = [*sir(), compartment("D"), flow(None, "S", "10")]
    rows += [flow(name, "D", f"{name} / 1000") for name in "SIR"]
    found = equilibrium(book(rows))
    assert (found["S"], found["D"]) == (pytest.approx(10_000 * 0.101 / 0.3), None)


def test_of_two_stable_states_the_one_that_the_start_leads_to_is_given():
    def allee(start):
        births = flow(None, "X", "0.1 * X * (X / 20 - 1) * (1 - X / 100)", role="reversible")
        return equilibrium(book([compartment("X", start), births]))["X"]

    assert (allee(19), allee(21)) == (0, pytest.approx(100))


def test_a_limit_cycle_is_not_passed_off_as_an_equilibrium():
    """Rosenzweig and MacArthur's predator and prey, beyond their Hopf bifurcation."""
    rows = [
        compartment("X", 1),
        compartment("Y", 1),
        named("variable", "eaten", "X * Y / (1 + X)"),
        flow(None, "X", "0.1 * X * (1 - X / 6)", role="reversible"),
        flow("X", "Y", "0.1 * eaten"),
        flow("Y", None, "0.05 * Y"),
    ]
    assert "unstable" in reason(rows)


def test_a_population_that_outgrows_its_deaths_has_no_equilibrium():
    rows = [*sir(), flow(None, "S", "N / 20000"), *(flow(x, None, f"{x} / 29200") for x in "SIR")]
    assert "grow" in reason(rows)
