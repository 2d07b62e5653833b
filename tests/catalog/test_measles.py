"""The model `measles` against published outbreaks, and each response against what it says."""

import math

import numpy as np
import pytest

import sheetsim

from helpers import cli, refusal, workbook
from textbook import book, compartment, flow, named

RUNS = 10_000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("coverage", "none", "ten_or_more", "sizes"),
    [
        (0.70, 0.181, 0.777, (146, 152, 157)),
        (0.85, 0.308, 0.547, (25, 66, 75)),
        (0.95, 0.571, 0.038, (10, 12, 19)),
    ],
)
def test_a_school_of_500_has_the_outbreaks_of_a_separate_gillespie_loop(
    coverage, none, ten_or_more, sizes
):
    """That loop made 20,000 runs with the inputs of epiENGAGE's calculator.

    `sizes` are the 2.5, 50 and 97.5 % points of the outbreaks with ten or more cases.
    """
    ends = [f"10<=cases{sign}{size}" for size in sizes for sign in ("<", "<=")]
    events = ["cases=0", "cases>=10", *ends]
    chances = sheetsim.stochastic(
        "measles", inputs={"coverage": coverage}, runs=RUNS, chance=events
    ).study["chances"]

    def sampling_error(chance, share_of_runs=1):
        return math.sqrt(chance * (1 - chance) * (1 / RUNS + 1 / 20_000) / share_of_runs)

    assert chances["cases=0"] == pytest.approx(none, abs=4 * sampling_error(none))
    assert chances["cases>=10"] == pytest.approx(ten_or_more, abs=4 * sampling_error(ten_or_more))
    for level, size in zip((0.025, 0.5, 0.975), sizes, strict=True):
        below, up_to = (chances[f"10<=cases{s}{size}"] / chances["cases>=10"] for s in ("<", "<="))
        margin = 4 * sampling_error(level, ten_or_more)
        assert below - margin <= level <= up_to + margin


# The paper's own model, with its classes merged. Unlike `measles`, it gives a number of doses and
# not a share, and a day's doses act at once. U cannot be vaccinated, or had a dose in vain.
SHELTER = [
    named("input", "doses_from", 0),
    named("input", "finding_from", 0),
    *(compartment(name, start) for name, start in {"S": 242, "U": 3, "R": 1632}.items()),
    *(compartment(name, start, "infected") for name, start in {"E1": 0, "E2": 0, "I": 1}.items()),
    named("variable", "day", "t - doses_from - 7"),
    named("variable", "doses", "277 * (day = 0) + 276 * (day = 1) + 329 * (day = 2)"),
    # The cap only keeps a step of the run without chance from taking more people than there are.
    named("variable", "dosed", "MIN(0.25566 * doses / MAX(1, S + E1 + E2), 1 - 5 * I / 1878 * dt)"),
    flow("S", "E1", "5 * S * I / 1878", "infection"),
    flow("U", "E1", "5 * U * I / 1878", "other_infection"),
    flow("E1", "E2", "E1 / 4"),
    flow("E2", "I", "E2 / 4"),
    flow("I", "R", "I / IF(t >= finding_from, 3.75, 5)"),
    flow("S", "R", "0.925 * dosed * S / dt"),
    flow("S", "U", "0.075 * dosed * S / dt"),
    named("output", "cases", "TOTAL(infection) + TOTAL(other_infection)"),
]
NEVER = 999


@pytest.mark.slow
@pytest.mark.parametrize(
    ("doses_from", "finds_cases", "published"),
    [
        (NEVER, False, [24, 7, 0, 0, 69]),
        (22, False, [24, 10, 23, 28, 15]),
        (22, True, [23, 13, 28, 27, 8]),
        (15, False, [24, 15, 40, 21, 1]),
        (15, True, [23, 17, 43, 17, 1]),
        (8, False, [24, 24, 49, 3, 0]),
        (8, True, [23, 26, 49, 2, 0]),
    ],
)
def test_chicagos_shelter_has_the_published_outbreak_sizes(doses_from, finds_cases, published):
    """Masters et al., MMWR 73, 430 (2024), Table 2: the per cent of runs by further cases."""
    days = {"doses_from": doses_from, "finding_from": 15 if finds_cases else NEVER}
    events = ["cases=0", "1<=cases<=9", "10<=cases<=49", "50<=cases<=99", "cases>=100"]
    study = sheetsim.stochastic(
        book(SHELTER, days=200, step=0.25, **days), runs=4000, chance=events
    ).study
    chances = study["chances"]
    assert [100 * chance for chance in chances.values()] == pytest.approx(published, abs=4)


@pytest.mark.parametrize("factor", [0.97, 1.03])
def test_a_few_cases_grow_exactly_when_the_reproduction_number_is_above_1(factor):
    inputs = {"vaccinated_risk": 0.3, "vaccinated_infectiousness": 0.5, "infected": 1e-9}
    found = sheetsim.run("measles", inputs).outputs["reproduction_number"]
    ill = sheetsim.run("measles", inputs | {"basic_reproduction_number": 15 * factor / found}).daily
    assert (ill.infectious[250] > ill.infectious[249]) == (factor > 1)


def test_the_responses_follow_the_first_recognised_case_of_each_run():
    """Nobody is infected, so all follows from the one case, recognised in the first step."""
    inputs = {"basic_reproduction_number": 0, "infectious_days": 0.1, "days": 40}
    alone = {"quarantine_share": 0.8}
    study = sheetsim.stochastic("measles", inputs=inputs | alone, runs=50).study
    assert study["mean"]["in_quarantine"] == [0] * 3 + [60] * 19 + [0] * 19
    lost = study["outputs"]["school_days_lost"]
    assert [lost["0.05"], lost["0.95"]] == pytest.approx([(60 * 19 + 4) * 5 / 7] * 2)

    study = sheetsim.stochastic("measles", inputs=inputs | {"campaign_share": 0.8}, runs=400).study
    protected = np.array(study["mean"]["V"]) - 425
    assert protected[9] == 0 < protected[10]
    assert protected[13] == protected[40] == pytest.approx(74 * 0.8 * 0.925, abs=0.8)  # 4 errors.


def test_a_quarantine_from_day_0_leaves_a_school_with_fewer_unvaccinated():
    """Those who stay home are then as safe as the vaccinated."""
    inputs = {"vaccinated_risk": 0, "days": 90}
    at_home = {"quarantine_share": 0.4, "quarantine_day": 0, "quarantine_days": 90}
    found = sheetsim.run("measles", inputs | at_home).outputs["cases"]
    expected = sheetsim.run("measles", inputs | {"coverage": 0.85 + 0.15 * 0.4}).outputs["cases"]
    assert found == pytest.approx(expected)


def test_classes_may_have_their_own_coverage():
    """Under even mixing, only the school's coverage counts."""
    inputs = [["Key", "Base"], ["model", "measles"], ["days", 60]]
    groups = [["Group", "population", "coverage"], ["lower", 100, 0.65], ["upper", 400, 0.9]]
    found = sheetsim.run(workbook(Inputs=inputs, Groups=groups), {"infected": 1e-6})
    expected = sheetsim.run("measles", {"days": 60, "infected": 1e-6})
    assert found.outputs["cases"] == pytest.approx(expected.outputs["cases"], rel=1e-6)


@pytest.mark.parametrize(
    ("population", "coverage", "infected", "vaccinated"),
    [(500, 1, 1, 499), (40, 0.95, 3, 37), (10, 0.9, 1, 9)],
)
def test_imported_cases_may_outnumber_the_unvaccinated(population, coverage, infected, vaccinated):
    inputs = {"population": population, "coverage": coverage, "infected": infected, "days": 1}
    mean = sheetsim.stochastic("measles", inputs=inputs, runs=1).study["mean"]
    assert [mean[name][0] for name in ("S", "I", "V")] == [0, infected, vaccinated]


def test_a_response_that_comes_after_its_quarantine_would_end_is_warned_of():
    warnings = sheetsim.run("measles", inputs={"response_days": 21, "days": 1}).warnings
    assert "usually above response_days" in " ".join(warnings)


def test_a_share_that_is_too_high_is_not_taken_for_a_missing_sign():
    assert "Did you mean" not in refusal("run", "measles", "--set", "isolation_effect=99%")


def test_a_share_of_draws_is_not_called_the_chance_of_an_outbreak():
    options = ["--vary", "coverage=80%:90%", "--runs", 5, "--chance", "cases>=10", "--no-workbook"]
    summary = cli("sample", "measles", *options).stdout
    assert "Share of draws with Cases at least 10" in summary
    assert "use stochastic" in summary
