"""The question of `stochastic`."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated

from sheetsim.questions.question import Given, Option, Question
from sheetsim.questions.readers import RUNS, SEED, one_of


class Algorithm(StrEnum):
    AUTO = "auto"
    EXACT = "exact"
    LEAP = "leap"


@dataclass(frozen=True)
class StochasticQuestion(Question):
    """Simulate chance, with whole people and random events."""

    study = "stochastic"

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
