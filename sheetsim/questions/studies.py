"""Every study's question, by the name of its command, and the options that all of them have."""

from sheetsim.questions.analyze import AnalyzeQuestion
from sheetsim.questions.entries import Shape
from sheetsim.questions.fit import FitQuestion
from sheetsim.questions.optimize import OptimizeQuestion
from sheetsim.questions.question import Question
from sheetsim.questions.sample import SampleQuestion
from sheetsim.questions.solve import SolveQuestion
from sheetsim.questions.stochastic import StochasticQuestion
from sheetsim.questions.sweep import SweepQuestion

QUESTIONS: dict[str, type[Question]] = {
    question.study: question
    for question in (
        AnalyzeQuestion,
        SweepQuestion,
        SolveQuestion,
        OptimizeQuestion,
        SampleQuestion,
        StochasticQuestion,
        FitQuestion,
    )
}

SET, SCENARIO = "set", "scenario"
SHARED_SHAPES = {SET: Shape.PAIRS, SCENARIO: Shape.PLAIN}
"""These choose the scenario that a question is about, so they act while the book is read."""


def shapes_of(study: str | None) -> dict[str, Shape]:
    """The options of a study, or of a plain run."""
    own = QUESTIONS[study].options() if study else {}
    return {name: option.shape for name, option in own.items()} | SHARED_SHAPES
