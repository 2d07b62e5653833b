"""Options that several commands have."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from sheetsim.api import DEFAULT_RUNS, DEFAULT_SEED
from sheetsim.errors import Place, refuse

Decorator = Callable[[Callable[..., None]], Callable[..., None]]

FILE = click.Path(path_type=Path, readable=False)

BOOK: Decorator = click.argument("book")
FORCE: Decorator = click.option(
    "--force", is_flag=True, help="Replace a file even if it may hold your work."
)
RUNS: Decorator = click.option(
    "--runs", default=DEFAULT_RUNS, show_default=True, metavar="N", help="How many runs."
)
SEED: Decorator = click.option(
    "--seed",
    default=DEFAULT_SEED,
    show_default=True,
    metavar="N",
    help="The same seed gives the same result.",
)
OUTPUTS: Decorator = click.option(
    "--output", "outputs", multiple=True, metavar="KEY", help="An output to chart. Repeatable."
)


def pairs_option(*names: str, bare: bool = False, **settings: Any) -> Decorator:
    """A repeatable KEY=VALUE option, as a dictionary. With `bare`, KEY alone has the value None."""

    def read(_: click.Context, __: click.Parameter, texts: Sequence[str]) -> dict[str, str | None]:
        place = Place(names[0])
        found: dict[str, str | None] = {}
        for text in texts:
            key, equals, value = text.partition("=")
            if not (equals or bare):
                raise refuse(place, f'"{text}" has no = sign.', f"Write {settings['metavar']}.")
            if key in found:
                raise refuse(place, f"{key} is given twice.", "Give it once.")
            found[key] = value if equals else None
        return found

    return click.option(*names, multiple=True, callback=read, **settings)
