"""Models that users write: what is accepted, what is refused, and what can never be run."""

import random
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sheetsim
from sheetsim.errors import Place
from sheetsim.model.evaluate import evaluate
from sheetsim.model.parser import parse
from sheetsim.model.render import as_text

from helpers import SIR_ROWS, model_book, refusal
from recalculation import disagreements, edited


def with_recovery(formula):
    """The formula is in E8."""
    return model_book([*SIR_ROWS[:6], ["flow", "recovery", "I", "R", formula]], days=20)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3", 7),
        ("=(1 + 2) * 3", 9),
        ("8 / 4 / 2 - 3 - 1", -3),
        ("-(2^2)", -4),
        ("(-2)^2", 4),
        ("2^-1", 0.5),
        ("2^(3^2)", 512),
        ("5% * 200", 10),
        ("0.1 + 0.2 = 0.3", 1),
        ("0.1 + 0.2 > 0.3", 0),
        ("(3 > 2) + (3 <> 3)", 1),
        ("if(and(1, 2 > 1), max(1, 5, 3), 0)", 5),
        ("IF(1, 2, 1 / 0)", 2),
        ("MOD(-1, 3)", 2),
        ("MOD(0.3, 0.1)", 0),
        ("MIN(0,5; 2)", 0.5),
        ("3 − 2 × 2", -1),
        ("COS(PI())", -1),
    ],
)
def test_formulas_mean_what_they_mean_in_a_spreadsheet(text, value):
    assert evaluate(parse(text, Place()), {}) == value


@pytest.mark.slow
@settings(max_examples=1000)
@given(
    st.text(max_size=30)
    | st.lists(st.sampled_from([*"ab12.+-*/^(),;<>=% ", "MIN(", "IF(", "1e", "PI()"])).map("".join)
)
def test_any_text_parses_to_a_tree_that_reads_back_or_gives_our_own_error(text):
    try:
        tree = parse(text, Place())
    except sheetsim.InputError:
        return
    assert parse(as_text(tree), Place()) == tree


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("gama * I", 'unknown name "gama". Did you mean gamma?'),
        ("-gamma^2", "Add brackets: -(a^b) or (-a)^b"),
        ("2^3^2 * gamma", "Add brackets: (a^b)^c"),
        ("MIN(gamma)", "gives MIN 1 argument. MIN takes 2 to 30"),
        ("IF(I > 1)", "IF takes 2"),
        ("0 < gamma < 1", "AND("),
        ("gamma * (I", "close every bracket"),
        ("0,1 * I", "Write decimals with a point"),
        ("gamma I", 'unexpected "I"'),
        ("PEAK(I)", "It is for outputs"),
        ("TOTAL(S)", "name of one flow or variable"),
        ("gamma * T", 'unknown name "T"'),
    ],
)
def test_a_faulty_formula_is_refused_with_its_cell_and_text(formula, expected):
    message = refusal("run", with_recovery(formula))
    assert f'sheet Model, cell E8: The formula "{formula}"' in message
    assert expected in message


@pytest.mark.parametrize(
    ("rows", "cell", "expected"),
    [
        (
            [["variable", "a", None, None, "b"], ["variable", "b", None, None, "a + 1"]],
            "E9",
            "a needs b needs a",
        ),
        ([["variable", "S", None, None, "1"]], "B9", '"S" is already defined in cell B4'),
        ([["input", "Beta", None, None, 1]], "B9", "already defined in cell B2"),
        ([["flow", "f", "S", "Rr", "S"]], "D9", '"Rr" is not a known compartment. Did you mean R?'),
        ([["flow", "f", "S", "S", "S"]], "D9", "moves nobody"),
        ([["flows", "f", "S", "R", "S"]], "A9", "Did you mean flow?"),
        ([["variable", "2x", None, None, "1"]], "B9", "cannot be the name"),
        ([["variable", "dt", None, None, "1"]], "B9", "reserved"),
        ([["input", "x", None, None, "beta * 2"]], "E9", "make the row a variable"),
        ([["chart", "c", None, None, "S, X"]], "E9", "not a known daily series"),
        (
            [["output", "o", None, None, "1"], ["variable", "v", None, None, "o"]],
            "E10",
            "only known to outputs",
        ),
    ],
)
def test_a_faulty_model_is_refused_with_the_cell(rows, cell, expected):
    message = refusal("run", model_book(SIR_ROWS + rows))
    assert f"sheet Model, cell {cell}:" in message
    assert expected in message


def test_an_unused_input_gets_a_warning():
    warnings = sheetsim.run(model_book([*SIR_ROWS, ["input", "spare", None, None, 1]])).warnings
    assert any("cell E9: The input spare is not used" in warning for warning in warnings)


def test_rows_may_come_in_any_order():
    shuffled = random.Random(1).sample(SIR_ROWS, len(SIR_ROWS))
    expected = sheetsim.run(model_book(SIR_ROWS)).outputs
    assert sheetsim.run(model_book(shuffled)).outputs == pytest.approx(expected)


def test_a_bare_model_gets_series_outputs_and_a_chart():
    result = sheetsim.run(model_book(SIR_ROWS, method="rk4", days=300))
    assert list(result.daily) == ["S", "I", "R", "infection", "recovery"]
    assert (round(result.outputs["final_S"], 4), result.outputs["peak_I_day"]) == (11.8317, 30)
    assert b"charts/chart1.xml" in result.save("a.xlsx").read_bytes()


def test_names_that_look_like_cells_or_differ_only_in_case_work():
    rows = [
        *(
            ["input", name, None, None, value]
            for name, value in [("R0", 2), ("tau1", 4), ("r", 0.01), ("T", 1), ("R1_x", 1)]
        ),
        ["variable", "β", None, None, "R₀ / TAU1"],
        ["variable", "c", None, None, "T * R1_x"],
        ["variable", "lambda", None, None, "β * c"],
        ["compartment", "C", None, None, 10],
        ["compartment", "R", None, None, "100 - C"],
        ["flow", "import", "R", "C", "lambda * r * R"],
        ["output", "R0", None, None, None],
        ["output", "left", None, None, "R"],
    ]
    result = sheetsim.run(model_book(rows, days=10, step=1))
    assert result.outputs == pytest.approx({"R0": 2, "left": 90 * 0.995**10})
    assert disagreements(result.save(Path("a.xlsx").resolve()), "libreoffice") == []


@pytest.mark.parametrize(
    "formula",
    [
        "__import__('os').system('touch ran')",
        "open('ran', 'w')",
        "I.__class__",
        "[x for x in I]",
        "I if 1 else 0",
        "exec(1)",
        'HYPERLINK("a")',
        "INDIRECT(I)",
        "RAND()",
        "Inputs!B2",
        "cmd|' /C calc'!A0",
        "I & I",
        "{0}",
        "I\nimport os",
        "negate(I)",
    ],
)
def test_no_formula_reaches_python_or_a_function_outside_the_list(formula):
    assert "cell E8" in refusal("run", with_recovery(formula))


@pytest.mark.parametrize(
    ("formula", "what"),
    [
        ("I+" * 1500 + "I", "characters"),
        ("(" * 900 + "I" + ")" * 900, "nesting"),
        ("I+" * 900 + "I", "chain"),
    ],
    ids=["long", "nested", "deep"],
)
def test_an_oversized_formula_is_refused(formula, what):
    assert what in refusal("run", with_recovery(formula))


def test_the_largest_model_allowed_runs_and_a_larger_one_is_refused():
    def chain(count):
        rows = [["compartment", f"X{n}", None, None, 1] for n in range(count)]
        rows.append(["variable", "N", None, None, "+".join(row[1] for row in rows)])
        rows += [["flow", None, f"X{n}", "X0", f"X{n} / N"] for n in range(1, count)]
        return model_book(rows, days=2, step=1)

    assert sheetsim.run(chain(100)).daily.X0[1] == pytest.approx(1.99)
    assert "Too many compartments: 101" in refusal("run", chain(101))


@pytest.mark.parametrize(
    ("start", "rate"),
    [
        ("10.000", "0.1"),
        ("80.000 - 10", "0.1"),
        ("1.275", "0,1"),
        ("1.275 * 2", "MIN(0,5; 1)"),
        ("1,500", "0.1"),
    ],
)
def test_a_number_that_may_have_a_thousands_separator_is_refused(start, rate):
    rows = [["compartment", "X", None, None, start], ["flow", "f", "X", None, rate]]
    assert "is ambiguous" in refusal("run", model_book(rows, days=1))


def test_a_number_cell_stays_that_number_when_decimal_commas_are_typed_later():
    rows = [
        ["compartment", "X", None, None, 1.275],
        ["input", "k", None, None, 0],
        ["flow", "f", "X", None, "k"],
    ]
    path = sheetsim.run(model_book(rows, days=1)).save(Path("a.xlsx").resolve())
    assert sheetsim.run(edited(path, {"in_k": "0,25"})).daily.X.tolist() == pytest.approx(
        [1.275, 1.025]
    )


def test_a_comma_that_may_be_a_decimal_gets_a_warning():
    assert (
        "The comma in 0,5"
        in sheetsim.run(with_recovery("gamma * MAX(0,5 * I, 0)"), {"days": 1}).warnings[0]
    )
    assert not any(
        "The comma in" in w for w in sheetsim.run(with_recovery("gamma*MAX(0,1*I)")).warnings
    )


def test_a_formula_that_would_explode_on_the_sheet_is_refused_with_its_cell():
    assert "cell E8: Too many characters" in refusal(
        "run", with_recovery("(" * 19 + "I" + ")^1" * 19)
    )


def test_a_forgotten_division_by_the_population_is_named_and_not_capped():
    rows = [*SIR_ROWS[:5], ["flow", "infection", "S", "I", "9000 * beta * S * I"], SIR_ROWS[6]]
    message = refusal("run", model_book(rows))
    assert ("divide it by the population" in message, "MIN(" in message) == (True, False)
