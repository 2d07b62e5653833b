"""A model and a method to a step plan.

The same name means different columns in different places: a flow is a rate in a step, a day's count
in a daily series, and its last day's count in an output. Here each use gets its column.
"""

from dataclasses import replace
from functools import lru_cache

from sheetsim.engine.methods import METHODS, Dynamics
from sheetsim.engine.plan import (
    Column,
    Plan,
    Stock,
    daily_key,
    in_order,
    output_key,
    reachable,
    start_key,
    timed_key,
)
from sheetsim.model.expression import (
    STEP,
    TIME,
    Call,
    Expression,
    Name,
    Number,
    blank_key,
    call,
    names_in,
    rewrite,
    subject,
    walk,
)
from sheetsim.model.functions import OVER_ALL_DAYS, Level
from sheetsim.model.model import Kind, Model, Quantity, Role
from sheetsim.model.render import as_text

# A plateau's highest day would otherwise be picked by rounding error.
_PEAK_TOLERANCE = 1e-9


@lru_cache(maxsize=64)
def make_plan(model: Model, method: str, scheduled: tuple[str, ...]) -> Plan:
    return _Planner(model, scheduled).plan(method)


class _Planner:
    def __init__(self, model: Model, scheduled: tuple[str, ...]) -> None:
        self.model, self.scheduled = model, scheduled
        self.totals: dict[str, Stock] = {}
        self.counts: dict[str, str] = {}
        self.results: dict[str, Column] = {}
        self.owner = model.compartments[0]  # The row being planned, which its helpers cite.
        self.fixed, self.timed = self.classify_variables()

    def classify_variables(self) -> tuple[set[str], set[str]]:
        """The names that depend on inputs alone, and those of them that need a value each step."""
        shown = [*self.model.definitions.values(), *self.model.outputs.values()]
        summed = {
            subject(node)
            for quantity in shown
            for node in walk(quantity.formula)
            if isinstance(node, Call) and node.function in ("TOTAL", "PERDAY")
        }
        fixed, timed = {STEP, *self.model.inputs}, set(self.scheduled)
        variables = self.model.of_kind(Kind.VARIABLE)
        for variable in in_order(Column(v.name, _hide_start(v.formula)) for v in variables):
            if fixed.issuperset(used := names_in(variable.formula)):
                fixed.add(variable.key)
                if variable.key in summed or timed.intersection(used):
                    timed.add(variable.key)
        return fixed, timed

    def plan(self, method: str) -> Plan:
        constants, rates = self.constants_and_rates()
        self.add_results()
        stocks = (*map(self.stock, self.model.compartments), *self.totals.values())
        moving = [key for stock in stocks for key in stock.inflows + stock.outflows]
        moving += self.counts.values()
        stages, step_rates = METHODS[method](Dynamics(constants, stocks, rates, moving))
        results = in_order(self.results.values())

        formulas = [c.formula for c in (*rates, *results)] + [stock.start for stock in stocks]
        roots = [name for formula in formulas for name in names_in(formula)]
        used = reachable({c.key: c for c in constants}, roots)
        needed = tuple(column for column in constants if column.key in used)
        one_way = tuple(f.name for f in self.model.flows if Role.REVERSIBLE not in f.roles)
        return Plan(
            self.scheduled, needed, stocks, rates, stages, step_rates, self.counts, results, one_way
        )

    def constants_and_rates(self) -> tuple[tuple[Column, ...], tuple[Column, ...]]:
        constants, rates = [], []
        for name, quantity in self.model.definitions.items():
            if quantity.kind in (Kind.DAILY, Kind.OUTPUT):
                continue
            column = Column(name, quantity.formula, quantity.label, place=quantity.place)
            key = name if name in self.fixed else start_key(name)
            constants.append(replace(column, key=key, formula=self.at_start(quantity.formula)))
            if quantity.kind != Kind.COMPARTMENT and (name in self.timed or name not in self.fixed):
                formula = self.at_step(quantity.formula)
                rates.append(replace(column, key=self.step_key(name), formula=formula))
        return in_order(constants), in_order(rates)

    def add_results(self) -> None:
        for name, series in self.model.series.items():
            self.owner = series
            is_own = self.model.definitions[name].kind == Kind.DAILY
            formula = self.at_day(self.owner.formula) if is_own else self.read_from_steps(name)
            self.add_result(daily_key(name), formula, Level.DAILY, self.owner.label)
        for name, output in self.model.outputs.items():
            self.owner = output
            formula = self.at_end(self.owner.formula)
            self.add_result(output_key(name), formula, Level.OUTPUT, self.owner.label)

    def add_result(self, key: str, formula: Expression, level: Level, label: str) -> Name:
        self.results.setdefault(key, Column(key, formula, label, level, self.owner.place))
        return Name(key)

    def helper(self, formula: Expression, level: Level) -> Name:
        """A column or a cell of its own, for a part of a formula that needs one."""
        for column in self.results.values():
            if column.level == level and formula in (column.formula, Name(column.key)):
                return Name(column.key)
        if isinstance(formula, Name) and formula.key in map(daily_key, self.model.series):
            return formula
        return self.add_result(f"[{as_text(formula)}]", formula, level, f"For {self.owner.name}")

    def stock(self, compartment: Quantity) -> Stock:
        name, flows = compartment.name, self.model.flows
        inflows = tuple(flow.name for flow in flows if flow.target == name)
        outflows = tuple(flow.name for flow in flows if flow.source == name)
        return Stock(name, compartment.label, Name(start_key(name)), inflows, outflows)

    def step_key(self, name: str) -> str:
        return timed_key(name) if name in self.timed else name

    def at_start(self, formula: Expression) -> Expression:
        def rule(node: Expression) -> Expression | None:
            match node:
                case Name("t") | Call("TOTAL"):
                    return Number(0.0)
                case Name(name) | Call("START", (Name(name),)):
                    return Name(name if name in self.fixed else start_key(name))
                case Call("ISBLANK", (Name(name),)):
                    return Name(blank_key(name))
            return None

        return rewrite(formula, rule)

    def at_step(self, formula: Expression) -> Expression:
        def rule(node: Expression) -> Expression | None:
            match node:
                case Name(name):
                    return Name(self.step_key(name))
                case Call("START"):
                    return self.at_start(node)
                case Call("ISBLANK", (Name(name),)):
                    blank = blank_key(name)
                    return Name(timed_key(blank) if name in self.timed else blank)
                case Call("TOTAL", (Name(name),)):
                    key, label = as_text(node), f"{self.model.definitions[name].label}, so far"
                    rate = (self.step_key(name),)
                    self.totals[key] = Stock(key, label, Number(0.0), rate, is_compartment=False)
                    return Name(key)
            return None

        return rewrite(formula, rule)

    def read_from_steps(self, name: str) -> Expression:
        is_flow = name in self.model.definitions and self.model.definitions[name].kind == Kind.FLOW
        return self.count(name) if is_flow else Name(self.step_key(name))

    def count(self, name: str) -> Name:
        self.counts[key := f"PERDAY({name})"] = self.step_key(name)
        return Name(key)

    def at_day(self, formula: Expression) -> Expression:
        def rule(node: Expression) -> Expression | None:
            match node:
                case Name(name):
                    is_series = name in self.model.series
                    return Name(daily_key(name)) if is_series else self.read_from_steps(name)
                case Call("PERDAY", (Name(name),)):
                    return self.count(name)
                case Call("SUMLAST", (series, days)):
                    return call("SUMLAST", self.series(series), self.at_day(days))
                case Call("PEAK"):
                    return self.helper(self.at_end(node), Level.OUTPUT)
                case Call("START" | "ISBLANK" | "TOTAL"):
                    return self.at_step(node)
            return None

        return rewrite(formula, rule)

    def series(self, formula: Expression) -> Name:
        return self.helper(self.at_day(formula), Level.DAILY)

    def at_end(self, formula: Expression) -> Expression:
        def rule(node: Expression) -> Expression | None:
            match node:
                case Name(name) if name in self.fixed:
                    return node
                case Name(name) if (
                    name != TIME and self.model.definitions[name].kind == Kind.OUTPUT
                ):
                    return Name(output_key(name))
                case Name() | Call("TOTAL" | "PERDAY" | "SUMLAST"):
                    return call("FINAL", self.series(node))
                case Call("START" | "ISBLANK"):
                    return self.at_start(node)
                case Call(function, (series, *rest)) if function in OVER_ALL_DAYS:
                    return self.over_all_days(function, series, list(map(self.at_end, rest)))
            return None

        return rewrite(formula, rule)

    def over_all_days(
        self, function: str, series: Expression, rest: list[Expression]
    ) -> Expression:
        if function == "PEAKDAY":
            peak = call("PEAK", series)
            margin = call("*", _PEAK_TOLERANCE, call("ABS", peak))
            return self.over_all_days("FIRSTDAY", call(">=", series, call("-", peak, margin)), [])
        if function == "FIRSTDAY":
            return call("FIRSTDAY", self.series(call("IF", series, 1, 0)))
        if function == "STAYSFROM":
            day_after_failing = self.series(call("IF", series, 0, call("+", TIME, 1)))
            fails_at_end = call(">", call("FINAL", day_after_failing), 0)
            return call("IF", fails_at_end, call("NA"), call("PEAK", day_after_failing))
        return call(function, self.series(series), *rest)


def _hide_start(formula: Expression) -> Expression:
    """START(x) is as fixed as an input, and TOTAL(x) changes with time, whatever x is."""
    stand_ins = {"START": Name(STEP), "TOTAL": Name(TIME)}
    return rewrite(formula, lambda n: stand_ins.get(n.function) if isinstance(n, Call) else None)
