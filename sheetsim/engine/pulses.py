"""Flows that move a lump of people in one step, such as IF(t = 10, 0.5 * S / dt, 0).

A pulse is an amount, not a rate, so every method must take it from the start of its step. One that
looked again in the middle of the step would find fewer people there, or a time that is not 10.
"""

from collections.abc import Iterable

from sheetsim.engine.plan import Column
from sheetsim.model.expression import STEP, TIME, Call, Expression, Name, factors, walk

_ARITHMETIC = ("+", "-", "*", "/", "negate", "MOD")


class Pulses:
    """Recognises the pulses among the formulas that use these columns."""

    def __init__(self, columns: Iterable[Column]) -> None:
        self._ticking, self._instant, self._per_step = {TIME}, set[str](), set[str]()
        for column in columns:
            if self._ticks(column.formula):
                self._ticking.add(column.key)
            if self.is_instant(column.formula):
                self._instant.add(column.key)
            if self._is_per_step(column.formula):
                self._per_step.add(column.key)

    def is_pulse(self, node: Expression) -> bool:
        """Whether a formula moves an amount in one step, and is no rate."""
        return self.is_instant(node) or self._is_per_step(node)

    def is_instant(self, node: Expression) -> bool:
        """Whether it depends on a test that holds for one step at a time, such as MOD(t, 7) = 0."""
        match node:
            case Name(key):
                return key in self._instant
            case Call("=", sides):
                return any(map(self._ticks, sides))
            case Call("/", (above, _)):
                return self.is_instant(above)
            case Call("IF" | "AND" | "OR" | "MIN" | "MAX" | "+" | "-" | "*" | "negate", parts):
                return any(map(self.is_instant, parts))
        return False

    def instants(self, formula: Expression) -> list[Call]:
        """The tests in a formula that hold for one step at a time."""
        calls = (node for node in walk(formula) if isinstance(node, Call))
        return [node for node in calls if node.function == "=" and self.is_instant(node)]

    def _is_per_step(self, node: Expression) -> bool:
        """Whether it is an amount divided by dt. MIN(rate, S / dt) is only a rate with a cap."""
        match node:
            case Name(key):
                return key in self._per_step
            case Call("*" | "/"):
                parts = factors(node)
                if sum(exponent for part, exponent in parts if part == Name(STEP)) < 0:
                    return True
                return (Name(STEP), 1) not in parts and any(
                    self._is_per_step(part) for part, exponent in parts if exponent > 0
                )
            case Call("MIN", choices):
                return all(map(self._is_per_step, choices))
            case Call("IF", (_, *branches)) | Call("MAX" | "+" | "-" | "negate", [*branches]):
                return any(map(self._is_per_step, branches))
        return False

    def _ticks(self, node: Expression) -> bool:
        """Whether it moves on with every step, as t does."""
        if isinstance(node, Call):
            return node.function in _ARITHMETIC and any(map(self._ticks, node.arguments))
        return isinstance(node, Name) and node.key in self._ticking
