"""The many runs of each scenario, as `sample` and `stochastic` make them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from sheetsim.engine.parallel import Progress
from sheetsim.engine.run import Run
from sheetsim.errors import InputError
from sheetsim.model.arithmetic import Array
from sheetsim.model.scenario import Scenario
from sheetsim.studies.common.ensemble import Ensemble

T = TypeVar("T")


@dataclass(frozen=True)
class ScenarioRuns:
    """The many runs of one scenario, and the single `run` with its own values and no chance.

    `events` has for each event 1 where a run meets it, 0 where not, and NaN where the run failed.
    """

    run: Run
    ensemble: Ensemble
    events: Mapping[str, Array]

    @property
    def name(self) -> str:
        return self.run.scenario.name

    @property
    def outputs(self) -> dict[str, Array]:
        """Each output's value in each run, or NaN."""
        return self.ensemble.outputs.values


def for_each_scenario(
    scenarios: Sequence[Scenario],
    work: Callable[[Scenario, Progress | None], T],
    progress: Progress | None,
) -> tuple[list[T], list[str]]:
    """Do a study's work for each scenario, and return the results with any warnings.

    A fault in the first is raised. A later scenario with one is left out, so that it does not cost
    the others their results.
    """
    results, warnings = [], []
    for position, scenario in enumerate(scenarios):

        def report(done: int, total: int, before: int = position) -> None:
            assert progress is not None
            progress(before * total + done, len(scenarios) * total)

        try:
            results.append(work(scenario, report if progress else None))
        except InputError as error:
            if position == 0:
                raise
            warnings.append(f'The scenario "{scenario.name}" is left out. {error}')
    return results, warnings
