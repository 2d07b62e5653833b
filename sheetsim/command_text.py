"""A study's arguments as the command that repeats it, for its sheet."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from sheetsim.model.arithmetic import Array

_NEEDS_NO_QUOTES = re.compile(r"[\w@%+=:,./-]+", re.ASCII)
# How $NAME, !NAME and %NAME% start: a shell expands these even between double quotes.
_EXPANDED = re.compile(r"(?P<sign>[$!]|%(?=[^\W\d]\w*[%:]))(?P<next>\w)")


def command_text(
    name: str,
    files: Sequence[str | os.PathLike[str]],
    inputs: Mapping[str, object] | None,
    scenario: str | None,
    **options: object,
) -> str:
    """The command, to paste into any shell. It names no folder, because workbooks get forwarded."""
    settings = {key: "none" if value is None else value for key, value in (inputs or {}).items()}
    words = ["sheetsim", name, *(Path(file).name for file in files)]
    for option, given in {**options, "set": settings, "scenario": scenario}.items():
        flag = "--" + option.replace("_", "-")
        words += (
            [flag]
            if given is True
            else [word for text in _as_typed(given) for word in (flag, text)]
        )
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    """One argument, in a form that both cmd.exe and a POSIX shell take for plain text.

    Double quotes are the only ones that both know. The few words that have no such form come out
    a little changed in one of the two, and are never run as a command.
    """
    if _NEEDS_NO_QUOTES.fullmatch(word) and not _EXPANDED.search(word):
        return word
    word = re.sub(r'\\(?=[\\"`$]|$)', r"\\\\", word)
    # cmd.exe takes \" for the end of the quotes, which matters only before its operators.
    can_escape = word.count('"') % 2 == 0 and not set(word) & set("<>&|^")
    word = word.replace('"', '\\"' if can_escape else '""')
    word = re.sub(r"`|\$(?=[^\w ])", r"\\\g<0>", word)
    # Neither shell finds the name of a variable whose first letter stands outside the quotes.
    return '"' + _EXPANDED.sub(r'\g<sign>"\g<next>"', word) + '"'


def _as_typed(given: object) -> Iterator[str]:
    if isinstance(given, Mapping):
        for key, value in given.items():
            text = ":".join(map(str, value)) if isinstance(value, tuple | list) else value
            yield key if text is None else f"{key}={text}"
    elif isinstance(given, tuple | list):
        yield from map(str, given)
    elif given is not None and given is not False:
        yield str(given)


def grid_text(given: object, values: Array) -> str:
    if isinstance(given, str):
        return given
    if len(values) > 3 and np.allclose(
        values, np.linspace(values[0], values[-1], len(values)), rtol=1e-14, atol=0
    ):
        return f"{values[0]}:{values[-1]}:{len(values)}"
    return ",".join(map(repr, values.tolist()))
