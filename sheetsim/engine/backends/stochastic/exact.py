"""Gillespie's direct method, for many runs at once."""

from itertools import count

import numpy as np
from numpy.typing import NDArray

from sheetsim.engine.backends.stochastic.program import buffer
from sheetsim.engine.backends.stochastic.replicates import BadRateError, Replicates
from sheetsim.model.arithmetic import Array
from sheetsim.model.expression import TIME, Name

_DRAWS_AT_ONCE = 32


class TooManyEventsError(BadRateError):
    """By chance, a run has far more events than planned. The flow named is its busiest."""


def simulate_exactly(runs: Replicates, random: np.random.Generator, most_events: float) -> Array:
    """The state of each run on each day.

    Each run has its own clock, and in each round takes its next event or reaches its next stop.
    Stops are the days, or the steps where rates depend on time or there are pulses. Waiting times
    have no memory, so stopping changes nothing.
    """
    setup, state, rates, flows = runs.setup, runs.state, runs.rates, len(runs.sources)
    is_pulse = np.array([runs.dynamics.pulses.is_pulse(Name(key)) for key in runs.moving], bool)
    needs_steps = is_pulse.any() or TIME in setup.plan.behind(runs.moving)
    clocks = _Clocks(runs, setup.steps_per_day if needs_steps else 1)
    if is_pulse.any():
        _fire_pulses(runs, is_pulse, np.arange(setup.width), random)

    # An event is picked by which running sums of the rates lie above a random point. Differences
    # of effects turn that pattern of zeros and ones into the effect of the first such flow.
    summing = np.tri(max(flows, 1), flows) * ~is_pulse[:flows]
    picking = -np.diff(runs.effects[:, :flows], axis=1, append=0)
    adding_up = (runs.effects * ~is_pulse)[:, flows:]
    above, change = buffer(flows, setup.width), buffer(*state.shape)

    for rounds in count(_DRAWS_AT_ONCE, _DRAWS_AT_ONCE):
        waits = random.standard_exponential((_DRAWS_AT_ONCE, setup.width))
        for wait, point in zip(waits, random.random(waits.shape), strict=True):
            rates.update()
            sums = summing @ rates.flows
            wait /= sums[-1]
            point *= sums[-1]
            stopped = ~(wait < clocks.time_left)
            point[stopped] = np.inf
            np.less(point, sums[:flows], out=above)
            state += np.matmul(picking, above, out=change)
            if runs.compartments.min() < 0:  # Nobody was there to move, so nothing happens.
                state -= change * (runs.compartments < 0).any(axis=0)
            np.fmin(wait, clocks.time_left, out=wait)
            clocks.time_left -= wait
            if adding_up.size:
                state += adding_up @ rates.moving[flows:] * wait

            arrived = np.flatnonzero(stopped & clocks.running)
            if arrived.size:
                clocks.pass_stop(arrived)
                if needs_steps and is_pulse.any():
                    _fire_pulses(runs, is_pulse, arrived[clocks.running[arrived]], random)
        if not clocks.running.any():
            break
        busiest = int(np.argmax(sums[-1] * clocks.running))
        in_a_step = sums[-1, busiest] / setup.steps_per_day
        if max(rounds - clocks.last_stop, in_a_step) > most_events:
            flow = int(np.argmax(rates.flows[:, busiest] * ~is_pulse[:flows]))
            rate, time = float(rates.flows[flow, busiest]), float(runs.time[busiest])
            raise TooManyEventsError(runs.moving[flow], rate, time)
    return clocks.record


class _Clocks:
    """How far each run has come, and its state at the days that it has passed."""

    def __init__(self, runs: Replicates, stops_per_day: int) -> None:
        width = runs.setup.width
        self.runs, self.stops_per_day = runs, stops_per_day
        self.last_stop = runs.setup.days * stops_per_day
        self.stops_passed = np.zeros(width, dtype=int)
        self.time_left = np.full(width, 1 / stops_per_day)
        self.running = np.ones(width, dtype=bool)
        self.record = runs.new_record()

    def pass_stop(self, arrived: NDArray[np.intp]) -> None:
        runs, per_day = self.runs, self.stops_per_day
        self.stops_passed[arrived] = passed = self.stops_passed[arrived] + 1
        self.record[:, -(-passed // per_day), arrived] = runs.state[:, arrived]
        self.running[arrived] = goes_on = passed < self.last_stop
        self.time_left[arrived] = goes_on / per_day
        runs.time[arrived] = passed / per_day
        for key, values in runs.timed.items():
            values[arrived] = runs.setup.timeline[key][passed // per_day, 0]


def _fire_pulses(
    runs: Replicates,
    is_pulse: NDArray[np.bool_],
    starting: NDArray[np.intp],
    random: np.random.Generator,
) -> None:
    """Move the pulses' people at once, in the runs that are starting a step."""
    runs.rates.update()
    moved = runs.rates.moving[:, starting] * is_pulse[:, None] / runs.setup.steps_per_day
    if moved.any():
        runs.draw(moved, runs.state[:, starting], random)
        runs.state[:, starting] += runs.effects @ moved
