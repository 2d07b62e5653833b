"""What studies that vary inputs have in common."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sheetsim import limits
from sheetsim.engine.batch import Batch, run_batches
from sheetsim.engine.doubts import reversed_flows
from sheetsim.engine.parallel import Progress
from sheetsim.engine.plan import output_key
from sheetsim.engine.run import simulate
from sheetsim.errors import Diagnostics, InputError, Place, refuse
from sheetsim.model.arithmetic import Array, Values
from sheetsim.model.model import Form, Model, Quantity, headlines
from sheetsim.model.scenario import Scenario
from sheetsim.model.validation import validate, validated
from sheetsim.studies.common.ranges import VARY, Range
from sheetsim.text import show_exact

_MOST_CHARTED = 4


def check_work(scenario: Scenario, runs: int, place: Place) -> None:
    limits.check(place, "runs", runs, limits.RUNS, "Ask for fewer.")
    remedy = "Ask for fewer runs, or use fewer days or a larger step."
    limits.check(place, "steps in all runs", runs * scenario.steps, limits.STUDY_STEPS, remedy)


def check_ranges(scenario: Scenario, ranges: Mapping[str, Range]) -> None:
    """Refuse a range with an impossible end. An end may be just on a limit such as > 0."""
    diagnostics = Diagnostics()
    for share in (1e-9, 1 - 1e-9):
        ends = {key: r.low + share * (r.high - r.low) for key, r in ranges.items()}
        ends = {key: round_if_whole(scenario.model, key, value) for key, value in ends.items()}
        validate(
            scenario.with_values({k: float(f"{v:.8g}") for k, v in ends.items()}, VARY), diagnostics
        )
    diagnostics.raise_problems()


def round_if_whole(model: Model, key: str, values: Values) -> Values:
    return np.round(values) if model.inputs[key].form == Form.WHOLE else values


def with_needed(scenario: Scenario, values: Mapping[str, float]) -> Scenario:
    """The scenario to show beside a study. It takes one of `values` only where it must."""
    inputs = scenario.model.inputs
    needed = {spec.needs for key, spec in inputs.items() if scenario.values[key] is not None}
    needed |= {key for key, spec in inputs.items() if not spec.optional}
    empty = {k: v for k, v in values.items() if k in needed and scenario.values[k] is None}
    return validated(scenario.with_values(empty, VARY))


@dataclass(frozen=True)
class BatchOutputs:
    """Each output with one value a run. NaN is "not reached", or a run that failed."""

    values: dict[str, Array]
    failed: NDArray[np.bool_]
    reversed: NDArray[np.bool_]

    @classmethod
    def of(cls, names: Sequence[str], batches: Sequence[Batch]) -> "BatchOutputs":
        values = {n: np.concatenate([b.values[output_key(n)] for b in batches]) for n in names}
        failed = np.concatenate([batch.failed for batch in batches])
        return cls(values, failed, np.concatenate([batch.reversed for batch in batches]))

    def worth_charting(self, model: Model, asked: Sequence[str]) -> list[Quantity]:
        """Those asked for, or else the last few headlines that vary: totals come last."""
        if asked:
            return [model.outputs[name] for name in asked]
        first_choice = [
            o for o in headlines(model.outputs, len(model.outputs)) if o.form != Form.DAY
        ]
        for outputs in (first_choice, list(model.outputs.values())):
            if varying := [output for output in outputs if varies(self.values[output.name])]:
                return varying[::-1][:_MOST_CHARTED]
        return list(model.outputs.values())[:1]


def varies(values: Array) -> bool:
    known = values[np.isfinite(values)]
    return known.size > 0 and bool(np.ptp(known) > 1e-9 * np.abs(known).max())


def run_outputs(
    scenario: Scenario, varied: Mapping[str, Array], names: Sequence[str], progress: Progress | None
) -> BatchOutputs:
    return BatchOutputs.of(
        names, list(run_batches(scenario, varied, list(map(output_key, names)), progress))
    )


def why_it_fails(scenario: Scenario, varied: Mapping[str, Array], run: int) -> InputError:
    values = {key: float(column[run]) for key, column in varied.items()}
    try:
        simulate(validated(scenario.with_values(values, VARY)), advise=False)
    except InputError as error:
        return error
    return refuse(VARY, "A value stops being finite.", "Narrow the range.")


def reversal_warnings(
    scenario: Scenario, varied: Mapping[str, Array], outputs: BatchOutputs
) -> list[str]:
    """A warning if a one-way flow is negative in some of the runs, with the first as an example."""
    runs = np.flatnonzero(outputs.reversed)
    if not runs.size:
        return []
    values = {key: float(column[runs[0]]) for key, column in varied.items()}
    example = ", ".join(f"{key} = {show_exact(value)}" for key, value in values.items())
    problem, *_ = reversed_flows(simulate(scenario.with_values(values), advise=False)).values()
    return [
        f"In {runs.size:,} of {outputs.reversed.size:,} runs a flow is negative. "
        f"With {example}: {problem}"
    ]


def json_number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
