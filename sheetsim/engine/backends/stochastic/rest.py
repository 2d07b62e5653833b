"""Which random runs have come to rest, so that they need not be taken to their last day.

A run is at rest if all its rates are 0 and stay so. With its state unchanged, only two things could
wake it: what DELAY and LATCH still remember, and a formula that follows the time.
"""

import numpy as np
from numpy.typing import NDArray

from sheetsim.engine.backends.stochastic.rates import NumpyProgram, buffer
from sheetsim.engine.backends.stochastic.replicates import Replicates
from sheetsim.engine.results import Mask
from sheetsim.model.arithmetic import Values
from sheetsim.model.evaluate import evaluate
from sheetsim.model.expression import TIME, Call, Expression, Name, Number, call, names_in

_FROM_THE_START = Number(0.0)
# How many of an operator's arguments make it 0 by being 0 themselves, whatever the others are.
_FACTORS = {"*": 2, "/": 1}


class Rest:
    """The test for rest, in runs whose time moves on `stops_per_day` times a day.

    A formula is steady from the day on which time stops changing it. That day can differ between
    runs: a seasonal rate times I never settles, except in a run in which I is 0.
    """

    def __init__(self, runs: Replicates, stops_per_day: int) -> None:
        self.runs, setup = runs, runs.setup
        stops = np.arange(setup.days * stops_per_day + 1)
        self.times = stops / stops_per_day
        self.known_ahead: dict[str, Values] = {TIME: self.times}
        self.known_ahead |= {k: v for k, v in setup.fixed.items() if k not in runs.rows}
        self.known_ahead |= {k: v[stops // stops_per_day, 0] for k, v in setup.timeline.items()}

        self.program = NumpyProgram(runs.rates.program.values)
        self.steady_days: dict[str, Expression] = {}
        for column in setup.plan.rates:
            if self._is_known_ahead(column.formula):
                self.known_ahead[column.key] = evaluate(column.formula, self.known_ahead)
            else:
                self.steady_days[column.key] = self._steady_from(column.formula)
        watched = [*runs.moving, *(memory.source for memory in setup.plan.memories)]
        self.all_steady_from = buffer(setup.width)
        latest = _latest([self._steady_from(Name(key)) for key in watched])
        self.program.assign("(all steady)", latest, self.all_steady_from)

    def find(self, is_running: Mask) -> NDArray[np.intp]:
        """The runs that are at rest, of those that are still running."""
        runs = self.runs
        quiet = np.flatnonzero(is_running & ~runs.rates.moving.any(axis=0))
        quiet = quiet[runs.remembers_only_the_present(quiet)]
        if quiet.size:
            runs.rates.update()  # Machine code keeps only the rates current, and not the variables.
            self.program.run()
        return quiet[runs.time[quiet] >= self.all_steady_from[quiet]]

    def _is_known_ahead(self, formula: Expression) -> bool:
        """Whether a formula is the same in all runs, since it uses nothing of their state."""
        return all(name in self.known_ahead for name in names_in(formula))

    def _steady_from(self, formula: Expression) -> Expression:
        """The day from which a formula keeps its value if the state does, as a formula itself."""
        if self._is_known_ahead(formula):
            values = np.atleast_1d(np.nan_to_num(evaluate(formula, self.known_ahead), nan=np.inf))
            last_change = np.flatnonzero(values[1:] != values[:-1]).max(initial=-1)
            return Number(float(self.times[last_change + 1]))
        if not isinstance(formula, Call):
            return self.steady_days.get(names_in(formula)[0], _FROM_THE_START)
        days = [self._steady_from(argument) for argument in formula.arguments]
        steady_from = latest = _latest(days)
        factors = formula.arguments[: _FACTORS.get(formula.function, 0)]
        for factor, day in zip(factors, days, strict=False):
            if day != latest:
                steady_from = call("IF", factor, steady_from, day)
        return self._kept(steady_from)

    def _kept(self, formula: Expression) -> Expression:
        """A formula's name in the program, so that it is computed once however often it is used."""
        if not isinstance(formula, Call):
            return formula
        key = f"(steady {len(self.program.values)})"
        self.program.assign(key, formula, buffer(self.runs.setup.width))
        return Name(key)


def _latest(days: list[Expression]) -> Expression:
    """The latest of some days, as a plain number where all of them are."""
    number = max((day.value for day in days if isinstance(day, Number)), default=0.0)
    others = [day for day in days if not isinstance(day, Number)]
    return call("MAX", number, *others) if others else Number(number)
