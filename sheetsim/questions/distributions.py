"""The probability distribution of an uncertain input, as a `vary` row of `sample` states it."""

import re
from dataclasses import dataclass, replace
from enum import StrEnum

from sheetsim.data.tables.cells import Cell
from sheetsim.errors import look_up, refuse
from sheetsim.formatting import show_exact
from sheetsim.model.scenario import Scenario
from sheetsim.questions.entries import Entry, Shape
from sheetsim.questions.model_readers import (
    Range,
    of_inputs,
    read_number,
    read_range,
    refuse_unused,
)
from sheetsim.questions.question import Given

_WITH_PARAMETERS = re.compile(r"(?P<family>[^()]+?)\s*\((?P<parameters>.*)\)", re.DOTALL)
_WITH_ENDS = re.compile(r"(?P<family>[A-Za-z][A-Za-z -]*):(?P<low>[^:]*):(?P<high>[^:]*)")


class Family(StrEnum):
    """The kinds of distribution."""

    UNIFORM = "uniform"
    NORMAL = "normal"
    LOGNORMAL = "lognormal"
    GAMMA = "gamma"
    BETA = "beta"
    TRIANGULAR = "triangular"


# In the order of Excel's NORM.INV, LOGNORM.INV, GAMMA.INV and BETA.INV.
_PARAMETERS = {
    Family.UNIFORM: ("low", "high"),
    Family.NORMAL: ("mean", "sd"),
    Family.LOGNORMAL: ("mean of ln", "sd of ln"),
    Family.GAMMA: ("shape", "scale"),
    Family.BETA: ("a", "b"),
    Family.TRIANGULAR: ("low", "most likely", "high"),
}
_POSITIVE = ("sd", "sd of ln", "shape", "scale", "a", "b")
_VALUES_OF_THE_INPUT = ("low", "most likely", "high", "mean")


@dataclass(frozen=True)
class Distribution:
    """A family with its `parameters`, or else with the 95 % interval that they are found from.

    `ends` are the Low and High that the user gave, if any.
    """

    family: Given[Family]
    parameters: tuple[float, ...] = ()
    ends: Range | None = None


def split_distribution(entry: Entry) -> Entry:
    """The entry with a Value such as lognormal:0.4:0.9 spread over its Low, High and Value."""
    found = _WITH_ENDS.fullmatch(entry.value.text)
    if not found or not entry.low.is_empty:
        return entry
    family = Cell(found["family"], entry.value.place)
    return replace(entry.with_range([found["low"], found["high"]]), value=family)


def _read_distribution(key: str, entry: Entry, scenario: Scenario) -> Distribution:
    entry = split_distribution(entry)
    text, place = entry.value.text, entry.value.place
    if found := _WITH_PARAMETERS.fullmatch(text):
        refuse_unused(entry, entry.low, entry.high, entry.count)
        family = _find_family(Cell(found["family"], place))
        parameters = _read_parameters(key, family.value, found["parameters"], entry, scenario)
        if family.value in (Family.UNIFORM, Family.TRIANGULAR):
            return Distribution(
                family, parameters, Range(parameters[0], parameters[-1], place, place)
            )
        return Distribution(family, parameters)
    word = text.partition(":")[0]
    if word in _PARAMETERS and entry.low.is_empty and not place.sheet:
        remedy = f"Write {word}:LOW:HIGH, or {_with_parameters(Family(word))}."
        raise refuse(place, "The distribution lacks numbers, or has too many.", remedy)
    if not text[:1].isalpha() or ":" in text:
        ends = read_range(key, entry, scenario)
        return Distribution(Given(Family.UNIFORM, ends.place), (ends.low, ends.high), ends)
    family = _find_family(entry.value)
    ends = read_range(key, replace(entry, value=Cell(None, place)), scenario)
    return _between(key, family, ends, scenario)


def _find_family(cell: Cell) -> Given[Family]:
    word = re.sub("[ -]", "", cell.text)  # Papers also write log-normal.
    return Given(Family(look_up(word, map(str, Family), "distribution", cell.place)), cell.place)


def _with_parameters(family: Family) -> str:
    return f"{family}({', '.join(_PARAMETERS[family])})"


def _read_parameters(
    key: str, family: Family, text: str, entry: Entry, scenario: Scenario
) -> tuple[float, ...]:
    """The numbers between the brackets, which semicolons separate, or else commas."""
    names, place = _PARAMETERS[family], entry.value.place
    form = _with_parameters(family)
    cells = [Cell(part.strip(), place) for part in text.split(";" if ";" in text else ",")]
    if len(cells) != len(names) or any(cell.is_empty for cell in cells):
        remedy = f"Write {form}. If the numbers have commas, separate them by semicolons."
        raise refuse(place, f"{family} takes {len(names)} numbers.", remedy)
    numbers = []
    for name, cell in zip(names, cells, strict=True):
        if name in _VALUES_OF_THE_INPUT:
            number = read_number(scenario.model.inputs[key], cell, entry.notation, scenario)
        else:
            number = entry.notation.number(cell)
        if name in _POSITIVE and not number > 0:
            raise refuse(place, f"In {form}, {name} is {show_exact(number)}.", "Give one above 0.")
        numbers.append(number)
    if names[0] == "low" and (numbers != sorted(numbers) or numbers[0] == numbers[-1]):
        raise refuse(place, "These numbers do not rise.", f"Write {form}.")
    return tuple(numbers)


def _between(key: str, family: Given[Family], ends: Range, scenario: Scenario) -> Distribution:
    """The distribution that a family's name stands for beside Low and High."""
    name = family.value
    if name == Family.UNIFORM:
        return Distribution(family, (ends.low, ends.high), ends)
    if name == Family.TRIANGULAR:
        mode = scenario.number(key)
        if scenario.values[key] is None or not ends.low <= mode <= ends.high:
            cause = f"The value of {key} is to be the most likely, but is not between Low and High."
            remedy = "Change one of them, or write triangular(low, most likely, high)."
            raise refuse(family.place, cause, remedy)
        return Distribution(family, (ends.low, mode, ends.high), ends)
    if name != Family.NORMAL and ends.low <= 0:
        cause = f"A {name} distribution has only values above 0, so Low must be above 0 too."
        raise refuse(ends.place, cause, "Raise it, or choose another distribution.")
    if name == Family.BETA and ends.high >= 1:
        cause = "A beta distribution has only values below 1, so High must be below 1 too."
        raise refuse(ends.high_place, cause, "Type a percentage with its % sign, or use gamma.")
    return Distribution(family, ends=ends)


DISTRIBUTIONS = replace(
    of_inputs(Shape.RANGES, _read_distribution), choices=tuple(map(str, Family))
)
