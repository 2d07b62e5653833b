"""Several scenarios, and the schedule."""

import csv
from datetime import date
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import sheetsim

from helpers import cli, cli_json, inputs_book, model_book, refusal, workbook
from recalculation import (
    PROGRAMS,
    cells,
    differences,
    disagreements,
    edited,
    named_cells,
    recalculate,
)

HEADER = ["Day", "Key", "Value", "Scenario"]


def comparison():
    return workbook(
        Inputs=[
            ["Key", "Open", "Closed", "Late"],
            ["days", 60],
            ["step", 0.5],
            ["start_date", date(2021, 1, 1)],
            ["infected", 1000],
            ["infection_rate", 2, 1.5],
            ["lockdown_day", 30, "none"],
            ["lockdown_rate", 1, None, 0.5],
        ],
        Schedule=[
            HEADER,
            [40, "infection_period", 5],
            [date(2021, 1, 11), "infection_rate", 0.8, "closed"],
        ],
    )


def test_a_later_scenario_takes_the_firsts_values_where_it_is_empty():
    inputs = [
        scenario["inputs"]
        for scenario in cli_json("run", comparison(), "--set", "infected=5")["scenarios"]
    ]
    assert [
        (i["infection_rate"], i["lockdown_day"], i["lockdown_rate"], i["infected"]) for i in inputs
    ] == [(2, 30, 1, 5), (1.5, None, 1, 5), (2, 30, 0.5, 5)]


def test_each_scenario_equals_that_scenario_run_alone():
    together = sheetsim.run(comparison()).scenarios
    assert all(
        sheetsim.run(comparison(), scenario=n).daily.equals(s.daily) for n, s in together.items()
    )
    schedule = [[40, "infection_period", 5], [10, "infection_rate", 0.8]]
    alone = inputs_book(
        schedule, days=60, step=0.5, infected=1000, infection_rate=1.5, lockdown_rate=1
    )
    assert sheetsim.run(alone).outputs == together["Closed"].outputs


def test_the_summary_and_the_csv_compare_the_scenarios():
    result = cli("run", "germany-spring-2021", "--no-workbook", "--csv", "a.csv")
    assert "32,747 (-12,458)" in result.stdout
    with open("a.csv") as stream:
        last_days = [row for row in csv.DictReader(stream) if row["day"] == "730"]
    deaths = {row["scenario"]: round(float(row["D"])) for row in last_days}
    assert deaths == {
        "No vaccination": 45_205,
        "Vaccination": 32_747,
        "Easing": 65_535,
        "Mutant": 449_145,
    }


@pytest.mark.parametrize("method", ["euler", "rk4"])
def test_a_scheduled_rate_gives_the_numbers_of_a_lockdown(method):
    scheduled = sheetsim.run(inputs_book([[70, "infection_rate", 0.75]], method=method))
    locked = sheetsim.run(
        "calculator", {"method": method, "lockdown_day": 70, "lockdown_rate": 0.75}
    )
    assert scheduled.daily.equals(locked.daily)


def test_a_lockdown_overrules_a_scheduled_infection_rate():
    lockdown = {"lockdown_day": 50, "lockdown_rate": 0.7}
    both = sheetsim.run(inputs_book([[60, "infection_rate", 9]], **lockdown))
    assert both.daily.equals(sheetsim.run("calculator", lockdown).daily)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["euler", "rk4"])
def test_a_change_first_acts_on_the_step_that_starts_on_its_day_for_every_day_of_a_year(method):
    days = np.arange(366)
    rows = [
        ["input", "rate", None, None, 0],
        ["compartment", "X"],
        ["flow", "gain", None, "X", "rate"],
    ]
    book = openpyxl.load_workbook(model_book(rows, days=365, method=method))
    schedule = book.create_sheet("Schedule")
    for row in [HEADER, *([int(day), "rate", int(day) + 1] for day in days[::-1])]:
        schedule.append(row)
    book.save("scheduled.xlsx")
    result = sheetsim.run("scheduled.xlsx")
    np.testing.assert_allclose(result.daily.X, days * (days + 1) / 2, rtol=1e-12)
    assert disagreements(result.save(Path("a.xlsx").resolve())) == []


@pytest.mark.parametrize("method", ["euler", "rk4"])
def test_a_switch_on_t_first_acts_on_its_day_for_every_day_of_a_year(method):
    rows = [
        ["input", "day", None, None, 0],
        ["compartment", "X"],
        ["flow", "gain", None, "X", "t >= day"],
    ]
    runs = sheetsim.sweep(model_book(rows, days=365, method=method), {"day": "0:365:366"}).study[
        "runs"
    ]
    np.testing.assert_allclose(
        [run["outputs"]["final_X"] for run in runs], np.arange(365, -1, -1), atol=1e-9
    )


@pytest.mark.slow
@pytest.mark.parametrize("program", PROGRAMS)
def test_an_edited_comparison_equals_a_new_run(program):
    result = sheetsim.run(comparison()).save(Path("result.xlsx").resolve())
    assert disagreements(result, program) == []
    edits = {"in_infected": 2000, "in_2_death_rate": 0.1, "in_3_lockdown_day": None}
    edits |= {("Schedule", "A5"): 20, ("Schedule", "C6"): 0.4}
    spare = zip("ABCD", [5, "Infection_Rate ", 3, "late"], strict=True)
    edits |= {("Schedule", f"{column}12"): value for column, value in spare}
    changed = edited(result, edits)

    fresh = sheetsim.run(
        workbook(
            Inputs=[
                ["Key", "Open", "Closed", "Late"],
                *(
                    ["days", 60],
                    ["step", 0.5],
                    ["start_date", date(2021, 1, 1)],
                    ["infected", 2000],
                ),
                ["infection_rate", 2, 1.5],
                ["death_rate", 0.029, 0.1],
                ["lockdown_day", 30, "none", "none"],
                ["lockdown_rate", 1, None, 0.5],
            ],
            Schedule=[
                HEADER,
                [5, "infection_rate", 3, "Late"],
                [10, "infection_rate", 0.4, "Closed"],
                [20, "infection_period", 5],
            ],
        )
    )
    rerun = sheetsim.run(changed)
    assert [s.outputs for s in rerun.scenarios.values()] == [
        s.outputs for s in fresh.scenarios.values()
    ]
    calculated = recalculate(changed, program)
    results = {
        key: v
        for key, v in calculated.items()
        if key[0].startswith(("Daily", "Steps", "1 ", "2 ", "3 "))
    }
    assert differences(results, cells(fresh.save("fresh.xlsx")))[:10] == []

    row = next(
        a[1:]
        for (sheet, a), v in cells(changed).items()
        if (sheet, v) == ("Comparison", "Deaths in all")
    )
    deaths = [scenario.outputs["deaths_total"] for scenario in fresh.scenarios.values()]
    shown = [calculated["Comparison", f"{column}{row}"] for column in "CDEFG"]
    assert shown == pytest.approx([*deaths, deaths[1] - deaths[0], deaths[2] - deaths[0]], rel=1e-9)
    assert calculated["Comparison", "A3"] == "All checks pass."


@pytest.mark.slow
@pytest.mark.parametrize(
    ("row", "change"),
    [
        (7, [5, "death_rate", 0.1]),
        (7, [40, "infection_period", 6, "Open"]),
        (7, [5, "infection_rate", 1, "Nobody"]),
        (7, [5.5, "infection_rate", 1]),
        (7, [5, "infection_rate", -1]),
        (7, [5, "infection_rate", None]),
        (90, [5, "infection_rate", 1]),
    ],
)
def test_a_change_that_formulas_cannot_honour_turns_a_check_red(row, change):
    result = sheetsim.run(comparison(), {"days": 3}).save(Path("result.xlsx").resolve())
    changed = edited(
        result, {("Schedule", f"{c}{row}"): v for c, v in zip("ABCD", change, strict=False)}
    )
    calculated = recalculate(changed)
    assert calculated.get(("Schedule", f"E{row}"), "Run again") == "Run again"
    assert calculated[named_cells(changed)["run_failed"]] == 1
    assert "A check fails" in calculated["Comparison", "A3"]


def test_a_schedule_can_switch_an_optional_input_on():
    rows = [
        ["input", "cap"],
        ["compartment", "X"],
        ["flow", "gain", None, "X", "IF(ISBLANK(cap), 10, cap)"],
    ]
    book = workbook(
        Inputs=[["Key", "A"], ["days", 9]],
        Model=[["Kind", "Name", "From", "To", "Formula"], *rows],
        Schedule=[HEADER, [4, "cap", 1]],
    )
    result = sheetsim.run(book)
    assert result.daily.X[9] == pytest.approx(45)
    assert disagreements(result.save(Path("a.xlsx").resolve())) == []


@pytest.mark.slow
def test_awkward_scenario_names_work_and_stay_text():
    names = ["2020", "=1+1", "a/b", "Bob's", "History", "x" * 60, "[bold]*?", "Sheet!A1", "Inputs"]
    book = openpyxl.load_workbook(
        workbook(
            Inputs=[["Key", 2020, *names[1:]], ["days", 3]],
            Schedule=[HEADER, *([1, "infection_rate", n, name] for n, name in enumerate(names))],
        )
    )
    book["Inputs"]["C1"].data_type = book["Schedule"]["D3"].data_type = "s"
    book.save("names.xlsx")
    result = cli("run", "names.xlsx", "--csv", "a.csv")
    assert "[bold]*?" in result.stdout
    path = Path("names-results.xlsx").resolve()
    assert disagreements(path, "libreoffice") == []
    assert list(sheetsim.run(path).scenarios) == names
    assert [cells(path)["Comparison", f"{column}5"] for column in "CDEFGHIJK"] == names
    assert "'=1+1,0," in Path("a.csv").read_text()


@pytest.mark.parametrize(
    ("schedule", "cell", "cause"),
    [
        ([[5, "death_rate", 0.1], [5, "death_rate", 0.2, "Base"]], "A3", "changed twice on day 5"),
        ([[5, "infected", 10]], "B2", "sets a start value"),
        ([[5, "days", 10]], "B2", "cannot be scheduled"),
        ([[5, "infection_rat", 1]], "B2", "Did you mean infection_rate"),
        ([[5, "infection_rate", 1, "Bse"]], "D2", "Did you mean Base?"),
        ([[date(2021, 3, 1), "infection_rate", 1]], "A2", "no start date"),
        ([[-1, "infection_rate", 1]], "A2", "whole day from 0"),
        ([[5, "death_rate", 2.9]], "C2", "Did you mean 2.9 %?"),
        ([[5, "infection_rate"]], "C2", "has no value"),
    ],
)
def test_a_faulty_change_is_refused_with_its_cell(schedule, cell, cause):
    message = refusal("run", inputs_book(schedule, days=30))
    assert f"sheet Schedule, cell {cell}:" in message
    assert cause in message


def test_a_change_after_the_last_day_gets_a_warning():
    warnings = sheetsim.run(inputs_book([[31, "infection_rate", 1]], days=30)).warnings
    assert any(
        "cell A2: The change on day 31 is after the last day" in warning for warning in warnings
    )


def test_an_unknown_scenario_is_refused():
    assert "Did you mean Mutant?" in refusal("run", "germany-spring-2021", "--scenario", "mutan")


@pytest.mark.slow
def test_moving_a_dashboards_tab_changes_no_scenario():
    result = sheetsim.run(comparison())
    book = openpyxl.load_workbook(result.save("a.xlsx"))
    book.move_sheet("1 Open", 2)
    book.save("moved.xlsx")
    moved = sheetsim.run("moved.xlsx").scenarios
    assert [s.inputs for s in moved.values()] == [s.inputs for s in result.scenarios.values()]
    del book["1 Open"]
    book.save("moved.xlsx")
    assert "scenario 1" in refusal("run", "moved.xlsx")


def test_under_rk4_a_switch_on_a_variable_of_time_acts_on_its_day():
    rows = [
        ["variable", "week", None, None, "t / 7"],
        ["compartment", "X"],
        ["flow", "gain", None, "X", "week >= 2"],
    ]
    assert sheetsim.run(model_book(rows, days=15, step=1, method="rk4")).daily.X[14:].tolist() == [
        0,
        1,
    ]


def test_a_day_that_means_never_passes_the_live_checks():
    result = sheetsim.run("calculator", {"days": 5, "lockdown_day": 99_999, "lockdown_rate": 1})
    assert disagreements(result.save(Path("a.xlsx").resolve())) == []
