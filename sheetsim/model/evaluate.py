"""Evaluate an expression tree on arrays, with NaN wherever a spreadsheet would show an error."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from sheetsim.model.arithmetic import Values
from sheetsim.model.expression import Expression, Name, Number
from sheetsim.model.functions import FUNCTIONS


def evaluate(expression: Expression, values: Mapping[str, Values]) -> Values:
    with np.errstate(all="ignore"):
        return _value(expression, values)


def _value(node: Expression, values: Mapping[str, Values]) -> Values:
    if isinstance(node, Number):
        return np.float64(node.value)
    if isinstance(node, Name):
        return np.asarray(values[node.key], dtype=float)
    return apply(node.function, [_value(argument, values) for argument in node.arguments])


def apply(name: str, arguments: Sequence[Values]) -> Values:
    function = FUNCTIONS[name].numpy
    assert function is not None
    result = function(*arguments)
    # An infinity could vanish unnoticed in a later MIN or division; NaN cannot.
    if isinstance(result, float):
        return np.float64(np.nan) if math.isinf(result) else result
    infinite = np.isinf(result)
    return np.where(infinite, np.nan, result) if infinite.any() else result
