"""Draw the uncertain inputs once, and run every scenario with those draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sheetsim.engine.batch import run_batches
from sheetsim.engine.packing import pack
from sheetsim.engine.parallel import Progress
from sheetsim.engine.run import simulate
from sheetsim.model.arithmetic import Array
from sheetsim.model.scenario import Scenario
from sheetsim.questions.uncertainty import SampleQuestion
from sheetsim.studies.common.batches import Variation, vary_within
from sheetsim.studies.common.comparison import Comparison
from sheetsim.studies.common.ensemble import check_runs, gather, wanted_keys
from sheetsim.studies.common.events import events_met
from sheetsim.studies.common.scenario_runs import ScenarioRuns, for_each_scenario
from sheetsim.studies.sample.draws import UncertainInput, draw
from sheetsim.studies.sample.sensitivity import OneWay, Outputs, one_way_values


@dataclass(frozen=True)
class Sample:
    """The `draws` of each input, the runs that they give, and the runs for a tornado chart."""

    question: SampleQuestion
    inputs: Mapping[str, UncertainInput]
    draws: Mapping[str, Array]
    comparison: Comparison
    one_way: OneWay
    warnings: Sequence[str]

    @property
    def outputs(self) -> Outputs:
        """Each scenario's outputs for every draw. They are NaN where a run failed."""
        return {runs.name: runs.outputs for runs in self.comparison.scenarios}


def compute(
    scenarios: Sequence[Scenario], question: SampleQuestion, progress: Progress | None
) -> Sample:
    """Run the scenarios with every draw, and with one input at a time at its low and high."""
    model, runs = scenarios[0].model, question.runs.value
    check_runs(scenarios[0], question.runs)
    inputs = {key: UncertainInput.of(model.inputs[key], v) for key, v in question.vary.items()}
    ranges = {key: each.range_to_check for key, each in inputs.items()}
    draws, extremes = draw(inputs, runs, question.seed.value), one_way_values(inputs)
    warnings = list(filter(None, (each.truncation_warning(runs) for each in inputs.values())))
    one_way_outputs = {}

    def run(scenario: Scenario, progress: Progress | None) -> ScenarioRuns:
        check_runs(scenario, question.runs)
        variation = vary_within(scenario, ranges)
        shown = variation.shown({key: within.high for key, within in ranges.items()})
        batches = run_batches(scenario, draws, wanted_keys(model), progress)
        ensemble = gather(model, map(pack, batches))
        if ensemble.outputs.failed.all():
            raise variation.why_it_fails(draws, 0)
        events = events_met(question.chance, scenario, ensemble.outputs, draws)
        found = ScenarioRuns(simulate(shown), ensemble, events)
        one_way_outputs[scenario.name] = variation.outputs(extremes, list(model.outputs)).values
        prefix = f"{scenario.name}: " if len(scenarios) > 1 else ""
        warnings.extend(prefix + warning for warning in _warnings(found, variation, draws))
        return found

    found, left_out = for_each_scenario(scenarios, run, progress)
    comparison = Comparison(found, question.chance, question.output, by_chance=False)
    one_way = OneWay(extremes, one_way_outputs)
    return Sample(question, inputs, draws, comparison, one_way, [*left_out, *warnings])


def _warnings(runs: ScenarioRuns, variation: Variation, draws: Mapping[str, Array]) -> list[str]:
    """Warnings of runs that failed, flows that ran backwards and pulses that never came."""
    outputs = runs.ensemble.outputs
    warnings, failures = variation.warnings(draws, outputs), np.flatnonzero(outputs.failed)
    if failures.size:
        warnings.insert(
            0,
            f"{len(failures):,} of {len(outputs.failed):,} runs failed and are left out, which "
            f"skews the bands. The first: {variation.why_it_fails(draws, failures[0])}",
        )
    return warnings
