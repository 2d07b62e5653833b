"""The state of many random runs on each day, in little memory."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from sheetsim.engine.packing import Strip, narrowed
from sheetsim.model.arithmetic import Array

_DAYS_WORTH_PACKING = 4  # Of each run. Packing takes some NumPy calls for each row of the state.


class Record:
    """Each run's state on each day. One that lasts, as most do in small outbreaks, is added once.

    States are numbered as they come. `numbers` has the one for each day and run, or 0 where it is
    still that of the day before. New states wait in `fresh`, one a line, until they are packed.
    `counts` says how many are fresh, and how many packed.
    """

    def __init__(self, start: Array, days: int, width: int, most_at_once: int) -> None:
        """Between two calls of `make_room`, no run may add more days than `most_at_once`."""
        self.width = width
        self.numbers = np.zeros((days + 1, width), dtype=np.int32)
        self.fresh = np.empty(((_DAYS_WORTH_PACKING + most_at_once) * width, len(start)))
        self.counts = np.array([0, 1], dtype=np.int32)
        self._packed = [[narrowed(np.array([value]))] for value in start]

    def add(self, state: Array, runs: NDArray[np.intp], days: NDArray[np.intp] | int) -> None:
        """Record the `runs` that end these days, from a `state` with one column a run."""
        self.fresh[self.counts[0] :][: len(runs)] = state.T[runs]
        self.numbers[days, runs] = self.counts.sum() + np.arange(len(runs))
        self.counts[0] += len(runs)

    def make_room(self) -> None:
        """Pack the fresh states, if they are many."""
        if self.counts[0] > _DAYS_WORTH_PACKING * self.width:
            self._pack()

    def in_full(self, runs_at_once: int) -> Iterator[list[Strip]]:
        """End the record, and give a few runs at a time: each row of the state by day and run."""
        self._pack()
        rows = [np.concatenate(pieces) for pieces in self._packed]
        del self.fresh, self._packed
        for first in range(0, self.width, runs_at_once):
            some = self.numbers[:, first : first + runs_at_once]
            numbers = np.maximum.accumulate(some, dtype=np.intp)
            yield [row.take(numbers) for row in rows]

    def _pack(self) -> None:
        for pieces, row in zip(self._packed, self.fresh[: self.counts[0]].T, strict=True):
            pieces.append(narrowed(row.copy()))
        self.counts[:] = 0, self.counts.sum()
