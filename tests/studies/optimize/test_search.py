"""Limits, ties and awkward runs, on models whose optimum follows from arithmetic."""

import math
from datetime import date

import pytest

import sheetsim

from helpers import cli_json
from policy_books import book_of, formula_book, lockdown_book, row


@pytest.fixture
def quick_search(monkeypatch):
    """As for a model so large that only the fewest runs can be afforded."""
    monkeypatch.setattr("sheetsim.studies.optimize.search._AFFORDABLE_VALUES", 1)


def best(book, vary, **question):
    return sheetsim.optimize(book, vary, **question).study["values"]


@pytest.mark.parametrize(
    ("question", "expected"),
    [
        ({"maximize": "n", "require": "square<=49"}, 7),
        ({"maximize": "n", "require": "square<49"}, 6),
        ({"minimize": "n", "require": "square>=49"}, 7),
        ({"minimize": "n", "require": "square > 49"}, 8),
        ({"minimize": "n", "require": "square=49"}, 7),
        ({"maximize": "square", "require": ["n<9", "n≥2"]}, 8),
        ({"minimize": "square", "require": {"n": (3, None)}}, 3),
        ({"maximize": "n", "require": {"square": (25, 25)}}, 5),
        ({"maximize": "n", "require": "square<=cap"}, 4),
        ({"maximize": "n", "require": "tenths<=30%"}, 3),  # 3 * 0.1 is 0.30000000000000004.
        ({"maximize": "n", "require": "tenths<0.3"}, 2),
    ],
)
def test_each_kind_of_limit(question, expected):
    book = formula_book({"n": 1, "cap": 20}, {"square": "n * n", "tenths": "n * 0.1"})
    assert best(book, {"n": (0.5, 12.5)}, **question) == {"n": expected}


@pytest.mark.usefixtures("quick_search")
@pytest.mark.parametrize(
    ("require", "expected"),
    [
        ("disc<=1", (0.6, 0.8)),
        ("disc=1", (0.6, 0.8)),
        (["disc<=1", "x=0.8"], (0.8, 0.6)),
        (["disc<1", "y<0.6"], (0.8, 0.6)),
        (["disc<=1", "y<=x"], (math.sqrt(0.5), math.sqrt(0.5))),
    ],
)
def test_a_plane_is_highest_where_it_touches_the_disc(require, expected):
    book = formula_book({"x": 0, "y": 0}, {"plane": "3 * x + 4 * y", "disc": "x^2 + y^2"})
    result = sheetsim.optimize(book, {"x": (-2, 2), "y": (0, 3)}, maximize="plane", require=require)
    assert tuple(result.study["values"].values()) == pytest.approx(expected, abs=1e-3)
    assert result.study["objective"] == pytest.approx(3 * expected[0] + 4 * expected[1], rel=1e-6)
    assert result.outputs["disc"] <= 1 + 1e-6 * (require == "disc=1")
    assert all(limit["binds"] for limit in result.study["limits"])
    assert not result.study["exhaustive"]


@pytest.mark.usefixtures("quick_search")
def test_whole_and_continuous_inputs_together_and_the_same_for_a_seed():
    book = formula_book({"n": 1, "x": 1}, {"cost": "n + 7 * x", "area": "n * x"})
    vary, question = {"n": (1, 500), "x": (0.001, 50)}, {"minimize": "cost", "require": "area>=100"}
    values = best(book, vary, seed=5, **question)
    assert values == {"n": 26, "x": pytest.approx(100 / 26, rel=1e-6)}  # n + 700 / n is least.
    assert best(book, vary, seed=5, **question) == values


def test_a_tie_goes_to_the_most_room_and_then_to_the_lowest_values():
    book = formula_book({"n": 0, "m": 0}, {"flat": "MAX(n + m, 4)", "load": "ABS(n - 3) + 1"})
    vary = {"n": (0, 5), "m": (0, 5)}
    assert best(book, vary, minimize="flat") == {"n": 0, "m": 0}
    assert best(book, vary, minimize="flat", require="load<=9") == {"n": 3, "m": 0}


def test_a_limit_binds_only_if_it_keeps_the_policy_from_being_better():
    book = formula_book({"n": 1}, {"square": "n * n"})
    study = sheetsim.optimize(
        book, {"n": (0, 12)}, maximize="n", require=["square<=60", "n<=10"]
    ).study
    assert [(limit["value"], limit["binds"]) for limit in study["limits"]] == [
        (49, True),
        (7, False),
    ]


def test_an_objective_that_is_not_reached_never_wins_and_is_warned_of():
    book = formula_book({"n": 1}, {"late": "IF(n > 6, NA(), 10 - n)"})
    result = sheetsim.optimize(book, {"n": (0, 9)}, minimize="late")
    assert result.study["values"] == {"n": 6}
    assert "late is not reached in 3 of 10 runs" in str(result.warnings)
    with pytest.raises(sheetsim.InputError, match="not reached in any of the 3"):
        sheetsim.optimize(book, {"n": (7, 9)}, minimize="late")


def test_a_day_that_never_comes_is_late_enough_but_not_early_enough():
    book = formula_book({"n": 1}, {"alarm": "FIRSTDAY(A * t >= n)"}, days=5)
    assert best(book, {"n": (0, 9)}, maximize="n", require="alarm<=20") == {"n": 5}
    result = sheetsim.optimize(book, {"n": (0, 9)}, minimize="n", require="alarm>=20")
    assert result.study["values"] == {"n": 6}
    assert "never comes" in str(result.warnings)


def draining(rate):
    rows = [row("input", "n", 1, "whole"), row("compartment", "A", 100)]
    rows += [["flow", "leaving", "A", None, f"{rate} * A"], row("output", "left", "FINAL(A)")]
    return book_of(rows, days=1, step=1, method="euler")


def test_runs_that_fail_are_left_out_with_the_reason():
    result = sheetsim.optimize(draining("n / 4"), {"n": (0, 9)}, maximize="n")
    assert result.study["values"] == {"n": 4}
    assert "5 of 10 runs failed" in str(result.warnings)
    assert "below zero" in str(result.warnings)
    with pytest.raises(sheetsim.InputError, match="below zero"):
        sheetsim.optimize(draining("n / 4"), {"n": (5, 9)}, maximize="n")


def test_a_policy_cannot_win_by_a_negative_flow():
    result = sheetsim.optimize(draining("(3 - n) / 10"), {"n": (0, 9)}, maximize="left")
    assert (result.study["values"], result.study["objective"]) == ({"n": 3}, 100)
    assert "6 of 10 runs look better" in str(result.warnings)


def test_days_may_be_dates():
    book = lockdown_book(start_date=date(2021, 1, 1))
    flags = "--minimize peak --vary start=2021-02-01:2021-06-01 --require start>2021-04-01"
    assert cli_json("optimize", book, *flags.split())["study"]["values"] == {"start": 91}


def test_it_warns_of_an_edge_and_of_an_epidemic_pushed_past_the_end_only_where_there_is_one():
    def warnings(vary, **inputs):
        return str(sheetsim.optimize(lockdown_book(**inputs), vary, minimize="peak").warnings)

    assert "edge of" not in warnings({"start": (0, 200)})
    assert "past the last day" not in warnings({"start": (0, 200)})
    assert "start is at its highest (day 80)" in warnings({"start": (0, 80)})
    assert "pushed past the last day" in warnings({"start": (0, 99)}, days=150, length=100)


@pytest.mark.usefixtures("quick_search")
def test_phases_replace_the_schedule_on_their_days_and_hand_back_to_it():
    rows = [row("input", "x", 1), row("input", "n", 0, "whole"), row("compartment", "A", 0)]
    rows += [["flow", "miss", None, "A", "(x - t)^2 + (n - 2)^2"], row("daily", "shown", "x")]
    schedule = [[1, "x", 50], [4, "x", 60], [10, "x", 70]]
    book = book_of(
        [*rows, row("output", "misses", "FINAL(A)")],
        schedule=schedule,
        days=11,
        step=1,
        method="euler",
    )
    vary = {"x": (0, 20), "n": (0, 5)}
    result = sheetsim.optimize(book, vary, minimize="misses", phases={"x": 3}, start=2, end=7)
    # The best constant over some days is their mean.
    assert result.study["values"] == pytest.approx({"x@2": 3, "x@5": 6, "n": 2}, abs=0.02)
    expected = [1, 50, 3, 3, 3, 6, 6, 6, 60, 60, 70, 70]
    assert list(result.daily["shown"]) == pytest.approx(expected, abs=0.02)
    assert "The phases replace 1 scheduled" in str(result.warnings)


def test_whole_phases_are_all_tried_and_a_limit_holds_for_each():
    rows = [row("input", "n", 0, "whole", limits=">= 0 and <= 3"), row("compartment", "A", 0)]
    rows += [["flow", "gain", None, "A", "n * t"], row("output", "gains", "FINAL(A)")]
    book = book_of(rows, days=6, step=1, method="euler")
    question = {"minimize": "n", "require": ["gains>=24", "n<=2"], "phases": {"n": 2}}
    study = sheetsim.optimize(book, **question).study
    # A unit gains 1, 5 and 9 in the three phases.
    assert study["values"] == {"n@0": 0, "n@2": 2, "n@4": 2}
    assert (study["objective"], study["exhaustive"], study["run_count"]) == (8, True, 64)


def test_progress_runs_to_the_end_and_an_interrupt_there_stops_the_search():
    def interrupt(done, total):
        if done > total / 5:
            raise KeyboardInterrupt

    book, seen = formula_book({"n": 1, "x": 1}, {"y": "n * x"}), []
    for vary in ({"n": (0, 9)}, {"x": (0, 9)}):
        sheetsim.optimize(book, vary, minimize="y", progress=lambda *parts: seen.append(parts))
        assert seen[-1][0] == seen[-1][1]
        with pytest.raises(KeyboardInterrupt):
            sheetsim.optimize(book, vary, minimize="y", progress=interrupt)
