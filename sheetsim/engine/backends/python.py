"""One run in plain Python floats, by a loop generated from the plan.

The source holds only numbered variables, numbers and the function table's templates. No text from
a model gets into it.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from sheetsim.engine.plan import Plan
from sheetsim.engine.setup import ROUNDING, History, Setup
from sheetsim.model.arithmetic import Array
from sheetsim.model.expression import STEP, TIME, Call, Expression, Name
from sheetsim.model.functions import PYTHON_NAMES
from sheetsim.model.render import as_python

Stocks = tuple[float, ...]


class StepFailedError(Exception):
    """The step with this number cannot be taken from these stocks."""

    def __init__(self, step: int, stocks: Stocks) -> None:
        self.step, self.stocks = step, stocks


def advance(setup: Setup, *, keep_steps: bool = False) -> tuple[History, Array]:
    """The run's history, and if asked for, its stocks with one row a step."""
    plan = setup.plan
    loop = _compile(plan, tuple(setup.fixed), tuple(setup.timeline), keep_steps)
    timeline = np.hstack([np.empty((setup.days + 1, 0)), *setup.timeline.values()]).tolist()
    days, steps = loop(
        [float(value) for value in setup.fixed.values()],
        setup.start_values()[:, 0].tolist(),
        timeline[:-1],
        setup.steps_per_day,
    )
    keys = [*(stock.key for stock in plan.stocks), *plan.counts]
    by_key = np.array(days).reshape(-1, len(keys)).T
    history = {key: values[:, None] for key, values in zip(keys, by_key, strict=True)}
    return history, np.array(steps).reshape(-1, len(plan.stocks))


@lru_cache(maxsize=64)
def _compile(
    plan: Plan, fixed: tuple[str, ...], timed: tuple[str, ...], keep_steps: bool
) -> Callable[..., tuple[list[float], list[float]]]:
    def settle(step: int, before: Stocks, after: Stocks) -> Iterator[float]:
        for stock, old, new in zip(plan.stocks, before, after, strict=True):
            if stock.is_compartment and not new >= -ROUNDING * old:
                raise StepFailedError(step, before)
            yield 0.0 if stock.is_compartment and new < ROUNDING * old else new

    namespace = {
        "__builtins__": {"range": range, "Failure": (ArithmeticError, ValueError)},
        "StepFailedError": StepFailedError,
        "settle": settle,
        **PYTHON_NAMES,
    }
    exec("\n".join(_source(plan, fixed, timed, keep_steps)), namespace)
    return namespace["loop"]  # type: ignore[return-value]


def _source(
    plan: Plan, fixed: tuple[str, ...], timed: tuple[str, ...], keep_steps: bool
) -> Iterator[str]:
    columns = (*plan.rates, *plan.stages)
    keys = [*fixed, *timed, *plan.updates, *(column.key for column in columns), *plan.counts]
    variable = {key: f"v{number}" for number, key in enumerate(keys)} | {TIME: "t", STEP: "dt"}

    def code(expression: Expression) -> str:
        def spell(node: Name | Call) -> str | None:
            return variable[node.key] if isinstance(node, Name) else None

        return as_python(expression, spell)

    def listed(keys: tuple[str, ...], suffix: str = "") -> str:
        return "(" + "".join(f"{variable[key]}{suffix}, " for key in keys) + ")"

    stocks, counts = tuple(plan.updates), tuple(plan.counts)
    now, following = listed(stocks), listed(stocks, "_next")
    compartments = [variable[stock.key] for stock in plan.stocks if stock.is_compartment]
    valid = " and ".join(f"{name}_next >= {ROUNDING} * {name}" for name in compartments)
    uses_time = TIME in plan.behind(column.key for column in columns)

    yield "def loop(fixed, start, timeline, steps_per_day):"
    yield f" {listed(fixed)} = fixed"
    yield f" {now} = start"
    yield f" days, steps, n = [*start, {'0.0, ' * len(counts)}], [*start], -1"
    yield " try:"
    yield f"  for {listed(timed)} in timeline:"
    yield from (f"   {variable[key]} = 0.0" for key in counts)
    yield "   for n in range(n + 1, n + 1 + steps_per_day):"
    if uses_time:
        yield "    t = n / steps_per_day"
    yield from (f"    {variable[column.key]} = {code(column.formula)}" for column in columns)
    for key, rate in plan.counts.items():
        yield f"    {variable[key]} += {variable[plan.step_rates[rate]]}"
    yield from (
        f"    {variable[key]}_next = {code(update)}" for key, update in plan.updates.items()
    )
    yield f"    if not ({valid}):"
    yield f"     {following} = settle(n, {now}, {following})"
    yield from (f"    {variable[key]} = {variable[key]}_next" for key in stocks)
    if keep_steps:
        yield f"    steps += {now}"
    yield from (f"   {variable[key]} *= dt" for key in counts)
    yield f"   days += {listed(stocks + counts)}"
    yield " except Failure:"
    yield f"  raise StepFailedError(n, {now}) from None"
    yield " return days, steps"
