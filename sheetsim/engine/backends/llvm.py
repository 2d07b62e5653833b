"""The stepping loop as machine code, for batches and for a model that is run over and over.

It does the arithmetic of loop.py in the same order, so both give the same numbers.
"""

import ctypes
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numpy.typing import NDArray

from sheetsim.engine.backends.llvm_vector import RUNS_PER_VECTOR, VECTOR_TYPE, Vector
from sheetsim.engine.plan import Plan
from sheetsim.engine.setup import ROUNDING, History, Setup
from sheetsim.model.arithmetic import Array
from sheetsim.model.expression import STEP, TIME, Expression, Name, Number
from sheetsim.model.functions import FUNCTIONS

_INTEGER = ir.IntType(64)
_ADDRESS = ir.DoubleType().as_pointer()
_KERNEL = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3, *[ctypes.c_int64] * 3)
_MAY_BE_INFINITE = {"/", "^", "EXP", "LN"}
_WITNESS = "(witness)"  # The last row of the record: NaN once any column has been.
_COMPILING = threading.Lock()


def advance(setup: Setup) -> tuple[History, NDArray[np.bool_]]:
    """The runs' history, and which of them failed."""
    plan, width, days = setup.plan, setup.width, setup.days
    with _COMPILING:
        kernel, _ = _compile(plan, tuple(setup.fixed), tuple(setup.timeline))
    padded = -(-width // RUNS_PER_VECTOR) * RUNS_PER_VECTOR

    def table(rows: Mapping[str, Any], *shape: int) -> Array:
        result = np.ones((len(rows), *shape, padded))
        for row, values in zip(result, rows.values(), strict=True):
            row[..., :width] = values
        return result

    fixed, timeline = table(setup.fixed), table(setup.timeline, days + 1)
    keys = [*plan.updates, *plan.counts]
    record = np.empty((len(keys) + 1, days + 1, padded))
    record[:, 0] = 0
    record[: len(plan.stocks), 0, :width] = setup.start_values()
    tables = [array.ctypes.data for array in (fixed, timeline, record)]
    kernel(*tables, padded, days, setup.steps_per_day)

    record = record[..., :width]
    compartments = [stock.is_compartment for stock in plan.stocks]
    people = record[: sum(compartments), 0]
    is_sound = np.isfinite([*record[:, -1], *fixed[:, :width]]).all(axis=0) & (people >= 0).all(
        axis=0
    )
    return dict(zip(keys, record[:-1], strict=True)), np.logical_not(is_sound)


@lru_cache(maxsize=32)
def _compile(
    plan: Plan, fixed: tuple[str, ...], timed: tuple[str, ...]
) -> tuple[Callable[..., None], Any]:
    """The function, and the engine that owns its memory."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
        cpu=binding.get_host_cpu_name(),
        features=binding.get_host_cpu_features().flatten(),
        jit=True,
    )
    module = binding.parse_assembly(str(_Kernel(plan, fixed, timed).module))
    passes = binding.create_pass_builder(
        machine, binding.create_pipeline_tuning_options(speed_level=1)
    )
    passes.getModulePassManager().run(module, passes)
    engine = binding.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return _KERNEL(engine.get_function_address("kernel")), engine


class _Kernel:
    """Writes a function that takes `width` runs through all their days, one vector at a time.

    Its tables have one column a run. A run that fails becomes NaN, and stays so.
    """

    def __init__(self, plan: Plan, fixed: tuple[str, ...], timed: tuple[str, ...]) -> None:
        self.plan, self.module = plan, ir.Module()
        signature = ir.FunctionType(ir.VoidType(), [_ADDRESS] * 3 + [_INTEGER] * 3)
        function = ir.Function(self.module, signature, "kernel")
        *tables, self.width, self.days, self.steps_per_day = function.args
        self.builder = build = ir.IRBuilder(function.append_basic_block())
        self.slots = {
            key: build.alloca(VECTOR_TYPE) for key in (*plan.updates, *plan.counts, _WITNESS)
        }
        self.values: dict[str, Vector] = {}

        with self.counting_to(self.width, by=RUNS_PER_VECTOR) as first:
            fixed_table, timeline, record = (build.gep(table, [first]) for table in tables)
            for number, key in enumerate(fixed):
                self.values[key] = self.load(self.row(fixed_table, _INTEGER(number)))
            for number, slot in enumerate(self.slots.values()):
                build.store(self.load(self.on_day(record, number, _INTEGER(0))).number, slot)
            with self.counting_to(self.days) as day:
                for number, key in enumerate(timed):
                    self.values[key] = self.load(self.on_day(timeline, number, day))
                self.day(day, record)
        build.ret_void()

    def day(self, day: Any, record: Any) -> None:
        build, per_day = self.builder, self.steps_per_day
        for key in self.plan.counts:
            build.store(Vector(build, 0).number, self.slots[key])
        with self.counting_to(per_day) as step:
            self.step(self.spread(build.add(build.mul(day, per_day), step)) / self.spread(per_day))
        for number, (key, slot) in enumerate(self.slots.items()):
            value = self.load(slot) * (self.values[STEP] if key in self.plan.counts else 1)
            build.store(value.number, self.on_day(record, number, build.add(day, _INTEGER(1))), 8)

    def step(self, time: Vector) -> None:
        plan, values = self.plan, self.values
        values |= {key: self.load(slot) for key, slot in self.slots.items()} | {TIME: time}
        for column in (*plan.rates, *plan.stages):
            values[column.key] = self.compute(column.formula)
        for key, rate in plan.counts.items():
            self.builder.store(
                (values[key] + values[plan.step_rates[rate]]).number, self.slots[key]
            )
        for stock in plan.stocks:
            after: Any = self.compute(plan.updates[stock.key])
            if stock.is_compartment:
                dust = ROUNDING * values[stock.key]
                after = np.where(after >= dust, after, np.where(after >= -dust, 0.0, np.nan))
            self.builder.store(after.number, self.slots[stock.key])
        # A column without a value fails the run even if no stock depends on it.
        columns = [values[column.key] for column in (*plan.rates, *plan.stages)]
        witness = values[_WITNESS] + 0.0 * sum(columns, values[STEP])
        self.builder.store(witness.number, self.slots[_WITNESS])

    def compute(self, node: Expression) -> Vector:
        if isinstance(node, Name):
            return self.values[node.key]
        if isinstance(node, Number):
            return Vector(self.builder, node.value)
        function, operands = FUNCTIONS[node.function].numpy, list(map(self.compute, node.arguments))
        assert function is not None
        result = function(*operands)
        if node.function in _MAY_BE_INFINITE:
            result = result + 0.0 * result  # Infinity becomes NaN, which nothing can swallow.
        return self.values[STEP].wrap(result)

    @contextmanager
    def counting_to(self, count: Any, by: int = 1) -> Iterator[Any]:
        """A loop from 0, which runs at least once."""
        build = self.builder
        before, body = build.block, build.append_basic_block()
        build.branch(body)
        build.position_at_end(body)
        counter = build.phi(_INTEGER)
        counter.add_incoming(_INTEGER(0), before)
        yield counter
        following = build.add(counter, _INTEGER(by))
        counter.add_incoming(following, build.block)
        after = build.append_basic_block()
        build.cbranch(build.icmp_signed("<", following, count), body, after)
        build.position_at_end(after)

    def row(self, table: Any, number: Any) -> Any:
        address = self.builder.gep(table, [self.builder.mul(number, self.width)])
        return self.builder.bitcast(address, VECTOR_TYPE.as_pointer())

    def on_day(self, table: Any, key: int, day: Any) -> Any:
        build = self.builder
        return self.row(
            table, build.add(build.mul(_INTEGER(key), build.add(self.days, _INTEGER(1))), day)
        )

    def load(self, address: Any) -> Vector:
        return Vector(self.builder, self.builder.load(address, align=8))

    def spread(self, integer: Any) -> Vector:
        """The same number in every lane."""
        number, vector = (
            self.builder.sitofp(integer, ir.DoubleType()),
            ir.Constant(VECTOR_TYPE, None),
        )
        for lane in range(RUNS_PER_VECTOR):
            vector = self.builder.insert_element(vector, number, _INTEGER(lane))
        return Vector(self.builder, vector)
