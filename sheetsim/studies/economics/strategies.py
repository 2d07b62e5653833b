"""Compare the scenarios' costs and effects: increments, ICERs, dominance and net benefit."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sheetsim.engine.run import Run
from sheetsim.errors import Problem
from sheetsim.formatting import fixed, listed
from sheetsim.model.evaluate import evaluate
from sheetsim.model.valuation import Valuation, net_benefit, valuation_of
from sheetsim.studies.economics import frontier
from sheetsim.studies.economics.frontier import Status, Step

VERDICTS = {
    Status.REFERENCE: "cheapest",
    Status.EFFICIENT: "efficient",
    Status.DOMINATED: "dominated",
    Status.EXTENDED: "extended dominance",
}
NO_THRESHOLD = "Which strategy is best depends on what one unit of effect is worth."


@dataclass(frozen=True)
class Strategy:
    """One scenario's place in the comparison. Only one on the frontier has an ICER."""

    name: str
    cost: float
    effect: float
    net_benefit: float | None
    icer: float | None
    status: Status


@dataclass(frozen=True)
class Economics:
    """The value for money of some scenarios. `steps` are the working values of the frontier."""

    valuation: Valuation
    names: list[str]
    threshold: float | None
    steps: dict[str, float]

    def step(self, step: Step, strategy: int) -> float:
        return self.steps[step.of(strategy).key]

    @cached_property
    def strategies(self) -> list[Strategy]:
        """In the scenarios' order."""
        found = []
        for each, name in enumerate(self.names):
            cost, effect = self.step(Step.COST, each), self.step(Step.EFFECT, each)
            status = Status(int(self.step(Step.STATUS, each)))
            icer = self.step(Step.RATIO, each) if status is Status.EFFICIENT else None
            benefit = None if self.threshold is None else net_benefit(cost, effect, self.threshold)
            found.append(Strategy(name, cost, effect, benefit, icer, status))
        return found

    def gain_of(self, strategy: Strategy) -> float | None:
        """A strategy's net benefit over that of the first scenario, which is usually no change."""
        own, first = strategy.net_benefit, self.strategies[0].net_benefit
        if own is None or first is None:
            return None
        return 0.0 if math.isclose(own, first, rel_tol=1e-12) else own - first

    @cached_property
    def by_rank(self) -> list[int]:
        """The strategies' positions, from the cheapest to the dearest."""
        return sorted(range(len(self.names)), key=lambda each: self.step(Step.RANK, each))

    @property
    def best_rank(self) -> int | None:
        """The rank, from 1, of the strategy with the highest net benefit."""
        if self.threshold is None:
            return None
        values = self.steps | {frontier.THRESHOLD.key: self.threshold}
        return int(evaluate(frontier.best_rank(len(self.names)), values))

    @property
    def answer(self) -> str:
        """Which strategy is best, in a sentence."""
        if self.threshold is None or self.best_rank is None:
            return NO_THRESHOLD
        worth = fixed(self.threshold, 2 if self.threshold % 1 else 0)
        best = self.names[self.by_rank[self.best_rank - 1]]
        return f"At {worth} {self.valuation.threshold_unit}, the best strategy is {best}."

    def as_data(self) -> dict[str, dict[str, Any]]:
        """The JSON output's `economics`."""
        return {
            each.name: {
                "cost": each.cost,
                "effect": each.effect,
                "net_benefit": each.net_benefit,
                "icer": each.icer,
                "status": each.status.name.lower(),
            }
            for each in self.strategies
        }


def economics_of(runs: Sequence[Run]) -> Economics | None:
    """Compare these runs. None if the model has no cost and effect, or a run has no value for one.

    The threshold is the first scenario's.
    """
    first = runs[0].scenario
    valuation = valuation_of(first.model)
    if valuation is None or _without_a_value(runs, valuation):
        return None
    costs, effects = (
        [float(evaluate(formula, run.outputs)) for run in runs]
        for formula in (valuation.cost, valuation.effect)
    )
    threshold = first.values[valuation.threshold.key] if valuation.threshold else None
    names = [run.scenario.name for run in runs]
    worth = threshold if isinstance(threshold, float) else None
    return Economics(valuation, names, worth, frontier.work_out(costs, effects))


def economics_warnings(runs: Sequence[Run]) -> Iterator[Problem]:
    """What makes a comparison of these runs impossible or unfair."""
    first, *others = (run.scenario for run in runs)
    valuation = valuation_of(first.model)
    if valuation is None:
        return
    if lacking := _without_a_value(runs, valuation):
        cause = (
            f"Value for money is left out: the cost or the effect of {listed(lacking)} has no "
            "value."
        )
        yield Problem(valuation.costs[0].place, cause, "Check those outputs.")
    for other in others:
        if other.days != first.days:
            cause = (
                f"{other.name} runs for another time than {first.name}, so their costs and "
                "effects cannot be compared."
            )
            yield Problem(other.place("days"), cause, "Give all scenarios the same length.")
        key = valuation.threshold.key if valuation.threshold else ""
        if key and other.values[key] != first.values[key]:
            cause = (
                f"All scenarios are valued at the {key} of the first, so this one has no effect."
            )
            yield Problem(other.place(key), cause, "Clear it.")


def _without_a_value(runs: Sequence[Run], valuation: Valuation) -> list[str]:
    outputs = valuation.output_names
    return [run.scenario.name for run in runs if any(run.outputs[n] is None for n in outputs)]
