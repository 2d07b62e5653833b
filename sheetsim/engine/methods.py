"""The integration methods, Euler and Runge-Kutta, each as extra columns of the step plan."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from sheetsim.engine.plan import Column, Memory, Stock, reachable
from sheetsim.engine.pulses import Pulses
from sheetsim.model.expression import STEP, TIME, Call, Expression, Name, add_up, call, names_in
from sheetsim.model.functions import FUNCTIONS
from sheetsim.model.settings import DISCRETE

MIDDLE = 2
"""The first trial point of rk4, which lies in the middle of the step."""


def trial_key(key: str, point: int) -> str:
    """The key of a value at one of the trial points within a step."""
    return f"{key}@{point}"


@dataclass(frozen=True)
class Dynamics:
    """The differential equations that a method integrates.

    `moving` are the rates that move a stock or are counted.
    """

    constants: Sequence[Column]
    stocks: Sequence[Stock]
    rates: Sequence[Column]
    moving: Sequence[str]
    memories: Sequence[Memory] = ()

    @cached_property
    def pulses(self) -> Pulses:
        return Pulses([*self.constants, *self.rates])

    @cached_property
    def changing(self) -> set[str]:
        """The keys whose values differ from one trial point to the next."""
        keys = {TIME, *(stock.key for stock in self.stocks)}
        keys |= {rate.key for rate in self.rates if not rate.is_held}
        return keys | {memory.key for memory in self.memories if memory.source in keys}

    @cached_property
    def clocks(self) -> set[str]:
        """t, and the rates that follow from it alone."""
        clocks = {TIME}
        for rate in self.rates:
            if clocks.issuperset(self.changing.intersection(names_in(rate.formula))):
                clocks.add(rate.key)
        return clocks

    def rates_at(self, point: int) -> list[Column]:
        """The rates at a trial point within the step, from the time and the stocks there."""
        columns, moving = [], {*self.moving, *(memory.source for memory in self.memories)}
        for rate in (rate for rate in self.rates if not rate.is_held):
            at_point = self._moving_at if rate.key in moving else self._at
            formula = at_point(rate.formula, point)
            columns.append(replace(rate, key=trial_key(rate.key, point), formula=formula))
        return columns

    def memories_at(self, point: int) -> list[Memory]:
        """The delayed values at a trial point, by Bellman's method of steps.

        A trial point remembers the same point of an earlier step, so a delayed flow moves exactly
        the people that the flow itself moved.
        """
        return [
            replace(
                memory, key=trial_key(memory.key, point), source=trial_key(memory.source, point)
            )
            for memory in self.memories
            if memory.key in self.changing
        ]

    def _moving_at(self, node: Expression, point: int) -> Expression:
        """A moving rate's formula at a trial point. Pulses keep their value from the step's
        start.
        """
        if not self.pulses.is_pulse(node):
            return self._at(node, point)
        match node:
            case Call("IF", (test, then, otherwise)):
                then = then if self.pulses.is_instant(test) else self._moving_at(then, point)
                return call("IF", test, then, self._moving_at(otherwise, point))
            case Call("+" | "-" as function, terms):
                return call(function, *(self._moving_at(term, point) for term in terms))
        return node

    def _at(self, node: Expression, point: int, *, in_switch: bool = False) -> Expression:
        """A formula at a trial point. In a switch, clocks keep their value from the step's start.

        Otherwise a switch on day d would already act at the end of the step before it.
        """
        if isinstance(node, Name):
            is_held = node.key not in self.changing or (in_switch and node.key in self.clocks)
            return node if is_held else Name(trial_key(node.key, point))
        if not isinstance(node, Call):
            return node
        function, arguments = FUNCTIONS[node.function], []
        for position, argument in enumerate(node.arguments):
            switches = in_switch or function.jumps or position < function.truth_arguments
            arguments.append(self._at(argument, point, in_switch=switches))
        return call(node.function, *arguments)


@dataclass(frozen=True)
class Stages:
    """A method's own columns and memories, and the key of each moving rate's mean over a step."""

    means: dict[str, str]
    columns: tuple[Column, ...] = ()
    memories: tuple[Memory, ...] = ()


def euler(dynamics: Dynamics) -> Stages:
    """Euler's method: rates keep their value from the start of the step."""
    return Stages({key: key for key in dynamics.moving})


def rk4(dynamics: Dynamics) -> Stages:
    """The classical Runge-Kutta method: a weighted mean of the rates at four trial points."""
    half_step = call("/", STEP, 2)
    columns: list[Column] = []
    memories: list[Memory] = []
    previous: Mapping[str, str] = {key: key for key in dynamics.moving}
    for point, span in ((2, half_step), (3, half_step), (4, Name(STEP))):
        time = call("+", TIME, span)
        columns.append(Column(trial_key(TIME, point), time, f"Time at trial point {point}"))
        for stock in dynamics.stocks:
            formula = stock.after(span, previous)
            columns.append(Column(trial_key(stock.key, point), formula, stock.label))
        columns += dynamics.rates_at(point)
        memories += dynamics.memories_at(point)
        previous = {key: trial_key(key, point) for key in dynamics.moving}

    means = {key: f"{key}@mean" for key in dynamics.moving}
    for rate in (rate for rate in dynamics.rates if rate.key in means):
        second, third, fourth = (Name(trial_key(rate.key, point)) for point in (2, 3, 4))
        trials = add_up([Name(rate.key), call("*", 2, second), call("*", 2, third), fourth])
        columns.append(replace(rate, key=means[rate.key], formula=call("/", trials, 6)))
    needed = reachable({column.key: column for column in columns}, means.values(), memories)
    return Stages(
        means,
        tuple(column for column in columns if column.key in needed),
        tuple(memory for memory in memories if memory.key in needed),
    )


METHODS: dict[str, Callable[[Dynamics], Stages]] = {"euler": euler, "rk4": rk4, DISCRETE: euler}
