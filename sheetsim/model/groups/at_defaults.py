"""What a formula comes to on day 0 with the inputs at their defaults, as a hint of its size."""

import math
from collections.abc import Mapping

from sheetsim.model.arithmetic import Values
from sheetsim.model.evaluate import evaluate
from sheetsim.model.expression import STEP, TIME, Expression, Name, add_up, functions_in, names_in
from sheetsim.model.functions import FUNCTIONS, REMEMBER, TAKE_A_NAME, TAKE_A_TABLE, Level
from sheetsim.model.groups.ungrouped import without_groups
from sheetsim.model.model import Model

_NEED_A_RUN = TAKE_A_NAME | TAKE_A_TABLE | REMEMBER
_NEED_A_RUN |= {name for name, function in FUNCTIONS.items() if function.level > Level.STEP}


def value_at_defaults(
    model: Model, formula: Expression, changed: Mapping[str, float] | None = None
) -> float:
    """NaN if that cannot be told without a run."""
    values: dict[str, Values] = {TIME: 0.0, STEP: 1.0}
    for key, spec in model.inputs.items():
        values[key] = spec.default if isinstance(spec.default, float) else 0.0
    values |= changed or {}

    def value(node: Expression) -> float:
        if not _NEED_A_RUN.isdisjoint(functions_in(node)):
            return math.nan
        for name in names_in(node):
            if name not in values:
                values[name] = value(model.definitions[name].formula)
        return float(evaluate(node, values))

    return value(without_groups(formula))


def start_population(model: Model, changed: Mapping[str, float] | None = None) -> float:
    """Everyone at the start. 0 if that cannot be told."""
    everyone = add_up([Name(compartment.name) for compartment in model.compartments])
    people = value_at_defaults(model, everyone, changed)
    return people if math.isfinite(people) else 0.0
