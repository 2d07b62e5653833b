"""What every command that takes a BOOK does around its work: check, write the files, print."""

import functools
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import click

from sheetsim.cli import summary
from sheetsim.cli.json_output import print_json
from sheetsim.cli.options import FILE, FORCE, pairs_option
from sheetsim.cli.terminal import progress_bar, tell
from sheetsim.errors import InputError
from sheetsim.result import Result
from sheetsim.workbook.csv_output import check_csv_target, write_csv
from sheetsim.workbook.reading.book import built_in_name, load_book
from sheetsim.workbook.saving import RESULT, check_workbook_target

_SHARED_OPTIONS = (
    pairs_option(
        "--set",
        "inputs",
        metavar="KEY=VALUE",
        help="Set an input in every scenario; 2.9% and 1/7 work. Repeatable.",
    ),
    click.option("--scenario", metavar="NAME", help="Use only this scenario."),
    click.option(
        "-o",
        "--out",
        type=FILE,
        metavar="FILE",
        help="The result workbook. Default: NAME-results.xlsx here.",
    ),
    click.option("--no-workbook", is_flag=True, help="Write no workbook."),
    click.option("--values", is_flag=True, help="Write no formulas, for very large runs."),
    click.option("--csv", type=FILE, metavar="FILE", help="Also write the main table as CSV."),
    click.option("--json", is_flag=True, help="Print JSON in place of the summary."),
    FORCE,
)


@dataclass(frozen=True)
class _Delivery:
    out: Path | None
    no_workbook: bool
    values: bool
    csv: Path | None
    json: bool
    force: bool

    def workbook(self, book: str) -> Path | None:
        name = built_in_name(book) or Path(book).stem
        return None if self.no_workbook else self.out or Path(f"{name}-results.xlsx")

    def check(self, book: str, arguments: Mapping[str, Any], *, is_study: bool) -> None:
        """Refuse what could not be written, before the work starts."""
        data = arguments.get("data") or ()
        sources = [Path(book), *map(Path, data if isinstance(data, tuple) else (data,))]
        if self.csv:
            check_csv_target(self.csv, sources, force=self.force)
        if workbook := self.workbook(book):
            check_workbook_target(workbook, RESULT, sources, force=self.force)
            if not self.values:
                _check_size(book, arguments["inputs"], arguments["scenario"], is_study)

    def deliver(self, book: str, result: Result) -> None:
        written = []
        if workbook := self.workbook(book):
            with progress_bar("writing", after_seconds=1) as progress:
                result.save(workbook, values=self.values, force=self.force, progress=progress)
            written.append(workbook)
        if self.csv:
            written.append(write_csv(self.csv, result._calculation))
        for warning in result.warnings:
            tell(f"Warning: {warning}")
        if self.json:
            print_json(result)
        else:
            summary.print_summary(result._calculation, has_workbook=workbook is not None)
        for path in written:
            tell(f"Wrote {path}", sys.stderr if self.json else sys.stdout)


def delivered(command: Callable[..., Result]) -> Callable[..., None]:
    """Give a command the shared options. It is called with `inputs` and `scenario` of them."""

    @functools.wraps(command)
    def run(book: str, **arguments: Any) -> None:
        delivery = _Delivery(*(arguments.pop(field.name) for field in fields(_Delivery)))
        delivery.check(book, arguments, is_study=command.__name__ != "run")
        delivery.deliver(book, command(book, **arguments))

    decorated: Callable[..., None] = run
    for option in reversed(_SHARED_OPTIONS):
        decorated = option(decorated)
    return decorated


def _check_size(
    book: str, inputs: Mapping[str, object], scenario: str | None, is_study: bool
) -> None:
    from sheetsim.workbook.writing.result import check_size

    try:
        scenarios = load_book(book, inputs, scenario).scenarios
    except InputError:
        return  # The command itself reports these, and for a study some are no fault.
    check_size(scenarios[:1] if is_study else scenarios)
