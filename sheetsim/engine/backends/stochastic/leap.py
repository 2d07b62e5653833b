"""Binomial leaping (Tian and Burrage, 2004): whole people are drawn for one step at a time."""

import numpy as np

from sheetsim.engine.backends.stochastic.rates import Rates, buffer
from sheetsim.engine.backends.stochastic.record import Record
from sheetsim.engine.backends.stochastic.replicates import Replicates
from sheetsim.engine.methods import MIDDLE, trial_key
from sheetsim.engine.plan import reachable
from sheetsim.model.arithmetic import Array
from sheetsim.model.expression import TIME


def leap(runs: Replicates, random: np.random.Generator, *, is_discrete: bool) -> Record:
    """Take the runs through their steps, and return the state of each on each day.

    A step uses the rates expected in its middle, which makes the mean second order. Switches and
    pulses go by the start of the step, as they do under rk4. In a model that `is_discrete` all
    rates do, since they are chances for a whole step. That is the chain binomial model.
    """
    setup, state, step = runs.setup, runs.state, 1 / runs.setup.steps_per_day
    middle, middle_time = buffer(*state.shape), buffer(setup.width)
    middle_rates = _rates_in_the_middle(runs, middle, middle_time)
    middle_compartments = middle[: len(runs.compartments)]
    record, every_run = Record(state[:, 0], setup.days, setup.width, 1), np.arange(setup.width)
    for taken in range(1, setup.steps + 1):
        rates = runs.rates
        rates.update()
        if not is_discrete:
            np.add(state, runs.effects @ rates.moving * (step / 2), out=middle)
            np.maximum(middle_compartments, 0, out=middle_compartments)
            np.add(runs.time, step / 2, out=middle_time)
            rates = middle_rates
            rates.update()

        moved = rates.moving * step
        runs.draw(moved, state, random)
        state += runs.effects @ moved

        day, steps_into_it = divmod(taken, setup.steps_per_day)
        runs.time.fill(taken / setup.steps_per_day)
        runs.timed[:] = runs.timeline[:, day, None]
        runs.start_step(every_run, taken)
        if not steps_into_it:
            record.add(state, every_run, day)
            record.make_room()
    runs.rates.update()  # The last day's state must have rates too.
    return record


def _rates_in_the_middle(runs: Replicates, state: Array, time: Array) -> Rates:
    """The rates at a trial `state` and `time`, which the caller fills in."""
    moving = [trial_key(key, MIDDLE) for key in runs.moving]
    columns = {column.key: column for column in runs.dynamics.rates_at(MIDDLE)}
    needed = reachable(columns, moving)
    keys = (trial_key(key, MIDDLE) for key in runs.setup.plan.updates)
    return Rates(
        [column for key, column in columns.items() if key in needed],
        moving,
        runs.sources,
        runs.rates.program.values | {trial_key(TIME, MIDDLE): time},
        dict(zip(keys, state, strict=False)),
    )
