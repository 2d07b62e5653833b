"""Pick one region's rows out of a file, and add up its provinces."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import lru_cache

from sheetsim import limits
from sheetsim.errors import Diagnostics, Place, refuse, suggest
from sheetsim.tables.cells import NumberedRow, text_of
from sheetsim.text import fold

When = date | float
Part = Mapping[When, float | None]
"""One province's values by date. None is a row whose cell is empty."""

_MOST_NAMES_KEPT = 50_000
_WORDS_FOR_A_TOTAL = ("total", "all", "gesamt")
_TOTAL_TOLERANCE = 0.01


def rows_of_region(
    rows: Iterable[NumberedRow],
    region: str,
    columns: Sequence[int],
    place: Place,
    diagnostics: Diagnostics,
) -> list[NumberedRow]:
    """Goes through the rows once and keeps only the region's, so the file may be very large."""
    wanted = fold(region)
    names: dict[int, set[str]] = {column: set() for column in columns}
    matches: dict[int, list[NumberedRow]] = defaultdict(list)

    @lru_cache(maxsize=_MOST_NAMES_KEPT)
    def is_region(column: int, content: object) -> bool:
        text = text_of(content)  # type: ignore[arg-type]
        if text and len(names[column]) < _MOST_NAMES_KEPT:
            names[column].add(text)
        return fold(text) == wanted

    for row in rows:
        contents = row[1]
        for column in columns:
            if column < len(contents) and is_region(column, contents[column]):
                matches[column].append(row)
                check_row_count(len(matches[column]), place)
    if not matches:
        known = [name for column in sorted(names.values(), key=len) for name in sorted(column)]
        raise refuse(place, f'There is no region called "{region}".', suggest(region, known))
    # A country's column has fewer names than that of its provinces.
    chosen = min(matches, key=lambda column: len(names[column]))
    if any(rows != matches[chosen] for rows in matches.values()):
        cause = f'"{region}" is in several columns, and the one with the fewest names is used.'
        diagnostics.warn(place, cause, "Use --region-column to choose.")
    return matches[chosen]


def check_row_count(count: int, place: Place) -> None:
    if count > limits.DATA_ROWS:
        cause = f"Too many rows of data: the limit is {limits.DATA_ROWS:,} for one region."
        raise refuse(place, cause, "Use --region to pick one, or add the rows up first.")


def add_up(parts: Mapping[str, Part], place: Place, diagnostics: Diagnostics) -> dict[When, float]:
    """A date on which a province is missing is missing, unless rows are left out for zeros."""
    if total := _total_among(parts):
        diagnostics.warn(
            place, f'The rows of "{total[0]}" are the total of the others, so only they are used.'
        )
        parts = {total[0]: parts[total[0]]}
    elif len(parts) > 1:
        listed = ", ".join(name or "(no name)" for name in list(parts)[:5]) + (
            ", ..." if len(parts) > 5 else ""
        )
        diagnostics.warn(place, f"The region's {len(parts)} parts are added up: {listed}")
    known = {name: {w: v for w, v in part.items() if v is not None} for name, part in parts.items()}
    sums: dict[When, float] = defaultdict(float)
    for part in known.values():
        for when, value in part.items():
            sums[when] += value
    extents = [(part, min(part), max(part)) for part in known.values() if part]
    whole = {
        when: value
        for when, value in sums.items()
        if all(when in part for part, first, last in extents if first <= when <= last)  # type: ignore[operator]
    }
    if len(whole) < len(sums) / 2:
        diagnostics.warn(
            place, "Most dates lack a row for some part, so such a row is taken to be zero."
        )
        whole = sums
    elif len(whole) < len(sums):
        diagnostics.warn(
            place, f"{len(sums) - len(whole)} dates lack a value for some part, and are left out."
        )
    return dict(sorted(whole.items()))


def _total_among(parts: Mapping[str, Part]) -> list[str]:
    if len(parts) < 3:
        return [name for name in parts if len(parts) > 1 and fold(name) in _WORDS_FOR_A_TOTAL]
    sizes = {name: sum(value or 0 for value in part.values()) for name, part in parts.items()}
    largest = max(sizes, key=sizes.__getitem__)
    others = [part for name, part in parts.items() if name != largest]
    misses = (
        abs((v or 0) - sum(other.get(when) or 0 for other in others))
        for when, v in parts[largest].items()
    )
    is_total = (
        fold(largest) in _WORDS_FOR_A_TOTAL or sum(misses) < _TOTAL_TOLERANCE * sizes[largest]
    )
    return [largest] if is_total else []
