"""The questions of `sample` and `stochastic`: the studies that run every scenario many times."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Annotated

from sheetsim.errors import Diagnostics
from sheetsim.model.groups.grouping import plain_name
from sheetsim.model.scenario import Scenario
from sheetsim.questions.distributions import DISTRIBUTIONS, Distribution
from sheetsim.questions.entries import Entry, Shape, comparison_text, split_comparison
from sheetsim.questions.model_readers import CHARTED
from sheetsim.questions.optimize import REQUIREMENTS, Requirement, read_comparisons
from sheetsim.questions.question import Context, Given, Option, Question
from sheetsim.questions.readers import RUNS, SEED, one_of, whole_number
from sheetsim.questions.suggestions import driving_inputs, main_output, range_around

Event = Sequence[Requirement]
"""What a run may or may not do: one comparison, or two that put an output between bounds."""


def _read_events(_: str, entries: Sequence[Entry], context: Context) -> dict[str, Event]:
    """Each event under its comparison as typed, without spaces around the sign."""
    events: dict[str, Event] = {}
    for entry in map(split_comparison, entries):
        with context.diagnostics.collecting():
            comparisons = list(read_comparisons(entry, context))
            events[comparison_text(entry)] = comparisons
    return events


_CHANCE = Option(
    replace(REQUIREMENTS, shape=Shape.EVENTS, read=_read_events),
    '"NAME>=VALUE"',
    'Find the chance of this, in quotes; also <=, <, >, = and "LOW<=NAME<=HIGH".',
    note="Name: an output. You get the chance that it is at least Low and at most High, or equal "
    "to Value. Add a row for each.",
)


@dataclass(frozen=True)
class SampleQuestion(Question):
    """Draw uncertain inputs, for bands and intervals."""

    study = "sample"
    compares_scenarios = True
    csv_tables = ("draws",)

    vary: Annotated[
        Mapping[str, Distribution],
        Option(
            DISTRIBUTIONS,
            "KEY=LOW:HIGH",
            "An uncertain input, drawn evenly. Or give its 95 % interval, as in "
            'KEY=lognormal:0.4:0.9, or its parameters, as in "KEY=beta(30,170)". There are normal, '
            "lognormal, gamma, beta and triangular.",
            note="Name: an uncertain input, drawn evenly from Low to High. With normal, lognormal, "
            "gamma or beta under Value, these are its 95 % interval. Or type only a Value such as "
            "beta(30; 170). Add a row for each.",
            required=True,
        ),
    ]
    runs: Annotated[Given[int], RUNS]
    seed: Annotated[Given[int], SEED]
    output: Annotated[Sequence[Given[str]], CHARTED]
    chance: Annotated[Mapping[str, Event], _CHANCE]

    @classmethod
    def suggest(cls, scenario: Scenario) -> Mapping[str, object]:
        vary = {key: range_around(scenario, key, 0.1) for key in driving_inputs(scenario)[:2]}
        return {"vary": vary, "output": main_output(scenario).name}

    def choose_scenarios(
        self, scenarios: Sequence[Scenario], diagnostics: Diagnostics
    ) -> Sequence[Scenario]:
        """All of them, unless a draw would replace a value that tells them apart."""
        for key, distribution in self.vary.items():
            if len({_value_in_force(scenario, key) for scenario in scenarios}) > 1:
                diagnostics.warn(
                    distribution.family.place,
                    f"{key} differs between the scenarios, and drawing it would erase that "
                    f'difference. So only "{scenarios[0].name}" is used.',
                    "To compare them, draw only inputs that they share.",
                )
                return scenarios[:1]
        return scenarios


def _value_in_force(scenario: Scenario, key: str) -> float | None:
    """An input's value. Where a group has none of its own, that for all groups holds."""
    for name in (key, plain_name(key)):
        if scenario.values.get(name) is not None:
            return scenario.number(name)
    return None


class Algorithm(StrEnum):
    """How `stochastic` simulates: an event at a time, a step at a time, or whichever suits."""

    AUTO = "auto"
    EXACT = "exact"
    LEAP = "leap"


@dataclass(frozen=True)
class StochasticQuestion(Question):
    """Simulate chance, with whole people and random events."""

    study = "stochastic"
    compares_scenarios = True

    runs: Annotated[Given[int], RUNS]
    seed: Annotated[Given[int], SEED]
    algorithm: Annotated[
        Given[Algorithm],
        Option(
            one_of(Algorithm, "algorithm"),
            "auto|exact|leap",
            "exact takes one event at a time and leap a step at a time. auto leaps only where "
            "exact would be slow.",
            default=Algorithm.AUTO,
        ),
    ]
    large_outbreak: Annotated[
        Given[int | None],
        Option(
            whole_number(least=1),
            "N",
            "An outbreak that ends with fewer new infections than this dies out early. By default "
            "it follows from the run without chance.",
        ),
    ]
    output: Annotated[Sequence[Given[str]], CHARTED]
    chance: Annotated[Mapping[str, Event], _CHANCE]
