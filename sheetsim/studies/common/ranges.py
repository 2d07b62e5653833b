"""The range over which a study varies an input."""

from dataclasses import dataclass

from sheetsim.errors import Place

VARY = Place("--vary")


@dataclass(frozen=True)
class Range:
    low: float
    high: float
