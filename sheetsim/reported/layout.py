"""Find the header and the dates in a file of reported counts, in long or wide layout."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

from sheetsim.tables import dates, numbers
from sheetsim.tables.cells import Content, NumberedRow, is_empty, saved, text_of
from sheetsim.text import fold

DAY_HEADINGS = {"day", "days", "t", "time", "tag", "day number"}
WEEK_HEADINGS = {
    "week",
    "week number",
    "epiweek",
    "woche",
    "kalenderwoche",
    "meldewoche",
    "kw",
    "mw",
}

_ROWS_LOOKED_AT = 12
_LEAST_DATES_ACROSS = 3


@dataclass(frozen=True)
class Layout:
    """A long layout has one column of dates. A wide one has a column for each date."""

    position: int
    headings: list[str]
    date_columns: list[int]

    @property
    def is_wide(self) -> bool:
        return len(self.date_columns) > 1


def find_layout(
    rows: Sequence[NumberedRow], date_heading: str | None, wanted: Iterable[str]
) -> Layout | None:
    """The first row that works as a header, preferring one that has a `wanted` heading."""
    found: list[Layout] = []
    for position, (_, contents) in enumerate(rows):
        headings = [text_of(content) for content in contents]
        below = [row for _, row in rows[position + 1 : position + 1 + _ROWS_LOOKED_AT]]
        if not below or sum(map(bool, headings)) < 2:
            continue
        across = [] if date_heading else _dates_across(contents, below[0], is_first=not found)
        if columns := across or _dates_down(headings, below, date_heading):
            found.append(Layout(position, headings, columns))
            if across:
                break
    names = set(map(fold, wanted))
    named = (layout for layout in found if names & set(map(fold, layout.headings)))
    return next(named, found[0] if found else None)


def as_date_text(text: str, heading: str) -> str:
    """Under a heading about weeks, 2020-10 is a week."""
    is_week = "week" in heading.casefold() and len(text) == len("2020-10")
    return text.replace("-", "-W") if is_week else text


def is_date(content: Content, heading: str = "") -> bool:
    text = as_date_text(text_of(content), heading)
    return isinstance(saved(content), date) or bool(dates.readings(text) or dates.week_ending(text))


def is_number(content: Content) -> bool:
    return bool(numbers.readings(text_of(content)))


def _dates_across(
    contents: Sequence[Content], below: Sequence[Content], is_first: bool
) -> list[int]:
    filled = [column for column, content in enumerate(contents) if not is_empty(content)]
    dated = [column for column in filled if is_date(contents[column])]
    if len(dated) >= _LEAST_DATES_ACROSS and sum(map(is_date, below)) < _LEAST_DATES_ACROSS:
        return dated if is_first else []
    days = {c: int(text) for c in filled if (text := text_of(contents[c])).isdecimal()}
    is_labelled = not is_number(contents[0]) and not dated
    steps = {later - earlier for earlier, later in pairwise(days.values())}
    is_counting = len(days) > _LEAST_DATES_ACROSS and steps in ({1}, {7})
    return list(days) if is_first and is_labelled and is_counting else []


def _dates_down(
    headings: list[str], below: list[Sequence[Content]], date_heading: str | None
) -> list[int]:
    if any(is_number(heading) or is_date(heading) for heading in headings):
        return []

    def holds(column: int, days: bool) -> bool:
        cells = [row[column] if column < len(row) else None for row in below]
        fits = [is_date(cell, headings[column]) or (days and is_number(cell)) for cell in cells]
        return any(fits[:2]) and sum(fits) >= len(fits) / 2

    if date_heading:
        named = [c for c, heading in enumerate(headings) if fold(heading) == fold(date_heading)]
        return named[:1]
    dated = [column for column in range(len(headings)) if holds(column, days=False)]
    counted = [
        c
        for c, h in enumerate(headings)
        if fold(h) in DAY_HEADINGS | WEEK_HEADINGS and holds(c, days=True)
    ]
    is_title = not any(is_date(cell, "week") or is_number(cell) for cell in below[0])
    return [] if is_title and len(headings) < len(below[0]) else (dated or counted)[:1]
