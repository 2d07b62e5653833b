"""Batches with every daily series in little memory, for the studies that need all runs' days."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sheetsim.engine.batch import Batch
from sheetsim.model.arithmetic import Array

Strip = NDArray[Any]
"""Some days of a series, with one row a day and one column a run, in any type of number."""


@dataclass(frozen=True)
class PackedBatch:
    """A `batch` with only the last day of each series, and the whole `series` apart.

    A series is two strips, day 0 and the days after it, since a count of whole people has a rate
    on day 0.
    """

    batch: Batch
    series: dict[str, list[Strip]]

    def add(self, key: str, first_day: Array, later_days: Strip) -> None:
        """Add a series as it is."""
        self.series[key] = [first_day.copy(), later_days]
        self.batch.values[key] = later_days[-1].astype(float)


def pack(batch: Batch) -> PackedBatch:
    """Pack a batch, without changing any value."""
    packed = PackedBatch(replace(batch, values={}), {})
    for key, values in batch.values.items():
        if values.ndim > 1:
            packed.add(key, values[:1], narrowed(values[1:]))
        else:  # It may be one row, which would keep a whole series in memory.
            packed.batch.values[key] = values.copy()
    return packed


def join(parts: Sequence[PackedBatch]) -> PackedBatch:
    """The runs of several packed batches as one."""
    batches = [part.batch for part in parts]
    batch = Batch(
        {key: np.hstack([each.values[key] for each in batches]) for key in batches[0].values},
        np.hstack([each.failed for each in batches]),
        np.hstack([each.reversed for each in batches]),
    )
    series = {
        key: [np.hstack(strips) for strips in zip(*(p.series[key] for p in parts), strict=True)]
        for key in parts[0].series
    }
    return PackedBatch(batch, series)


def narrowed(values: Array) -> NDArray[Any]:
    """Counts of whole people in the smallest type that holds them, and others as they are.

    The type has a sign, so that it holds any difference between the counts too.
    """
    largest = values.max(initial=0)
    if not (largest < 2**31 and largest.is_integer()):
        return values
    with np.errstate(invalid="ignore"):
        whole = values.astype(np.min_scalar_type(-1 - int(largest)))
    return whole if whole.min(initial=0) >= 0 and (whole == values).all() else values
