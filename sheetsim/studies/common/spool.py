"""Where the daily series of all runs wait for their bands, without taking memory."""

import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from io import BufferedRandom
from typing import Any, NamedTuple

import numpy as np

from sheetsim.engine.packing import Strip

# 2 MB of the daily values are summed up at a time, which stays in the processor's cache.
_VALUES_AT_ONCE = 250_000


class _Place(NamedTuple):
    """Where a strip starts in the file, and its shape and type."""

    start: int
    days: int
    runs: int
    dtype: np.dtype[Any]


class Spool:
    """Daily series in a file. They are added some runs at a time, and read some days at a time."""

    def __init__(self, file: BufferedRandom) -> None:
        self.file, self.lock, self.days = file, threading.Lock(), 0
        self.places: dict[str, list[list[_Place]]] = defaultdict(list)
        """For each series and batch, where its strips lie."""

    def add(self, name: str, strips: Sequence[Strip]) -> None:
        """Add some more runs of a series."""
        self.days = sum(map(len, strips))
        self.places[name].append([])
        for strip in strips:
            days, runs = strip.shape
            self.places[name][-1].append(_Place(self.file.tell(), days, runs, strip.dtype))
            self.file.write(np.ascontiguousarray(strip).data)

    def blocks(self, name: str) -> Iterator[Strip]:
        """A series in blocks of a few days, each with all runs."""
        for places in zip(*self.places[name], strict=True):
            days, at_once = places[0].days, max(1, _VALUES_AT_ONCE // sum(p.runs for p in places))
            for first in range(0, days, at_once):
                parts = [self._read(place, first, min(at_once, days - first)) for place in places]
                # NumPy sorts types of under 32 bits ten times slower.
                yield np.hstack(parts, dtype=np.result_type(np.int32, *(p.dtype for p in places)))

    def _read(self, place: _Place, first_day: int, days: int) -> Strip:
        strip = np.empty((days, place.runs), place.dtype)
        with self.lock:
            self.file.seek(place.start + first_day * place.runs * strip.itemsize)
            self.file.readinto(strip.data)
        return strip
