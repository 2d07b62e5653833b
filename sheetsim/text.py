"""Comparing and showing text and numbers."""

import re
import unicodedata
from collections.abc import Iterable

NOT_REACHED, DOES_NOT_APPLY = "not reached", "does not apply"

_UNPRINTABLE = re.compile(
    "[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u2060\ufeff]")
TOTAL_LABEL = re.compile(
    r"(grand )?totals?|all( ages| groups)?|sum|both( sexes)?|(ins)?gesamt|summe|zusammen|alle"
)


def names_a_total(label: str) -> bool:
    """Whether a row or a column with this label adds up the others."""
    return bool(TOTAL_LABEL.fullmatch(fold(label).rstrip(":")))


def tidy(text: str) -> str:
    """Drop invisible characters, and make every run of any kind of space one plain space."""
    return " ".join(_INVISIBLE.sub("", text).split())


def fold(text: str) -> str:
    """The form in which names are compared: letter case, spaces and underscores don't count."""
    return tidy(unicodedata.normalize("NFKC", text).replace("_", " ")).casefold()


def find(word: str, names: Iterable[str]) -> str | None:
    """The name that `word` spells: exactly, or else the only one that it folds to."""
    known = list(names)
    if word in known:
        return word
    folded = fold(word)
    matches = [name for name in known if fold(name) == folded]
    return matches[0] if len(matches) == 1 else None


def printable(text: str) -> str:
    """Replace the characters that would steer a terminal or break a file."""
    return _UNPRINTABLE.sub("\ufffd", text)


def quoted(text: str) -> str:
    return f'"{text}"' if len(text) <= 120 else f'"{text[:117]}..."'


def show_number(value: float, digits: int = 4) -> str:
    """A result for reading: whole with separators when large, else to `digits` digits."""
    if 10 ** (digits - 1) <= abs(value) < 1e15 or (abs(value) < 1e15 and value == round(value)):
        return f"{value:,.0f}"
    return f"{value:#.{digits}g}".removesuffix(".")


def all_digits(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def show_exact(value: float) -> str:
    """A number as the user would type it."""
    return f"{value:.12g}"
