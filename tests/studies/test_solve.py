"""Goal seek."""

import math

import numpy as np
import pytest

import sheetsim

from helpers import cli, cli_json, model_book, refusal

BOOSTERS = ["sirs", "--vary", "booster_rate=0.001:0.1", "--target"]


def test_solve_finds_the_booster_rate_and_shows_the_days_between_boosters():
    summary = cli("solve", *BOOSTERS, "endemic_infected=1", "--no-workbook").stdout
    assert "0.00934699" in summary
    assert "107.0" in summary
    scenario = cli_json("solve", *BOOSTERS, "endemic_infected=1")["scenarios"][0]
    assert round(scenario["inputs"]["booster_rate"], 8) == 0.00934699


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
