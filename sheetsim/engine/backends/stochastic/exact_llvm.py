"""The rounds of Gillespie's direct method as machine code. It does what `NumpyRounds` does.

It works in place on the arrays of the runs and their clocks, so NumPy can take over for a moment.
"""

import ctypes
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import reduce
from itertools import accumulate
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from llvmlite import ir

from sheetsim import limits
from sheetsim.engine.backends.llvm_vector import (
    ADDRESS,
    COMPILING,
    INTEGER,
    NoInstructionError,
    Vector,
    VectorBuilder,
    to_machine_code,
)
from sheetsim.engine.backends.stochastic.exact import Clocks, Rounds
from sheetsim.engine.backends.stochastic.replicates import Replicates, held_key
from sheetsim.engine.plan import Column, Plan
from sheetsim.model.arithmetic import Array, Values
from sheetsim.model.evaluate import calculate, guarded
from sheetsim.model.expression import TIME

_RUNS_IN_A_VECTOR = 4  # The doubles in a register of AVX2. Eight were not clearly faster.
_COUNT = ir.IntType(32)  # What a `Record` numbers its states with.
_TIME_LEFT, _STOPS_PASSED, _HAS_ARRIVED, _HAS_CHANGED = range(4)  # The rows of `Clocks.rows`.


class _Arguments(NamedTuple):
    """What the kernel is called with: the number of rounds, and the addresses of arrays."""

    rounds: Any
    waits: Any
    points: Any
    state: Any
    moving: Any
    time: Any
    timed: Any
    timeline: Any
    rings: Any
    numbers: Any
    clocks: Any
    fresh_states: Any
    state_counts: Any
    state_numbers: Any


class _Kernel(NamedTuple):
    """A compiled function, and the engine that owns its memory."""

    function: Callable[..., int]
    engine: Any


_ADDRESSES = len(_Arguments._fields) - 1
_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, *[ctypes.c_void_p] * _ADDRESSES)

# By plan and by the sizes of the arrays, which are compiled in to save a fifth of the time.
_kernels: WeakKeyDictionary[Plan, dict[tuple[int, ...], _Kernel | None]] = WeakKeyDictionary()


def compiled_rounds(runs: Replicates, clocks: Clocks) -> Rounds | None:
    """The rounds of these runs, or None if LLVM has no instruction for a function of the model."""
    setup, record = runs.setup, clocks.record
    sizes = (setup.width, setup.days, clocks.stops_per_day, *runs.lags.tolist())
    with COMPILING:
        kernels = _kernels.setdefault(setup.plan, {})
        if sizes not in kernels:
            kernels[sizes] = _compile(runs, clocks)
    if not (kernel := kernels[sizes]):
        return None
    numbers = np.array([setup.fixed[key] for key in _number_keys(runs)], dtype=float)
    arrays = (
        *(runs.state, runs.rates.moving, runs.time, runs.timed, runs.timeline, runs.rings, numbers),
        *(clocks.rows, record.fresh, record.counts, record.numbers),
    )
    addresses = [array.ctypes.data_as(ctypes.c_void_p) for array in arrays]  # They keep it alive.

    def take_rounds(waits: Array, points: Array) -> int:
        return kernel.function(len(waits), waits.ctypes.data, points.ctypes.data, *addresses)

    return take_rounds


def _number_keys(runs: Replicates) -> list[str]:
    """The fixed values that can differ between scenarios. The others are compiled in."""
    plan = runs.setup.plan
    others = {*plan.tables, *plan.group_constants, *runs.rows}
    return [key for key in runs.setup.fixed if key not in others]


def _compile(runs: Replicates, clocks: Clocks) -> _Kernel | None:
    module, vector_size = ir.Module(), math.gcd(runs.setup.width, _RUNS_IN_A_VECTOR)
    try:
        take_events = _Loop(module, "take_events", runs, clocks, vector_size).take_events()
        pass_stops = _Loop(module, "pass_stops", runs, clocks, 1).pass_stops()
        update_rates = _Loop(module, "update_rates", runs, clocks, vector_size).update_rates()
    except NoInstructionError:
        return None
    kernel = _new_function(module, "kernel")
    build, given = VectorBuilder(kernel.append_basic_block(), 1), _Arguments(*kernel.args)
    with build.counting_to(given.rounds) as number:
        first = [build.mul(number, INTEGER(runs.setup.width))]
        own = given._replace(
            waits=build.gep(given.waits, first), points=build.gep(given.points, first)
        )
        build.call(take_events, own)
        build.call(pass_stops, own)
        with build.if_then(build.icmp_signed("!=", build.call(update_rates, own), INTEGER(0))):
            build.ret(build.add(number, INTEGER(1)))
    build.ret(INTEGER(0))
    address, engine = to_machine_code(str(module), "kernel")
    return _Kernel(_SIGNATURE(address), engine)


def _new_function(module: Any, name: str) -> Any:
    signature = ir.FunctionType(INTEGER, [INTEGER] + [ADDRESS] * _ADDRESSES)
    return ir.Function(module, signature, name)


class _Loop:
    """Writes one part of a round, as a function that loops over the runs a vector at a time."""

    def __init__(
        self, module: Any, name: str, runs: Replicates, clocks: Clocks, vector_size: int
    ) -> None:
        self.runs, self.clocks, self.function = runs, clocks, _new_function(module, name)
        self.given = _Arguments(*self.function.args)
        self.build = build = VectorBuilder(self.function.append_basic_block(), vector_size)
        self.result = build.alloca(INTEGER)
        build.store(INTEGER(0), self.result)
        plan = runs.setup.plan
        self.fixed: dict[str, Values] = {**plan.tables, **plan.group_constants}
        for position, key in enumerate(_number_keys(runs)):
            self.fixed[key] = build.broadcast(self.number(self.given.numbers, position))

    def take_events(self) -> Any:
        """Each run takes its next event, or gets as far as its next stop."""
        runs, given, flows = self.runs, self.given, len(self.runs.sources)
        continuous = np.flatnonzero(~runs.is_pulse).tolist()
        events = [position for position in continuous if position < flows]
        with self.over_the_runs(), self.unless_all_have_ended():
            rates = {position: self.load(given.moving, position) for position in continuous}
            sums = list(accumulate(rates[event] for event in events))
            total = sums[-1] if sums else 0.0
            time_left = self.load(given.clocks, _TIME_LEFT)
            wait = self.load(given.waits) / total
            happens = wait < time_left
            with self.build.if_then(self.any(happens)):
                point = np.where(happens, self.load(given.points) * total, np.inf)
                self.apply(self.picked(point, dict(zip(events, sums, strict=True))))
            wait = np.where(happens, wait, time_left)
            self.apply({position: rates[position] * wait for position in continuous[len(events) :]})
            self.move_clocks(time_left - wait, np.logical_not(happens) & self.is_running())
        return self.function

    def picked(self, point: Values, running_sums: Mapping[int, Values]) -> dict[int, Values]:
        """For each event, 1 where its sum is the first above the point and someone can move."""
        amounts = {}
        is_earlier: Values = np.False_
        for event, running_sum in running_sums.items():
            is_reached = point < running_sum
            is_picked = is_reached & np.logical_not(is_earlier)
            is_earlier = is_reached
            for source in np.flatnonzero(self.runs.effects[:, event] < 0).tolist():
                is_picked = is_picked & (self.load(self.given.state, source) > 0)
            amounts[event] = np.where(is_picked, 1.0, 0.0)
        return amounts

    def apply(self, amounts: Mapping[int, Values]) -> None:
        """Change the state by these amounts of what is moving."""
        self.note_changes(abs(amount) > 0 for amount in amounts.values())
        for row, effects in enumerate(self.runs.effects):
            changes = [effects[n] * amount for n, amount in amounts.items() if effects[n]]
            if changes:
                self.store(sum(changes, self.load(self.given.state, row)), self.given.state, row)

    def move_clocks(self, time_left: Values, has_arrived: Values) -> None:
        """Set the clocks after a round, in which some runs have arrived at a stop."""
        given, per_day = self.given, self.clocks.stops_per_day
        passed = self.load(given.clocks, _STOPS_PASSED) + has_arrived
        interval = np.where(passed < self.clocks.last_stop, 1 / per_day, 0.0)
        self.store(np.where(has_arrived, interval, time_left), given.clocks, _TIME_LEFT)
        self.store(passed, given.clocks, _STOPS_PASSED)
        self.store(has_arrived, given.clocks, _HAS_ARRIVED)
        self.store(np.where(has_arrived, passed / per_day, self.load(given.time)), given.time)

    def pass_stops(self) -> Any:
        """The runs that have arrived at a stop remember, and record a day that is over."""
        runs, given, build = self.runs, self.given, self.build
        with self.over_the_runs():
            has_arrived, time = self.load(given.clocks, _HAS_ARRIVED), self.load(given.time)
            ends_a_day = self.any(has_arrived & (np.floor(time) == time))
            if runs.setup.timeline:
                with build.if_then(ends_a_day):
                    self.start_day(self.whole(time))
            if runs.setup.plan.memories:
                with build.if_then(self.any(has_arrived)):
                    self.start_step(self.whole(self.load(given.clocks, _STOPS_PASSED)))
            has_changed = self.any(self.load(given.clocks, _HAS_CHANGED))
            with build.if_then(build.and_(ends_a_day, has_changed)):
                self.record(self.whole(time))
        return self.function

    def start_day(self, day: Any) -> None:
        """Look up the day's values in the timeline."""
        given, build = self.given, self.build
        for row in range(len(self.runs.timed)):
            position = build.add(INTEGER(row * (self.runs.setup.days + 1)), day)
            self.store(build.broadcast(self.number(given.timeline, position)), given.timed, row)

    def record(self, day: Any) -> None:
        """Record the run's state, as `Record.add` does."""
        given, build, rows = self.given, self.build, len(self.runs.rows)
        counts = build.bitcast(given.state_counts, _COUNT.as_pointer())
        fresh, packed = self.number(counts, 0), self.number(counts, 1)
        line = build.gep(given.fresh_states, [build.mul(fresh, _COUNT(rows))])
        for row in range(rows):
            build.store_vector(self.load(given.state, row), build.gep(line, [INTEGER(row)]))
        numbers = build.bitcast(given.state_numbers, _COUNT.as_pointer())
        build.store(build.add(fresh, packed), self._address(numbers, day))
        build.store(build.add(fresh, _COUNT(1)), counts)
        self.store(0.0, given.clocks, _HAS_CHANGED)

    def start_step(self, step: Any) -> None:
        """Recall each delay and decide each latch, as `Replicates.start_step` does."""
        runs, build, memories = self.runs, self.build, self.runs.setup.plan.memories
        length = INTEGER(runs.rings.shape[1])
        rings = build.gep(self.given.rings, [build.mul(self.first_run, length)])
        places = [
            build.gep(rings, [build.add(INTEGER(start), build.urem(step, INTEGER(lag)))])
            for start, lag in zip(runs.ring_starts.tolist(), runs.lags.tolist(), strict=True)
        ]
        for memory, place in zip(memories, places, strict=True):
            self.remember(memory.key, build.load_vector(place))
        values = self.compute(runs.remembered_columns)
        for memory, place in zip(memories, places, strict=True):
            build.store_vector(values[memory.source], place)
        for key in runs.latches:
            self.remember(held_key(key), values[key])

    def remember(self, key: str, value: Values) -> None:
        """Set a row of the state that belongs to a delay or a latch."""
        row = self.runs.rows.index(key)
        self.note_changes([np.logical_not(self.load(self.given.state, row) == value)])
        self.store(value, self.given.state, row)

    def note_changes(self, changes: Iterable[Values]) -> None:
        """Have the runs in which any of these holds recorded at the end of their day."""
        has_changed = self.load(self.given.clocks, _HAS_CHANGED)
        self.store(reduce(np.logical_or, changes, has_changed), self.given.clocks, _HAS_CHANGED)

    def update_rates(self) -> Any:
        """Compute the rates. The function gives 1 if one is unusable or a pulse is due."""
        runs, given, build = self.runs, self.given, self.build
        flows = runs.moving[: len(runs.sources)]
        with self.over_the_runs(), self.unless_all_have_ended():
            values = self.compute(runs.rates.columns)
            is_fine: Values = Vector(build, 1.0)
            for column in runs.rates.columns:
                value = values[column.key]
                if column.key in flows:
                    is_fine = is_fine & (value >= 0) & (value <= limits.WHOLE_PEOPLE)
                else:
                    is_fine = is_fine & (abs(value) < np.inf)
            within_a_step = np.logical_not(self.load(given.clocks, _HAS_ARRIVED))
            for position, key in enumerate(runs.moving):
                self.store(values[key], given.moving, position)
                if runs.is_pulse[position]:
                    is_fine = is_fine & (within_a_step | (values[key] == 0))
            with build.if_then(self.any(np.logical_not(is_fine)), likely=False):
                build.store(INTEGER(1), self.result)
        return self.function

    def compute(self, columns: Iterable[Column]) -> dict[str, Values]:
        """The values of the present runs, with those of these columns."""
        runs, given = self.runs, self.given
        values = self.fixed | {TIME: self.load(given.time)}
        values |= {key: self.load(given.timed, n) for n, key in enumerate(runs.setup.timeline)}
        values |= {key: self.load(given.state, n) for n, key in enumerate(runs.rows)}
        for column in columns:
            values[column.key] = calculate(guarded(column.formula), values)
        return values

    @contextmanager
    def over_the_runs(self) -> Iterator[None]:
        """The function's one loop, after which it returns its `result`."""
        with self.build.counting_to(
            INTEGER(self.runs.setup.width), by=self.build.runs
        ) as self.first_run:
            yield
        self.build.ret(self.build.load(self.result))

    def unless_all_have_ended(self) -> Any:
        """A block that is skipped if the present runs all ended in an earlier round."""
        has_arrived = self.load(self.given.clocks, _HAS_ARRIVED)
        return self.build.if_then(self.any(self.is_running() | has_arrived))

    def is_running(self) -> Values:
        return self.load(self.given.clocks, _STOPS_PASSED) < self.clocks.last_stop

    def any(self, truths: Values) -> Any:
        """Whether something holds in any of the present runs."""
        bits = ir.IntType(self.build.runs)
        return self.build.icmp_unsigned("!=", self.build.bitcast(truths.truth, bits), bits(0))

    def whole(self, value: Values) -> Any:
        """The first of the present runs' values, as an integer."""
        return self.build.fptosi(self.build.extract_element(value.number, INTEGER(0)), INTEGER)

    def number(self, table: Any, position: Any) -> Any:
        """One number of a table that all runs share."""
        return self.build.load(self.build.gep(table, [_integer(position)]))

    def load(self, table: Any, row: Any = 0) -> Values:
        """The present runs' values in a row of a table with one column a run."""
        return self.build.load_vector(self._address(table, row))

    def store(self, value: Values, table: Any, row: Any = 0) -> None:
        self.build.store_vector(value, self._address(table, row))

    def _address(self, table: Any, row: Any) -> Any:
        build = self.build
        start = build.gep(table, [self.first_run])
        return build.gep(start, [build.mul(_integer(row), INTEGER(self.runs.setup.width))])


def _integer(value: Any) -> Any:
    return INTEGER(value) if isinstance(value, int) else value
