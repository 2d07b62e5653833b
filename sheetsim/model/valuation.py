"""Which outputs of a model are its cost and its effect, for a cost-effectiveness analysis."""

from collections.abc import Mapping
from dataclasses import dataclass

from sheetsim.errors import Diagnostics
from sheetsim.formatting import listed
from sheetsim.model.arithmetic import Values
from sheetsim.model.evaluate import evaluate
from sheetsim.model.expression import Expression, Name, add_up, call
from sheetsim.model.model import Input, Model, Quantity, Role, totals
from sheetsim.text import fold


@dataclass(frozen=True)
class Valuation:
    """The outputs with the Roles cost, effect and burden, and the input with the Role threshold.

    Several outputs with one Role are added up. A burden counts as an effect with a minus sign.
    """

    costs: list[Quantity]
    effects: list[Quantity]
    burdens: list[Quantity]
    threshold: Input | None

    @property
    def cost(self) -> Expression:
        """A scenario's cost, in terms of its outputs."""
        return _sum_of(self.costs)

    @property
    def effect(self) -> Expression:
        """A scenario's effect, in terms of its outputs. More is always better."""
        effects = _sum_of(self.effects)
        return call("-", effects, _sum_of(self.burdens)) if self.burdens else effects

    @property
    def currency(self) -> str:
        return self.costs[0].unit

    @property
    def effect_unit(self) -> str:
        return (self.effects or self.burdens)[0].unit

    @property
    def threshold_unit(self) -> str:
        """The threshold's Unit, such as "euro per QALY", or else one made from the currency."""
        stated = self.threshold.unit if self.threshold else ""
        return stated or f"{self.currency} per unit of effect".strip()

    @property
    def gain(self) -> str:
        """What to call one strategy's effect over another's."""
        return "Extra effect" if self.effects else "Averted"

    @property
    def output_names(self) -> list[str]:
        return [output.name for output in (*self.costs, *self.effects, *self.burdens)]

    def net_benefit(self, outputs: Mapping[str, Values], threshold: Values) -> Values:
        """The net benefit of one run's outputs, or of many."""
        return net_benefit(evaluate(self.cost, outputs), evaluate(self.effect, outputs), threshold)


def net_benefit(cost: Values, effect: Values, threshold: Values) -> Values:
    """What an effect is worth at the threshold, less its cost."""
    return threshold * effect - cost


def valuation_of(model: Model) -> Valuation | None:
    """None unless the model has both a cost, and an effect or a burden."""
    costs, effects, burdens = (
        _outputs(model, role) for role in (Role.COST, Role.EFFECT, Role.BURDEN)
    )
    if not costs or not (effects or burdens):
        return None
    threshold = next((spec for spec in totals(model.inputs) if spec.is_threshold), None)
    return Valuation(costs, effects, burdens, threshold)


def check_valuation(model: Model, diagnostics: Diagnostics) -> None:
    """Refuse Roles that contradict each other, and warn if one is missing."""
    costs = _outputs(model, Role.COST)
    outcomes = _outputs(model, Role.EFFECT) + _outputs(model, Role.BURDEN)
    for outputs in (costs, outcomes):
        if len({fold(output.unit) for output in outputs}) > 1:
            cause = f"{listed(o.name for o in outputs)} would be added up, but their Units differ."
            diagnostics.error(outputs[-1].place, cause, "Convert them, or give the Role to one.")
    for output in model.outputs.values():
        if len(output.roles & {Role.COST, Role.EFFECT, Role.BURDEN}) > 1:
            cause = f"{output.name} can be only one of cost, effect and burden."
            diagnostics.error(output.place, cause, "Delete the other Role.")
    for spec in [spec for spec in model.inputs.values() if spec.is_threshold][1:]:
        diagnostics.error(spec.place, "Only one input can be the threshold.", "Delete this Role.")
    if bool(costs) != bool(outcomes):
        missing = "effect or burden" if costs else "cost"
        cause = "Value for money needs both a cost and an effect."
        diagnostics.warn((costs or outcomes)[0].place, cause, f"Give an output the Role {missing}.")


def _outputs(model: Model, role: Role) -> list[Quantity]:
    return [output for output in totals(model.outputs) if role in output.roles]


def _sum_of(outputs: list[Quantity]) -> Expression:
    return add_up([Name(output.name) for output in outputs])
