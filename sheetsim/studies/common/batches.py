"""Running a scenario with many values of some inputs, as sweep, solve and sample do."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sheetsim import limits
from sheetsim.engine.batch import Batch, run_batches
from sheetsim.engine.checks import missed_instants, reversed_flows
from sheetsim.engine.parallel import Progress
from sheetsim.engine.plan import output_key
from sheetsim.engine.results import Mask
from sheetsim.engine.run import simulate
from sheetsim.errors import Diagnostics, InputError, Place, refuse
from sheetsim.formatting import show_exact
from sheetsim.model.arithmetic import Array, Values
from sheetsim.model.model import Form, Model, Quantity, headlines
from sheetsim.model.scenario import Scenario
from sheetsim.model.validation import validate, validated
from sheetsim.questions.model_readers import Range
from sheetsim.questions.question import Given

_MOST_CHARTED = 4


@dataclass(frozen=True)
class BatchOutputs:
    """The outputs of many runs, with one value a run. NaN is "not reached", or a failed run."""

    values: dict[str, Array]
    failed: Mask
    reversed: Mask

    @classmethod
    def of(cls, names: Sequence[str], batches: Sequence[Batch]) -> "BatchOutputs":
        values = {n: np.concatenate([b.values[output_key(n)] for b in batches]) for n in names}
        failed = np.concatenate([batch.failed for batch in batches])
        return cls(values, failed, np.concatenate([batch.reversed for batch in batches]))

    def worth_charting(self, model: Model, asked: Sequence[Given[str]]) -> list[Quantity]:
        """The outputs to chart: those asked for, or else the last few headlines that vary."""
        if asked:
            return [model.outputs[name.value] for name in asked]
        every_headline = headlines(model.outputs, otherwise=len(model.outputs))
        first_choice = [output for output in every_headline if output.form != Form.DAY]
        for outputs in (first_choice, list(model.outputs.values())):
            varying = [output for output in outputs if varies(self.values[output.name])]
            if varying:
                return varying[::-1][:_MOST_CHARTED]
        return list(model.outputs.values())[:1]


@dataclass(frozen=True)
class Variation:
    """A scenario in which a study varies some inputs, and where the user asked for each."""

    scenario: Scenario
    places: Mapping[str, Place]

    def at(self, values: Mapping[str, float]) -> Scenario:
        """The scenario with these values of the varied inputs."""
        scenario = self.scenario
        for key, value in values.items():
            scenario = scenario.with_values({key: value}, self.places[key])
        return scenario

    def shown(self, values: Mapping[str, float]) -> Scenario:
        """The scenario to show beside the study: the book's own, with `values` for any gaps.

        An input may be empty in the book because the study supplies it.
        """
        inputs, own = self.scenario.model.inputs, self.scenario.values
        needed = {spec.needs for key, spec in inputs.items() if own[key] is not None}
        needed |= {key for key, spec in inputs.items() if not spec.optional}
        return validated(
            self.at({k: v for k, v in values.items() if k in needed and own[k] is None})
        )

    def outputs(
        self, varied: Mapping[str, Array], names: Sequence[str], progress: Progress | None = None
    ) -> BatchOutputs:
        """Run the scenario once for each position in the arrays of `varied`."""
        keys = [output_key(name) for name in names]
        return BatchOutputs.of(names, list(run_batches(self.scenario, varied, keys, progress)))

    def why_it_fails(self, varied: Mapping[str, Array], run: int) -> InputError:
        """The error of a failed run. A batch knows only that it failed, so it is run alone."""
        try:
            simulate(validated(self.at(_values_of(varied, run))), advise=False)
        except InputError as error:
            return error
        place = next(iter(self.places.values()))
        return refuse(place, "A value stops being finite.", "Narrow the range.")

    def warnings(self, varied: Mapping[str, Array], outputs: BatchOutputs) -> list[str]:
        """Warnings of flows that ran backwards in some runs, and of pulses that never came."""
        return [*self._reversal_warnings(varied, outputs), *self._pulse_warnings(varied, outputs)]

    def _reversal_warnings(self, varied: Mapping[str, Array], outputs: BatchOutputs) -> list[str]:
        """A warning if a one-way flow is negative in some runs, with the first as an example."""
        runs = np.flatnonzero(outputs.reversed)
        if not runs.size:
            return []
        values = _values_of(varied, runs[0])
        problem, *_ = reversed_flows(simulate(self.at(values), advise=False)).values()
        return [
            f"In {runs.size:,} of {outputs.reversed.size:,} runs a flow is negative. "
            f"With {_in_words(values)}: {problem}"
        ]

    def _pulse_warnings(self, varied: Mapping[str, Array], outputs: BatchOutputs) -> list[str]:
        """A warning if a varied time falls between two steps. Only the likeliest run is tried."""
        if outputs.failed.all():
            return []
        in_steps = np.array(list(varied.values())) * self.scenario.steps_per_day
        off_the_steps = np.abs(in_steps - in_steps.round()).sum(axis=0)
        values = _values_of(varied, int(np.where(outputs.failed, -1, off_the_steps).argmax()))
        problems = missed_instants(simulate(self.at(values), advise=False))
        return [f"With {_in_words(values)}: {problem}" for problem in problems]


def _in_words(values: Mapping[str, float]) -> str:
    return ", ".join(f"{key} = {show_exact(value)}" for key, value in values.items())


def _values_of(varied: Mapping[str, Array], run: int) -> dict[str, float]:
    return {key: float(values[run]) for key, values in varied.items()}


def check_work(scenario: Scenario, runs: int, place: Place) -> None:
    """Refuse more runs, or more steps in all, than the limits allow."""
    limits.check(place, "runs", runs, limits.RUNS, "Ask for fewer.")
    remedy = f"Ask for fewer runs, or use fewer {scenario.time_unit}s or a larger step."
    limits.check(place, "steps in all runs", runs * scenario.steps, limits.STUDY_STEPS, remedy)


def vary_within(scenario: Scenario, ranges: Mapping[str, Range]) -> Variation:
    """The variation over some ranges. An impossible end is refused, unless just on a limit."""
    variation = Variation(scenario, {key: within.place for key, within in ranges.items()})
    diagnostics = Diagnostics()
    at_the_top = Variation(scenario, {key: within.high_place for key, within in ranges.items()})
    for share, varied in ((1e-9, variation), (1 - 1e-9, at_the_top)):
        ends = {}
        for key, within in ranges.items():
            end = within.low + share * (within.high - within.low)
            ends[key] = float(f"{round_if_whole(scenario.model, key, end):.8g}")
        validate(varied.at(ends), diagnostics)
    diagnostics.raise_problems()
    return variation


def round_if_whole(model: Model, key: str, values: Values) -> Values:
    """Round the values of an input that takes only whole numbers."""
    return np.round(values) if model.inputs[key].form == Form.WHOLE else values


def varies(values: Array) -> bool:
    """Whether the values differ by more than rounding."""
    known = values[np.isfinite(values)]
    return known.size > 0 and bool(np.ptp(known) > 1e-9 * np.abs(known).max())
