"""Each distribution against its closed form, as a user states it."""

import math
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

import sheetsim

from helpers import MODEL_HEADER, cli, cli_json, model_book, refusal, workbook
from shown import table

ROWS = [["input", "x", None, None, 3], ["compartment", "X", None, None, 1]]
ROWS += [["output", "drawn", None, None, "x"]]
LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
z = NormalDist().inv_cdf


def triangular(low, mode, high):
    def quantile(p):
        if p < (mode - low) / (high - low):
            return low + math.sqrt(p * (high - low) * (mode - low))
        return high - math.sqrt((1 - p) * (high - low) * (high - mode))

    return quantile


def exponential(p):
    """Gamma with the shape 1 and the scale 4."""
    return -4 * math.log(1 - p)


def cube_root(p):
    """Beta with a = 3 and b = 1."""
    return p ** (1 / 3)


@pytest.mark.parametrize(
    ("stated", "quantile"),
    [
        ("2:6", lambda p: 2 + 4 * p),
        ("uniform(2,6)", lambda p: 2 + 4 * p),
        ("normal(10, 2)", lambda p: 10 + 2 * z(p)),
        ("normal:6:14", lambda p: 10 + 4 * z(p) / z(0.975)),
        ("lognormal(-1; 0,5)", lambda p: math.exp(-1 + 0.5 * z(p))),
        ("Log-normal:0.4:0.9", lambda p: 0.6 * 1.5 ** (z(p) / z(0.975))),
        ("gamma(1,4)", exponential),
        ("gamma(0.5,2)", lambda p: z((1 + p) / 2) ** 2),
        (f"gamma:{exponential(0.025)}:{exponential(0.975)}", exponential),
        ("beta(3,1)", cube_root),
        ("beta(1/2,1/2)", lambda p: math.sin(math.pi * p / 2) ** 2),
        (f"beta:{cube_root(0.025)}:{cube_root(0.975)}", cube_root),
        ("beta:2.5%:97.5%", lambda p: p),
        ("triangular:2:7", triangular(2, 3, 7)),
        ("triangular(0,6,8)", triangular(0, 6, 8)),
    ],
)
def test_the_quantiles_are_those_of_the_closed_form(stated, quantile):
    runs = 4000
    study = sheetsim.sample(model_book(ROWS, days=1), {"x": stated}, runs=runs).study
    for level in LEVELS:  # A Latin hypercube has one draw in each of `runs` equal shares.
        found = study["outputs"]["drawn"][str(level)]
        assert quantile(level - 1 / runs) <= found <= quantile(level + 1 / runs)


@pytest.mark.parametrize("family", ["gamma", "beta"])
@pytest.mark.parametrize("ends", [(1e-6, 3e-6), (0.001, 0.9), (0.499, 0.501), (0.97, 0.9999)])
def test_narrow_wide_and_tiny_intervals_are_met(family, ends):
    book, vary = model_book(ROWS, days=1), {"x": f"{family}:{ends[0]}:{ends[1]}"}
    drawn = pd.read_csv(sheetsim.sample(book, vary, runs=400).save("a.csv", table="draws"))["x"]
    assert [(drawn < ends[0]).sum(), (drawn > ends[1]).sum()] == [10, 10]


def test_what_lies_outside_the_limits_is_cut_off_in_the_open():
    """A normal distribution cut at one sd below its mean has the mean + φ(1) / Φ(1) sd."""
    result = sheetsim.sample("growth", {"transmission_rate": "normal(0.1,0.1)"}, runs=2000)
    drawn = pd.read_csv(result.save("a.csv", table="draws"))["transmission_rate"]
    mean = 0.1 + 0.1 * NormalDist().pdf(1) / NormalDist().cdf(1)
    assert (drawn.min() > 0, result.study["failed"]) == (True, 0)
    assert drawn.mean() == pytest.approx(mean, rel=1e-3)
    assert "16 % of the normal distribution of transmission_rate lies outside" in result.warnings[0]
    assert f"the mean is {mean:.4f} in place of 0.1" in result.warnings[0]


def test_a_whole_input_stays_whole_and_within_its_limits():
    vary, inputs = {"incidence_window": "normal(2,2)"}, {"days": 5}
    result = sheetsim.sample("calculator", vary, inputs=inputs, runs=200)
    drawn = pd.read_csv(result.save("a.csv", table="draws"))["incidence_window"]
    assert (drawn.min(), result.study["failed"], set(drawn % 1)) == (1, 0, {0})


def test_the_sheet_the_flags_and_the_result_ask_the_same():
    question = [
        ["Option", "Name", "Low", "High", "Count", "Value"],
        ["ask", None, None, None, None, "sample"],
        ["vary", "x", 0.4, 0.9, None, "lognormal"],
        ["vary", "y", None, None, None, "beta(30,170)"],
        ["chance", "drawn", 0.5, "<0.7"],
    ]
    model = [MODEL_HEADER, *ROWS, ["input", "y", None, None, 1], ["output", "w", None, None, "y"]]
    book = workbook(Inputs=[["Key", "Base"], ["days", 1]], Model=model, Question=question)
    flags = ["--vary", "x=lognormal:0.4:0.9", "--vary", "y=beta(30,170)"]
    flags += ["--chance", "0.5 <= drawn < 0.7"]
    study = cli_json("run", book)["study"]
    assert study["outputs"]["w"]["mean"] == pytest.approx(0.15, rel=1e-3)
    spread = NormalDist(math.log(0.6), math.log(1.5) / z(0.975))
    between = spread.cdf(math.log(0.7)) - spread.cdf(math.log(0.5))
    assert study["chances"] == {"0.5<=drawn<0.7": pytest.approx(between, abs=0.002)}
    assert cli("sample", book, *flags, "-o", "a.xlsx").exit_code == 0
    assert cli_json("sample", "a.xlsx")["study"] == study
    draws = table("a.xlsx", "Draws", "Run")
    assert len(draws["x"]) == 1000
    assert np.mean(draws["w"]) == pytest.approx(0.15, rel=1e-3)


@pytest.mark.parametrize(
    ("stated", "words"),
    [
        ("lognormel:1:2", "Did you mean lognormal"),
        ("lognormal:0:2", "Low must be above 0"),
        ("beta:2:5", "High must be below 1"),
        ("normal", "normal:LOW:HIGH, or normal(mean, sd)"),
        ("normal:0.1:0.2:0.3", "normal:LOW:HIGH, or normal(mean, sd)"),
        ("normal(1)", "normal takes 2 numbers"),
        ("normal(1,0)", "sd is 0"),
        ("normal(-5,1)", "outside the limits"),
        ("lognormal(5000,1)", "outside the limits"),
        ("normal:-1:1", "must be at least 0"),
        ("triangular:1:2", "not between Low and High"),
        ("triangular(1,3,2)", "do not rise"),
        ("gamma:1e-300:1", "No gamma distribution"),
    ],
)
def test_a_distribution_that_cannot_be_is_refused(stated, words):
    message = refusal("sample", "sir", "--vary", f"transmission_rate={stated}")
    assert "--vary transmission_rate" in message
    assert words in message


def test_a_table_that_does_not_exist_is_refused_before_the_work():
    ask = ["sample", "sir", "--vary", "transmission_rate=0.1:1", "--table"]
    assert "--csv FILE" in refusal(*ask, "draws")
    assert "Did you mean draws" in refusal(*ask, "draw", "--csv", "a.csv")
    assert "only one table" in refusal("run", "sir", "--table", "draws", "--csv", "a.csv")
