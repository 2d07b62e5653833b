"""From the record of random runs to their daily series and outputs, in little time and memory.

Most series are compartments and counts of flows, which the record has as they are, in small whole
numbers. Only what formulas use is turned into floats, and for a few runs at a time.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from sheetsim.engine.backends.stochastic.record import Record
from sheetsim.engine.backends.stochastic.replicates import INFECTIONS, Replicates
from sheetsim.engine.batch import Batch
from sheetsim.engine.packing import PackedBatch, pack
from sheetsim.engine.results import History, finish
from sheetsim.model.expression import Name

_FLOATS_AT_ONCE = 500_000  # 4 MB. More would save calls of NumPy, but each thread holds this much.


def outcomes(runs: Replicates, record: Record, wanted: Sequence[str]) -> Iterator[PackedBatch]:
    """The `wanted` results and the INFECTIONS of finished runs, for some of them at a time."""
    setup, plan = runs.setup, runs.setup.plan
    row_of = {
        column.key: column.formula.key
        for column in plan.results
        if isinstance(column.formula, Name) and column.formula.key in runs.rows
    }
    computed = [key for key in wanted if key not in row_of]
    in_formulas = plan.behind(column.key for column in plan.results if column.key not in row_of)
    floats_a_run = (setup.days + 1) * len({INFECTIONS, *in_formulas} - setup.fixed.keys())

    for rows in record.in_full(max(1, _FLOATS_AT_ONCE // floats_a_run)):
        recorded = dict(zip(runs.rows, rows, strict=True))
        for key in plan.counts:
            recorded[key][1:] -= recorded[key][:-1]
        # Day 0 is needed of every row, since a count on that day is the rate at that moment.
        days = {k: (v if k in in_formulas else v[:1]).astype(float) for k, v in recorded.items()}
        none = np.zeros(rows[0].shape[1], dtype=bool)
        results = finish(setup.of_runs(slice(len(none))), History(days, none, none), computed)

        packed = pack(Batch({key: results.values[key] for key in computed}, results.failed, none))
        packed.batch.values[INFECTIONS] = recorded[INFECTIONS][-1].astype(float)
        for key in row_of.keys() & wanted:
            packed.add(key, days[row_of[key]][:1], recorded[row_of[key]][1:])
        yield packed
