"""The effective reproduction number on each day, by that day's next-generation matrix.

With groups it cannot be had from the totals: those who meet the most are the first to be immune.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from sheetsim.engine.run import Run
from sheetsim.engine.setup import compute
from sheetsim.model.arithmetic import Array
from sheetsim.model.expression import TIME
from sheetsim.studies.analyze.disease_free import send_home
from sheetsim.studies.analyze.reproduction import (
    few_people,
    from_gradient,
    homes_of_infected,
    scale_back,
)
from sheetsim.studies.common.equations import Equations, NotApplicableError
from sheetsim.studies.common.transmission import Transmission

_DAYS_AT_A_TIME = 100
_PROPORTIONAL = 1e-4


def effective_reproduction_numbers(
    run: Run, equations: Equations, transmission: Transmission
) -> Array:
    """NaN on a day whose infections are not in proportion to the infected, as it assumes."""
    numbers, days = list[float](), np.arange(run.scenario.days + 1)
    for first in range(0, len(days), _DAYS_AT_A_TIME):
        numbers += _on_days(run, equations, transmission, days[first : first + _DAYS_AT_A_TIME])
    if np.isnan(numbers).all():
        raise NotApplicableError("the infections are not in proportion to the infected.")
    return np.array(numbers)


def _on_days(
    run: Run, equations: Equations, transmission: Transmission, days: NDArray[np.int_]
) -> Iterator[float]:
    infected, homes = transmission.infected, homes_of_infected(equations, transmission)
    rows, few = equations.rows(infected), few_people(equations)
    real = np.array([run.by_day(key)[days] for key in equations.stocks]).T
    set_aside = np.array([send_home(equations, state, homes, infected) for state in real])

    def rates(size: float) -> Array:
        """By day, rate and the infected compartment that holds this many."""
        states = np.repeat(set_aside.T[:, :, None], len(rows), axis=2)
        states[rows, :, range(len(rows))] = size
        values = dict(run.setup.fixed) | dict(zip(equations.stocks, states, strict=True))
        by_day = (*run.setup.timeline, *(memory.key for memory in equations.plan.memories))
        values |= {key: run.by_day(key)[days, None] for key in by_day}
        values[TIME] = days[:, None] + (equations.time - equations.day)
        compute(equations.plan.rates, values)
        shape = states.shape[1:]
        return np.stack([np.broadcast_to(values[key], shape) for key in equations.moving], axis=1)

    gradients = (rates(2 * few) - rates(few)) / few
    for day, state, aside, gradient in zip(days, real, set_aside, gradients, strict=True):
        generation = from_gradient(equations, transmission, gradient)
        scale_back(generation, equations, transmission, state, aside)
        contacts = [flow for flow in transmission.infections if flow not in transmission.imports]
        expected = [(generation.new[flow.name] @ state[rows]).sum() for flow in contacts]
        found = [run.by_day(flow.name)[day] for flow in contacts]
        holds = np.isfinite(gradient).all() and np.allclose(found, expected, _PROPORTIONAL, few)
        ends = holds and np.linalg.eigvals(generation.moves).real.min() > 0
        yield generation.reproduction_number if ends else np.nan
