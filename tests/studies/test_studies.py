"""What all studies have in common."""

from pathlib import Path

import pytest

import sheetsim

from helpers import cli, refusal
from recalculation import cells, disagreements, edited, recalculate


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("sweep sir --vary transmision_rate=1,2", "Did you mean transmission_rate?"),
        ("sweep sir --vary transmission_rate=1:2", "LOW:HIGH:COUNT"),
        ("sweep sir --vary transmission_rate", "no = sign"),
        ("sweep sir --vary days=1,2", "a setting"),
        ("sweep calculator --vary lockdown_day=1,2", "lockdown_rate is empty"),
        ("sweep sir --vary infected=1:9:2000 --vary recovered=1:9:2000", "Too many runs"),
        ("sweep sir --vary infected=1:9:1e12", "Too many runs"),
        ("solve sir --vary infected=9:1 --target peak_infected=1", "low end"),
        ("solve sir --vary infected=1:9 --target peak=1", "Did you mean peak_infected"),
        ("sample calculator --vary death_rate=1:3", "at most 100 %"),
        ("sample sir --vary infected=1:9 --runs 0", "at least 1"),
        ("stochastic sir --runs 1000000000", "Too many runs"),
        ("stochastic sir --set population=1e19 --set days=2", "Too many people"),
        ("stochastic calculator --algorithm exact", "--algorithm leap"),
    ],
)
def test_a_faulty_question_is_refused(arguments, expected):
    assert expected in refusal(*arguments.split())


@pytest.mark.slow
@pytest.mark.parametrize(
    "study",
    [
        lambda seed: sheetsim.stochastic("sir", runs=3000, seed=seed, inputs={"days": 40}),
        lambda seed: sheetsim.sample("sirs", {"booster_rate": "0:0.02"}, runs=3000, seed=seed),
    ],
    ids=["stochastic", "sample"],
)
def test_a_seed_gives_the_same_result_whatever_the_number_of_cores(study, monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 3)
    several = study(7).study
    monkeypatch.setattr("os.cpu_count", lambda: 1)
    assert study(7).study == several
    assert study(8).study["mean"] != several["mean"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "analyze sir --set days=30",
        "sweep sir --vary infected=1:9:3 --set days=30",
        "sweep sir --vary infected=1:9:3 --vary recovery_rate=0,0.2 --set days=30",
        "sweep sir --vary infected=1,2 --vary recovered=1,2 --vary population=99,999 --set days=30",
        "solve sir --vary infected=1:99 --target peak_infected=4000 --set days=30",
        "sample sir --vary infected=1:9 --runs 20 --seed 1 --set days=30",
        "stochastic sir --runs 20 --seed 1 --algorithm leap --set days=30",
    ],
)
def test_a_study_writes_a_live_calculator_with_its_command_charts_and_a_stale_flag(command):
    assert cli(*command.split()).exit_code == 0
    path = Path("sir-results.xlsx").resolve()
    assert cells(path)["Study", "A3"] == f"Made by: sheetsim {command}"
    assert b"charts/chart3.xml" in path.read_bytes()
    assert disagreements(path) == []
    assert (
        "Inputs have changed" in recalculate(edited(path, {"in_population": 20_000}))["Study", "A4"]
    )
    assert sheetsim.run(path).inputs["days"] == 30
