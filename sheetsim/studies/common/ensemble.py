"""How series and outputs spread over one scenario's many runs, in `sample` and `stochastic`."""

import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sheetsim import limits
from sheetsim.engine.batch import Batch
from sheetsim.engine.packing import PackedBatch, Strip
from sheetsim.engine.parallel import in_chunks
from sheetsim.engine.plan import daily_key, output_key
from sheetsim.model.arithmetic import Array
from sheetsim.model.model import Model
from sheetsim.model.scenario import Scenario
from sheetsim.questions.question import Given
from sheetsim.studies.common.batches import BatchOutputs, check_work
from sheetsim.studies.common.report import (
    Table,
    TableColumn,
    json_number,
)
from sheetsim.studies.common.spool import Spool

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)

_VALUES_WORTH_THREADS = 2_000_000  # Some tens of milliseconds, as long as it takes to start them.


@dataclass(frozen=True)
class Band:
    """The spread of one daily series over the sound runs. `singles` are a few of them."""

    mean: Array
    sd: Array
    quantiles: Array
    singles: Array


@dataclass(frozen=True)
class Ensemble:
    """The daily bands and the outputs of many runs.

    `extras` has every single number that the batches gave for each run, and each series' last
    value. `single_runs` says which runs the bands keep whole.
    """

    bands: dict[str, Band]
    outputs: BatchOutputs
    extras: dict[str, Array]
    single_runs: Sequence[int]

    def interval(self, name: str) -> "Interval":
        """The spread of an output over the runs that did not fail."""
        return Interval.of(self.outputs.values[name][~self.outputs.failed])


@dataclass(frozen=True)
class Interval:
    """The mean and quantiles of a quantity, over the share `reached` of runs that give it a value.

    `error` is the mean's standard error: how far off it may be because the runs are few.
    """

    mean: float
    error: float
    quantiles: Array
    reached: float

    @classmethod
    def of(cls, values: Array) -> "Interval":
        reached = values[np.isfinite(values)]
        if not reached.size:
            return cls(np.nan, np.nan, np.full(len(QUANTILES), np.nan), 0.0)
        with np.errstate(all="ignore"):
            error = reached.std() / np.sqrt(reached.size - 1)
        quantiles = np.quantile(reached, QUANTILES)
        return cls(reached.mean(), error, quantiles, reached.size / values.size)

    def data(self) -> dict[str, float | None]:
        """Its part of the JSON output."""
        quantiles = zip(map(str, QUANTILES), map(json_number, self.quantiles), strict=True)
        return {
            "mean": json_number(self.mean),
            **dict(quantiles),
            "reached": self.reached,
            "error": json_number(self.error),
        }


def wanted_keys(model: Model) -> list[str]:
    """The plan keys that a batch must return for `gather`: every series and every output."""
    return [*map(daily_key, model.series), *map(output_key, model.outputs)]


def check_runs(scenario: Scenario, runs: Given[int]) -> None:
    """Refuse more runs than the limits on work and on memory allow."""
    check_work(scenario, runs.value, runs.place)
    unit, size = scenario.time_unit, runs.value * scenario.days
    remedy = f"Ask for fewer runs, or use fewer {unit}s."
    limits.check(runs.place, f"runs times {unit}s", size, limits.BAND_VALUES, remedy)


def gather(
    model: Model,
    batches: Iterable[PackedBatch],
    choose_singles: Callable[[Mapping[str, Array]], Sequence[int]] | None = None,
) -> Ensemble:
    """Sum up batches of runs as an ensemble.

    Exact quantiles need every run, so the daily series wait on disk rather than in memory.
    `choose_singles` picks the runs to keep whole, given the `extras`, if no run failed.
    """
    with tempfile.TemporaryFile() as file:
        spool = Spool(file)

        def without_days(packed: PackedBatch) -> Batch:
            failed = packed.batch.failed
            for name in model.series:
                strips = packed.series[daily_key(name)]
                spool.add(name, [each[:, ~failed] for each in strips] if failed.any() else strips)
            return packed.batch

        kept = list(map(without_days, batches))
        outputs = BatchOutputs.of(list(model.outputs), kept)
        extras = {key: np.concatenate([b.values[key] for b in kept]) for key in kept[0].values}
        if outputs.failed.all():
            return Ensemble({}, outputs, extras, ())
        singles = choose_singles(extras) if choose_singles and not outputs.failed.any() else ()
        tasks = [(spool, name, singles) for name in model.series]
        is_large = spool.days * len(outputs.failed) * len(tasks) > _VALUES_WORTH_THREADS
        bands = list(in_chunks(_band, tasks, "threads" if is_large else None, None))
    return Ensemble(dict(zip(model.series, bands, strict=True)), outputs, extras, singles)


def _band(spool: Spool, name: str, single_runs: Sequence[int]) -> Band:
    parts = []
    for block in spool.blocks(name):
        singles = block[:, list(single_runs)].T.astype(float)
        block.sort(axis=1)  # NumPy sorts faster than it selects five quantiles.
        parts.append((*_mean_and_sd(block), _quantiles(block), singles))
    return Band(*(np.concatenate(part, axis=-1) for part in zip(*parts, strict=True)))


def _quantiles(rows: Strip) -> Array:
    """The quantiles of each sorted row, by linear interpolation as in `np.quantile`."""
    last = rows.shape[1] - 1
    positions = np.array(QUANTILES) * last
    below = positions.astype(int)
    low, high = (rows[:, at].astype(float) for at in (below, np.minimum(below + 1, last)))
    return np.transpose(low + (high - low) * (positions - below))


def _mean_and_sd(rows: Strip) -> tuple[Array, Array]:
    """The mean and the standard deviation of each sorted row."""
    # Squares of very large counts would overflow. A power of two scales without rounding.
    scale = np.ldexp(1.0, np.frexp(np.abs(rows[:, [0, -1]]).max(axis=1))[1] - 1)
    deviations = rows / scale[:, None]
    mean = deviations.mean(axis=1)
    deviations -= mean[:, None]
    squares = np.einsum("ij,ij->i", deviations, deviations)
    return mean * scale, np.sqrt(squares / max(1, rows.shape[1] - 1)) * scale


def ensemble_data(ensemble: Ensemble) -> dict[str, Any]:
    """An ensemble as its part of the JSON output."""

    def by_quantile(rows: Array) -> dict[str, Any]:
        return dict(zip(map(str, QUANTILES), rows.tolist(), strict=True))

    bands = ensemble.bands.items()
    return {
        "mean": {name: band.mean.tolist() for name, band in bands},
        "sd": {name: band.sd.tolist() for name, band in bands},
        "quantiles": {name: by_quantile(band.quantiles) for name, band in bands},
        "outputs": {name: ensemble.interval(name).data() for name in ensemble.outputs.values},
    }


def csv_table(ensemble: Ensemble) -> Table:
    """The bands as the table for `--csv`, with one row for each series and day."""
    bands = ensemble.bands
    days = len(next(iter(bands.values())).mean)
    columns = np.hstack([np.vstack([b.mean, b.sd, b.quantiles]) for b in bands.values()])
    return Table(
        "Bands",
        [
            TableColumn("series", [name for name in bands for _ in range(days)]),
            TableColumn("day", list(range(days)) * len(bands)),
            *map(TableColumn, ("mean", "sd", *map(str, QUANTILES)), columns),
        ],
    )
