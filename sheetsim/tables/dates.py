"""Dates typed as text."""

import re
from collections.abc import Iterable
from datetime import date

from sheetsim.errors import Place, refuse
from sheetsim.text import quoted, tidy

DAY_FIRST, MONTH_FIRST = "dmy", "mdy"

_MONTHS = (
    "january januar jänner",
    "february februar",
    "march märz mrz",
    "april",
    "may mai",
    "june juni",
    "july juli",
    "august",
    "september",
    "october oktober",
    "november",
    "december dezember",
)
_TIME = r"(?:[t ,]+\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m)? ?(?:z|utc|[+-]\d\d:?\d*)?)?"
_WEEKDAY = r"(?:[^\W\d]+\.?, )?"
_DAY, _MONTH, _YEAR = r"(?P<day>\d{1,2})", r"(?P<month>\d{1,2})", r"(?P<year>\d{4}|\d\d)"
_MONTH_NAME = r"(?P<month>[^\W\d]{3,9})"
_ORDINAL = r"(?:st|nd|rd|th)?"


def _form(pattern: str) -> re.Pattern[str]:
    return re.compile(_WEEKDAY + pattern + _TIME)


_ANY_ORDER = (
    _form(rf"(?P<year>\d{{4}})[-/.]{_MONTH}[-/.]{_DAY}"),
    _form(r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)"),
    _form(rf"{_DAY}\. ?{_MONTH}\. ?{_YEAR}"),
    _form(rf"{_DAY}{_ORDINAL}[-./ ]*{_MONTH_NAME}[-./, ]*{_YEAR}"),
    _form(rf"{_MONTH_NAME}[-./ ]+{_DAY}{_ORDINAL}[-/, ]+{_YEAR}"),
)
_BY_ORDER = {
    DAY_FIRST: (*_ANY_ORDER, _form(rf"{_DAY}[-/]{_MONTH}[-/]{_YEAR}")),
    MONTH_FIRST: (*_ANY_ORDER, _form(rf"{_MONTH}[-/]{_DAY}[-/]{_YEAR}")),
}
_ISO_WEEK = re.compile(r"(\d{4})[- ]?k?w ?(\d{1,2})")
_CENTURY_TURNS_AT = 69


def readings(text: str) -> dict[str, date]:
    """The date that the text stands for, under each order of day and month that fits."""
    text = tidy(text).casefold()
    found = {}
    for order, forms in _BY_ORDER.items():
        match = next(filter(None, (form.fullmatch(text) for form in forms)), None)
        if match and (day := _date(match)):
            found[order] = day
    return found


def _date(match: re.Match[str]) -> date | None:
    year, month = int(match["year"]), match["month"]
    if len(match["year"]) == 2:
        year += 1900 if year >= _CENTURY_TURNS_AT else 2000
    named = (n for n, names in enumerate(_MONTHS, start=1) if f" {month}" in f" {names}")
    try:
        return date(year, int(month) if month.isdecimal() else next(named, 0), int(match["day"]))
    except ValueError:
        return None


def week_ending(text: str) -> date | None:
    """The Sunday of a week written like 2021-W09."""
    match = _ISO_WEEK.fullmatch(tidy(text).casefold())
    try:
        return date.fromisocalendar(int(match[1]), int(match[2]), 7) if match else None
    except ValueError:
        return None


def date_orders(texts: Iterable[str]) -> set[str]:
    """The orders that these texts prove: 25/03/2021 proves day first."""
    return {next(iter(found)) for found in map(readings, texts) if len(found) == 1}


def parse_date(text: str, place: Place, order: str | None, remedy: str = "") -> date:
    found = readings(text)
    if not found:
        raise refuse(place, f"{quoted(text)} is not a date.", "Type one such as 2021-03-01.")
    if len(set(found.values())) == 1:
        return next(iter(found.values()))
    if order:
        return found[order]
    either = " or ".join(f"{day.day} {day:%B %Y}" for day in found.values())
    raise refuse(
        place,
        f"{quoted(text)} is ambiguous: with the day or the month first, it could be {either}.",
        remedy or f"Type it as {' or '.join(map(str, found.values()))}.",
    )
