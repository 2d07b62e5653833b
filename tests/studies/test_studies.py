"""sweep, solve, sample and stochastic."""

import csv
import math
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest

import sheetsim

from helpers import cli, cli_json, close_to, inputs_book, model_book, process, refusal, shared
from recalculation import cells, disagreements, edited, recalculate

BOOSTERS = ["sirs", "--vary", "booster_rate=0.001:0.1", "--target"]
TOWN = {"population": 200, "infected": 1, "recovered": 0, "recovery_rate": 0.1}


def test_solve_finds_the_booster_rate_and_shows_the_days_between_boosters():
    summary = cli("solve", *BOOSTERS, "endemic_infected=1", "--no-workbook").stdout
    assert "0.00934699" in summary
    assert "107.0" in summary
    scenario = cli_json("solve", *BOOSTERS, "endemic_infected=1")["scenarios"][0]
    assert round(scenario["inputs"]["booster_rate"], 8) == 0.00934699


def test_a_sweep_of_100_rates_brackets_that_rate():
    runs = cli_json("sweep", "sirs", "--vary", "booster_rate=1/280:1/10:100")["study"]["runs"]
    above = [
        run["inputs"]["booster_rate"] for run in runs if run["outputs"]["endemic_infected"] > 1
    ]
    assert len(runs) == 100
    assert above[-1] < 0.00934699 < runs[len(above)]["inputs"]["booster_rate"]


def test_solve_finds_where_an_output_first_lies_flat_on_the_target():
    rate = cli_json("solve", *BOOSTERS, "endemic_infected=0")["study"]["value"]
    assert rate == pytest.approx(2 / 183, rel=1e-9)


def test_solve_says_what_the_output_does_when_it_never_crosses():
    assert "it goes from 6.276 at 0.001000 to 0 at 0.1000" in refusal(
        "solve", *BOOSTERS, "endemic_infected=50"
    )


def test_solve_says_when_there_are_several_solutions_or_a_jump():
    rows = [
        ["input", "x", None, None, 0],
        ["compartment", "X"],
        ["output", "y", None, None, "SIN(x)"],
        ["output", "z", None, None, "x > 1"],
    ]
    book = model_book(rows, days=1, step=1, method="euler", x=0, start_date=None)
    several = sheetsim.solve(book, {"x": (0, 7)}, {"y": 0.5})
    assert several.study["solutions"] == pytest.approx(np.array([1, 5, 13]) * math.pi / 6)
    assert "several solutions" in several.warnings[0]
    assert "jumps past" in sheetsim.solve(book, {"x": (0, 7)}, {"z": 0.5}).warnings[0]


@pytest.mark.parametrize(
    ("book", "vary"),
    [
        (
            lambda: "calculator",
            {"lockdown_day": "0:90:4", "lockdown_rate": [0.5, 1.2], "incidence_window": [7, 14]},
        ),
        (
            lambda: "estonia",
            {
                "vaccination_reference_day": [0, 60],
                "vaccination_efficiency": "0,45%,1",
                "vaccination_willingness": [0.1, 1.0],
            },
        ),
        (lambda: "repeated-lockdowns", {"infection_rate": "1:2:3", "infected": [0, 1e5]}),
        (
            lambda: inputs_book([[40, "icu_beds", 50]], model="hospital", method="rk4"),
            {"icu_beds": "0:500:17"},
        ),
    ],
)
def test_every_row_of_a_sweep_equals_the_single_run(book, vary):
    for run in sheetsim.sweep(book(), vary).study["runs"]:
        assert run["outputs"] == close_to(sheetsim.run(book(), run["inputs"]).outputs)


def test_a_run_that_fails_is_marked_and_the_rest_go_on():
    arguments = ["sweep", "sir", "--set", "step=1", "--vary", "transmission_rate=0.3,3,-1,0.2"]
    document = cli_json(*arguments, "--csv", "a.csv")
    good, overshoots, impossible, last = document["study"]["runs"]
    assert (good["error"], last["error"]) == (None, None)
    assert "would take S below zero" in overshoots["error"]
    assert "must be at least 0" in impossible["error"]
    assert set(overshoots["outputs"].values()) == {None}
    assert "2 of 4 runs failed" in document["warnings"][0]
    with open("a.csv") as stream:
        assert [bool(row["problem"]) for row in csv.DictReader(stream)] == [
            False,
            True,
            True,
            False,
        ]


def test_a_sweep_may_supply_the_rate_that_a_lockdown_needs():
    study = sheetsim.sweep(
        "calculator", {"lockdown_rate": [0.75]}, inputs={"lockdown_day": 70}
    ).study
    assert round(study["runs"][0]["outputs"]["deaths_total"]) == 51_745


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("sweep sir --vary transmision_rate=1,2", "Did you mean transmission_rate?"),
        ("sweep sir --vary transmission_rate=1:2", "LOW:HIGH:COUNT"),
        ("sweep sir --vary transmission_rate", "no = sign"),
        ("sweep sir --vary days=1,2", "a setting"),
        ("sweep calculator --vary lockdown_day=1,2", "lockdown_rate is empty"),
        ("sweep sir --vary infected=1:9:2000 --vary recovered=1:9:2000", "Too many runs"),
        ("sweep sir --vary infected=1:9:1e12", "Too many runs"),
        ("solve sir --vary infected=9:1 --target peak_infected=1", "low end"),
        ("solve sir --vary infected=1:9 --target peak=1", "Did you mean peak_infected"),
        ("sample calculator --vary death_rate=1:3", "at most 100 %"),
        ("sample sir --vary infected=1:9 --runs 0", "at least 1"),
        ("stochastic sir --runs 1000000000", "Too many runs"),
        ("stochastic sir --set population=1e19 --set days=2", "Too many people"),
        ("stochastic calculator --algorithm exact", "--algorithm leap"),
    ],
)
def test_a_faulty_question_is_refused(arguments, expected):
    assert expected in refusal(*arguments.split())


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


@pytest.mark.parametrize(
    ("case", "start", "births", "deaths"),
    [
        ("00001", 100, "0.1 * X", "0.11 * X"),
        ("00003", 100, "X", "1.1 * X"),
        ("00020", 0, "1", "0.1 * X"),
    ],
)
def test_the_stochastic_test_suite_holds_within_sampling_error(case, start, births, deaths):
    reference, runs = pd.read_csv(shared(f"reference/dsmts_{case}.csv"))[1:], 10_000
    rows = [
        ["compartment", "X", None, None, start],
        ["flow", "b", None, "X", births],
        ["flow", "d", "X", None, deaths],
    ]
    study = sheetsim.stochastic(model_book(rows, days=50), runs=runs, seed=1).study
    assert study["algorithm"] == "exact"
    mean, sd = (np.array(study[moment]["X"][1:]) for moment in ("mean", "sd"))
    assert (abs(mean - reference["X-mean"]) < 4 * reference["X-sd"] / math.sqrt(runs)).all()
    # A variance's standard error grows with the kurtosis, which is high once most runs die out.
    kurtosis = 3 + 6 * (reference["X-sd"] / reference["X-mean"]) ** 2
    assert (abs(sd**2 / reference["X-sd"] ** 2 - 1) < 4 * np.sqrt((kurtosis - 1) / runs)).all()


@pytest.mark.parametrize("algorithm", ["exact", "leap"])
def test_a_third_of_small_outbreaks_die_out_and_the_rest_reach_the_final_size(algorithm):
    study = sheetsim.stochastic("sir", inputs=TOWN, runs=4000, algorithm=algorithm).study
    assert study["early_extinction"] == pytest.approx(1 / 3, abs=0.03)
    assert study["large_outbreak_size"] == pytest.approx(199 - 11.8317, rel=0.01)


def test_leaping_agrees_with_the_exact_algorithm_on_a_mid_sized_case():
    inputs, runs = TOWN | {"population": 5000, "infected": 20, "days": 80}, 2000
    exact, leap = (
        sheetsim.stochastic("sir", inputs=inputs, runs=runs, algorithm=a).study
        for a in ("exact", "leap")
    )
    for name in "SIR":
        sd = np.array(exact["sd"][name])
        assert (
            abs(np.subtract(leap["mean"][name], exact["mean"][name]))
            <= 4 * sd * math.sqrt(2 / runs)
        ).all()
        np.testing.assert_allclose(leap["sd"][name], sd, rtol=0.1)


def test_83_million_people_leap_say_so_and_stay_whole():
    result = sheetsim.stochastic("germany-third-wave", runs=1)
    people = np.array([result.study["mean"][name] for name in "SIRD"])
    assert "leaping" in result.warnings[0]
    assert (people % 1 == 0).all()
    assert (people >= 0).all()
    assert set(people.sum(axis=0)) == {83_600_000}
    assert people[3, -1] == pytest.approx(449_145, rel=0.03)


@pytest.mark.parametrize("algorithm", ["exact", "leap"])
def test_chance_follows_time_and_never_takes_from_an_empty_compartment(algorithm):
    rows = [
        ["compartment", "X"],
        ["compartment", "Y", None, None, 30],
        ["flow", "late", None, "X", "IF(t >= 2.5, 40, 0)"],
        ["flow", "fixed", "Y", None, "9"],
    ]
    study = sheetsim.stochastic(model_book(rows, days=3), runs=2000, algorithm=algorithm).study
    assert study["mean"]["X"] == pytest.approx([0, 0, 0, 20], abs=0.4)
    assert study["quantiles"]["Y"]["0.05"][3] == 0


@pytest.mark.parametrize("algorithm", ["exact", "leap"])
@pytest.mark.parametrize("rate", ["1 / X", "1 / (X + 1E-30)"])
def test_a_rate_that_explodes_only_by_chance_is_refused(algorithm, rate):
    rows = [
        ["compartment", "X", None, None, 2],
        ["compartment", "Y"],
        ["flow", "out", "X", None, "X / 2"],
        ["flow", "gain", None, "Y", rate],
    ]
    book = model_book(rows, days=5)
    result = process("stochastic", book, "--algorithm", algorithm, timeout=120)
    assert result.returncode == 2
    assert "E5" in result.stderr
    assert "the flow gain" in result.stderr


@pytest.mark.parametrize("algorithm", ["exact", "leap"])
def test_chance_follows_the_schedule(algorithm):
    book = inputs_book(
        [[2, "transmission_rate", 0]], model="growth", infected=100, recovery_rate=0, days=4
    )
    mean = sheetsim.stochastic(book, algorithm=algorithm).study["mean"]["I"]
    assert mean[2] == mean[4] == pytest.approx(100 * math.exp(0.6), rel=0.01)


@pytest.mark.parametrize(
    "study",
    [
        lambda seed: sheetsim.stochastic("sir", runs=3000, seed=seed, inputs={"days": 40}),
        lambda seed: sheetsim.sample("sirs", {"booster_rate": "0:0.02"}, runs=3000, seed=seed),
    ],
    ids=["stochastic", "sample"],
)
def test_a_seed_gives_the_same_result_whatever_the_number_of_cores(study, monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 3)
    several = study(7).study
    monkeypatch.setattr(joblib, "cpu_count", lambda: 1)
    assert study(7).study == several
    assert study(8).study["mean"] != several["mean"]


@pytest.mark.parametrize(
    "command",
    [
        "analyze sir --set days=30",
        "sweep sir --vary infected=1:9:3 --set days=30",
        "sweep sir --vary infected=1:9:3 --vary recovery_rate=0,0.2 --set days=30",
        "sweep sir --vary infected=1,2 --vary recovered=1,2 --vary population=99,999 --set days=30",
        "solve sir --vary infected=1:99 --target peak_infected=4000 --set days=30",
        "sample sir --vary infected=1:9 --runs 20 --seed 1 --set days=30",
        "stochastic sir --runs 20 --seed 1 --algorithm leap --set days=30",
    ],
)
def test_a_study_writes_a_live_calculator_with_its_command_charts_and_a_stale_flag(command):
    assert cli(*command.split()).exit_code == 0
    path = Path("sir-results.xlsx").resolve()
    assert cells(path)["Study", "A3"] == f"Made by: sheetsim {command}"
    assert b"charts/chart3.xml" in path.read_bytes()
    assert disagreements(path) == []
    assert (
        "Inputs have changed" in recalculate(edited(path, {"in_population": 20_000}))["Study", "A4"]
    )
    assert sheetsim.run(path).inputs["days"] == 30


def test_a_large_sweeps_table_is_complete():
    path = sheetsim.sweep(
        "growth", {"infected": "1:30000:30000"}, inputs={"days": 1, "step": 1}
    ).save("a.xlsx")
    stored = cells(path)
    assert (stored["Runs", "B4"], stored["Runs", "B30004"]) == ("infected", 30_000)
    assert stored["Runs", "F30004"] == pytest.approx(36_000)


def test_a_sweep_fails_the_runs_that_fail_alone_even_in_a_variable_that_moves_nobody():
    rows = [
        ["input", "d", None, None, 0.55],
        ["compartment", "X"],
        ["variable", "v", None, None, "1 / (t - d)"],
    ]
    runs = sheetsim.sweep(model_book(rows, days=2), {"d": [0.5, 0.55]}).study["runs"]
    assert "divides by zero" in runs[0]["error"]
    assert runs[1]["error"] is None


def test_bands_of_astronomical_counts_stay_finite():
    study = cli_json(
        "sample", "growth", "--vary", "transmission_rate=0.1:1", "--set", "days=730", "--runs", "9"
    )["study"]
    assert 1e200 < study["sd"]["I"][-1] < math.inf
