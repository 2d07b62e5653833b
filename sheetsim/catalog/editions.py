"""Recognise the Model sheet of a built-in model as an earlier release wrote it.

Such a sheet gives the same numbers as today's model, and lacks only what was added for show, such
as headings. Before a built-in model's rows change, add the fingerprint of the released ones here.
"""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import fields

from sheetsim.model.model import Row

_RELEASED = {
    "calculator": ("e3013d67fedc15fa",),
    "growth": ("416dbae6cd93c23e",),
    "hospital": ("20374db399c07a51",),
    "seir": ("9098dc5c9ab7e4ba",),
    "seirs-covid": ("ed72be836019238a",),
    "sir": ("28551f487ac525c3",),
    "sir-vital": ("92dce588b019c58b",),
    "sirs": ("f2eb939479e9c255",),
}


def is_earlier_edition(name: str, rows: Sequence[Row]) -> bool:
    return fingerprint(rows) in _RELEASED.get(name, ())


def fingerprint(rows: Sequence[Row]) -> str:
    """Empty cells do not count, so that a new optional column changes no fingerprint."""
    columns = [field.name for field in fields(Row) if field.compare]
    filled = [{name: getattr(row, name) for name in columns if getattr(row, name)} for row in rows]
    return hashlib.sha256(json.dumps(filled, sort_keys=True).encode()).hexdigest()[:16]
