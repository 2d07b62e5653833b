"""The step plan: every column that a run computes, in order. All back ends work from it.

Keys that the planner makes up contain brackets, so they cannot collide with a model's names.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import TopologicalSorter

from sheetsim.errors import Place
from sheetsim.model.evaluate import guarded
from sheetsim.model.expression import STEP, Expression, Name, add_up, call, names_in
from sheetsim.model.expression import blank_key as blank_key
from sheetsim.model.functions import Level


def timed_key(key: str) -> str:
    """The value in force at time t of something that the schedule changes."""
    return f"{key}(t)"


def start_key(name: str) -> str:
    return f"START({name})"


def daily_key(name: str) -> str:
    return f"{name}[day]"


def output_key(name: str) -> str:
    return f"{name}[output]"


@dataclass(frozen=True)
class Column:
    key: str
    formula: Expression
    label: str = ""
    level: Level = Level.STEP
    place: Place = field(default=Place())

    @cached_property
    def checked(self) -> Expression:
        """The formula, with NaN for any infinity."""
        return guarded(self.formula, result_too=True)


@dataclass(frozen=True)
class Stock:
    """What carries over from step to step: a compartment, or the running total of a rate."""

    key: str
    label: str
    start: Expression
    inflows: tuple[str, ...]
    outflows: tuple[str, ...] = ()
    is_compartment: bool = True

    def after(self, span: Expression, rate_keys: Mapping[str, str]) -> Expression:
        """The stock after `span` days, with each of its rates read from the column given."""
        gains, losses = (
            add_up([Name(rate_keys[key]) for key in keys]) for keys in (self.inflows, self.outflows)
        )
        if not self.inflows:
            return call("-", self.key, call("*", span, losses))
        net = call("-", gains, losses) if self.outflows else gains
        return call("+", self.key, call("*", span, net))


@dataclass(frozen=True, eq=False)
class Plan:
    """One step computes `rates` from the stocks, then `stages`, then moves every stock at once.

    `scheduled` has the inputs that change during the run. `step_rates` names, for each rate that
    moves a stock or is counted, the column with its mean over the step. `counts` gives the rate
    behind each daily count. `results` are the daily series, the outputs and their helpers.
    `one_way_flows` are those that are not meant to be negative.
    """

    scheduled: tuple[str, ...]
    constants: tuple[Column, ...]
    stocks: tuple[Stock, ...]
    rates: tuple[Column, ...]
    stages: tuple[Column, ...]
    step_rates: Mapping[str, str]
    counts: Mapping[str, str]
    results: tuple[Column, ...]
    one_way_flows: tuple[str, ...]

    @cached_property
    def compartments(self) -> list[str]:
        """The first stocks. The others are running totals."""
        return [stock.key for stock in self.stocks if stock.is_compartment]

    @cached_property
    def step_columns(self) -> tuple[Column, ...]:
        return (*self.rates, *self.stages)

    @cached_property
    def watched(self) -> list[str]:
        """The step's columns in which an error would not show up in a stock by itself."""
        moving = {key for stock in self.stocks for key in stock.inflows + stock.outflows}
        moving |= {self.step_rates[key] for key in moving}
        return [column.key for column in self.step_columns if column.key not in moving]

    @cached_property
    def updates(self) -> dict[str, Expression]:
        return {stock.key: stock.after(Name(STEP), self.step_rates) for stock in self.stocks}

    @cached_property
    def columns(self) -> dict[str, Column]:
        ordered = (*self.constants, *self.rates, *self.stages, *self.results)
        return {column.key: column for column in ordered}

    @property
    def width(self) -> int:
        """How many values one step computes."""
        return len(self.stocks) + len(self.rates) + len(self.stages)

    def behind(self, keys: Iterable[str]) -> set[str]:
        return reachable(self.columns, keys)


def reachable(columns: Mapping[str, Column], keys: Iterable[str]) -> set[str]:
    """The keys, and every key that is needed to compute them."""
    found: set[str] = set()
    pending = list(keys)
    while pending:
        if (key := pending.pop()) not in found:
            found.add(key)
            if key in columns:
                pending.extend(names_in(columns[key].formula))
    return found


def in_order(columns: Iterable[Column]) -> tuple[Column, ...]:
    """Sort columns so that each comes after those that it uses."""
    by_key = {column.key: column for column in columns}
    sorter: TopologicalSorter[str] = TopologicalSorter(dict.fromkeys(by_key, ()))
    for key, column in by_key.items():
        sorter.add(key, *(name for name in names_in(column.formula) if name in by_key))
    return tuple(by_key[key] for key in sorter.static_order())
