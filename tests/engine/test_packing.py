"""Packing the daily series of many runs loses nothing."""

import numpy as np
import pytest

from sheetsim.engine.batch import Batch
from sheetsim.engine.packing import join, narrowed, pack


@pytest.mark.parametrize(
    ("values", "size"),
    [
        ([0, 127], 1),
        ([0, 128], 2),
        ([32_768], 4),
        ([2**31], 8),
        ([0.5, 3], 8),
        ([-100, 100], 8),
        ([-256, 3], 8),
        ([np.nan, 1], 8),
        ([-np.inf, 1], 8),
    ],
)
def test_only_counts_of_whole_people_are_narrowed(values, size):
    narrow = narrowed(np.array(values, dtype=float))
    np.testing.assert_array_equal(narrow, values)
    assert narrow.itemsize == size


def test_batches_of_different_types_are_joined_exactly():
    series = np.array([[0.25, 0.25, 0.25], [3, 70_000, 0.1], [4, 2**31 - 1, 2**40]])
    parts = [
        Batch({"x": series[:, [run]], "last": series[-1, [run]]}, *np.zeros((2, 1), dtype=bool))
        for run in range(3)
    ]
    joined = join([pack(part) for part in parts])
    np.testing.assert_array_equal(np.vstack(joined.series["x"]), series)
    np.testing.assert_array_equal(list(joined.batch.values.values()), series[[-1, -1]])
