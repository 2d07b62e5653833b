"""Stepping methods. Each says which columns give the mean of a rate over one step."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from sheetsim.engine.plan import Column, Stock, reachable
from sheetsim.model.expression import (
    STEP,
    TIME,
    Call,
    Expression,
    Name,
    add_up,
    call,
    names_in,
    rename,
    rewrite,
)
from sheetsim.model.functions import FUNCTIONS, Binding

Stages = tuple[tuple[Column, ...], dict[str, str]]
Method = Callable[[Sequence[Stock], Sequence[Column], Sequence[str]], Stages]


def euler(stocks: Sequence[Stock], rates: Sequence[Column], moving: Sequence[str]) -> Stages:
    """Rates keep their value from the start of the step."""
    return (), {key: key for key in moving}


def rk4(stocks: Sequence[Stock], rates: Sequence[Column], moving: Sequence[str]) -> Stages:
    """The classical Runge-Kutta method: a weighted mean of the rates at four trial points."""
    half_step = call("/", STEP, 2)
    changing = [TIME, *(stock.key for stock in stocks), *(rate.key for rate in rates)]
    clocks = {TIME}
    for rate in rates:
        if clocks.issuperset(set(changing).intersection(names_in(rate.formula))):
            clocks.add(rate.key)
    columns: list[Column] = []
    previous = {key: key for key in moving}
    for stage, span in ((2, half_step), (3, half_step), (4, Name(STEP))):
        keys = {key: f"{key}[{stage}]" for key in changing}
        columns.append(Column(keys[TIME], call("+", TIME, span), f"Time at trial point {stage}"))
        columns += [Column(keys[s.key], s.after(span, previous), s.label) for s in stocks]
        columns += [
            replace(r, key=keys[r.key], formula=_at(r.formula, keys, clocks)) for r in rates
        ]
        previous = keys

    means = {key: f"{key}[mean]" for key in moving}
    for rate in (rate for rate in rates if rate.key in means):
        key = rate.key
        trials: list[Expression] = [
            Name(key),
            call("*", 2, f"{key}[2]"),
            call("*", 2, f"{key}[3]"),
            Name(f"{key}[4]"),
        ]
        columns.append(replace(rate, key=means[key], formula=call("/", add_up(trials), 6)))
    needed = reachable({column.key: column for column in columns}, means.values())
    return tuple(column for column in columns if column.key in needed), means


def _at(formula: Expression, keys: Mapping[str, str], clocks: set[str]) -> Expression:
    """A formula at a trial point.

    In a comparison the `clocks`, which are t and what follows from it alone, keep their value from
    the start of the step. Otherwise a switch on day d would already act in the step before it.
    """

    def rule(node: Expression) -> Expression | None:
        if isinstance(node, Name):
            return Name(keys.get(node.key, node.key))
        if isinstance(node, Call) and FUNCTIONS[node.function].binding == Binding.COMPARISON:
            return rename(node, lambda key: key if key in clocks else keys.get(key, key))
        return None

    return rewrite(formula, rule)


METHODS: dict[str, Method] = {"euler": euler, "rk4": rk4}
