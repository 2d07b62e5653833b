"""Binomial leaping: whole numbers of people are drawn for one step at a time."""

import numpy as np

from sheetsim.engine.backends.stochastic.program import buffer
from sheetsim.engine.backends.stochastic.replicates import Rates, Replicates
from sheetsim.engine.methods import trial_key
from sheetsim.engine.plan import reachable
from sheetsim.model.arithmetic import Array
from sheetsim.model.expression import TIME

_MIDDLE = 2


def leap(runs: Replicates, random: np.random.Generator) -> Array:
    """The state of each run on each day.

    A step uses the rates expected in its middle, which makes the mean second order. Switches and
    pulses go by the start of the step, as they do under rk4.
    """
    setup, state, step = runs.setup, runs.state, 1 / runs.setup.steps_per_day
    middle, middle_time = buffer(*state.shape), buffer(setup.width)
    middle_rates = _rates_in_the_middle(runs, middle, middle_time)
    middle_compartments = middle[: len(runs.compartments)]
    record = runs.new_record()
    for number in range(setup.steps):
        day = number // setup.steps_per_day
        for key, values in runs.timed.items():
            values.fill(setup.timeline[key][day, 0])
        runs.time.fill(number / setup.steps_per_day)
        runs.rates.update()

        np.add(state, runs.effects @ runs.rates.moving * (step / 2), out=middle)
        np.maximum(middle_compartments, 0, out=middle_compartments)
        np.add(runs.time, step / 2, out=middle_time)
        middle_rates.update()

        moved = middle_rates.moving * step
        runs.draw(moved, state, random)
        state += runs.effects @ moved
        record[:, day + 1] = state
    runs.time.fill(setup.days)
    runs.rates.update()  # The last day's state must have rates too.
    return record


def _rates_in_the_middle(runs: Replicates, state: Array, time: Array) -> Rates:
    moving = [trial_key(key, _MIDDLE) for key in runs.moving]
    columns = {column.key: column for column in runs.dynamics.rates_at(_MIDDLE)}
    needed = reachable(columns, moving)
    keys = (trial_key(key, _MIDDLE) for key in runs.setup.plan.updates)
    return Rates(
        runs,
        [column for key, column in columns.items() if key in needed],
        moving,
        runs.rates.program.values | {trial_key(TIME, _MIDDLE): time},
        dict(zip(keys, state, strict=False)),
    )
