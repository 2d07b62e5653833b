"""A run, a batch on each back end, a stochastic run and the sheet accept and refuse alike."""

import random
from pathlib import Path

import numpy as np
import pytest

import sheetsim
from sheetsim.engine.backends import choice, llvm, python
from sheetsim.engine.backends import numpy as arrays

from helpers import close_to, process, refusal, workbook
from recalculation import PROGRAMS, cells, disagreements, edited, named_cells, recalculate
from textbook import book, compartment, flow, named

BACK_ENDS = {"python": python.advance, "numpy": arrays.advance, "llvm": llvm.advance}
HEADER = ["Kind", "Name", "From", "To", "Formula", "Limits"]


@pytest.fixture(params=BACK_ENDS)
def back_end(request, monkeypatch):
    monkeypatch.setattr(choice, "choose_backend", lambda _: BACK_ENDS[request.param])


def limited_book(rows, schedule=(), **inputs):
    """The sixth column of these rows is Limits."""
    return workbook(
        Inputs=[["Key", "Base"], *({"days": 6} | inputs).items()],
        Model=[HEADER, *rows],
        Schedule=[["Day", "Key", "Value"], *schedule],
    )


def is_accepted(function, *arguments):
    try:
        function(*arguments)
    except sheetsim.InputError:
        return False
    return True


def sheet_accepts(path, values, program="ironcalc"):
    changed = edited(path, {f"in_{key}": value for key, value in values.items()})
    return recalculate(changed, program)[named_cells(changed)["run_failed"]] == 0


LOST_INFINITIES = [
    "MIN(5, 1 / X)",
    "MIN(5, 1E200 * (1 - X) * 1E200 * (t > 0.2))",
    "1 / (1 / X)",
    "EXP(-1 / X)",
    "IF(1 / X > 2, 1, 2)",
    "MAX(0, LN(X))",
    "AND(X > 0, 1 / X > 2)",
    "0.5^(1 / X)",
]


@pytest.mark.usefixtures("back_end")
@pytest.mark.parametrize("formula", LOST_INFINITIES)
@pytest.mark.parametrize("kind", ["flow", "variable"])
def test_an_infinity_fails_the_run_even_where_a_function_would_hide_it(formula, kind):
    """X is 0 for one step between two days, and 1 otherwise."""
    row = flow(None, "Y", formula, "v") if kind == "flow" else named(kind, "v", formula)
    rows = [named("input", "a", 1), named("variable", "X", "IF(t = 0.5, a, 1)"), compartment("Y")]
    source = book([*rows, row], days=1)
    assert not is_accepted(sheetsim.run, source, {"a": 0})
    runs = sheetsim.sweep(source, {"a": [0.0, 1.0]}).study["runs"]
    assert [run["error"] is None for run in runs] == [False, True]


@pytest.mark.parametrize("algorithm", ["exact", "leap"])
@pytest.mark.parametrize(
    "row",
    [
        flow(None, "Y", "MIN(5, 1 / X)", "gain"),
        flow("X", "Y", "X * 0 + MIN(0.1, 1 / X)", "gain"),
        named("variable", "gain", "MIN(5, 1 / X)"),
    ],
)
def test_a_division_by_a_compartment_that_chance_empties_is_refused(algorithm, row):
    source = book([compartment("X", 2), compartment("Y"), flow("X", None, "X / 2"), row], days=3)
    assert "gain has no value" in refusal("stochastic", source, "--algorithm", algorithm)


@pytest.mark.parametrize("algorithm", ["exact", "leap"])
def test_a_population_may_die_out_though_its_infection_is_then_0_over_0(algorithm):
    rows = [compartment("S", 2), compartment("I", 1), named("variable", "share", "I / (S + I)")]
    rows += [flow("S", "I", "S * share"), flow("I", None, "I"), flow("S", None, "S")]
    study = sheetsim.stochastic(book(rows), runs=50, algorithm=algorithm).study
    assert study["mean"]["S"][-1] == study["mean"]["I"][-1] == 0


@pytest.mark.parametrize("tiny", ["1E-9", pytest.param("1E-6", marks=pytest.mark.slow)])
def test_a_stochastic_run_that_would_never_end_is_refused(tiny):
    rows = [compartment("X", 2), compartment("Y"), flow("X", None, "X / 2")]
    source = book([*rows, flow(None, "Y", f"1 / (X + {tiny})", "gain")], days=5)
    result = process("stochastic", source, "--runs", 20, timeout=300)
    assert result.returncode == 2
    assert "the flow gain" in result.stderr
    assert "--algorithm leap" in result.stderr


OPTIONAL_LIMIT = [
    ["input", "stop"],
    ["input", "start", None, None, 2, ">= 0 and <= stop"],
    ["compartment", "X"],
    ["flow", None, None, "X", "IF(t < start, 0, IF(ISBLANK(stop), 1, t < stop))"],
]


def test_a_limit_that_names_an_empty_input_does_not_apply_anywhere():
    source = limited_book(OPTIONAL_LIMIT)
    assert sheetsim.sweep(source, {"start": [1.0, 3.0]}).study["failed"] == 0
    assert sheetsim.sample(source, {"start": (1, 3)}, runs=9).study["failed"] == 0
    assert sheetsim.solve(source, {"start": (1, 5)}, {"final_X": 3}).outputs["final_X"] == (
        pytest.approx(3)
    )
    path = sheetsim.run(source).save(Path("a.xlsx").resolve())
    assert disagreements(path) == []
    assert (sheet_accepts(path, {"stop": 1}), sheet_accepts(path, {"stop": 3})) == (False, True)
    assert sheetsim.sweep(source, {"stop": [1.0, 3.0]}).study["failed"] == 1


def test_a_sweep_that_lowers_a_limit_below_a_scheduled_value_fails_that_run():
    rows = [
        ["input", "most", None, None, 10],
        ["input", "doses", None, None, 1, "<= most"],
        ["compartment", "X"],
        ["flow", None, None, "X", "doses + 0 * most"],
    ]
    runs = sheetsim.sweep(limited_book(rows, [[3, "doses", 8]]), {"most": [5.0, 9.0]}).study["runs"]
    assert "must be at most most" in runs[0]["error"]
    assert runs[1]["error"] is None


def random_case(seed):
    """A model with limits, a schedule and timed flows, and inputs of which about half are bad."""
    pick = random.Random(seed).choice
    rows = [
        ["input", "cap"],
        ["input", "a", None, None, 1, pick([">= 0 and <= cap", "> 0 and < 30", "<= 40 * b"])],
        ["input", "b", None, None, 0.5, pick([">= 0 and <= 2", ">= 0 and <= 9 / a"])],
        ["compartment", "A", None, None, pick(["100", "100 * (1.5 - b)"])],
        ["compartment", "B", None, None, 10],
        ["variable", "v", None, None, pick(["1 / (t - 3.05 + b)", "SQRT(1.2 - b)", "LN(A)"])],
        ["flow", "go", "A", "B", "a * A * IF(ISBLANK(cap), 1, 0.9) + 0 * v"],
        ["flow", "lump", "B", None, pick(["IF(t = 2, b * B / dt, 0)", "(MOD(t, 2) = 0) * b * B"])],
        ["daily", "w", None, None, pick(["1 / (b - 0.25)", "go"])],
        ["output", "total", None, None, "TOTAL(go)"],
    ]
    source = limited_book(
        rows, [[4, "a", pick([0.5, 3])]], method=pick(["euler", "rk4"]), step=0.25
    )
    trials = [
        {"a": pick([0.0, 0.5, 2.0, 2.0, 7.0]), "b": pick([0.05, 0.25, 0.3, 0.6, 1.1, 1.6])}
        | pick([{}, {}, {"cap": 2.5}, {"cap": 9.0}])
        for _ in range(6)
    ]
    return source, trials


def verdicts(seed, program):
    source, trials = random_case(seed)
    path = sheetsim.run(source).save(Path("a.xlsx").resolve())
    for values in trials:
        alone = is_accepted(sheetsim.run, source, values)
        grid = {key: [value] for key, value in values.items()}
        assert is_accepted(sheetsim.sweep, source, grid) == alone, values
        assert sheet_accepts(path, values, program) == alone, values
        if alone:
            (swept,) = sheetsim.sweep(source, grid).study["runs"]
            assert swept["outputs"] == close_to(sheetsim.run(source, values).outputs)
        yield alone


@pytest.mark.slow
@pytest.mark.usefixtures("back_end")
def test_run_sweep_and_sheet_agree_on_random_models():
    assert {verdict for seed in (0, 1) for verdict in verdicts(seed, "ironcalc")} == {True, False}


@pytest.mark.slow
@pytest.mark.parametrize("program", PROGRAMS)
def test_they_agree_on_many_more_and_in_every_program(program):
    seeds = range(2, 30 if program == "ironcalc" else 4)
    assert 0.15 < np.mean([v for seed in seeds for v in verdicts(seed, program)]) < 0.85


def test_a_value_that_holds_for_the_whole_run_fails_the_sheets_check_too():
    rows = [named("input", "k", 1), named("variable", "v", "1 / k"), compartment("X")]
    source = book([*rows, flow(None, "X", "IF(k > 0, v, 0)")], days=2)
    path = sheetsim.run(source).save(Path("a.xlsx").resolve())
    assert "All checks pass." in cells(path).values()
    assert not is_accepted(sheetsim.run, source, {"k": 0})
    assert not sheet_accepts(path, {"k": 0})
