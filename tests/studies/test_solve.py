"""Goal seek."""

import math

import numpy as np
import pytest

import sheetsim

from helpers import cli, cli_json, model_book, refusal
from textbook import book, compartment, named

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


def formula_book(formula):
    rows = [named("input", "beta", 0.3), compartment("X"), named("output", "y", formula)]
    return book(rows, days=1)


@pytest.mark.parametrize("target", [30, 3000, -30])
def test_a_pole_is_no_solution(target):
    result = sheetsim.solve(
        formula_book("LN(2) / (beta - 0.1)"), {"beta": (0.01, 0.5)}, {"y": target}
    )
    assert result.study["solutions"] == pytest.approx([0.1 + math.log(2) / target])
    assert result.warnings == []


def test_a_pole_alone_is_refused():
    source = formula_book("1 / (beta - 0.1)")
    message = refusal("solve", source, "--vary", "beta=0.01:0.5", "--target", "y=0")
    assert "only where it is infinite" in message


@pytest.mark.parametrize(
    ("formula", "solutions"),
    [
        ("(beta - 0.2013)^2 - 1E-8", [0.2012, 0.2014]),
        ("IF(beta < 0.1, -1, 0.3 - beta)", [0.3]),
        ("SQRT(beta - 0.2013) - 0.01", [0.2014]),
    ],
    ids=["between two scanned points", "after a jump", "at the edge of the defined"],
)
def test_true_solutions_are_found_and_preferred(formula, solutions):
    result = sheetsim.solve(formula_book(formula), {"beta": (0.01, 0.5)}, {"y": 0})
    assert result.study["solutions"] == pytest.approx(solutions)
