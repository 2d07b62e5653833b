"""Which names a model defines, and which of them each formula may use."""

from collections.abc import Iterable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter

from sheetsim import limits
from sheetsim.errors import Diagnostics, InputError, Place, refuse, suggest
from sheetsim.model.expression import STEP, TIME, Call, Expression, Name, call, rewrite, subject
from sheetsim.model.functions import FUNCTIONS, OVER_ALL_DAYS, TAKE_A_NAME, TAKE_A_SERIES, Level
from sheetsim.model.model import Kind, Quantity, Row
from sheetsim.model.parser import NAME, normal_name, parse
from sheetsim.model.settings import MODEL_KEY, SETTINGS
from sheetsim.text import find, fold, quoted

_LEVELS = {Kind.DAILY: Level.DAILY, Kind.OUTPUT: Level.OUTPUT}
_WHERE = {Level.DAILY: "daily series and outputs", Level.OUTPUT: "outputs"}
# Modellers use r and R, or Ih and IH, for different things.
_SHORT_NAME = 2
_SUBJECTS = {
    "ISBLANK": (Kind.INPUT,),
    "START": (Kind.COMPARTMENT, Kind.VARIABLE, Kind.FLOW),
    "TOTAL": (Kind.FLOW, Kind.VARIABLE),
    "PERDAY": (Kind.FLOW, Kind.VARIABLE),
}


def level_of(kind: Kind) -> Level:
    return _LEVELS.get(kind, Level.STEP)


class Scope:
    def __init__(self, diagnostics: Diagnostics) -> None:
        self.diagnostics = diagnostics
        self.kinds: dict[str, Kind] = {}
        self._places: dict[tuple[str, str], Place] = {}

    def define(self, kind: Kind, row: Row) -> None:
        name, place = row.name, row.place("name")
        if not NAME.fullmatch(name) or len(name) > limits.NAME_LENGTH:
            raise refuse(
                place,
                f"{quoted(name)} cannot be the name of this {kind}.",
                f"Use up to {limits.NAME_LENGTH} letters, digits and _, starting with a letter.",
            )
        reserved = (*SETTINGS, MODEL_KEY) if kind == Kind.INPUT else ()
        if name in (TIME, STEP) or find(name, reserved):
            raise refuse(place, f'The name "{name}" is reserved.', "Choose another.")
        self._claim(("formula", name), place, name)
        self.kinds[name] = kind
        self.show(kind, row)

    def show(self, kind: Kind, row: Row) -> None:
        """Claim a name among the inputs, daily series or outputs."""
        # Inputs and outputs become workbook names, in which letter case does not count.
        spelling = fold(row.name) if kind in (Kind.INPUT, Kind.OUTPUT) else row.name
        self._claim((kind, spelling), row.place("name"), row.name)

    def _claim(self, slot: tuple[str, str], place: Place, name: str) -> None:
        if slot in self._places:
            raise refuse(
                place,
                f'Duplicate name: "{name}" is already defined in cell {self._places[slot].cell}.',
                "Rename one of them.",
            )
        self._places[slot] = place

    def named(self, *kinds: Kind) -> list[str]:
        return [name for name, kind in self.kinds.items() if kind in kinds]

    def formula(self, text: str, level: Level, place: Place) -> Expression:
        """Parse a formula, and spell each of its names as it was defined."""

        def fault(cause: str, remedy: str) -> InputError:
            return refuse(place, f"The formula {quoted(text)} {cause}.", remedy)

        def resolve_name(typed: str, level: Level) -> Name:
            if typed in (TIME, STEP):
                return Name(typed)
            name = typed if typed in self.kinds else find(typed, self.kinds)
            if name is None:
                remedy = suggest(typed, [*self.kinds, TIME, STEP, "PI()"])
                raise fault(f'uses the unknown name "{typed}"', remedy)
            if name != typed and len(typed) <= _SHORT_NAME:
                self.diagnostics.warn(
                    place,
                    f'The formula {quoted(text)} uses "{typed}", which is not defined, so it is '
                    f"read as the {self.kinds[name]} {name}.",
                    f"Add a row for {typed} if it is something else, and otherwise type {name}.",
                )
            if (needed := level_of(self.kinds[name])) > level:
                raise fault(
                    f"uses {name}, which is only known to {_WHERE[needed]}",
                    f"Make {name} a variable.",
                )
            return Name(name)

        def resolve_call(node: Call, level: Level, in_output: bool) -> Expression | None:
            name, first = node.function, node.arguments[:1]
            # A peak is one number that always exists, so an output's daily test may use it.
            needed = Level.STEP if name == "PEAK" and in_output else FUNCTIONS[name].level
            if needed > level:
                raise fault(f"uses {name} where it has no meaning", f"It is for {_WHERE[needed]}.")
            if name in TAKE_A_NAME:
                kinds = _SUBJECTS[name]
                target = resolve(first[0], Level.OUTPUT, in_output)
                if not isinstance(target, Name) or self.kinds.get(target.key) not in kinds:
                    raise fault(
                        f"gives {name} something that it cannot take",
                        f"Give it the name of one {' or '.join(kinds)}.",
                    )
                return call(name, target)
            if name in TAKE_A_SERIES:
                rest_level = level if name in OVER_ALL_DAYS else Level.DAILY
                rest = [resolve(argument, rest_level, in_output) for argument in node.arguments[1:]]
                return call(name, resolve(first[0], Level.DAILY, in_output), *rest)
            return None

        def resolve(tree: Expression, level: Level, in_output: bool) -> Expression:
            def rule(node: Expression) -> Expression | None:
                if isinstance(node, Name):
                    return resolve_name(node.key, level)
                return resolve_call(node, level, in_output) if isinstance(node, Call) else None

            return rewrite(tree, rule)

        return resolve(parse(text, place), level, level == Level.OUTPUT)

    def member(self, typed: str, names: Iterable[str], what: str, place: Place) -> str:
        known = list(names)
        if (name := find(normal_name(typed), known)) is None:
            raise refuse(place, f"{quoted(typed)} is not a known {what}.", suggest(typed, known))
        return name


def check_cycles(definitions: Mapping[str, Quantity], diagnostics: Diagnostics) -> None:
    graph = {name: list(_needed_first(q.formula)) for name, q in definitions.items()}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        diagnostics.error(
            definitions[cycle[0]].place,
            f"Circular definition: {' needs '.join(cycle)}.",
            "Write one of them without the others.",
        )


def _needed_first(node: Expression) -> Iterator[str]:
    if isinstance(node, Name):
        yield node.key
    elif isinstance(node, Call) and node.function != "TOTAL":  # A total needs only earlier steps.
        for argument in node.arguments:
            yield from _needed_first(argument)


def tested_for_blank(nodes: Iterable[Expression]) -> set[str]:
    return {subject(n) for n in nodes if isinstance(n, Call) and n.function == "ISBLANK"}
