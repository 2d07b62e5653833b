"""Values that write LLVM instructions when NumPy is applied to them.

So the function table's NumPy forms compile as they are, and there is no further form to keep right.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.lib.mixins import NDArrayOperatorsMixin

_ARITHMETIC = {np.add: "fadd", np.subtract: "fsub", np.multiply: "fmul", np.divide: "fdiv"}
_INTRINSICS = {
    np.absolute: "fabs",
    np.cos: "cos",
    np.exp: "exp",
    np.floor: "floor",
    np.log: "log",
    np.log10: "log10",
    np.power: "pow",
    np.sin: "sin",
    np.sqrt: "sqrt",
}
_COMPARISONS = {
    np.equal: "==",
    np.greater: ">",
    np.greater_equal: ">=",
    np.less: "<",
    np.less_equal: "<=",
}
_LOGIC = {
    np.logical_and: "and_",
    np.bitwise_and: "and_",
    np.logical_or: "or_",
    np.bitwise_or: "or_",
}


def _remainder(a: "Vector", b: "Vector") -> Any:
    """With the sign of the divisor, where the instruction gives that of the dividend."""
    rest: Any = a.wrap(a.builder.frem(a.number, b.number))
    return np.where(np.sign(b) * rest < 0, rest + b, rest)


_IN_OTHER_TERMS: dict[np.ufunc, Callable[..., Any]] = {
    np.negative: lambda a: -1.0 * a,
    np.sign: lambda a: np.where(a < 0, -1.0, 1.0),
    np.isnan: lambda a: np.logical_not(np.equal(a, a)),
    np.minimum: lambda a, b: np.where((a < b) | np.isnan(a), a, b),
    np.maximum: lambda a, b: np.where((a > b) | np.isnan(a), a, b),
    np.remainder: _remainder,
    np.floor_divide: lambda a, b: np.floor(a / b),
}


class NoInstructionError(Exception):
    """A formula uses a NumPy function that is not among those above."""


class VectorBuilder(ir.IRBuilder):  # type: ignore[misc]
    """Writes instructions that each work on `runs` runs."""

    def __init__(self, block: Any, runs: int) -> None:
        super().__init__(block)
        self.runs, self.vector_type = runs, ir.VectorType(ir.DoubleType(), runs)


class Vector(NDArrayOperatorsMixin):
    """One number, or one truth value, for each of the runs that are stepped together."""

    def __init__(self, builder: VectorBuilder, value: Any) -> None:
        self.builder = builder
        is_constant = not isinstance(value, ir.Value)
        self.value = (
            ir.Constant(builder.vector_type, [float(value)] * builder.runs)
            if is_constant
            else value
        )

    def wrap(self, value: Any) -> "Vector":
        return value if isinstance(value, Vector) else Vector(self.builder, value)

    @property
    def number(self) -> Any:
        return (
            self.value
            if self.value.type == self.builder.vector_type
            else self.builder.uitofp(self.value, self.builder.vector_type)
        )

    @property
    def truth(self) -> Any:
        if self.value.type != self.builder.vector_type:
            return self.value
        return self.builder.fcmp_unordered("!=", self.value, self.wrap(0).value)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **_: Any) -> Any:
        operands, builder = [self.wrap(operand) for operand in inputs], self.builder
        if ufunc in _IN_OTHER_TERMS:
            return _IN_OTHER_TERMS[ufunc](*operands)
        if ufunc is np.logical_not:
            return self.wrap(builder.not_(self.truth))
        if ufunc in _LOGIC:
            return self.wrap(getattr(builder, _LOGIC[ufunc])(*(o.truth for o in operands)))
        numbers = [operand.number for operand in operands]
        if ufunc in _COMPARISONS:
            return self.wrap(builder.fcmp_ordered(_COMPARISONS[ufunc], *numbers))
        if ufunc in _ARITHMETIC:
            return self.wrap(getattr(builder, _ARITHMETIC[ufunc])(*numbers))
        if ufunc not in _INTRINSICS:
            raise NoInstructionError(ufunc.__name__)
        name = f"llvm.{_INTRINSICS[ufunc]}.v{builder.runs}f64"
        signature = ir.FunctionType(builder.vector_type, [builder.vector_type] * len(numbers))
        function = builder.module.globals.get(name) or ir.Function(builder.module, signature, name)
        return self.wrap(builder.call(function, numbers))

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is not np.where:
            raise NoInstructionError(function.__name__)
        condition, then, otherwise = map(self.wrap, arguments)
        return self.wrap(self.builder.select(condition.truth, then.number, otherwise.number))
