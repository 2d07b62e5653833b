"""Running policies in batches, and remembering how each one did."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sheetsim.engine.batch import Batch, run_batches
from sheetsim.engine.parallel import Progress
from sheetsim.engine.plan import output_key
from sheetsim.engine.run import Run
from sheetsim.model.arithmetic import Array
from sheetsim.studies.common.phases import as_batch
from sheetsim.studies.optimize.choices import Space
from sheetsim.studies.optimize.goal import Goal, Trials

# A batch holds each phased input's value for every day of every run, so its size is bounded.
_DAILY_VALUES_AT_ONCE = 10_000_000


@dataclass
class Trier:
    """Tries policies against a goal. Whatever a search does, its result is the best of `tried`."""

    space: Space
    goal: Goal
    _log: list[Trials] = field(default_factory=list)

    @property
    def outputs(self) -> list[str]:
        return [name for name in self.goal.names if name in self.space.own.model.outputs]

    @property
    def tried(self) -> Trials:
        if len(self._log) > 1:
            self._log = [Trials.joined(self._log)]
        return self._log[0]

    def try_out(self, policies: Array, progress: Progress | None = None) -> Trials:
        return self.try_with(policies, (), progress)[0]

    def try_with(
        self, policies: Array, also: Sequence[str], progress: Progress | None = None
    ) -> tuple[Trials, dict[str, Array]]:
        """The trials, and by plan key the results of the goal's outputs and of `also`."""
        keys = [*map(output_key, self.outputs), *also]
        batches = self._run(policies, keys, progress)
        results = {key: np.concatenate([b.values[key] for b in batches], axis=-1) for key in keys}
        trials = self.goal.judge(
            self.space,
            policies,
            {name: results[output_key(name)] for name in self.outputs},
            np.concatenate([batch.failed for batch in batches]),
            np.concatenate([batch.reversed for batch in batches]),
        )
        self._log.append(trials)
        return trials, results

    def judge_run(self, policy: Array, run: Run) -> Trials:
        """The same verdict on a single run that is already made."""
        outputs = {name: np.array([run.outputs[name]], dtype=float) for name in self.outputs}
        failed, is_reversed = np.array([False]), np.array([run.is_reversed])
        return self.goal.judge(self.space, policy[:, None], outputs, failed, is_reversed)

    def _run(self, policies: Array, keys: Sequence[str], progress: Progress | None) -> list[Batch]:
        space, count = self.space, policies.shape[1]
        scheduled = {*space.phased, *(change.key for change in space.base.changes)}
        timelines = len(scheduled & {choice.slot.key for choice in space.choices})
        at_once = _DAILY_VALUES_AT_ONCE // (timelines * (space.own.days + 1) or 1) or 1
        batches, done = [], 0
        for first in range(0, count, at_once):
            part = space.by_slot(policies[:, first : first + at_once])
            for batch in run_batches(*as_batch(space.base, part), keys):
                batches.append(batch)
                done += len(batch.failed)
                if progress:
                    progress(done, count)
        return batches
