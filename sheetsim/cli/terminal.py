"""Messages, tables and progress. Text is printed as it is, with no markup to interpret."""

import sys
import textwrap
from collections.abc import Callable, Sequence
from typing import Any, TextIO

from sheetsim.result import Result
from sheetsim.text import printable

_WIDEST_HEADING = 28


def tell(message: str, stream: TextIO | None = None) -> None:
    print(printable(message), file=stream or sys.stderr)


def print_table(headings: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> None:
    """The first `left` columns are aligned left, and the others right."""
    wrapped = [textwrap.wrap(heading, _WIDEST_HEADING) or [""] for heading in headings]
    height = max(map(len, wrapped))
    top = list(zip(*([""] * (height - len(lines)) + lines for lines in wrapped), strict=True))
    widths = [max(map(len, column)) for column in zip(*top, *rows, strict=True)]
    for row in (*top, ["-" * width for width in widths], *rows):
        cells = (
            cell.ljust(width) if column < left else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        tell("  ".join(cells).rstrip(), sys.stdout)
    print()


def with_progress(study: Callable[..., Result], book: str, **arguments: Any) -> Result:
    if not sys.stderr.isatty():
        return study(book, **arguments)
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn

    columns = (SpinnerColumn("line"), *Progress.get_default_columns())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(study.__name__, total=None)
        return study(
            book,
            progress=lambda done, total: bar.update(task, completed=done, total=total),
            **arguments,
        )
