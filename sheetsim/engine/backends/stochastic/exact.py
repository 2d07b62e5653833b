"""The direct method of Gillespie (1977), for many runs at once.

Each run has its own clock. In each round it takes its next event, or else reaches its next stop: a
day, or a step where something happens by the step. Waiting times have no memory, so stopping
changes nothing. The random numbers always come from NumPy, one pair for each round and run, so that
NumPy and machine code give the same runs.
"""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from itertools import count

import numpy as np
from numpy.typing import NDArray

from sheetsim.engine.backends.stochastic.rates import BadRateError, buffer
from sheetsim.engine.backends.stochastic.record import Record
from sheetsim.engine.backends.stochastic.replicates import Replicates
from sheetsim.engine.backends.stochastic.rest import Rest
from sheetsim.model.arithmetic import Array
from sheetsim.model.expression import TIME

# It decides which random numbers each run gets. To change it changes what a seed gives.
_ROUNDS_AT_ONCE = 32

Rounds = Callable[[Array, Array], int]
"""Takes a round for each row of exponential and of uniform numbers, until the rates need NumPy.

That is when a pulse may be due or a rate unusable. It returns how many rounds it took until then,
or 0 if it took them all and left the rates up to date.
"""


class TooManyEventsError(BadRateError):
    """By chance, a run has far more events than planned. The flow named is its busiest."""


def stops_per_day(runs: Replicates) -> int:
    """Runs stop at every step if there are pulses, memories or rates that follow t."""
    plan = runs.setup.plan
    needs_steps = runs.is_pulse.any() or plan.memories or TIME in plan.behind(runs.moving)
    return runs.setup.steps_per_day if needs_steps else 1


class Clocks:
    """How far each run has come, and the `record` of its state on the days that it has passed.

    `time_left` is that until its next stop, and 0 once it has ended. `has_arrived` is 1 if it
    reached a stop in the last round, and else 0. Machine code records a run's day only if
    `has_changed` is 1, and then sets that to 0.
    """

    def __init__(self, runs: Replicates) -> None:
        self.stops_per_day = stops_per_day(runs)
        self.last_stop = runs.setup.days * self.stops_per_day
        self.rows = buffer(4, runs.setup.width)
        self.time_left, self.stops_passed, self.has_arrived, self.has_changed = self.rows
        self.time_left[:], self.has_arrived[:] = 1 / self.stops_per_day, 1
        # A run ends at most one day in a round, and one more if it comes to rest.
        most_days = _ROUNDS_AT_ONCE + 1
        self.record = Record(runs.state[:, 0], runs.setup.days, runs.setup.width, most_days)

    @property
    def is_running(self) -> NDArray[np.bool_]:
        return np.asarray(self.stops_passed < self.last_stop)

    def end(self, runs: NDArray[np.intp], state: Array) -> None:
        """End some runs early. They keep their present state until the last day."""
        if not runs.size:
            return
        days = self.stops_passed[runs].astype(np.intp) // self.stops_per_day + 1
        self.record.add(state, runs, days)
        self.stops_passed[runs], self.time_left[runs] = self.last_stop, 0


def simulate_exactly(
    runs: Replicates,
    clocks: Clocks,
    take_rounds: Rounds,
    random: np.random.Generator,
    most_events: float,
    abandoned: threading.Event | None = None,
) -> None:
    """Take each run to its last day or to rest, which fills in the clocks' record."""
    waits, points = buffer(2, _ROUNDS_AT_ONCE, runs.setup.width)
    rest = Rest(runs, clocks.stops_per_day)
    _fire_pulses_and_update(runs, clocks, random)
    for rounds in count(_ROUNDS_AT_ONCE, _ROUNDS_AT_ONCE):
        random.standard_exponential(out=waits)
        random.random(out=points)
        done = 0
        while done < _ROUNDS_AT_ONCE and (taken := take_rounds(waits[done:], points[done:])):
            _fire_pulses_and_update(runs, clocks, random)
            done += taken

        if rounds % (_ROUNDS_AT_ONCE * clocks.stops_per_day) == 0:  # The test costs many rounds.
            clocks.end(rest.find(clocks.is_running), runs.state)
        clocks.record.make_room()
        is_running = clocks.is_running
        if not is_running.any():
            return
        if abandoned and abandoned.is_set():
            raise CancelledError
        _check_events(runs, is_running, rounds - clocks.last_stop, most_events)


def _check_events(
    runs: Replicates, is_running: NDArray[np.bool_], so_far: int, most: float
) -> None:
    """Raise TooManyEventsError if a run has had too many events, or will within one step."""
    flows, counted = runs.rates.flows, ~runs.is_pulse[: len(runs.sources)]
    if max(so_far, flows.max(initial=0) * len(flows)) <= most:  # Nearly always, and quick to see.
        return
    totals = flows.sum(axis=0, where=counted[:, None]) * is_running
    if max(so_far, totals.max() / runs.setup.steps_per_day) > most:
        run = int(totals.argmax())
        flow = int(np.argmax(flows[:, run] * counted))
        raise TooManyEventsError(runs.moving[flow], float(flows[flow, run]), float(runs.time[run]))


def _fire_pulses_and_update(runs: Replicates, clocks: Clocks, random: np.random.Generator) -> None:
    """Bring the rates up to date, after moving the pulses' people in the runs that start a step."""
    runs.rates.update()
    if not runs.is_pulse.any():
        return
    starting = np.flatnonzero(clocks.has_arrived * clocks.is_running)
    moved = runs.rates.moving[:, starting] * runs.is_pulse[:, None] / runs.setup.steps_per_day
    if moved.any():
        runs.draw(moved, runs.state[:, starting], random)
        runs.state[:, starting] += runs.effects @ moved
        clocks.has_changed[starting] = 1
        runs.rates.update()


class NumpyRounds:
    """The `Rounds` in NumPy, which takes one at a time."""

    def __init__(self, runs: Replicates, clocks: Clocks) -> None:
        self.runs, self.clocks, flows = runs, clocks, len(runs.sources)
        # An event is picked by which running sums of the rates lie above a random point.
        # Differences of effects turn that pattern into the effect of the first such flow.
        self.summing = np.tri(max(flows, 1), flows) * ~runs.is_pulse[:flows]
        self.picking = -np.diff(runs.effects[:, :flows], axis=1, append=0)
        self.adding_up = (runs.effects * ~runs.is_pulse)[:, flows:]
        self.above, self.change = buffer(flows, runs.setup.width), buffer(*runs.state.shape)

    def __call__(self, waits: Array, points: Array) -> int:
        runs, clocks, flows = self.runs, self.clocks, len(self.above)
        state, wait, point = runs.state, waits[0], points[0]
        sums = self.summing @ runs.rates.flows
        wait /= sums[-1]
        point *= sums[-1]
        stops = ~(wait < clocks.time_left)
        point[stops] = np.inf
        np.less(point, sums[:flows], out=self.above)
        state += np.matmul(self.picking, self.above, out=self.change)
        if runs.compartments.min() < 0:  # Nobody was there to move, so nothing happens.
            state -= self.change * (runs.compartments < 0).any(axis=0)
        np.fmin(wait, clocks.time_left, out=wait)
        clocks.time_left -= wait
        if self.adding_up.size:
            state += self.adding_up @ runs.rates.moving[flows:] * wait

        clocks.has_arrived[:] = has_arrived = stops & clocks.is_running
        if has_arrived.any():
            self._pass_stop(np.flatnonzero(has_arrived))
        return 1

    def _pass_stop(self, arrived: NDArray[np.intp]) -> None:
        runs, clocks, per_day = self.runs, self.clocks, self.clocks.stops_per_day
        clocks.stops_passed[arrived] = passed = clocks.stops_passed[arrived].astype(np.intp) + 1
        clocks.time_left[arrived] = (passed < clocks.last_stop) / per_day
        runs.time[arrived] = passed / per_day
        ends_a_day = passed % per_day == 0
        days, at_midnight = passed[ends_a_day] // per_day, arrived[ends_a_day]
        runs.timed[:, at_midnight] = runs.timeline[:, days]
        runs.start_step(arrived, passed)
        clocks.record.add(runs.state, at_midnight, days)
