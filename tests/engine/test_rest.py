"""Each random run stops once nothing more can happen in it, and that changes no result."""

import numpy as np
import pytest

import sheetsim
from sheetsim.engine.backends.stochastic.rest import Rest

from textbook import book, compartment, flow, named

RUNS = 24
PEOPLE = [compartment("S", 12), compartment("I", 1, "infected"), compartment("R")]
RECOVERY = flow("I", "R", "I", "recovery")
SIR = [*PEOPLE, flow("S", "I", "0.1 * S * I", "infection"), RECOVERY]
SEASONAL = [
    *PEOPLE,
    named("variable", "force", "0.1 * (1 + COS(t)) * I"),
    flow("S", "I", "S * force / 2", "infection"),
    RECOVERY,
]

# Each model, with the day from which its runs can rest. The outbreak itself is over by day 20.
MODELS = {
    "no time": (SIR, 0),
    "a season": (SEASONAL, 0),
    "a season, and a case that arrives late": (
        [*SEASONAL, flow(None, "I", "IF(AND(t >= 70, t < 72), 1, 0)")],
        72,
    ),
    "a season whose force starts at 0": (
        [
            compartment("W", 1),
            compartment("Alarm"),
            compartment("Y", 3),
            named("variable", "raised", "Alarm"),
            flow("W", "Alarm", "W"),
            flow("Y", None, "raised * MAX(0, SIN(t / 20 + 3.2)) * Y"),
        ],
        65,
    ),
    "a late pulse": ([*SIR, flow("S", "R", "IF(t = 100, S / dt, 0)")], 100),
    "a ramp": ([*SIR, flow("S", "R", "IF(t > 80, MIN(1, (t - 80) / 10), 0) * S")], 80),
    "a response long after the first recovery": (
        [*SIR, flow("S", "R", "DELAY(IF(R > 0, 1, 0), 75) * S")],
        75,
    ),
    "a delay of a delay": (
        [
            *SIR,
            named("variable", "known", "DELAY(R, 40)"),
            named("variable", "acted_on", "DELAY(known, 45)"),
            named("daily", "acted_on", None),
        ],
        85,
    ),
    "a latch that time resets": (
        [*SIR, named("variable", "open", "LATCH(t < 1, t >= 90)"), named("daily", "open", None)],
        90,
    ),
}


def simulated(rows, monkeypatch, *, may_rest):
    """The study, and the day on which each run that came to rest did so."""
    days, find = [], Rest.find

    def watched(rest, is_running):
        found = find(rest, is_running & may_rest)
        days.extend(rest.runs.time[found])
        return found

    with monkeypatch.context() as patch:
        patch.setattr(Rest, "find", watched)
        return sheetsim.stochastic(book(rows, days=160, step=0.5), runs=RUNS).study, days


@pytest.mark.parametrize("name", MODELS)
def test_every_run_rests_and_gives_what_it_would_have_given(name, exact_path, monkeypatch):
    rows, earliest = MODELS[name]
    study, days = simulated(rows, monkeypatch, may_rest=True)
    assert study == simulated(rows, monkeypatch, may_rest=False)[0]
    assert len(days) == RUNS
    assert earliest <= np.median(days) < earliest + 65  # Runs are looked at every 32 days or less.


@pytest.mark.parametrize(
    "rows",
    [
        [*SIR, flow(None, "S", "MAX(0, SIN(t / 20))")],
        [*SIR, named("variable", "immune", "R"), named("output", "immune_days", "TOTAL(immune)")],
    ],
    ids=["births by season", "a total that grows"],
)
def test_no_run_rests_while_something_is_still_to_come(rows, exact_path, monkeypatch):
    assert simulated(rows, monkeypatch, may_rest=True)[1] == []


def test_a_run_stops_though_others_go_on(exact_path, monkeypatch):
    """With R0 = 3, about one run in three dies out, and the others stay endemic."""
    rows = [*PEOPLE[1:], compartment("S", 60), flow("S", "I", "0.3 * S * I / 61")]
    study, days = simulated([*rows, flow("I", "S", "0.1 * I")], monkeypatch, may_rest=True)
    assert 0 < len(days) == round(study["extinction"] * RUNS) < RUNS
