"""Numbers typed as text, with either decimal mark."""

import math
import re
from collections.abc import Iterable

from sheetsim.errors import Place, refuse
from sheetsim.text import quoted, show_exact, tidy

_LOOKALIKES = str.maketrans("−–‒﹣－’％⁄", "-----'%/")
_LONGEST = 100


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[ '{thousands}])\d{{3}}(?:(?P=mark)\d{{3}})*"
    return re.compile(
        rf"(?P<sign>[+-]?) ?(?=[{decimal}]?\d)(?P<whole>{grouped}|\d*)"
        rf"(?:[{decimal}](?P<part>\d*))?(?:[eE](?P<power>[+-]?\d{{1,4}}))? ?(?P<percent>%?)",
        re.ASCII,
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def readings(text: str) -> dict[str, float]:
    """The number that the text stands for, under each decimal mark that makes sense of it."""
    terms = tidy(text).translate(_LOOKALIKES).removeprefix("=").split("/")
    if len(terms) > 2 or len(text) > _LONGEST:
        return {}
    found = {}
    for mark, pattern in _PATTERNS.items():
        matches = [pattern.fullmatch(term.strip()) for term in terms]
        values = [_value(match) for match in matches if match]
        if len(values) == len(terms) and 0 not in values[1:] and all(map(math.isfinite, values)):
            found[mark] = values[0] / values[1] if values[1:] else values[0]
    return {mark: value for mark, value in found.items() if math.isfinite(value)}


def _value(match: re.Match[str]) -> float:
    whole = re.sub(r"\D", "", match["whole"])
    power = int(match["power"] or 0) - 2 * bool(match["percent"])
    return float(f"{match['sign']}0{whole}.{match['part'] or 0}e{power}")


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The marks that these texts prove: 0,96 proves the comma, and 1,500 proves nothing."""
    return {next(iter(found)) for found in map(readings, texts) if len(found) == 1}


def parse_number(
    text: str, place: Place, decimal: str | None, *, trust_point: bool = False
) -> float:
    """`decimal` settles 1,500 and 1.500. Without it, `trust_point` makes the latter 1.5."""
    found = readings(text)
    if not found:
        raise refuse(
            place,
            f"{quoted(text)} is not a number.",
            "Type one such as 0.96, 2.9% or 1/7, without a unit.",
        )
    if len(set(found.values())) == 1:
        return next(iter(found.values()))
    if decimal or (trust_point and "," not in text):
        return found[decimal or "."]
    small, large = sorted(found.values(), key=abs)
    raise refuse(
        place,
        f"{quoted(text)} is ambiguous: it could be {show_exact(small)} or {show_exact(large)}.",
        "Leave out the thousands separator, or add a 0 to the decimals.",
    )
