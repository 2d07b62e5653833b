"""The commands. Each hands its options to the function of the same name."""

import atexit
import gc
import sys
from io import TextIOWrapper
from pathlib import Path
from typing import Any

import click

import sheetsim
from sheetsim import Result, catalog
from sheetsim.cli.delivery import delivered
from sheetsim.cli.options import BOOK, FILE, FORCE, OUTPUTS, RUNS, SEED, pairs_option
from sheetsim.cli.terminal import print_table, tell, with_progress
from sheetsim.errors import InputError, Place, refuse
from sheetsim.interface import Interface, asking_through
from sheetsim.model.model import look_up

_BAD_INPUT, _INTERRUPTED = 2, 130
_ABOUT_BOOK = "BOOK is a workbook, or the name of a built-in model or example."


def main() -> None:
    # Imports and workbooks make many objects that all live on, so looking for garbage is waste.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, TextIOWrapper):  # A Windows console may have no α.
            stream.reconfigure(errors="replace")
    commands(prog_name="sheetsim", windows_expand_args=False)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with asking_through(Interface.COMMAND_LINE):
                return super().invoke(ctx)
        except InputError as error:
            for problem in error.problems:
                tell(f"Error: {problem}")
            ctx.exit(_BAD_INPUT)
        except KeyboardInterrupt:
            tell("Stopped. No file is left half written.")
            ctx.exit(_INTERRUPTED)


@click.group(
    cls=_Commands,
    epilog="Start with: sheetsim run germany-third-wave",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(sheetsim.__version__, message="%(prog)s %(version)s")
def commands() -> None:
    """Epidemic models as live spreadsheets."""


@commands.command("list")
def list_built_in() -> None:
    """List the built-in models and examples."""
    for heading, names in (("Model", catalog.model_names()), ("Example", catalog.example_names())):
        print_table([heading, ""], [[name, catalog.title(name)] for name in names], left=2)
    print('Fill one in with "sheetsim new NAME", or run it with "sheetsim run NAME".')


@commands.command(epilog='NAME is a model or an example from "sheetsim list". Default: calculator.')
@click.argument("name", default=catalog.DEFAULT_MODEL)
@click.option("-o", "--out", type=FILE, metavar="FILE", help="Default: NAME.xlsx here.")
@click.option("--with-model", is_flag=True, help="Add the model's equations, to read or edit.")
@FORCE
def new(name: str, out: Path | None, with_model: bool, force: bool) -> None:
    """Write an input workbook to fill in."""
    from sheetsim.workbook.writing.template import write_template

    name = look_up(name, catalog.names(), "model or example", Place())
    path = out or Path(f"{name}.xlsx")
    write_template(path, name, with_model=with_model, force=force)
    tell(f"Wrote {path}. Fill it in, then: sheetsim run {path}", sys.stdout)


@commands.command(epilog=_ABOUT_BOOK)
@BOOK
@delivered
def run(book: str, **arguments: Any) -> Result:
    """Run a workbook, and write it as a live calculator."""
    return sheetsim.run(book, **arguments)


@commands.command(epilog=_ABOUT_BOOK)
@BOOK
@delivered
def analyze(book: str, **arguments: Any) -> Result:
    """Find R0, the equilibrium and the step's error."""
    return sheetsim.analyze(book, **arguments)


@commands.command(epilog=_ABOUT_BOOK)
@BOOK
@pairs_option(
    "--vary",
    required=True,
    metavar="KEY=VALUES",
    help="LOW:HIGH:COUNT, or A,B,C. Repeat it for a grid.",
)
@OUTPUTS
@delivered
def sweep(book: str, **arguments: Any) -> Result:
    """Compute the outputs over a grid of inputs."""
    return with_progress(sheetsim.sweep, book, **arguments)


@commands.command(epilog=_ABOUT_BOOK)
@BOOK
@pairs_option("--vary", required=True, metavar="KEY=LOW:HIGH", help="The input, and where to look.")
@pairs_option("--target", required=True, metavar="OUTPUT=VALUE", help="What to reach.")
@delivered
def solve(book: str, **arguments: Any) -> Result:
    """Find the input at which an output reaches a target."""
    return with_progress(sheetsim.solve, book, **arguments)


@commands.command(epilog=_ABOUT_BOOK)
@BOOK
@pairs_option(
    "--vary", required=True, metavar="KEY=LOW:HIGH", help="An uncertain input. Repeatable."
)
@RUNS
@SEED
@OUTPUTS
@delivered
def sample(book: str, **arguments: Any) -> Result:
    """Draw inputs from ranges, for uncertainty bands."""
    return with_progress(sheetsim.sample, book, **arguments)


@commands.command(epilog=_ABOUT_BOOK)
@BOOK
@RUNS
@SEED
@click.option(
    "--algorithm",
    default="auto",
    metavar="auto|exact|leap",
    help="auto leaps only where exact would be slow.",
)
@delivered
def stochastic(book: str, **arguments: Any) -> Result:
    """Simulate chance, with whole people and random events."""
    return with_progress(sheetsim.stochastic, book, **arguments)


@commands.command(epilog=f"{_ABOUT_BOOK} DATA is one or more text files or workbooks of counts.")
@BOOK
@click.argument("data", nargs=-1, required=True)
@pairs_option(
    "--match",
    required=True,
    bare=True,
    metavar="SERIES=COLUMN",
    help="A daily series and its COLUMN, FILE or FILE:COLUMN; for one wide file or line list, "
    "the series alone. Repeatable.",
)
@pairs_option(
    "--vary", bare=True, metavar="KEY[=LOW:HIGH]", help="An input to estimate. Repeatable."
)
@pairs_option("--phases", metavar="KEY=DAYS", help="Estimate one value for every DAYS days.")
@click.option(
    "--region", metavar="NAME|all", help="The region to use, or all. Its parts are added up."
)
@pairs_option("--where", metavar="COLUMN=VALUE", help="Use only such rows. Repeatable.")
@click.option(
    "--from",
    "start",
    metavar="DATE",
    help="The first date to fit, and day 0 if there is no start date.",
)
@click.option("--to", "end", metavar="DATE", help="The last date to fit.")
@click.option("--forecast", default=0, metavar="DAYS", help="Forecast this far, with a 90 % band.")
@click.option(
    "--loss",
    default="counts",
    metavar="counts|squares",
    help="Negative binomial (the default), or plain least squares.",
)
@pairs_option(
    "--counts",
    bare=True,
    metavar="[COLUMN=]KIND",
    help="What a column holds: new, cumulative, current, rows (one case a row), "
    "or a rolling sum7, mean7, sum14, ...",
)
@click.option(
    "--gaps", metavar="missing|included", help="Whether a row includes the days since the last."
)
@click.option("--weeks", metavar="iso|mmwr", help="Numbered weeks start on Monday, or on Sunday.")
@click.option("--week-starts", is_flag=True, help="A weekly row's date is its first day.")
@click.option("--sheet", metavar="NAME", help="The sheet with the data.")
@click.option("--date-column", metavar="NAME", help="The column of dates or day numbers.")
@click.option("--region-column", metavar="NAME", help="The column of regions.")
@click.option("--date-order", metavar="dmy|mdy", help="How to read dates like 03/04/2021.")
@click.option("--decimal", metavar="MARK", help="The decimal mark, for numbers like 1,500.")
@delivered
def fit(book: str, counts: dict[str, str | None], **arguments: Any) -> Result:
    """Estimate inputs from reported counts, and forecast."""
    if None in counts.values() and len(counts) > 1:
        raise refuse(
            Place("--counts"), "A kind for all columns must be the only one.", "Write COLUMN=KIND."
        )
    kinds = next(iter(counts)) if None in counts.values() else counts
    return with_progress(sheetsim.fit, book, counts=kinds, **arguments)
