"""Which uses of DELAY a random run can honour: a look at its own past, and no delayed flow.

A flow such as DELAY(admission, stay) is meant to move the very people who came earlier. As the rate
of random events it would move others, and too many or too few of them.
"""

from collections.abc import Iterator

from sheetsim.errors import refuse
from sheetsim.model.expression import Call, Expression, Name, names_in
from sheetsim.model.functions import FUNCTIONS, TAKE_A_NAME
from sheetsim.model.model import Kind, Model, Quantity
from sheetsim.model.scenario import Scenario


def refuse_delayed_flows(scenario: Scenario) -> None:
    """Refuse a model in which a flow repeats an earlier flow of people."""
    model = scenario.model
    if not any(model.calls("DELAY")):
        return
    for flow in model.flows:
        if _is_delayed(model, flow):
            raise refuse(
                flow.place if flow.place.cell else scenario.origin,
                f"A stochastic run cannot honour the DELAY in {flow.name}, because chance would "
                "move other people than those who came earlier.",
                "Write the stay as stages: a chain of n compartments, each left at the rate n / "
                f"{scenario.time_unit}s. To react to recent counts, use TOTAL(x) - "
                "DELAY(TOTAL(x), 7). Or use the study sample.",
            )


def _is_delayed(model: Model, flow: Quantity) -> bool:
    """Whether a flow repeats an earlier flow, or is sized by the past and not by its source."""
    parts = list(_amounts(model, flow.formula, set()))
    ignores_its_source = flow.source is not None and Name(flow.source) not in parts
    flows = {Name(each.name) for each in model.flows}
    compartments = {each.name for each in model.compartments}
    for part in parts:
        if isinstance(part, Call) and part.function == "DELAY":
            delayed = part.arguments[0]
            if not flows.isdisjoint(_amounts(model, delayed, set())):
                return True
            if ignores_its_source and compartments & model.names_behind(names_in(delayed)):
                return True
    return False


def _amounts(model: Model, formula: Expression, seen: set[str]) -> Iterator[Expression]:
    """The names and delays that a formula's size is made of, through variables but not tests."""
    if isinstance(formula, Name) and formula.key not in seen:
        seen.add(formula.key)
        yield formula
        definition = model.definitions.get(formula.key)
        if definition and definition.kind == Kind.VARIABLE:
            yield from _amounts(model, definition.formula, seen)
    elif isinstance(formula, Call):
        function = FUNCTIONS[formula.function]
        if formula.function == "DELAY":
            yield formula
        elif not (function.gives_truth or formula.function in {"LATCH", *TAKE_A_NAME}):
            for argument in formula.arguments[function.truth_arguments :]:
                yield from _amounts(model, argument, seen)
