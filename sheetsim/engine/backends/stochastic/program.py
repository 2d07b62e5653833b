"""Formulas as a flat list of NumPy calls on buffers, to be run again for every event."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from sheetsim.model.arithmetic import Array, Values
from sheetsim.model.evaluate import guarded
from sheetsim.model.expression import Call, Expression, Number
from sheetsim.model.functions import FUNCTIONS

_CACHE_LINE = 64


def buffer(*shape: int) -> Array:
    """Zeros that start on a cache line, which suits NumPy's vector loops."""
    size = int(np.prod(shape))
    raw = np.zeros(size + _CACHE_LINE // 8)
    skip = -raw.ctypes.data % _CACHE_LINE // 8
    return raw[skip : skip + size].reshape(shape)


class NumpyProgram:
    """The `values` that are arrays are buffers, which the caller changes between runs.

    What depends only on the other values is computed once, while the program is put together.
    """

    def __init__(self, values: Mapping[str, Values]) -> None:
        self.values = dict(values)
        self._calls: list[Callable[[], object]] = []

    def run(self) -> None:
        for step in self._calls:
            step()

    def assign(self, key: str, formula: Expression, target: Array) -> None:
        """Add a formula whose value goes into `target`, where later ones find it by its key."""
        with np.errstate(all="ignore"):
            value = self._add(guarded(formula), target)
        if value is not target:
            self._calls.append(partial(np.copyto, target, value))
        self.values[key] = target

    def _add(self, node: Expression, target: Array | None = None) -> Values:
        if not isinstance(node, Call):
            return np.float64(node.value) if isinstance(node, Number) else self.values[node.key]
        function = FUNCTIONS[node.function].numpy
        assert function is not None
        operands = [self._add(argument) for argument in node.arguments]
        shape = np.broadcast_shapes(*map(np.shape, operands))
        if not shape:
            return function(*operands)
        result = buffer(*shape) if target is None else target
        if isinstance(function, np.ufunc):
            self._calls.append(partial(function, *operands, out=result))
        else:
            self._calls.append(lambda: np.copyto(result, function(*operands)))
        return result
