"""Headlines that rest on a model's default, which neither the user nor the data had a say in."""

import numpy as np

from sheetsim.engine.batch import run_batch
from sheetsim.engine.plan import daily_key, output_key
from sheetsim.model.arithmetic import Array
from sheetsim.model.measures import Measure
from sheetsim.model.model import Form, Quantity, headlines
from sheetsim.model.scenario import Scenario
from sheetsim.studies.fit.objective import Objective

# Each input is halved and doubled. A number of people or beds may be much further off: twice a
# town's beds are still too few for a country.
_FACTORS, _NEAR = (0.5, 2.0, 0.01, 100.0), 2
# The data are blind to an input that moves them by less than the first share, and a headline
# rests on one that moves it by more than the second.
_UNSEEN_BELOW, _MOVED_ABOVE = 0.05, 0.1


def untouched_defaults(fitted: Scenario, objective: Objective) -> dict[str, list[Quantity]]:
    """By input, the headlines that move with it while the fit hardly does."""
    keys = _at_default(fitted, objective)
    if not keys:
        return {}
    runs = 1 + len(keys) * len(_FACTORS)
    varied = {key: np.full(runs, fitted.number(key)) for key in keys}
    columns = np.arange(1, runs).reshape(len(keys), len(_FACTORS))
    for key, own in zip(keys, columns, strict=True):
        varied[key][own] *= _FACTORS
    outputs = headlines(fitted.model.outputs, otherwise=0)
    wanted = [output_key(output.name) for output in outputs]
    wanted += [daily_key(each.series) for each in objective.observations]
    batch = run_batch(fitted, varied, wanted)

    shifts = np.zeros(runs)
    for each in objective.observations:
        points = each.modelled(batch.values[daily_key(each.series)])
        shift = np.abs(points - points[:, :1]).sum(axis=0) / max(1.0, points[:, 0].sum())
        shifts = np.maximum(shifts, shift)
    found = {}
    for key, own in zip(keys, columns, strict=True):
        is_count = _is_unchecked_count(fitted, objective, key)
        tried = own if is_count else own[:_NEAR]
        valid = tried[~batch.failed[tried]].tolist()
        if is_count or (shifts[valid] < _UNSEEN_BELOW).all():
            found[key] = [o for o in outputs if _moves(batch.values[output_key(o.name)], valid)]
    return {key: resting for key, resting in found.items() if resting}


def _at_default(fitted: Scenario, objective: Objective) -> list[str]:
    """A workbook has a cell for every input, so only an option shows that a default was meant."""
    touched = {unknown.key for unknown in objective.unknowns} | {c.key for c in fitted.changes}
    touched |= {key for key, place in fitted.places.items() if not (place.cell or place.sheet)}
    return [
        key
        for key, spec in fitted.model.inputs.items()
        if key not in touched
        and spec.form in (Form.NUMBER, Form.SHARE)
        and spec.default
        and fitted.values[key] == spec.default
    ]


def _is_unchecked_count(fitted: Scenario, objective: Objective, key: str) -> bool:
    """A number of beds is nobody's by default, and phases make up for a wrong population."""
    model = fitted.model
    if model.inputs[key].measure not in (Measure.HEAD_COUNT, Measure.MILLIONS):
        return False
    has_phases = any(unknown.day is not None for unknown in objective.unknowns)
    return has_phases or key not in model.start_inputs


def _moves(values: Array, runs: list[int]) -> bool:
    """Against the first run. To be reached in one and not in the other is a move too."""
    return not np.allclose(values[runs], values[0], rtol=_MOVED_ABOVE, atol=0, equal_nan=True)
