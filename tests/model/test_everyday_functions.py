"""The everyday functions mean what they mean in Excel, and habits get a useful hint."""

from decimal import ROUND_DOWN, ROUND_FLOOR, ROUND_HALF_UP, ROUND_UP, Decimal
from pathlib import Path

import pytest

import sheetsim

from helpers import refusal
from recalculation import PROGRAMS, disagreements
from textbook import book, compartment, flow, named

# From the examples in Excel's documentation, and from arithmetic.
KNOWN = {
    "ROUND(2.15, 1)": 2.2,
    "ROUND(-1.475, 2)": -1.48,
    "ROUND(21.5, -1)": 20,
    "ROUND(-50.55, -2)": -100,
    "ROUND(1.005, 2)": 1.01,
    "ROUND(2.5, 0.9)": 3,
    "ROUNDUP(3.2, 0)": 4,
    "ROUNDUP(-3.14159, 1)": -3.2,
    "ROUNDUP(0.1 + 0.2, 1)": 0.3,
    "ROUNDDOWN(31415.92654, -2)": 31_400,
    "ROUNDDOWN(0.29, 2)": 0.29,
    "INT(-8.9)": -9,
    "INT(0.29 * 100)": 29,
    "POWER(-2, 3)": -8,
    "LOG(1000)": 3,
    "LOG(8, 2)": 3,
    "LOG10(0.01)": -2,
    "SUM(1, 2 > 1, TRUE)": 3,
    "AVERAGE(1, 2, 6)": 3,
    "IF(FALSE, 5) + IF(TRUE(), 2)": 2,
}


def formulas_book(formulas):
    """Each formula is computed at every step, as a flow's part, and once as an output."""
    rows = [named("input", "zero", 0), compartment("X")]
    for number, formula in enumerate(formulas):
        moving = formula.replace("(", "(zero * t + ", 1).replace("t + FALSE", "t + 0")
        rows += [named("variable", f"v{number}", moving), named("output", f"once{number}", formula)]
        rows += [named("output", f"stepped{number}", f"TOTAL(v{number})")]
    return book(rows, days=1, step=1)


def test_each_function_has_its_known_values_in_single_runs_and_batches():
    source = formulas_book(KNOWN)
    expected = [value for value in KNOWN.values() for _ in range(2)]
    assert list(sheetsim.run(source).outputs.values()) == pytest.approx(expected, rel=1e-14)
    batch = sheetsim.sweep(source, {"zero": [0.0] * 100_000}).study["runs"][-1]
    assert list(batch["outputs"].values()) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("program", PROGRAMS)
def test_spreadsheet_programs_get_the_same(program):
    assert (
        disagreements(sheetsim.run(formulas_book(KNOWN)).save(Path("a.xlsx").resolve()), program)
        == []
    )


@pytest.mark.parametrize(
    ("formula", "rule", "unit"),
    [
        ("ROUND(x, 2)", ROUND_HALF_UP, "0.01"),
        ("ROUNDUP(x, 2)", ROUND_UP, "0.01"),
        ("ROUNDDOWN(x, 1)", ROUND_DOWN, "0.1"),
        ("INT(x)", ROUND_FLOOR, "1"),
    ],
)
def test_rounding_agrees_with_decimal_arithmetic(formula, rule, unit):
    rows = [
        compartment("X"),
        named("variable", "x", "(t - 1500) * 0.005"),
        named("daily", "y", formula),
    ]
    expected = [(Decimal(day - 1500) / 200).quantize(Decimal(unit), rule) for day in range(3001)]
    assert sheetsim.run(book(rows, days=3000, step=1)).daily.y.tolist() == list(
        map(float, expected)
    )


def test_inputs_may_still_have_the_names_of_new_functions():
    rows = [
        named("input", name, value)
        for name, value in {"delay": 2, "sum": 3, "true": 5, "all": 7}.items()
    ]
    rows += [compartment("X"), flow(None, "X", "delay * Sum * TRUE * all + SUM(sum, 1)")]
    assert sheetsim.run(book(rows, days=1)).outputs["final_X"] == pytest.approx(214)


@pytest.mark.parametrize(
    ("row", "hint"),
    [
        (named("variable", "v", "B3*2"), "use names, not cells"),
        (named("variable", "v", "SUM($B$3:$B$9)"), "use names, not cells"),
        (named("variable", "v", "dS/dt"), "Kind flow"),
        (named("variable", "dS/dt", "-S"), "Kind flow"),
        (named("output", "v", "MAX(S)"), "PEAK(S)"),
        (named("output", "v", "SUM(S)"), "TOTAL(S)"),
        (named("variable", "v", "VLOOKUP(t, doses, 2)"), "sheet called Tables"),
        (named("variable", "v", "WENN(t>1;1;0)"), "English name, IF."),
        (named("variable", "v", "SUMLAST(S, 7)"), "DELAY(TOTAL(flow), 7)"),
        (named("parameter", "v", "1"), "called input"),
        (named("Stock", "v", "1"), "called compartment"),
    ],
)
def test_a_habit_gets_a_hint(row, hint):
    assert hint in refusal("run", book([compartment("S"), row]))


def test_a_function_is_not_taken_for_one_that_only_shares_letters():
    assert "Did you mean" not in refusal(
        "run", book([compartment("S"), named("variable", "v", "TAN(1)")])
    )
