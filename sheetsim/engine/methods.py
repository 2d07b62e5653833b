"""Stepping methods. Each says which columns give the mean of a rate over one step."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from sheetsim.engine.plan import Column, Stock, reachable
from sheetsim.engine.pulses import Pulses
from sheetsim.model.expression import STEP, TIME, Call, Expression, Name, add_up, call, names_in
from sheetsim.model.functions import FUNCTIONS


def trial_key(key: str, point: int) -> str:
    return f"{key}[{point}]"


@dataclass(frozen=True)
class Dynamics:
    """What a method steps. `moving` are the rates that move a stock or are counted."""

    constants: Sequence[Column]
    stocks: Sequence[Stock]
    rates: Sequence[Column]
    moving: Sequence[str]

    @cached_property
    def pulses(self) -> Pulses:
        return Pulses([*self.constants, *self.rates])

    @cached_property
    def changing(self) -> set[str]:
        """The keys whose values differ from one trial point to the next."""
        return {TIME, *(stock.key for stock in self.stocks), *(rate.key for rate in self.rates)}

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
        columns = []
        for rate in self.rates:
            at_point = self._moving_at if rate.key in self.moving else self._at
            formula = at_point(rate.formula, point)
            columns.append(replace(rate, key=trial_key(rate.key, point), formula=formula))
        return columns

    def _moving_at(self, node: Expression, point: int) -> Expression:
        """Pulses keep their value from the start of the step, and the rest moves on."""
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
        """In a switch the clocks keep their value from the start of the step.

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


Stages = tuple[tuple[Column, ...], dict[str, str]]
"""A method's own columns, and for each moving rate the key of its mean over the step."""


def euler(dynamics: Dynamics) -> Stages:
    """Euler's method: rates keep their value from the start of the step."""
    return (), {key: key for key in dynamics.moving}


def rk4(dynamics: Dynamics) -> Stages:
    """The classical Runge-Kutta method: a weighted mean of the rates at four trial points."""
    half_step = call("/", STEP, 2)
    columns: list[Column] = []
    previous: Mapping[str, str] = {key: key for key in dynamics.moving}
    for point, span in ((2, half_step), (3, half_step), (4, Name(STEP))):
        time = call("+", TIME, span)
        columns.append(Column(trial_key(TIME, point), time, f"Time at trial point {point}"))
        for stock in dynamics.stocks:
            formula = stock.after(span, previous)
            columns.append(Column(trial_key(stock.key, point), formula, stock.label))
        columns += dynamics.rates_at(point)
        previous = {key: trial_key(key, point) for key in dynamics.moving}

    means = {key: f"{key}[mean]" for key in dynamics.moving}
    for rate in (rate for rate in dynamics.rates if rate.key in means):
        second, third, fourth = (Name(trial_key(rate.key, point)) for point in (2, 3, 4))
        trials = add_up([Name(rate.key), call("*", 2, second), call("*", 2, third), fourth])
        columns.append(replace(rate, key=means[rate.key], formula=call("/", trials, 6)))
    needed = reachable({column.key: column for column in columns}, means.values())
    return tuple(column for column in columns if column.key in needed), means


METHODS: dict[str, Callable[[Dynamics], Stages]] = {"euler": euler, "rk4": rk4}
