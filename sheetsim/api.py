"""One function for each command. A study is imported when called, to keep start-up short."""

import os
from collections.abc import Generator, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TypeVar

from sheetsim import arguments, catalog
from sheetsim.calculation import Calculation
from sheetsim.command_text import command_text, grid_text
from sheetsim.engine.parallel import Progress
from sheetsim.errors import Diagnostics, Place, refuse
from sheetsim.model.model import look_up
from sheetsim.model.scenario import Book, Scenario
from sheetsim.result import Result
from sheetsim.tables.cells import Sheet
from sheetsim.tables.files import read_sheets
from sheetsim.workbook.reading.book import built_in_name, load_book

Source = str | os.PathLike[str]
Inputs = Mapping[str, object] | None

T = TypeVar("T")

DEFAULT_RUNS, DEFAULT_SEED = 1000, 0


def run(book: Source, inputs: Inputs = None, *, scenario: str | None = None) -> Result:
    """Run a workbook, or a built-in model or example. `inputs` apply to every scenario."""
    return Result(Calculation.of(load_book(book, inputs, scenario)))


def analyze(book: Source, inputs: Inputs = None, *, scenario: str | None = None) -> Result:
    """Find R0, the equilibrium, the step's error and, for plain SIR, the exact solution."""
    from sheetsim.studies.analyze import study

    loaded, chosen = _load_one(book, inputs, scenario)
    return Result(
        Calculation.of(
            loaded, study.analyze(chosen), command_text("analyze", [book], inputs, scenario)
        )
    )


def sweep(
    book: Source,
    vary: Mapping[str, object],
    *,
    inputs: Inputs = None,
    scenario: str | None = None,
    outputs: Sequence[str] = (),
    progress: Progress | None = None,
) -> Result:
    """Run every combination. `vary` gives each input a sequence of values, or "LOW:HIGH:COUNT"."""
    from sheetsim.studies import sweep as study

    loaded, chosen = _load_one(book, inputs, scenario, vary)
    grid = arguments.grids(chosen, vary)
    report = study.sweep(chosen, grid, arguments.outputs(chosen, outputs), progress)
    listed = dict(zip(vary, map(grid_text, vary.values(), grid.values()), strict=True))
    return Result(
        Calculation.of(
            loaded,
            report,
            command_text("sweep", [book], inputs, scenario, vary=listed, output=outputs),
        )
    )


def solve(
    book: Source,
    vary: Mapping[str, object],
    target: Mapping[str, object],
    *,
    inputs: Inputs = None,
    scenario: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find the value in `{input: (low, high)}` at which `{output: value}` is reached."""
    from sheetsim.studies import solve as study

    loaded, chosen = _load_one(book, inputs, scenario, vary)
    key, within = arguments.only_one(arguments.ranges(chosen, vary), Place("--vary"), "")
    report = study.solve(chosen, key, within, *arguments.target(chosen, target), progress)
    return Result(
        Calculation.of(
            loaded,
            report,
            command_text("solve", [book], inputs, scenario, vary=vary, target=target),
        )
    )


def sample(
    book: Source,
    vary: Mapping[str, object],
    *,
    runs: int = DEFAULT_RUNS,
    seed: int = DEFAULT_SEED,
    inputs: Inputs = None,
    scenario: str | None = None,
    outputs: Sequence[str] = (),
    progress: Progress | None = None,
) -> Result:
    """Draw inputs from `{input: (low, high)}`, for bands, intervals and a ranking of the inputs."""
    from sheetsim.studies import sample as study

    loaded, chosen = _load_one(book, inputs, scenario, vary)
    ranges, charted = arguments.ranges(chosen, vary), arguments.outputs(chosen, outputs)
    report = study.sample(chosen, ranges, *_runs_and_seed(runs, seed), charted, progress)
    command = command_text(
        "sample", [book], inputs, scenario, vary=vary, runs=runs, seed=seed, output=outputs
    )
    return Result(Calculation.of(loaded, report, command))


def stochastic(
    book: Source,
    *,
    runs: int = DEFAULT_RUNS,
    seed: int = DEFAULT_SEED,
    algorithm: str = "auto",
    inputs: Inputs = None,
    scenario: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Simulate the flows as random events. `algorithm` is "auto", "exact" or "leap"."""
    from sheetsim.studies import stochastic as study

    loaded, chosen = _load_one(book, inputs, scenario)
    algorithm = look_up(algorithm, study.ALGORITHMS, "algorithm", Place("--algorithm"))
    report = study.stochastic(chosen, *_runs_and_seed(runs, seed), algorithm, progress)
    command = command_text(
        "stochastic", [book], inputs, scenario, runs=runs, seed=seed, algorithm=algorithm
    )
    return Result(Calculation.of(loaded, report, command))


def fit(
    book: Source,
    data: Source,
    match: Mapping[str, str | None] | Sequence[str],
    vary: Mapping[str, object] | Sequence[str] = (),
    *,
    region: str | None = None,
    start: date | str | float | None = None,
    end: date | str | float | None = None,
    phases: Mapping[str, int | str] | None = None,
    forecast: int = 0,
    loss: str = "counts",
    counts: Mapping[str, str] | str | None = None,
    week_starts: bool = False,
    sheet: str | None = None,
    date_column: str | None = None,
    region_column: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    inputs: Inputs = None,
    scenario: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Estimate the inputs in `vary` from the columns in `match`, which is `{series: column}`.

    `start` and `end` are the command's --from and --to; the other arguments are named as there.
    """
    from sheetsim.reported.reader import Request, read_reported
    from sheetsim.studies.fit import study
    from sheetsim.studies.fit.loss import LOSSES

    match, vary = _as_mapping(match), _as_mapping(vary)
    loaded, chosen = _load_one(book, inputs, scenario, vary)
    columns = arguments.matches(chosen, match)
    arguments.at_least_one({**vary, **(phases or {})}, Place("--vary"), "KEY")
    request = Request(
        list(columns.values()),
        region,
        region_column,
        date_column,
        sheet,
        date_order and look_up(date_order, ("dmy", "mdy"), "date order", Place("--date-order")),
        decimal and look_up(decimal, (".", ","), "decimal mark", Place("--decimal")),
    )
    diagnostics = Diagnostics(warnings=list(loaded.warnings))
    with closing(_data_sheets(data, diagnostics)) as sheets:
        reported = read_reported(sheets, request, diagnostics)
    question = study.Question(
        dict(zip(columns, reported, strict=True)),
        arguments.optional_ranges(chosen, vary),
        arguments.phases(chosen, phases or {}),
        arguments.day_or_date(start, Place("--from")),
        arguments.day_or_date(end, Place("--to")),
        arguments.whole_number(forecast, Place("--forecast"), least=0),
        look_up(loss, LOSSES, "loss", Place("--loss")),
        arguments.counts(columns, counts),
        week_starts,
    )
    options: dict[str, object] = {
        "match": match,
        "vary": vary,
        "region": region,
        "from": start,
        "to": end,
    }
    options |= {"phases": phases, "forecast": forecast or None, "loss": loss, "counts": counts}
    options |= {"week_starts": week_starts, "sheet": sheet, "date_column": date_column}
    options |= {"region_column": region_column, "date_order": date_order, "decimal": decimal}
    command = command_text("fit", [book, data], inputs, scenario, **options)
    loaded = replace(loaded, warnings=tuple(diagnostics.warnings))
    return Result(
        Calculation.of(loaded, study.fit(chosen, question, progress), command, Path(data))
    )


def _load_one(
    source: Source, inputs: Inputs, scenario: str | None, varied: Iterable[str] = ()
) -> tuple[Book, Scenario]:
    book = load_book(source, inputs, scenario, list(varied))
    first = book.scenarios[0]
    if len(book.scenarios) > 1:
        warning = (
            f'A study takes one scenario, so "{first.name}" is used. Pick another with --scenario.'
        )
        book = replace(book, warnings=(*book.warnings, warning))
    return book, first


def _runs_and_seed(runs: int, seed: int) -> tuple[int, int]:
    return (
        arguments.whole_number(runs, Place("--runs"), least=1),
        arguments.whole_number(seed, Place("--seed"), least=0),
    )


def _as_mapping(given: Mapping[str, T] | Sequence[str]) -> Mapping[str, T | None]:
    if isinstance(given, Mapping):
        return given
    return dict.fromkeys([given] if isinstance(given, str) else given)


def _data_sheets(source: Source, diagnostics: Diagnostics) -> Generator[Sheet, None, None]:
    """A file's sheets, or the data that come with an example."""
    if (name := built_in_name(source)) is None:
        yield from read_sheets(Path(source), diagnostics)
    elif data := catalog.data(name):
        rows = [[float(v) if isinstance(v, int) else v for v in row] for row in data.rows]
        yield Sheet(name, "", iter(enumerate(rows, start=1)))
    else:
        raise refuse(Place(name), "This example comes with no data.", "Give a file of counts.")
