"""The one table of operators and functions, with their Python, NumPy and spreadsheet forms."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import reduce

import numpy as np

from sheetsim.model import arithmetic as ar
from sheetsim.model.arithmetic import Values, array_test


class Level(IntEnum):
    """How much of the run a formula sees: one step, the days so far, or all of it."""

    STEP = 0
    DAILY = 1
    OUTPUT = 2


class Binding(IntEnum):
    COMPARISON = 0
    SUM = 1
    PRODUCT = 2
    SIGN = 3
    POWER = 4
    ATOM = 5


@dataclass(frozen=True)
class Function:
    """In the templates `{0}` is the first argument and `{all}` is all of them.

    A form is empty where the step plan or the sheet's layout replaces the call.
    """

    name: str
    arity: tuple[int, int]
    python: str = ""
    numpy: Callable[..., Values] | None = None
    sheet: str = ""
    binding: Binding = Binding.ATOM
    level: Level = Level.STEP
    gives_truth: bool = False
    truth_arguments: int = 0
    guide: str = ""


_MANY = 30


def _operator(symbol: str, numpy: np.ufunc, binding: Binding) -> Function:
    return Function(symbol, (2, 2), f"{{0}} {symbol} {{1}}", numpy, f"{{0}}{symbol}{{1}}", binding)


def _comparison(symbol: str, python: str, test: Callable[..., Values]) -> Function:
    sheet = f"{{0}}{symbol}{{1}}"
    numpy = array_test(test)
    return Function(symbol, (2, 2), python, numpy, sheet, Binding.COMPARISON, gives_truth=True)


def _plain(name: str, numpy: Callable[..., Values], most: int = 1) -> Function:
    return Function(name, (min(2, most), most), f"{name.lower()}({{all}})", numpy, name + "({all})")


def _logic(name: str, most: int, python: str, test: Callable[..., Values]) -> Function:
    sheet = name + "({all})"
    return Function(
        name, (1, most), python, array_test(test), sheet, gives_truth=True, truth_arguments=most
    )


def _over_days(
    name: str, guide: str, numpy: Callable[..., Values] | None = None, sheet: str = "", n: int = 1
) -> Function:
    return Function(name, (n, n), numpy=numpy, sheet=sheet, level=Level.OUTPUT, guide=guide)


_TABLE = (
    _operator("+", np.add, Binding.SUM),
    _operator("-", np.subtract, Binding.SUM),
    _operator("*", np.multiply, Binding.PRODUCT),
    _operator("/", np.divide, Binding.PRODUCT),
    Function("negate", (1, 1), "-{0}", np.negative, "-{0}", Binding.SIGN),
    Function(
        "^",
        (2, 2),
        "power({all})",
        ar.array_power,
        # LibreOffice gives an error where a power is merely too small to hold.
        "IFERROR({0}^{1},IF({1}*LN(ABS({0}))<-700,0,NA()))",
        Binding.POWER,
    ),
    _comparison(">=", "at_least({0}, {1})", ar.at_least),
    _comparison("<=", "at_least({1}, {0})", lambda a, b: ar.at_least(b, a)),
    _comparison(">", "above({0}, {1})", ar.above),
    _comparison("<", "above({1}, {0})", lambda a, b: ar.above(b, a)),
    _comparison("=", "equal({all})", ar.equal),
    _comparison("<>", "(not equal({all}))", lambda a, b: np.logical_not(ar.equal(a, b))),
    Function("IF", (3, 3), "({1} if {0} else {2})", ar.array_if, "IF({all})", truth_arguments=1),
    _logic("AND", _MANY, "all(({all},))", lambda *tests: reduce(np.logical_and, tests, np.True_)),
    _logic("OR", _MANY, "any(({all},))", lambda *tests: reduce(np.logical_or, tests, np.False_)),
    _logic("NOT", 1, "(not ({0}))", np.logical_not),
    _plain("MIN", lambda *values: reduce(np.minimum, values), _MANY),
    _plain("MAX", lambda *values: reduce(np.maximum, values), _MANY),
    _plain("ABS", np.abs),
    _plain("EXP", np.exp),
    _plain("LN", np.log),
    _plain("SQRT", np.sqrt),
    _plain("SIN", np.sin),
    _plain("COS", np.cos),
    Function("PI", (0, 0), "pi", lambda: np.float64(math.pi), "PI()"),
    Function(
        "MOD",
        (2, 2),
        "remainder({all})",
        ar.remainder,
        f"IF(ABS(MOD({{all}})/({{1}})-0.5)>{ar.MOD_TIE},0,MOD({{all}}))",
    ),
    Function(
        "ISBLANK", (1, 1), guide="ISBLANK(input): the input is empty. It may then be left so."
    ),
    Function("START", (1, 1), guide="START(name): its value at the start of the run."),
    Function("TOTAL", (1, 1), guide="TOTAL(name): a flow or variable added up since day 0."),
    Function(
        "PERDAY",
        (1, 1),
        level=Level.DAILY,
        guide="PERDAY(name): a flow or variable added up over the 24 hours that end on the day.",
    ),
    Function(
        "SUMLAST",
        (2, 2),
        numpy=ar.sum_last,
        level=Level.DAILY,
        guide="SUMLAST(x, n): x added up over the last n days. Days before day 0 count as day 0.",
    ),
    _over_days("PEAK", "PEAK(x): the highest daily value.", lambda x: x.max(axis=0), "MAX({0})"),
    _over_days("PEAKDAY", "PEAKDAY(x): the first day with that value."),
    _over_days("FINAL", "FINAL(x): the value on the last day.", lambda x: x[-1]),
    _over_days(
        "AT",
        "AT(x, day): the value on that day.",
        ar.value_on,
        "INDEX({0},IF({1}<0,NA(),INT({1})+1))",
        n=2,
    ),
    _over_days(
        "FIRSTDAY",
        "FIRSTDAY(test): the first day on which the test holds.",
        ar.first_day,
        "(MATCH(1,{0},0)-1)",
    ),
    _over_days("STAYSFROM", "STAYSFROM(test): the day from which the test always holds."),
    Function(
        "NA",
        (0, 0),
        numpy=lambda: np.float64(math.nan),
        sheet="NA()",
        level=Level.OUTPUT,
        guide='NA(): no value, shown as "not reached".',
    ),
)

FUNCTIONS = {function.name: function for function in _TABLE}
TYPED_BY_NAME = [name for name, function in FUNCTIONS.items() if function.binding == Binding.ATOM]
TAKE_A_NAME = {"ISBLANK", "START", "TOTAL", "PERDAY"}
GIVE_A_DAY = {"PEAKDAY", "FIRSTDAY", "STAYSFROM"}
OVER_ALL_DAYS = {"PEAK", "FINAL", "AT"} | GIVE_A_DAY
TAKE_A_SERIES = {"SUMLAST"} | OVER_ALL_DAYS

# All that the Python templates may call.
PYTHON_NAMES: dict[str, object] = {
    **{f.__name__: f for f in (abs, all, any, max, min, math.cos, math.exp, math.sin, math.sqrt)},
    **{f.__name__: f for f in (ar.above, ar.at_least, ar.equal, ar.power, ar.remainder)},
    "ln": math.log,
    "pi": math.pi,
}
