"""A study's arguments as the command that repeats it, for its sheet."""

import os
import shlex
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from sheetsim.model.arithmetic import Array


def command_text(
    name: str,
    files: Sequence[str | os.PathLike[str]],
    inputs: Mapping[str, object] | None,
    scenario: str | None,
    **options: object,
) -> str:
    """It names no folder, because workbooks get forwarded."""
    settings = {key: "none" if value is None else value for key, value in (inputs or {}).items()}
    words = ["sheetsim", name, *(Path(file).name for file in files)]
    for option, given in {**options, "set": settings, "scenario": scenario}.items():
        flag = "--" + option.replace("_", "-")
        words += (
            [flag]
            if given is True
            else [word for text in _as_typed(given) for word in (flag, text)]
        )
    return shlex.join(words)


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
