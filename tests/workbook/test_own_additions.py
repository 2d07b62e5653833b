"""Columns and sheets that users add or rename are understood, or named."""

from datetime import date

import openpyxl
import pytest

import sheetsim

from helpers import MODEL_HEADER, ROOT, SIR_ROWS, cli, refusal, workbook

INPUTS = [["Key", "Base"], ["days", 30]]
SCHEDULE = [["Day", "Key", "Value"], [10, "beta", 0.05]]
MODEL = [MODEL_HEADER, *SIR_ROWS]


@pytest.mark.parametrize("is_first", [False, True])
@pytest.mark.parametrize(
    "remarks",
    [("x", "x", "x"), (None, "ok", "ask Kim"), (True, True, False), (None, date(2024, 5, 6), None)],
)
def test_a_column_of_remarks_is_told_where_to_go(remarks, is_first):
    columns = [("Base", "sir", 30, 5), ("Checked", *remarks)][:: -1 if is_first else 1]
    rows = zip(("Key", "model", "days", "infected"), *columns, strict=True)
    message = refusal("run", workbook(Inputs=rows)).splitlines()[0]
    assert f"cell {'B' if is_first else 'C'}1: Every column with a heading is a scenario" in message
    assert '"Checked"' in message
    assert "move them to the column Notes" in message


def test_two_real_models_are_still_told_apart():
    book = workbook(Inputs=[["Key", "A", "B"], ["model", "sir", "seir"]])
    assert "different models: sir and seir" in refusal("run", book)


@pytest.mark.parametrize("names", [("Equations", "Measures"), ("Modell", "Daily"), ("Steps", "x")])
def test_renamed_model_and_schedule_sheets_are_found_by_their_headers(names):
    expected = sheetsim.run(workbook(Inputs=INPUTS, Model=MODEL, Schedule=SCHEDULE))
    found = sheetsim.run(workbook(Mine=INPUTS, **dict(zip(names, (MODEL, SCHEDULE), strict=True))))
    assert found.daily.equals(expected.daily)
    assert any(f"sheet {names[1]}: This is read as the Schedule" in w for w in found.warnings)


def test_a_spare_copy_gives_way_to_the_sheet_with_the_name_and_two_copies_are_refused():
    plain = sheetsim.run(workbook(Inputs=INPUTS, Model=MODEL))
    found = sheetsim.run(workbook(Inputs=INPUTS, Model=MODEL, Old=SCHEDULE, Schedule=SCHEDULE[:1]))
    assert found.daily.equals(plain.daily)
    assert any("sheet Old: This looks like a Schedule sheet" in w for w in found.warnings)
    book = workbook(Inputs=INPUTS, Model=MODEL, Old=SCHEDULE, New=SCHEDULE)
    assert "Old and New each look like a Schedule sheet" in refusal("run", book)


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "run germany-spring-2021 --set days=3",
        "sweep sir --set days=3 --vary infected=1,2",
        "fit boarding-school boarding-school --match I=in_bed --vary infected",
    ],
)
def test_running_a_result_again_names_the_users_own_sheets_and_no_others(command):
    assert cli(*command.split(), "-o", "a.xlsx").exit_code == 0
    assert not any("own sheets" in warning for warning in sheetsim.run("a.xlsx").warnings)
    book = openpyxl.load_workbook("a.xlsx")
    book.create_sheet("Briefing", 0).append(["For Monday"])
    book.create_sheet("My sums").append([1, 2])
    book.save("a.xlsx")
    assert any("own sheets: Briefing, My sums." in w for w in sheetsim.run("a.xlsx").warnings)


def test_a_result_of_the_first_release_has_no_sheets_of_the_users():
    warnings = sheetsim.run(ROOT / "tests" / "samples" / "format-1-result.xlsx").warnings
    assert not any("own sheets" in warning for warning in warnings)
