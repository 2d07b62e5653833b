"""The question of `sweep`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

from sheetsim.model.arithmetic import Array
from sheetsim.model.scenario import Scenario
from sheetsim.questions.model_readers import CHARTED, GRIDS
from sheetsim.questions.question import Given, Option, Question
from sheetsim.questions.suggestions import driving_inputs, main_output, range_around


@dataclass(frozen=True)
class SweepQuestion(Question):
    """Compute the outputs over a grid of inputs."""

    study = "sweep"

    vary: Annotated[
        Mapping[str, Given[Array]],
        Option(
            GRIDS,
            "KEY=VALUES",
            "LOW:HIGH:COUNT, or A,B,C. Every combination is run.",
            note="Name: an input. Count values from Low to High, or under Value a list such as "
            "0.5; 0.75; 1. Add a row for each input: every combination is run.",
            required=True,
        ),
    ]
    output: Annotated[Sequence[Given[str]], CHARTED]

    @classmethod
    def suggest(cls, scenario: Scenario) -> Mapping[str, object]:
        ranges = {key: range_around(scenario, key, 0.5) for key in driving_inputs(scenario)[:1]}
        vary = {key: f"{low}:{high}:11" for key, (low, high) in ranges.items()}
        return {"vary": vary, "output": main_output(scenario).name}
