"""`sample` and `stochastic` on every scenario of a book."""

import math
from pathlib import Path

import numpy as np
import pytest

import sheetsim

from helpers import MODEL_HEADER, cli, cli_json, refusal, workbook
from shown import chart_series, table

DECAY = [
    ["input", "rate", None, None, 0.1],
    ["input", "people", None, None, 10],
    ["compartment", "X", None, None, "people"],
    ["flow", "out", "X", None, "rate * X"],
    ["output", "left", None, None, "X"],
    ["output", "emptied", None, None, "FIRSTDAY(X = 0)"],
]


def book(*rows, model=DECAY):
    inputs = [["Key", "A", "B", "C"], ["days", 10], ["method", "rk4"], *rows]
    return workbook(Inputs=inputs, Model=[MODEL_HEADER, *model])


def test_scenarios_get_the_same_draws_so_identical_ones_differ_by_exactly_nothing():
    path = book(["people", 10, 10, 30])
    study = sheetsim.sample(path, {"rate": (0.1, 0.2)}, runs=2000, chance="left>=5").study
    same, triple = (study["scenarios"][name] for name in "BC")
    for key in ("mean", "0.05", "0.25", "0.5", "0.75", "0.95", "error"):
        assert same["difference"]["left"][key] == 0
    for level in (0.05, 0.5, 0.95):
        expected = 20 * math.exp(-2 + level)
        assert triple["difference"]["left"][str(level)] == pytest.approx(expected, rel=1e-3)
    assert study["chances"] == {"left>=5": 0}
    assert triple["chances"]["left>=5"] == pytest.approx(math.log(6) - 1, abs=1e-3)
    assert triple["chance_differences"]["left>=5"]["mean"] == triple["chances"]["left>=5"]


@pytest.mark.parametrize("ask", [["sample", "--vary", "rate=0.1:0.2"], ["stochastic"]])
def test_each_scenario_is_as_it_is_alone_and_the_first_keeps_the_keys_and_the_csv(ask):
    command = [ask[0], book(["people", 10, 20, 30]), *ask[1:], "--runs", 50]
    document = cli_json(*command, "--csv", "all.csv")
    together = document["study"].pop("scenarios")
    assert document["study"] == together["A"]
    assert "one scenario" not in str(document["warnings"])
    for name in "CA":
        alone = cli_json(*command, "--scenario", name, "--csv", "one.csv")["study"]
        assert list(alone.pop("scenarios")) == [name]
        assert alone | {"difference": None} == together[name] | {"difference": None}
    assert Path("all.csv").read_text() == Path("one.csv").read_text()


def test_a_drawn_input_that_tells_the_scenarios_apart_leaves_the_first():
    result = sheetsim.sample(book(["rate", 0.1, 0.1, 0.3]), {"rate": (0.1, 0.2)}, runs=10)
    assert list(result.study["scenarios"]) == list(result.scenarios) == ["A"]
    assert "rate differs between the scenarios" in result.warnings[-1]


def test_a_later_scenario_that_chance_cannot_take_is_left_out_by_name():
    model = [*DECAY, ["input", "k", None, None, 0], ["flow", "back", None, "X", "k * (X - 3)"]]
    result = sheetsim.stochastic(book(["k", 0, 0.001, 0], model=model), runs=100)
    assert list(result.study["scenarios"]) == ["A", "C"]
    assert '"B" is left out' in result.warnings[-1]
    assert "the flow back" in result.warnings[-1]


def test_chances_and_differences_are_binomial_and_the_sheet_shows_them():
    """Each of 10 people is left with the chance exp(-10 rate)."""
    runs, events = 4000, ["left>=5", "2<left<=4"]
    path = book(["rate", 0.1, 0.05, 0.2])
    result = sheetsim.stochastic(path, runs=runs, chance=events)
    found, stays = result.study["scenarios"], np.exp([-1, -0.5, -2])
    for each, p in zip(found.values(), stays, strict=True):
        for event, counts in zip(events, (range(5, 11), (3, 4)), strict=True):
            chance = sum(math.comb(10, n) * p**n * (1 - p) ** (10 - n) for n in counts)
            error = math.sqrt(chance * (1 - chance) / runs)
            assert each["chances"][event] == pytest.approx(chance, abs=4 * error)
            assert each["chance_errors"][event] == pytest.approx(error, rel=0.25)
        difference = each["difference"]["left"]
        assert abs(difference["mean"] - 10 * (p - stays[0])) <= 4 * difference["error"]

    shown = table(result.save("a.xlsx"), "Study", "Difference")
    assert shown["Output"][:4] == ["Chance of left at least 5", "  A", "  B", "  C"]
    chances = [each["chances"]["left>=5"] for each in found.values()]
    assert shown["Mean"][1:4] == pytest.approx(chances)
    assert chart_series("a.xlsx", "Chance of left at least 5", "bar") == [pytest.approx(chances)]
    assert shown["95 %"][1] - shown["5 %"][1] == pytest.approx(
        3.29 * found["A"]["chance_errors"]["left>=5"], rel=0.01
    )
    row, difference = shown["Output"].index("left") + 2, found["B"]["difference"]["left"]
    ends = [shown[f"Difference{end}"][row] for end in (", low", "", ", high")]
    expected = difference["mean"] + 1.644854 * difference["error"] * np.array([-1, 0, 1])
    assert ends == pytest.approx(expected)
    assert shown["Runs that have a value"][row] is None
    assert shown["Runs that have a value"][-1] == pytest.approx((1 - stays[2]) ** 10, abs=0.03)
    assert list(sheetsim.run("a.xlsx").scenarios) == ["A", "B", "C"]


def test_dying_out_early_has_the_first_scenarios_meaning_in_all():
    inputs = [["Key", "Fast", "Slow"], ["model", "sir"], ["population", 2000], ["infected", 1]]
    inputs += [["transmission_rate", 0.5, 0.1], ["recovery_rate", 0.1], ["days", 400]]
    path = workbook(Inputs=inputs)
    together = sheetsim.stochastic(path, runs=200).study["scenarios"]["Slow"]
    alone = sheetsim.stochastic(path, runs=200, scenario="Slow").study
    assert together["early_extinction"] > alone["early_extinction"] + 0.05
    summary = cli("stochastic", path, "--runs", 5, "--no-workbook").stdout
    assert summary.count("dies out early if it ends with fewer than 19") == 1
    assert "--large-outbreak" in summary


def test_the_user_can_state_what_a_large_outbreak_is():
    """The first case recovers before infecting anyone with the chance 0.1 / (0.1 + 0.3)."""
    inputs = {"population": 2000, "infected": 1, "transmission_rate": 0.3, "recovery_rate": 0.1}
    study = sheetsim.stochastic("sir", runs=3000, inputs=inputs, large_outbreak=1).study
    assert study["large_outbreak"] == 1
    assert study["early_extinction"] == pytest.approx(0.25, abs=0.032)  # 4 errors.
    assert "at least 1" in refusal("stochastic", "sir", "--large-outbreak", 0)
