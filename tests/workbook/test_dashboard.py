"""The dashboard's headlines and headings, and the days that its charts show."""

import re
from datetime import date
from pathlib import Path

import openpyxl
import pytest

import sheetsim

from helpers import inputs_book, model_book, workbook
from recalculation import LIBREOFFICE, cells, disagreements, edited, named_cells, recalculate
from shown import chart_series

# X halves every day, so it is within 1 % of its end from day 7 on: 2^-6 > 0.01 > 2^-7.
DECAY = [
    ["input", "rate", None, None, 0.5],
    ["input", "wait", None, None, 0],
    ["compartment", "X", None, None, 1024],
    ["flow", "leave", "X", None, "IF(t >= wait, rate * X, 0)"],
]


def saved(book, inputs=None):
    return sheetsim.run(book, inputs).save(Path("result.xlsx").resolve())


def window(values, path, prefix="zoom"):
    names = named_cells(path)
    return values[names[f"{prefix}_first"]], values[names[f"{prefix}_last"]]


def text(values, start, sheet="Dashboard"):
    return [v for (on, _), v in values.items() if on == sheet and str(v).startswith(start)]


def test_the_charts_end_where_the_curves_come_to_rest_and_say_so():
    path = saved(model_book(DECAY, days=100, step=1))
    assert window(cells(path), path) == (0, 8)  # Day 6, and a margin of two.
    assert text(
        cells(path), "The charts show days 0 to 8 of 100. Outside them the curves are level"
    )
    (drawn,) = chart_series(path, "Compartments", "line")
    assert list(dict.fromkeys(drawn)) == [1024 / 2**day for day in range(9)]


@pytest.mark.parametrize("program", ["ironcalc", LIBREOFFICE])
def test_the_charts_follow_an_edit_that_moves_the_events(program):
    path = edited(saved(model_book(DECAY, days=100, step=1)), {"in_wait": 60})
    assert window(recalculate(path, program), path) == (59, 68)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("typed", "expected", "is_cut"),
    [
        ({"zoom_from": 2, "zoom_to": 4}, (2, 4), True),
        ({"zoom_to": 50}, (0, 50), False),
        ({"zoom_from": 30}, (30, 100), True),
        ({"zoom_from": 0, "zoom_to": 5000}, (0, 100), False),
        ({"zoom_from": 9, "zoom_to": 3}, (9, 10), True),
        ({"zoom_from": "soon", "zoom_to": 3.7}, (0, 3), True),
        ({"in_start_date": date(2022, 1, 1), "zoom_to": date(2022, 2, 1)}, (0, 31), False),
        ({"in_rate": 0}, (0, 100), False),
        ({"in_rate": 0.00012}, (0, 100), False),
    ],
)
def test_two_white_cells_zoom_and_do_no_harm_to_a_new_run(typed, expected, is_cut):
    path = edited(saved(model_book(DECAY, days=100, step=1)), typed)
    calculated = recalculate(path)
    assert window(calculated, path) == expected
    (caption,) = text(calculated, "The charts show")
    assert caption.endswith("More happens outside them.") == is_cut
    assert sheetsim.run(path).daily.X.iloc[1] == pytest.approx(
        1024 * (1 - typed.get("in_rate", 0.5))
    )


def test_a_spike_of_one_day_in_a_long_run_is_drawn():
    rows = [
        ["compartment", "X", None, None, 1],
        ["daily", "spike", None, None, "IF(t = 1234, 7, 0) + t / 2000"],
        ["chart", "Spike", None, None, "spike"],
    ]
    (drawn,) = chart_series(saved(model_book(rows, days=2000, step=1)), "Spike", "line")
    assert max(drawn) == pytest.approx(7.617)


def test_scenarios_of_unlike_length_are_each_drawn_to_their_own_end():
    inputs = [["Key", "Long", "Short"], ["model", "growth"], ["days", 20, 10], ["step", 1]]
    path = saved(workbook(Inputs=inputs))
    assert disagreements(path) == []
    long, short = chart_series(path, "Infected", "scatter")
    assert (long[-1], short[-1]) == pytest.approx((1.2**20, 1.2**10))


@pytest.mark.slow
def test_a_rate_that_rises_later_is_shown_with_the_headline_and_follows_an_edit():
    path = saved("germany-third-wave", {"days": 70, "step": 1})
    assert text(cells(path), "later") == ["later 1.50"]
    assert text(recalculate(edited(path, {"in_lockdown_rate": 0.8})), "later") == ["later 0.80"]
    assert text(recalculate(edited(path, {"in_lockdown_day": None})), "later") == []

    changes = [[3, "transmission_rate", 0.05], [6, "transmission_rate", 0.4]]
    path = saved(inputs_book(changes, model="sir", days=9, recovery_rate=0.1))
    assert text(cells(path), "later") == ["later 0.50 to 4.00"]
    assert text(recalculate(edited(path, {("Schedule", "C6"): 0.2})), "later") == [
        "later 0.50 to 2.00"
    ]


def test_an_edit_turns_what_does_not_apply_into_what_is_not_reached():
    path = saved("calculator", {"days": 20, "step": 1})
    cell = named_cells(path)["out_campaign_end_day"]
    assert cells(path)[cell] == "does not apply"
    assert recalculate(edited(path, {"in_vaccination_rate": 0.001}))[cell] == "not reached"


@pytest.mark.parametrize(("start", "is_whole"), [(500, True), (1, False)])
def test_people_are_whole_unless_the_population_is_one(start, is_whole):
    rows = [["compartment", "X", None, None, start], ["flow", "leave", "X", None, "X / 3"]]
    path = saved(model_book(rows, days=3, step=1))
    sheet, cell = named_cells(path)["out_final_X"]
    number_format = openpyxl.load_workbook(path)[sheet][cell].number_format
    assert (re.search(r"\.0", number_format) is None) == is_whole


def test_a_heading_that_is_an_inputs_label_is_not_read_as_that_input():
    header = ["Kind", "Name", "Formula", "Label", "Heading"]
    rows = [["input", "size", 5, "Population", "Population"], ["compartment", "X", "size"]]
    path = saved(workbook(Inputs=[["Key", "Base"], ["days", 2]], Model=[header, *rows]))
    assert len(text(cells(path), "Population")) == 2
    assert sheetsim.run(edited(path, {"in_size": 8})).outputs["final_X"] == 8
