"""The inputs of a model with groups, and the groups' sizes."""

import re
from collections.abc import Iterable
from dataclasses import replace

from sheetsim.errors import Diagnostics, Place
from sheetsim.model.expression import (
    Expression,
    Name,
    Number,
    add_up,
    call,
    names_in,
    rewrite,
)
from sheetsim.model.groups.at_defaults import start_population
from sheetsim.model.groups.dimensions import Dimensions
from sheetsim.model.groups.grouping import POPULATION, PRIORITY, Grouping, in_group
from sheetsim.model.measures import Measure
from sheetsim.model.model import Form, Input, Kind, Limit, Model, Quantity
from sheetsim.text import find

_BEFORE_A_GROUP = re.compile(r"(\w+) ?\[")
_ABOVE_ZERO, _FROM_ZERO = Limit(">", Number(0.0)), Limit(">=", Number(0.0))
EXTRA_COLUMNS = {
    POPULATION: Input(
        POPULATION,
        "Population",
        "people",
        limits=(_ABOVE_ZERO,),
        notes="The groups' sizes, by which head counts are shared out.",
        measure=Measure.HEAD_COUNT,
    ),
    PRIORITY: Input(
        PRIORITY,
        "Priority",
        form=Form.WHOLE,
        notes="The lowest number is served first. Groups with the same number are served together.",
    ),
}


def population_inputs(model: Model) -> dict[str, float]:
    """The inputs that add to the people at the start, with how many one unit of each adds.

    The infected at the start are usually not among them, because they are taken from the rest.
    """
    everyone, weights = start_population(model), {}
    for key in model.start_inputs:
        default = model.inputs[key].default
        value = default if isinstance(default, float) else 0.0
        added = start_population(model, {key: value + 1}) - everyone
        if added > 1e-3:
            weights[key] = float(f"{added:.6g}")
    return dict(sorted(weights.items()))


def size_input(model: Model) -> str:
    """The key of the Groups column that has the groups' sizes."""
    weights, everyone = population_inputs(model), start_population(model)
    for key, weight in weights.items():
        default = model.inputs[key].default
        is_main = default is None or (
            isinstance(default, float) and weight * default > everyone / 2
        )
        if is_main and POPULATION not in model.inputs:
            return key
    return POPULATION


class GroupInputs:
    """`specs` are the expanded model's inputs, and `by_group` what formulas use for a column."""

    def __init__(self, model: Model, grouping: Grouping, dimensions: Dimensions) -> None:
        self.model, self.grouping, self.dimensions = model, grouping, dimensions
        self.variables: list[Quantity] = []
        self.plain = {
            **{k: v for k, v in EXTRA_COLUMNS.items() if k in grouping.columns},
            **model.inputs,
        }
        self.size_keys = self._size_keys()
        self.by_group = {
            key: [self._in_force(key, g) for g in grouping.names] for key in grouping.columns
        }

        self.specs: dict[str, Input] = {}
        for key, spec in model.inputs.items():
            if key not in grouping.complete:
                self.specs[key] = self._shared(spec)
        for contacts in grouping.contacts:
            if contacts.input_key:
                self.specs.setdefault(
                    contacts.input_key, _setting_input(contacts.input_key, contacts.setting)
                )
        for key in grouping.columns:
            self.specs |= {in_group(key, g): self._own(self.plain[key], g) for g in grouping.names}

    def _size_keys(self) -> dict[str, float]:
        complete = self.grouping.complete
        if POPULATION in complete:
            return {POPULATION: 1.0}
        weights = {k: v for k, v in population_inputs(self.model).items() if k in complete}
        if size_input(self.model) not in weights:
            return {}
        return weights if len(weights) > 1 else dict.fromkeys(weights, 1.0)

    def size(self, group: str) -> Expression:
        """In any unit. Without a column for it, all groups are equally large."""
        parts = [
            Name(in_group(key, group)) if weight == 1 else call("*", weight, in_group(key, group))
            for key, weight in self.size_keys.items()
        ]
        return add_up(parts) if parts else Number(1.0)

    def share(self, group: str) -> Expression:
        return call("/", self.size(group), add_up([self.size(g) for g in self.grouping.names]))

    def warn_of_equal_sizes(self, diagnostics: Diagnostics) -> None:
        if not self.size_keys and len(self.grouping.names) > 1:
            cause = "No column gives every group's size, so all are taken to be equally large."
            diagnostics.warn(self.grouping.place, cause, f"Add a column {size_input(self.model)}.")

    def _in_force(self, key: str, group: str) -> Expression:
        """A group without a value of its own has the shared one, or its part of a head count."""
        own = in_group(key, group)
        if key in self.grouping.complete:
            return Name(own)
        formula = call("IF", call("ISBLANK", own), self._part(key, group), own)
        spec = self.plain[key]
        name, label = in_group(f"{key} in force", group), f"{spec.label} in force, {group}"
        self.variables.append(
            Quantity(Kind.VARIABLE, name, formula, label, place=spec.place, group=group)
        )
        return Name(name)

    def _part(self, key: str, group: str) -> Expression:
        return (
            call("*", key, self.share(group)) if key in self.dimensions.head_counts else Name(key)
        )

    def _shared(self, spec: Input) -> Input:
        """A head count's limits are for all groups together, and any other's for each of them."""
        names, columns = self.grouping.names, self.grouping.columns

        def total(node: Expression) -> Expression | None:
            if isinstance(node, Name) and node.key in self.grouping.complete:
                return add_up([Name(in_group(node.key, group)) for group in names])
            return None

        def expanded(limits: tuple[Limit, ...]) -> tuple[Limit, ...]:
            found = []
            for limit in limits:
                if columns.keys().isdisjoint(names_in(limit.bound)):
                    found.append(limit)
                elif spec.key in self.dimensions.head_counts:
                    found.append(replace(limit, bound=rewrite(limit.bound, total)))
                else:
                    found += [self._limit_in(limit, group) for group in names]
            return tuple(found)

        needs = "" if spec.needs in self.grouping.complete else spec.needs
        return replace(spec, limits=expanded(spec.limits), usual=expanded(spec.usual), needs=needs)

    def _own(self, spec: Input, group: str) -> Input:
        limits = tuple(self._limit_in(limit, group) for limit in spec.limits)
        if list(self.size_keys) == [spec.key] and _ABOVE_ZERO not in limits:
            limits += (_ABOVE_ZERO,)
        return replace(
            spec,
            key=in_group(spec.key, group),
            label=f"{spec.label}, {group}",
            default=None,
            optional=spec.key not in self.grouping.complete,
            limits=limits,
            usual=tuple(self._limit_in(limit, group) for limit in spec.usual),
            needs="" if spec.needs in self.grouping.complete else spec.needs,
            is_marker=False,
            group=group,
        )

    def _limit_in(self, limit: Limit, group: str) -> Limit:
        def own(node: Expression) -> Expression | None:
            if not isinstance(node, Name):
                return None
            is_column = node.key in self.grouping.columns
            return Name(in_group(node.key, group)) if is_column else self._part(node.key, group)

        return replace(limit, bound=rewrite(limit.bound, own))


def _setting_input(key: str, setting: str) -> Input:
    return Input(
        key,
        f"Contacts: {setting.replace('_', ' ')}",
        "% of usual",
        1.0,
        Form.SHARE,
        limits=(_FROM_ZERO,),
        usual=(Limit("<=", Number(3.0)),),
        notes="Multiplies this setting's table of contacts. 0 % closes it.",
        measure=Measure.SHARE,
        heading="Contacts",
    )


def column_keys(model: Model) -> list[str]:
    """What may head a column of the Groups sheet."""
    allots = "ALLOT" in model.typed_functions
    return list(dict.fromkeys([*model.inputs, POPULATION, *[PRIORITY] * allots]))


def mentioned_columns(model: Model, texts: Iterable[str], place: Place) -> dict[str, Place]:
    """The inputs that are named with a group, as in infected[old]. These differ by group too."""
    keys = (find(name, model.inputs) for text in texts for name in _BEFORE_A_GROUP.findall(text))
    return {key: place for key in keys if key}
