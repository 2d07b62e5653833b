"""Sweeps over a grid of inputs."""

import csv

import pytest

import sheetsim

from helpers import cli_json, close_to, inputs_book, model_book
from recalculation import cells
from shown import chart_series, table


def test_a_sweep_of_100_rates_brackets_the_booster_rate():
    runs = cli_json("sweep", "sirs", "--vary", "booster_rate=1/280:1/10:100")["study"]["runs"]
    above = [
        run["inputs"]["booster_rate"] for run in runs if run["outputs"]["endemic_infected"] > 1
    ]
    assert len(runs) == 100
    assert above[-1] < 0.00934699 < runs[len(above)]["inputs"]["booster_rate"]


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


@pytest.mark.slow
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


def test_a_heat_map_and_its_chart_show_each_combination():
    vary = {"infected": [3.0, 1.0, 2.0], "transmission_rate": [1.0, 2.0]}
    inputs = {"days": 2, "step": 1, "recovery_rate": 0}
    path = sheetsim.sweep("growth", vary, inputs=inputs, outputs=["final_infected"]).save("a.xlsx")
    heat_map = table(path, "Study", "Infected at the start (people)")
    assert list(heat_map.values()) == [[1, 2, 3], [4, 8, 12], [9, 18, 27]]
    assert list(heat_map)[1:] == ["1", "2"]
    assert chart_series(path, "one line for each", "scatter") == [[4, 8, 12], [9, 18, 27]]


def test_with_three_inputs_a_curve_is_the_mean_over_the_others():
    vary = {"infected": [1.0, 3.0], "transmission_rate": [1.0, 2.0], "recovery_rate": [0.0, 1.0]}
    result = sheetsim.sweep(
        "growth", vary, inputs={"days": 1, "step": 1}, outputs=["final_infected"]
    )
    assert list(
        table(result.save("a.xlsx"), "Curves 1", "Infected at the start (people)").values()
    ) == [
        [1, 3],
        [2, 6],
    ]
