"""The question of `analyze`."""

from dataclasses import dataclass

from sheetsim.questions.question import Question


@dataclass(frozen=True)
class AnalyzeQuestion(Question):
    """Find R0, the equilibrium and the step's error."""

    study = "analyze"
