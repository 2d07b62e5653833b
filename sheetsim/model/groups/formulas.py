"""A formula as it is for one group, and as it is for all groups together."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from sheetsim.errors import Place
from sheetsim.model.expression import (
    Call,
    Expression,
    Name,
    Number,
    add_up,
    call,
    factors,
    functions_in,
    walk,
)
from sheetsim.model.functions import (
    BY_GROUP,
    FUNCTIONS,
    IN_GROUP,
    OVER_ALL_DAYS,
    REMEMBER,
    TAKE_A_NAME,
    Binding,
)
from sheetsim.model.groups.dimensions import Dimensions, like_terms
from sheetsim.model.groups.grouping import PRIORITY, RADIUS, Grouping, in_group
from sheetsim.model.groups.ungrouped import group_of
from sheetsim.model.model import Kind, Model, Quantity, look_up
from sheetsim.model.render import as_text

SHARE_OF_POPULATION = "share of population"


class LeftOutError(Exception):
    """A daily series or an output has no true value for all groups together, or for one."""


class GroupFormulas:
    """`inputs` has, for each input that differs by group, what stands for it in each group.

    `helpers` collects the variables that the expanded formulas need. `row` is the row being
    expanded, and `absent` has the names that have been left out.
    """

    def __init__(
        self,
        model: Model,
        grouping: Grouping,
        dimensions: Dimensions,
        inputs: Mapping[str, Sequence[Expression]],
    ) -> None:
        self.model, self.grouping = model, grouping
        self.dimensions, self.inputs = dimensions, inputs
        self.groups = range(len(grouping.names))
        self.helpers: dict[str, Quantity] = {}
        self.absent: set[str] = set()
        self.shared_out: set[str] = set()
        self.row = model.compartments[0]

    @property
    def in_steps(self) -> bool:
        return self.row.kind not in (Kind.DAILY, Kind.OUTPUT)

    def for_group(self, node: Expression, group: int, *, is_people: bool = False) -> Expression:
        """Where `is_people`, the result counts this group's people, whatever the formula's unit."""
        dimensions = self.dimensions
        if not dimensions.is_grouped(node):
            is_shared_out = is_people and node != Number(0.0) and not dimensions.is_about_all(node)
            return self.share_of(node, group) if is_shared_out else self.for_all(node)
        if isinstance(node, Call) and like_terms(node) and not dimensions.pure_numbers(node):
            return self._of_like_terms(node, group, is_people)
        result = (
            self._of_name(node.key, group) if isinstance(node, Name) else self._of_call(node, group)
        )
        lacks_people = is_people and dimensions.degree(node) == 0
        return call("*", result, self.share(group)) if lacks_people else result

    def share(self, group: int) -> Name:
        return Name(in_group(SHARE_OF_POPULATION, self.grouping.names[group]))

    def share_of(self, node: Expression, group: int) -> Expression:
        """A head count that is given once goes to the groups in proportion to their sizes."""
        if isinstance(node, Name) and node.key in self.model.inputs:
            if not self.in_steps and node.key not in self.model.start_inputs:
                raise LeftOutError  # Beds, say, which no group has a part of.
            self.shared_out.add(node.key)
        return call("*", self.for_all(node), self.share(group))

    def _of_name(self, name: str, group: int) -> Expression:
        if name in self.inputs:
            return self.inputs[name][group]
        own = in_group(name, self.grouping.names[group])
        if own in self.absent:
            raise LeftOutError
        return Name(own)

    def _of_like_terms(self, node: Call, group: int, is_people: bool) -> Expression:
        dimensions, terms = self.dimensions, like_terms(node)
        if node.function == "ALLOT":
            return self._allot(node, group)
        are_people = (is_people and not FUNCTIONS[node.function].gives_truth) or any(
            dimensions.is_grouped(node.arguments[n]) and dimensions.degree(node.arguments[n]) == 1
            for n in terms
        )
        arguments = [
            self.for_group(argument, group, is_people=are_people and position in terms)
            for position, argument in enumerate(node.arguments)
        ]
        result = call(node.function, *arguments)
        lacks_people = is_people and FUNCTIONS[node.function].gives_truth
        return call("*", result, self.share(group)) if lacks_people else result

    def _of_call(self, node: Expression, group: int) -> Expression:
        assert isinstance(node, Call)
        match node:
            case Call("*" | "/"):
                is_about_all = any(self.dimensions.is_about_all(part) for part, _ in factors(node))
                return self._of_product(node, group, shares_out=not is_about_all)
            case Call("MIX"):
                return self._mix(node, group)
            case Call("SHARE", (amount, *by)):
                return self._share_by(amount, by, group)
            case Call("ISBLANK", (Name(key),)):
                return self._is_blank(key, group)
        positions = range(len(node.arguments))
        return call(node.function, *(self._argument(node, n, group) for n in positions))

    def _argument(self, node: Call, position: int, group: int) -> Expression:
        """Where a pure number is made of people, it is as if everyone were like this group."""
        dimensions, argument = self.dimensions, node.arguments[position]
        result, degree = self.for_group(argument, group), dimensions.degree(argument)
        is_pure = position in dimensions.pure_numbers(node) and dimensions.is_grouped(argument)
        if not is_pure or not degree or dimensions.has_own_scale(argument):
            return result
        share = self.share(group)
        return call("/", result, share if degree == 1 else call("^", share, degree))

    def _of_product(
        self, node: Expression, group: int, *, shares_out: bool, is_divisor: bool = False
    ) -> Expression:
        """In S * I / population, a population that is given once is the group's part of it."""
        if isinstance(node, Call) and node.function in ("*", "/"):
            left, right = node.arguments
            divides = is_divisor != (node.function == "/")
            return call(
                node.function,
                self._of_product(left, group, shares_out=shares_out, is_divisor=is_divisor),
                self._of_product(right, group, shares_out=shares_out, is_divisor=divides),
            )
        dimensions = self.dimensions
        counts = dimensions.degree(node) == 1 or (is_divisor and dimensions.is_everyone(node))
        if shares_out and counts and not dimensions.is_grouped(node):
            return self.share_of(node, group)
        return self.for_group(node, group)

    def _is_blank(self, key: str, group: int) -> Expression:
        if key in self.grouping.complete:
            return Number(0.0)
        own = in_group(key, self.grouping.names[group])
        return call("AND", call("ISBLANK", own), call("ISBLANK", key))

    def _mix(self, node: Call, group: int) -> Expression:
        text, names = as_text(node.arguments[0]), self.grouping.names
        values = [
            self.helper(
                in_group(f"({text})", names[other]), partial(self._argument, node, 0, other)
            )
            for other in self.groups
        ]
        if not self.grouping.contacts:
            weighted = [call("*", self.share(other), values[other]) for other in self.groups]
            return self.helper(f"MIX({text})", lambda: add_up(weighted))
        settings: list[Expression] = []
        for contacts in self.grouping.contacts:
            met = add_up([call("*", contacts.entry_key(group, n), values[n]) for n in self.groups])
            settings.append(call("*", contacts.input_key, met) if contacts.input_key else met)
        name = in_group(f"MIX({text})", names[group])
        return self.helper(name, lambda: call("/", add_up(settings), RADIUS))

    def _share_by(self, amount: Expression, by: Sequence[Expression], group: int) -> Expression:
        is_partly_own = isinstance(amount, Name) and amount.key in self.grouping.partly_filled
        if by and isinstance(amount, Name) and is_partly_own:
            return self._share_the_rest(amount.key, by[0], group)
        if self.dimensions.is_grouped(amount):
            return self.for_group(amount, group)
        if not by:
            return call("*", self.for_all(amount), self.share(group))
        whole = self.sum_of(by[0])
        part = call("/", self.for_group(by[0], group), whole)
        return call(
            "*", self.for_all(amount), call("IF", call(">", whole, 0), part, self.share(group))
        )

    def _share_the_rest(self, key: str, by: Expression, group: int) -> Expression:
        """The groups without a value of their own pool their parts."""
        is_pooled = [call("ISBLANK", in_group(key, name)) for name in self.grouping.names]

        def pooled(node: Expression) -> Expression:
            parts = [call("IF", is_pooled[n], self.for_group(node, n), 0) for n in self.groups]
            return self.helper(f"POOLED({as_text(node)}, {key})", lambda: add_up(parts))

        part = call("*", pooled(Name(key)), call("/", self.for_group(by, group), pooled(by)))
        shares = call("AND", is_pooled[group], call(">", pooled(by), 0))
        return call("IF", shares, part, self.inputs[key][group])

    def _allot(self, node: Call, group: int) -> Expression:
        """Earlier priorities take what they need, and equal ones divide the rest by their needs."""
        supply, need, effect = node.arguments
        own_need = self.for_group(need, group, is_people=True)
        own_effect = self.for_group(effect, group)
        if PRIORITY not in self.inputs:
            own_supply = self.for_group(supply, group, is_people=True)
            return call("MIN", call("*", own_supply, own_effect), own_need)

        def wanted(other: int) -> Expression:
            each = self.for_group(effect, other)
            people = self.for_group(need, other, is_people=True)
            doses = call("IF", call(">", each, 0), call("/", call("MAX", 0, people), each), 0)
            return self.helper(
                in_group(f"need in {self.row.name}", self.grouping.names[other]), lambda: doses
            )

        ranks = self.inputs[PRIORITY]
        ahead, equal = (
            add_up(
                [call("IF", call(test, ranks[n], ranks[group]), wanted(n), 0) for n in self.groups]
            )
            for test in ("<", "=")
        )
        level = self.helper(
            in_group(f"equal need in {self.row.name}", self.grouping.names[group]), lambda: equal
        )
        everything = (
            self.sum_of(supply) if self.dimensions.is_grouped(supply) else self.for_all(supply)
        )
        left = call("MAX", 0, call("-", everything, ahead))
        part = call("IF", call(">", level, 0), call("*", left, call("/", wanted(group), level)), 0)
        # The first argument changes nothing. It keeps this a rate with a cap, and not a pulse.
        return call("MIN", call("*", everything, own_effect), call("*", part, own_effect), own_need)

    def helper(self, name: str, formula: Callable[[], Expression]) -> Expression:
        """A variable of its own for a part of a step that is used more than once."""
        if name in self.helpers and self.in_steps:
            return Name(name)
        value = formula()
        if not self.in_steps or not isinstance(value, Call):
            return value
        self.helpers[name] = Quantity(
            Kind.VARIABLE, name, value, f"For {self.row.name}", place=self.row.place
        )
        return Name(name)

    def sum_of(self, node: Expression) -> Expression:
        if not self.dimensions.is_grouped(node) and self.dimensions.degree(node) == 1:
            return self.for_all(node)
        return self.helper(
            f"ALL({as_text(node)})", lambda: add_up([self.for_group(node, n) for n in self.groups])
        )

    def for_all(self, node: Expression) -> Expression:
        """A formula that is the same for every group. In a daily row or an output, the total."""
        if isinstance(node, Name):
            return self._total_of_name(node)
        if not isinstance(node, Call):
            return node
        if node.function == "ALL":
            return self.sum_of(node.arguments[0])
        if node.function == IN_GROUP:
            group = look_up(group_of(node), self.grouping.names, "group", self._place())
            is_people = self.dimensions.degree(node) == 1
            return self.for_group(
                node.arguments[0], self.grouping.names.index(group), is_people=is_people
            )
        if not self.dimensions.is_grouped(node):
            return call(node.function, *map(self.for_all, node.arguments))
        if node.function not in BY_GROUP | TAKE_A_NAME:
            try:
                return call(node.function, *map(self.for_all, node.arguments))
            except LeftOutError:
                if node.function in OVER_ALL_DAYS:
                    raise
        return self._added_up(node)

    def _total_of_name(self, node: Name) -> Expression:
        name, quantity = node.key, self.model.definitions.get(node.key)
        if name in self.absent:
            raise LeftOutError
        if not self.dimensions.is_grouped(node) or (
            quantity and quantity.kind in (Kind.DAILY, Kind.OUTPUT)
        ):
            return node
        if quantity and quantity.kind == Kind.VARIABLE and self.dimensions.degree(node) != 1:
            return self._for_everyone(quantity)
        return self._added_up(node)

    def _for_everyone(self, variable: Quantity) -> Expression:
        """A share such as I / N, worked out from the totals at each step."""
        if len(self.groups) > 1 and any(map(self._switches_by_group, walk(variable.as_typed))):
            raise LeftOutError
        behind = self.model.names_behind([variable.name], stop_at=Kind.COMPARTMENT)
        rows = [self.model.definitions[name] for name in behind if name in self.model.definitions]
        if not any(row.kind == Kind.FLOW or REMEMBER & functions_in(row.formula) for row in rows):
            return self.for_all(variable.as_typed)
        name, row = f"{variable.name} of all", self.row
        if name not in self.helpers:
            self.row, self.helpers[name] = variable, variable  # A delay may lead back here.
            try:
                formula = self.for_all(variable.as_typed)
            finally:
                self.row = row
                del self.helpers[name]
            self.helpers[name] = replace(variable, name=name, formula=formula, typed=None)
        return Name(name)

    def _switches_by_group(self, node: Expression) -> bool:
        """The totals would switch at other times than any group. A test against 0 only guards."""
        if not isinstance(node, Call) or not self.dimensions.is_grouped(node):
            return False
        is_comparison = FUNCTIONS[node.function].binding == Binding.COMPARISON
        return node.function == "LATCH" or (is_comparison and Number(0.0) not in node.arguments)

    def _added_up(self, node: Expression) -> Expression:
        if len(self.groups) > 1 and self.dimensions.degree(node) != 1:
            raise LeftOutError
        return add_up([self.for_group(node, group) for group in self.groups])

    def _place(self) -> Place:
        return self.row.place if self.row.place.cell else self.grouping.place
