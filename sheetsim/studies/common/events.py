"""The events that the option `chance` asks about: which runs meet them, and how sure that is."""

import math
from collections.abc import Mapping
from statistics import NormalDist

import numpy as np

from sheetsim.formatting import listed
from sheetsim.model.arithmetic import Array, Values, above, at_least, equal
from sheetsim.model.model import Model
from sheetsim.model.scenario import Scenario
from sheetsim.questions.optimize import inputs_and_outputs
from sheetsim.questions.uncertainty import Event
from sheetsim.studies.common.batches import BatchOutputs
from sheetsim.studies.common.report import (
    stated,
)

_SIGNS = {
    ">=": ("at least", at_least),
    ">": ("above", above),
    "<=": ("at most", lambda a, b: at_least(b, a)),
    "<": ("below", lambda a, b: above(b, a)),
    "=": ("equal to", equal),
}
Z_90 = NormalDist().inv_cdf(0.95)
"""Standard errors to each end of a 90 % interval."""


def events_met(
    events: Mapping[str, Event],
    scenario: Scenario,
    outputs: BatchOutputs,
    draws: Mapping[str, Array],
) -> dict[str, Array]:
    """Which runs meet each event. An output without a value meets no comparison."""
    values: dict[str, Values] = {key: scenario.number(key) for key in scenario.model.inputs}
    values |= {**draws, **outputs.values}
    found = {}
    for text, comparisons in events.items():
        is_met = np.ones(len(outputs.failed), dtype=bool)
        for each in comparisons:
            bound = values[each.bound] if isinstance(each.bound, str) else each.bound
            is_met &= _SIGNS[each.comparison][1](values[each.name], bound)
        found[text] = np.where(outputs.failed, np.nan, is_met)
    return found


def event_in_words(model: Model, event: Event) -> str:
    """An event such as "Cases: at least 10 people"."""
    named = inputs_and_outputs(model)
    subject, parts = named[event[0].name], []
    for each in event:
        if isinstance(each.bound, str):
            bound = named[each.bound].label
        else:
            bound = stated(subject, each.bound, is_exact=True)
        parts.append(f"{_SIGNS[each.comparison][0]} {bound}")
    return f"{subject.label} {listed(parts)}"


def wilson_interval(met: Array) -> tuple[float, float]:
    """The 90 % confidence interval of a chance (Wilson, 1927), which holds near 0 and 1 too."""
    runs, chance = int(np.isfinite(met).sum()), float(np.nanmean(met))
    middle = runs * chance + Z_90**2 / 2
    half = Z_90 * math.sqrt(runs * chance * (1 - chance) + Z_90**2 / 4)
    low, high = ((middle + side * half) / (runs + Z_90**2) for side in (-1, 1))
    return (low if chance > 0 else 0.0), (high if chance < 1 else 1.0)
