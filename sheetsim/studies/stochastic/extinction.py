"""Outbreaks that die out early and those that go on: the two outcomes that bands would blur."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sheetsim.engine.backends.stochastic.replicates import INFECTIONS
from sheetsim.engine.plan import daily_key
from sheetsim.engine.results import Mask
from sheetsim.engine.run import Run
from sheetsim.epidemiology.equations import Equations, NotApplicableError
from sheetsim.epidemiology.transmission import find_transmission
from sheetsim.model.arithmetic import Array
from sheetsim.model.model import Form, Model, Quantity
from sheetsim.studies.common.ensemble_charts import BLUE, ORANGE, histogram
from sheetsim.studies.common.report import (
    Plot,
    Table,
    TableColumn,
    Trace,
    eventful_rows,
    thinned,
    time_column,
)
from sheetsim.studies.common.scenario_runs import ScenarioRuns

# A convention of ours. It lies in the gap between small and large outbreaks, where there is one.
_EARLY_SHARE, _EARLY_AT_LEAST = 0.1, 20
_SINGLES_OF_A_KIND = 4  # Chosen by eye.
_EARLY, _GOES_ON = "Dies out early", "Goes on"


@dataclass(frozen=True)
class Extinction:
    """For each run: its infections, whether none are infected at its end, and whether it is large.

    A large outbreak has at least `threshold` infections.
    """

    threshold: float
    sizes: Array
    is_over: Mask

    @classmethod
    def of(cls, model: Model, extras: Mapping[str, Array], threshold: float) -> "Extinction":
        infected = np.sum([extras[daily_key(name)] for name in model.infected], axis=0)
        return cls(threshold, extras[INFECTIONS], infected == 0)

    @property
    def is_early(self) -> Mask:
        """The runs that died out early."""
        return self.is_over & (self.sizes < self.threshold)

    @property
    def large_size(self) -> float:
        """The mean of the infections in large outbreaks, or NaN if there is none."""
        large = self.sizes[self.sizes >= self.threshold]
        return float(large.mean()) if large.size else math.nan


def large_outbreak_threshold(run: Run, infections: float, stated: int | None) -> float | str:
    """The infections from which an outbreak is large, or why dying out cannot be told.

    Unless the user has `stated` them, they follow from the `infections` without chance.
    """
    try:
        unmarked = find_transmission(Equations(run.scenario.model, run.setup)).inferred
    except NotApplicableError as reason:
        return str(reason)
    if unmarked:
        return f'{", ".join(unmarked)} needs the Role "infected" too.'
    at_least = min(_EARLY_AT_LEAST, _EARLY_SHARE * run.setup.people[0])
    return float(stated or max(_EARLY_SHARE * infections, at_least, 1))


def choose_singles(model: Model, threshold: float | str, extras: Mapping[str, Array]) -> list[int]:
    """The runs to show: some that die out early, from small to large, and the first that go on."""
    if isinstance(threshold, str):
        return list(range(min(2 * _SINGLES_OF_A_KIND, len(extras[INFECTIONS]))))
    found = Extinction.of(model, extras, threshold)
    early = np.flatnonzero(found.is_early)
    by_size = early[np.argsort(found.sizes[early], kind="stable")]
    others = np.flatnonzero(~found.is_early)[:_SINGLES_OF_A_KIND]
    return [*by_size[thinned(len(early), _SINGLES_OF_A_KIND)].tolist(), *others.tolist()]


def size_histogram(extinction: Extinction) -> tuple[Table, Plot]:
    """How many infections the runs have, with those that die out early in their own colour."""
    title, heading = "Outbreak sizes", "New infections in the whole run"
    kinds = {_EARLY: extinction.is_early, _GOES_ON: ~extinction.is_early}
    return histogram(title, title, heading, extinction.sizes, Form.WHOLE, kinds)


def single_runs(
    runs: ScenarioRuns, extinction: Extinction, series: Quantity
) -> tuple[Table, list[Plot]]:
    """A few runs of each kind. Those that die out are too small to see, so get a second chart."""
    scenario, ensemble = runs.run.scenario, runs.ensemble
    singles = ensemble.bands[series.name].singles
    are_early = extinction.is_early[ensemble.single_runs]
    traces: list[Trace] = []
    for is_early, words, colour in ((True, _EARLY, BLUE), (False, _GOES_ON, ORANGE)):
        for position, values in enumerate(singles[are_early == is_early]):
            heading = f"{words}, example {position + 1}" if position else words
            column = TableColumn(heading, values, series.form)
            traces.append(Trace(column, colour=colour, in_legend=position == 0))
    x, unit = time_column(scenario, range(scenario.days + 1)), series.unit or series.label
    title, rows = f"{series.label} in single runs", eventful_rows(singles)
    plots = [Plot(title, x, unit, traces, first_rows=rows)]
    if are_early.any() and not are_early.all():
        title, rows = "Runs that die out early, enlarged", eventful_rows(singles[are_early])
        plots.append(Plot(title, x, unit, traces[: are_early.sum()], first_rows=rows))
    return Table("Single runs", [x, *(trace.column for trace in traces)]), plots
