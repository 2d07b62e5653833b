"""How daily series and outputs spread over many runs, for sample and stochastic."""

import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import IO

import numpy as np

from sheetsim import limits
from sheetsim.engine.batch import Batch
from sheetsim.engine.plan import daily_key, output_key
from sheetsim.model.arithmetic import Array
from sheetsim.model.model import Model
from sheetsim.model.scenario import Scenario
from sheetsim.questions.question import Given
from sheetsim.studies.common.batches import BatchOutputs, check_work

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)

_VALUES_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Band:
    """One daily series over the runs that did not fail. `singles` are a few of them."""

    mean: Array
    sd: Array
    quantiles: Array
    singles: Array


@dataclass(frozen=True)
class Ensemble:
    """`extras` has what else the batches held for each run, and each series' last value.

    `single_runs` says which runs the bands keep whole.
    """

    bands: dict[str, Band]
    outputs: BatchOutputs
    extras: dict[str, Array]
    single_runs: Sequence[int]

    def interval(self, name: str) -> "Interval":
        values = self.outputs.values[name][~self.outputs.failed]
        reached = values[np.isfinite(values)]
        if not reached.size:
            return Interval(np.nan, np.full(len(QUANTILES), np.nan), 0.0)
        return Interval(reached.mean(), np.quantile(reached, QUANTILES), reached.size / values.size)


@dataclass(frozen=True)
class Interval:
    """An output over the runs that reach it, which are the share `reached` of all."""

    mean: float
    quantiles: Array
    reached: float


def wanted_keys(model: Model) -> list[str]:
    return [*map(daily_key, model.series), *map(output_key, model.outputs)]


def check_runs(scenario: Scenario, runs: Given[int]) -> None:
    check_work(scenario, runs.value, runs.place)
    remedy, size = "Ask for fewer runs, or use fewer days.", runs.value * scenario.days
    limits.check(runs.place, "runs times days", size, limits.BAND_VALUES, remedy)


def gather(
    model: Model,
    batches: Iterable[Batch],
    choose_singles: Callable[[Mapping[str, Array]], Sequence[int]] | None = None,
) -> Ensemble:
    """Exact quantiles need every run, so the daily series wait on disk rather than in memory.

    `choose_singles` picks the runs to keep whole, given the `extras`, if no run failed.
    """
    kept: list[Batch] = []
    offsets: dict[str, list[tuple[int, int]]] = {name: [] for name in model.series}
    days = 0
    with tempfile.TemporaryFile() as spool:
        for batch in batches:
            for name, chunks in offsets.items():
                values = batch.values[daily_key(name)].compress(~batch.failed, axis=1)
                chunks.append((spool.tell(), values.shape[1]))
                spool.write(values.tobytes())
                days = len(values)
            last = {key: v[-1].copy() if v.ndim > 1 else v for key, v in batch.values.items()}
            kept.append(replace(batch, values=last))
        outputs = BatchOutputs.of(list(model.outputs), kept)
        extras = {key: np.concatenate([b.values[key] for b in kept]) for key in kept[0].values}
        if outputs.failed.all():
            return Ensemble({}, outputs, extras, ())
        singles = choose_singles(extras) if choose_singles and not outputs.failed.any() else ()
        bands = {name: _band(spool, chunks, days, singles) for name, chunks in offsets.items()}
    return Ensemble(bands, outputs, extras, singles)


def _band(spool: IO[bytes], chunks: list[tuple[int, int]], days: int, kept: Sequence[int]) -> Band:
    def read(offset: int, width: int, first: int, count: int) -> Array:
        spool.seek(offset + 8 * first * width)
        return np.frombuffer(spool.read(8 * count * width)).reshape(count, width)

    runs = sum(width for _, width in chunks)
    at_once, parts = max(1, _VALUES_AT_ONCE // runs), []
    for first in range(0, days, at_once):
        block = np.hstack([read(*chunk, first, min(at_once, days - first)) for chunk in chunks])
        singles = block[:, list(kept)].T
        # Squares of very large counts would overflow. A power of two scales without rounding.
        scale = np.ldexp(1.0, np.frexp(np.abs(block).max(axis=1))[1] - 1)
        scaled = block / scale[:, None]
        mean, sd = scaled.mean(axis=1) * scale, scaled.std(axis=1, ddof=int(runs > 1)) * scale
        block.sort(axis=1)  # NumPy sorts faster than it selects five quantiles.
        parts.append((mean, sd, np.quantile(block, QUANTILES, axis=1), singles))
    return Band(*(np.concatenate(part, axis=-1) for part in zip(*parts, strict=True)))
