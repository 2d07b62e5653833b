"""The question of `sample`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

from sheetsim.model.scenario import Scenario
from sheetsim.questions.model_readers import CHARTED, RANGES, Range
from sheetsim.questions.question import Given, Option, Question
from sheetsim.questions.readers import RUNS, SEED
from sheetsim.questions.suggestions import driving_inputs, main_output, range_around


@dataclass(frozen=True)
class SampleQuestion(Question):
    """Draw inputs from ranges, for uncertainty bands."""

    study = "sample"

    vary: Annotated[
        Mapping[str, Range],
        Option(
            RANGES,
            "KEY=LOW:HIGH",
            "An uncertain input.",
            note="Name: an uncertain input, drawn evenly from Low to High. Add a row for each.",
            required=True,
        ),
    ]
    runs: Annotated[Given[int], RUNS]
    seed: Annotated[Given[int], SEED]
    output: Annotated[Sequence[Given[str]], CHARTED]

    @classmethod
    def suggest(cls, scenario: Scenario) -> Mapping[str, object]:
        vary = {key: range_around(scenario, key, 0.1) for key in driving_inputs(scenario)[:2]}
        return {"vary": vary, "output": main_output(scenario).name}
