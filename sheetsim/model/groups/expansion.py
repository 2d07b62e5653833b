"""A model and its groups to one ordinary model, with a compartment for each group and state."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from sheetsim.errors import Diagnostics
from sheetsim.model.expression import Call, Expression, Number, call, names_in, walk
from sheetsim.model.groups.closed_forms import ClosedForms
from sheetsim.model.groups.dimensions import Dimensions
from sheetsim.model.groups.formulas import SHARE_OF_POPULATION, GroupFormulas, LeftOutError
from sheetsim.model.groups.grouping import (
    POPULATION,
    PRIORITY,
    Grouping,
    in_group,
    plain_name,
)
from sheetsim.model.groups.inputs import GroupInputs
from sheetsim.model.model import Axis, Chart, Grouped, Kind, Model, Quantity, Role
from sheetsim.model.scope import check_cycles

_SEE_ANALYZE = " (see analyze)"


def expand(model: Model, grouping: Grouping, diagnostics: Diagnostics) -> Model:
    """Raises every problem in `diagnostics` if the two do not go together."""
    expansion = _Expansion(model, grouping)
    with diagnostics.collecting():
        expansion.add_steps()
        expansion.add_results()
    definitions = expansion.definitions | expansion.formulas.helpers
    check_cycles(definitions, diagnostics)
    diagnostics.raise_problems()

    expansion.inputs.warn_of_equal_sizes(diagnostics)
    if not expansion.mixes and len(grouping.names) > 1:
        flow = (model.infections or model.flows or model.compartments)[0]
        diagnostics.warn(
            flow.place if flow.place.cell else grouping.place,
            "The model has groups but no MIX, so each group has an epidemic of its own.",
            "Write the infection like rate * S * MIX(I / N).",
        )
    return replace(
        model,
        inputs=expansion.inputs.specs,
        definitions=definitions,
        series=_totals_first(expansion.series),
        outputs=_totals_first(expansion.outputs),
        charts=_charts(model.charts, expansion.series, model.compartments),
        groups=Grouped(
            grouping,
            model,
            frozenset(expansion.dimensions.head_counts),
            tuple(key for key in model.inputs if key in expansion.formulas.shared_out),
            tuple(expansion.left_out),
        ),
    )


class _Expansion:
    def __init__(self, model: Model, grouping: Grouping) -> None:
        self.model, self.grouping = model, grouping
        self.dimensions = Dimensions(model, grouping.columns)
        self.inputs = GroupInputs(model, grouping, self.dimensions)
        self.formulas = GroupFormulas(model, grouping, self.dimensions, self.inputs.by_group)
        self.closed_forms = ClosedForms(model, self.dimensions)
        self.mixes = "MIX" in model.typed_functions
        self.definitions = {variable.name: variable for variable in self.inputs.variables}
        self.series: dict[str, Quantity] = {}
        self.outputs: dict[str, Quantity] = {}
        self.left_out: list[str] = []
        for group in grouping.names:
            name, label = in_group(SHARE_OF_POPULATION, group), f"Share of the population, {group}"
            self.definitions[name] = Quantity(Kind.VARIABLE, name, self.inputs.share(group), label)

    @property
    def acts_as_one_group(self) -> bool:
        """With even mixing and the same rates, the totals follow the model without groups."""
        has_own_rates = bool(
            self.grouping.columns.keys() - self.dimensions.head_counts - {POPULATION}
        )
        is_even = self.mixes and not self.grouping.contacts and not has_own_rates
        return is_even or len(self.grouping.names) == 1

    def add_steps(self) -> None:
        for quantity in self.model.definitions.values():
            if quantity.kind in (Kind.DAILY, Kind.OUTPUT):
                continue
            self.formulas.row = quantity
            if quantity.name not in self.dimensions.by_group:
                formula = self.formulas.for_all(quantity.as_typed)
                self.definitions[quantity.name] = replace(quantity, formula=formula, typed=None)
                continue
            is_people = quantity.kind != Kind.VARIABLE
            is_the_same = not self.dimensions.is_grouped(quantity.as_typed)
            for position, group in enumerate(self.grouping.names):
                if is_the_same and is_people and quantity.formula != Number(0.0):
                    formula = self.formulas.share_of(quantity.as_typed, position)
                else:
                    formula = self.formulas.for_group(
                        quantity.as_typed, position, is_people=is_people
                    )
                self.definitions[in_group(quantity.name, group)] = _of_group(
                    quantity, group, formula
                )

    def add_results(self) -> None:
        """Whatever uses something that is left out is left out too, so go on until nothing is."""
        while True:
            absent = set(self.formulas.absent)
            self.series, self.outputs, self.left_out = {}, {}, []
            for series in self.model.series.values():
                self._add(replace(series, kind=Kind.DAILY), self.series)
            for output in self.model.outputs.values():
                self._add(output, self.outputs)
            if absent == self.formulas.absent:
                break
        for name, series in self.series.items():
            self.definitions.setdefault(name, series)
        for name, output in self.outputs.items():
            defined = self.model.definitions.get(plain_name(name))
            if defined and defined.kind == Kind.OUTPUT:
                self.definitions[name] = output

    def _add(self, quantity: Quantity, shown: dict[str, Quantity]) -> None:
        self.formulas.row, name = quantity, quantity.name
        defined = self.model.definitions.get(name)
        defines = defined is not None and defined.kind == quantity.kind
        is_closed_form = self.closed_forms.is_from_head_counts(quantity)
        is_about_all = is_closed_form or self.closed_forms.is_like_r0(quantity)
        try:
            if is_closed_form and not self.acts_as_one_group:
                raise LeftOutError
            shown[name] = self._total(quantity)
        except LeftOutError:
            self.left_out.append(name)
            self.formulas.absent |= {name} if defines else set()
            if quantity.kind == Kind.OUTPUT:
                roles = quantity.roles - {Role.HEADLINE}
                label = quantity.label + _SEE_ANALYZE * is_about_all
                shown[name] = replace(
                    quantity, formula=call("NA"), label=label, roles=roles, typed=None, course=None
                )

        if not self.dimensions.is_grouped(quantity.as_typed):
            return
        is_from_supply = self.supply_rates & self.closed_forms.direct_names(quantity.as_typed)
        for position, group in enumerate(self.grouping.names):
            own = in_group(name, group)
            with suppress(LeftOutError):
                if not is_about_all and not is_from_supply:
                    formula = self.formulas.for_group(quantity.as_typed, position)
                    shown[own] = _of_group(quantity, group, formula)
            if own not in shown and defines:
                self.formulas.absent.add(own)

    @cached_property
    def supply_rates(self) -> set[str]:
        """With priorities, these say what a group adds to the supply, and not what it gets."""
        if PRIORITY not in self.grouping.columns:
            return set()
        calls = (node for row in self.model.definitions.values() for node in walk(row.as_typed))
        supplies = [c.arguments[0] for c in calls if isinstance(c, Call) and c.function == "ALLOT"]
        names = set().union(*map(self.closed_forms.direct_names, supplies))
        return names & self.model.inputs.keys() - self.dimensions.head_counts

    def _total(self, quantity: Quantity) -> Quantity:
        formula = self.formulas.for_all(quantity.as_typed)
        settings = [each.input_key for each in self.grouping.contacts if each.input_key]
        course = quantity.course
        if settings and self.closed_forms.is_like_r0(quantity):
            if quantity.kind == Kind.DAILY:
                raise LeftOutError
            are_open = call("AND", *(call("=", key, 1) for key in settings))
            formula, course = call("IF", are_open, formula, call("NA")), None
            quantity = replace(quantity, label=f"{quantity.label}, if all is open{_SEE_ANALYZE}")
        if course and not self.grouping.columns.keys().isdisjoint(names_in(course)):
            course = None
        return replace(quantity, formula=formula, typed=None, course=course)


def _of_group(quantity: Quantity, group: str, formula: Expression) -> Quantity:
    return replace(
        quantity,
        name=in_group(quantity.name, group),
        formula=formula,
        typed=None,
        label=f"{quantity.label}, {group}",
        roles=quantity.roles - {Role.HEADLINE},
        source=quantity.source and in_group(quantity.source, group),
        target=quantity.target and in_group(quantity.target, group),
        course=None,
        group=group,
    )


def _totals_first(shown: Mapping[str, Quantity]) -> dict[str, Quantity]:
    return dict(sorted(shown.items(), key=lambda item: bool(item[1].group)))


def _charts(
    charts: Iterable[Chart], series: Mapping[str, Quantity], compartments: Iterable[Quantity]
) -> tuple[Chart, ...]:
    """Without the series that are left out."""
    kept = []
    for chart in charts:
        axes = [
            replace(axis, series=tuple(n for n in axis.series if n in series))
            for axis in chart.axes
        ]
        if filled := tuple(axis for axis in axes if axis.series):
            kept.append(replace(chart, axes=filled))
    everyone = Axis("people", tuple(compartment.name for compartment in compartments))
    return tuple(kept) or (Chart("Compartments", (everyone,)),)
