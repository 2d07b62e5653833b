"""Formulas as a flat list of NumPy calls on buffers, to be played again for every event."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from sheetsim.model.arithmetic import Array, Values
from sheetsim.model.evaluate import apply
from sheetsim.model.expression import Call, Expression, Name, Number
from sheetsim.model.functions import FUNCTIONS

_CACHE_LINE = 64


def buffer(*shape: int) -> Array:
    """Zeros that start on a cache line, which suits NumPy's vector loops."""
    size = int(np.prod(shape))
    raw = np.zeros(size + _CACHE_LINE // 8)
    skip = -raw.ctypes.data % _CACHE_LINE // 8
    return raw[skip : skip + size].reshape(shape)


class NumpyProgram:
    """What depends only on `fixed` values is computed once, while recording.

    The caller writes into the `changing` buffers between plays.
    """

    def __init__(self, fixed: Mapping[str, Values], changing: Mapping[str, Array]) -> None:
        self._calls: list[Callable[[], object]] = []
        self._known: dict[Expression, Array] = {
            Name(key): np.asarray(value, dtype=float)
            for key, value in {**fixed, **changing}.items()
        }
        self._changing = {id(array) for array in changing.values()}

    def play(self) -> None:
        for step in self._calls:
            step()

    def define(self, key: str, formula: Expression) -> None:
        """Record a formula, whose value later ones can use by its key."""
        with np.errstate(all="ignore"):
            self._known[Name(key)] = self._record(formula)

    def assign(self, target: Array, formula: Call) -> None:
        """Record a formula whose value goes straight into `target`."""
        with np.errstate(all="ignore"):
            operands = [self._record(argument) for argument in formula.arguments]
        self._emit(formula.function, operands, target)

    def _record(self, node: Expression) -> Array:
        if isinstance(node, Number):
            return np.asarray(node.value)
        if isinstance(node, Name):
            return self._known[node]
        name, arguments = node.function, node.arguments
        operands = [self._record(argument) for argument in arguments]
        if all(map(self._is_fixed, operands)):
            return np.asarray(apply(name, operands), dtype=float)
        result = buffer(*np.broadcast_shapes(*(operand.shape for operand in operands)))
        self._changing.add(id(result))
        self._emit(name, operands, result)
        return result

    def _emit(self, name: str, operands: list[Array], result: Array) -> None:
        function = FUNCTIONS[name].numpy
        assert function is not None
        if isinstance(function, np.ufunc):
            self._calls.append(partial(function, *operands, out=result))
        else:
            self._calls.append(lambda: np.copyto(result, function(*operands)))

    def _is_fixed(self, array: Array) -> bool:
        return id(array) not in self._changing
