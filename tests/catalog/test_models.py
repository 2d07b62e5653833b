"""The textbook models against their known answers, and the methods against exact solutions."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import sheetsim
from sheetsim import catalog

from helpers import SIR_ROWS, cli, model_book, refusal, shared
from recalculation import cells

SMALL_TOWN = {"population": 200, "infected": 1, "recovered": 0, "recovery_rate": 0.1}


def test_growth_triples_or_doubles_at_each_step():
    tripling, doubling = sheetsim.run("growth-tripling").scenarios.values()
    assert (tripling.daily.I[20], doubling.daily.I[20]) == (3**20, 2**20)
    assert tripling.outputs["reproduction_number"] is None


def test_growth_tends_to_the_exponential_with_rk4():
    outputs = sheetsim.run("growth", {"method": "rk4"}).outputs
    assert outputs["final_infected"] == pytest.approx(math.exp(4), rel=1e-7)
    assert outputs["exact_final_infected"] == pytest.approx(math.exp(4), rel=1e-14)


@pytest.mark.parametrize(
    ("rate", "peak", "time"), [(0.2, 3064, 45.4), (0.3, 4494, 28.8), (0.4, 5405, 21.3)]
)
def test_sir_peaks_where_the_converged_solution_does(rate, peak, time):
    result = sheetsim.analyze("sir-three-rates", scenario=f"Rate {rate}")
    exact = result.study["exact"]
    assert (round(exact["peak_infected"]), round(exact["peak_time"], 1)) == (peak, time)
    assert round(result.outputs["exact_peak_infected"]) == peak
    assert result.outputs["peak_infected_day"] == round(time)
    assert result.outputs["herd_immunity_threshold"] == pytest.approx(1 - 0.066 / rate)


def test_the_exact_sir_solution_has_the_known_peak_and_final_size():
    exact = sheetsim.analyze("sir-small-town").study["exact"]
    assert (round(exact["peak_infected"], 4), round(exact["final_susceptible"], 4)) == (
        60.4267,
        11.8317,
    )


@pytest.mark.parametrize("people", [200, 83.6e6])
def test_the_exact_sir_curves_match_an_adaptive_solver(people):
    def slopes(_, y):
        return [-0.3 * y[0] * y[1] / people, 0.3 * y[0] * y[1] / people - 0.1 * y[1]]

    days = np.arange(301)
    solved = solve_ivp(slopes, (0, 300), [people - 1, 1], "DOP853", days, rtol=1e-12, atol=1e-30).y
    exact = sheetsim.analyze("sir", SMALL_TOWN | {"population": people, "days": 300}).study["exact"]
    np.testing.assert_allclose([exact["daily"]["S"], exact["daily"]["I"]], solved, rtol=1e-8)


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("rk4", 4)])
def test_each_method_converges_at_its_order(method, order):
    inputs = SMALL_TOWN | {"days": 60, "method": method}
    exact = np.array(sheetsim.analyze("sir", inputs).study["exact"]["daily"]["I"])
    runs = [sheetsim.run("sir", inputs | {"step": step}) for step in (0.25, 0.125, 0.0625)]
    errors = np.array([abs(run.daily.I - exact).max() for run in runs])
    np.testing.assert_allclose(np.log2(errors[:-1] / errors[1:]), order, atol=0.05)


def test_rk4_keeps_its_order_where_a_flow_depends_on_time():
    rows = [["compartment", "X", None, None, 1], ["flow", "gain", None, "X", "X * COS(t)"]]
    book, exact = model_book(rows, days=10, method="rk4"), np.exp(np.sin(np.arange(11)))
    coarse, fine = (abs(sheetsim.run(book, {"step": s}).daily.X - exact).max() for s in (0.1, 0.05))
    assert math.log2(coarse / fine) == pytest.approx(4, abs=0.2)


def test_sir_with_births_peaks_and_settles_as_known():
    result = sheetsim.analyze("sir-vital-endemic")
    outputs, reproduction = result.outputs, 0.3 / 0.11
    assert (round(outputs["peak_infected"]), outputs["peak_infected_day"]) == (2_882_403, 71)
    assert result.study["equilibrium"]["S"] == pytest.approx(1e7 / reproduction, rel=1e-6)
    assert result.study["equilibrium"]["I"] == pytest.approx(outputs["endemic_infected"], rel=1e-6)


@pytest.mark.parametrize(("boosters", "infected"), [(0, 6.90846), (0.00934699, 1), (0.02, 0)])
def test_sirs_settles_where_its_closed_form_says(boosters, infected):
    result = sheetsim.analyze("sirs", {"booster_rate": boosters})
    assert round(result.outputs["endemic_infected"], 5) == infected
    assert round(result.study["equilibrium"]["I"], 5) == infected
    assert round(result.outputs["elimination_booster_rate"], 6) == 0.010929


def test_seir_has_the_final_size_of_sir():
    outputs = sheetsim.run("seir", SMALL_TOWN | {"method": "rk4", "days": 730}).outputs
    assert round(outputs["final_susceptible"], 4) == 11.8317


def test_the_ten_compartment_model_gives_the_reference_figures():
    keys = ("peak_asymptomatic", "peak_asymptomatic_day", "deaths_total")
    low, high = sheetsim.run("seirs-covid-transmission").scenarios.values()
    assert [round(low.outputs[key]) for key in keys] == [1_014_661, 210, 8_621_362]
    assert [round(high.outputs[key]) for key in keys] == [4_839_141, 86, 16_558_545]
    assert round(low.outputs["reproduction_number"], 5) == 1.21503
    assert low.daily.iloc[-1, :10].sum() == pytest.approx(83_783_945, rel=1e-12)


def test_hospital_deaths_rise_only_above_capacity():
    ample = sheetsim.run("hospital", {"ward_beds": 1e6, "icu_beds": 1e6, "days": 730}).outputs
    fatality = 0.03 * (0.8 * 0.05 + 0.2 * 0.3)
    assert ample["deaths_total"] == pytest.approx(
        fatality * (ample["infections_total"] + 100), rel=1e-6
    )
    assert (ample["overflow_deaths"], ample["icu_over_capacity_day"]) == (0, None)

    scarce = sheetsim.run("hospital", {"days": 730})
    outputs, day = scarce.outputs, int(scarce.outputs["icu_over_capacity_day"])
    assert scarce.daily.ICU[day - 1] <= 200 < scarce.daily.ICU[day]
    usual = fatality * (outputs["infections_total"] + 100)
    assert outputs["deaths_total"] - outputs["overflow_deaths"] == pytest.approx(usual, rel=1e-6)


def test_a_users_model_reproduces_stellas_output():
    reference = pd.read_csv(shared("reference/stella_sir.csv"))[::32]
    rows = [
        ["flow", "succumbing", "susceptible", "infectious", "=0.3*susceptible*infectious/1000"],
        ["flow", "recovering", "infectious", "recovered", "infectious/5"],
        ["compartment", "susceptible", None, None, 1000],
        ["compartment", "infectious", None, None, 5],
        ["compartment", "recovered", None, None, 0],
    ]
    daily, names = (
        sheetsim.run(model_book(rows, days=100, step="1/32")).daily,
        [row[1] for row in rows[2:]],
    )
    np.testing.assert_allclose(daily[names], reference[names], rtol=0, atol=1e-8)


@pytest.mark.parametrize("name", catalog.model_names())
def test_a_model_written_to_a_sheet_and_read_back_gives_the_same_results(name):
    assert cli("new", name, "--with-model", "-o", "a.xlsx").exit_code == 0
    from_sheet, built_in = sheetsim.run("a.xlsx"), sheetsim.run(name)
    assert from_sheet.outputs == built_in.outputs
    assert from_sheet.daily.equals(built_in.daily)
    assert from_sheet.warnings == []


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("calculator", 2.3),
        ("germany-third-wave", 0.96),
        ("growth", 3),
        ("sir", 0.3 / 0.066),
        ("sir-vital", 0.3 / 0.11),
        ("sirs", 3),
        ("seir", 0.3 / 0.066),
        ("seirs-covid", 1.21503),
        ("hospital", 1.5),
    ],
)
def test_the_next_generation_matrix_gives_the_known_reproduction_number(name, expected):
    study = sheetsim.analyze(name, {"days": 30}).study
    assert study["reproduction_number"] == pytest.approx(expected, abs=5e-6)
    assert study["herd_immunity_threshold"] == pytest.approx(max(0, 1 - 1 / expected), abs=5e-6)


def test_the_reproduction_number_of_hosts_and_vectors_is_ross_and_macdonalds():
    rows = [
        *(
            ["compartment", n, None, None, v, r]
            for n, v, r in [
                ("Sh", 900, ""),
                ("Ih", 100, "infected"),
                ("Sv", 4000, ""),
                ("Iv", 1000, "infected"),
            ]
        ),
        ["flow", "bitten", "Sh", "Ih", "0.2 * Sh * Iv / 1000"],
        ["flow", "biting", "Sv", "Iv", "0.1 * Sv * Ih / 1000"],
        ["flow", "cured", "Ih", "Sh", "Ih / 10"],
        ["flow", "replaced", "Iv", "Sv", "Iv / 4"],
    ]
    number = sheetsim.analyze(model_book(rows, days=10)).study["reproduction_number"]
    assert number == pytest.approx(math.sqrt(0.2 * 4 * 0.1 * 5 * 10))


def test_analyze_recognises_sir_in_a_users_model_and_measures_the_step():
    result = sheetsim.analyze(model_book(SIR_ROWS, days=100))
    exact = np.array(result.study["exact"]["daily"]["I"])
    assert round(result.study["exact"]["peak_infected"], 4) == 60.4267
    error = abs(result.daily.I - exact).max() / max(exact.max(), result.daily.I.max())
    assert result.study["step_error"] == pytest.approx(error, rel=1e-6)


@pytest.mark.parametrize(
    ("book", "part", "reason"),
    [
        (lambda: "seir", "exact", "plain SIR"),
        (lambda: "growth", "equilibrium", "without limit"),
        (lambda: "growth-tripling", "reproduction_number", "never stop"),
        (lambda: model_book([row[:5] for row in SIR_ROWS]), "reproduction_number", "Role"),
        (
            lambda: model_book(
                [*SIR_ROWS[:6], ["flow", "r", "I", "R", "gamma * I * (1 + SIN(t))"]], days=50
            ),
            "equilibrium",
            "repeat",
        ),
        (
            lambda: model_book(
                [*SIR_ROWS[:6], ["flow", "r", "I", "R", "gamma * MIN(I, 50)"]], days=50
            ),
            "exact",
            "multiples",
        ),
    ],
)
def test_analyze_says_why_a_part_does_not_apply(book, part, reason):
    study = sheetsim.analyze(book()).study
    assert study[part] is None
    assert reason in study["not_applicable"][part]


def test_a_coarse_step_gets_a_warning():
    assert sheetsim.run("sir").warnings == []
    assert (
        "at half the step" in sheetsim.run("sir", {"step": 1, "transmission_rate": 1}).warnings[0]
    )


def test_a_coarse_step_is_flagged_on_the_dashboard_and_the_checks_sheet():
    texts = cells(sheetsim.run("growth", {"step": 1}).save("a.xlsx"))
    flags = {
        sheet
        for (sheet, _), text in texts.items()
        if "too coarse" in str(text) or text == "WARNING"
    }
    assert flags == {"Dashboard", "Checks"}


def test_an_overshooting_step_is_refused_with_a_step_that_works():
    inputs = ["--set", "transmission_rate=3", "--set", "recovery_rate=0.1"]
    message = refusal("run", "sir", *inputs, "--set", "step=1")
    assert "the flow infection would take S below zero on day 4" in message
    step = message.split("Set step to ")[1].split(",")[0]
    assert cli("run", "sir", *inputs, "--set", f"step={step}", "--no-workbook").exit_code == 0


@pytest.mark.parametrize("method", ["euler", "rk4"])
def test_a_flow_that_drains_an_empty_compartment_is_refused_with_a_formula_that_works(method):
    def book(formula):
        people = [["compartment", "S", None, None, 100], ["compartment", "V", None, None, 0]]
        return model_book([["flow", "doses", "S", "V", formula], *people], days=20, method=method)

    message = refusal("run", book("20"))
    assert (
        "cell E2: In this run the flow doses would take S below zero on day 5 "
        in message.replace('scenario "Base"', "this run")
    )
    mended = book(message.split("with the formula ")[1].strip(".\n"))
    assert sheetsim.run(mended).daily.V[20] == pytest.approx(100)


def test_a_division_by_zero_is_refused_with_a_formula_that_works():
    def book(formula):
        return model_book([["flow", "arrivals", None, "X", formula], ["compartment", "X"]], days=9)

    message = refusal("run", book("ABS(1 / (t - 3))"))
    assert "cell E2" in message
    assert "the flow arrivals divides by zero (t - 3 is 0) on day 3." in message
    assert sheetsim.run(book(message.split("use the formula ")[1].strip(".\n"))).daily.X[9] > 0


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("SQRT(2 - t)", "SQRT"),
        ("1 + 0 * LN(2 - t)", "LN(0)"),
        ("X * X", "too large"),
        ("t^t", "0 ^ 0"),
        ("MIN(1, 1 / (t - 2)^2)", "divides by zero"),
    ],
)
def test_a_value_that_stops_being_finite_is_refused(formula, cause):
    rows = [["flow", "gain", None, "X", formula], ["compartment", "X", None, None, 1]]
    assert cause in refusal("run", model_book(rows, days=20))
