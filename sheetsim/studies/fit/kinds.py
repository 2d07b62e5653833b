"""Tell new counts from cumulative ones and from people currently ill."""

import re

import numpy as np

from sheetsim.errors import Diagnostics, refuse
from sheetsim.model.model import Counts, Model
from sheetsim.reported.reader import ReportedSeries
from sheetsim.text import fold

# "New" alone would also match New York.
_SAYS_NEW = re.compile(
    r"\b(new ?(case|death|infect|admiss|confirm|positiv|hosp|$)|daily|weekly|nuovi|neue?\b|neuinf)"
)
_SAYS_CUMULATIVE = re.compile(r"\b(cum|kum|total|gesamt)")
_SAYS_SEVERAL_DAYS = re.compile(r"week|woche|(7|14|seven).?(day|tage)")
_LONG_ENOUGH_TO_BE_SURE = 60


def kind_of(
    reported: ReportedSeries,
    model: Model,
    series: str,
    stated: Counts | None,
    diagnostics: Diagnostics,
) -> Counts:
    """What the column counts, if the series can be compared with that."""
    modelled = model.counts(series)
    counts = stated or _judge(reported, modelled)
    counted = ", ".join(name for name in model.series if model.counts(name) == Counts.NEW)
    other = f"Match it to a series that counts events{f' ({counted})' if counted else ''}"
    if counts == Counts.CUMULATIVE and modelled == Counts.CURRENT:
        raise refuse(
            reported.place,
            f'"{reported.name}" looks cumulative, but {series} is how many there are on each day.',
            f"{other}, or add --counts current if that is what the column holds.",
        )
    if counts == Counts.NEW and series in model.infected and not stated:
        cause = f'"{reported.name}" looks like new counts, but {series} is everyone ill that day.'
        diagnostics.warn(reported.place, cause, f"{other}.")
    elif not stated and (doubt := _doubt(reported, counts)):
        diagnostics.warn(reported.place, f'"{reported.name}" {doubt}', "If not, see --counts.")
    return counts


def _judge(reported: ReportedSeries, modelled: Counts) -> Counts:
    steps, name = np.diff(list(reported.values.values())), fold(reported.name)
    rises, falls = steps[steps > 0], -steps[steps < 0]

    def hardly_falls(leeway: float) -> bool:
        return bool(len(falls) <= leeway * len(rises) and falls.sum() <= leeway * rises.sum())

    if _SAYS_CUMULATIVE.search(name) and len(rises) and hardly_falls(0.25):
        return Counts.CUMULATIVE
    if _SAYS_NEW.search(name):
        return Counts.NEW
    if len(rises) > 3 and hardly_falls(0.1):
        return Counts.CUMULATIVE
    return Counts.CURRENT if modelled == Counts.CURRENT else Counts.NEW


def _doubt(reported: ReportedSeries, counts: Counts) -> str | None:
    name, whens = fold(reported.name), list(reported.values)
    if counts == Counts.CUMULATIVE:
        is_sure = _SAYS_CUMULATIVE.search(name) or len(whens) >= _LONG_ENOUGH_TO_BE_SURE
        return None if is_sure else "hardly ever falls, so it is taken to be cumulative."
    days = [when if isinstance(when, float) else when.toordinal() for when in whens]
    if counts == Counts.NEW and _SAYS_SEVERAL_DAYS.search(name) and 1 in np.diff(days):
        return "sounds like a sum over several days, but each row is taken to be one day's count."
    if counts == Counts.NEW and _SAYS_CUMULATIVE.search(name) and not _SAYS_NEW.search(name):
        return "falls too often for a running total, so it is taken to be new counts."
    return None
