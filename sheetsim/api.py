"""One function for each command. A study is imported when called, to keep start-up short."""

import os
from collections.abc import Generator, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TypeVar

from sheetsim import arguments, catalog
from sheetsim.calculation import Calculation
from sheetsim.command_text import command_text, grid_text
from sheetsim.engine.parallel import Progress
from sheetsim.errors import Diagnostics, Place, refuse
from sheetsim.interface import option, option_place
from sheetsim.model.model import look_up
from sheetsim.model.scenario import Book, Scenario
from sheetsim.reported.request import DataSource, Gaps, ReadingOptions
from sheetsim.result import Result
from sheetsim.tables.cells import Sheet
from sheetsim.tables.files import read_sheets
from sheetsim.tables.weeks import WeekSystem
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
    key, within = arguments.only_one(arguments.ranges(chosen, vary), "vary", "KEY", "LOW:HIGH")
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
    algorithm = look_up(algorithm, study.ALGORITHMS, "algorithm", option_place("algorithm"))
    report = study.stochastic(chosen, *_runs_and_seed(runs, seed), algorithm, progress)
    command = command_text(
        "stochastic", [book], inputs, scenario, runs=runs, seed=seed, algorithm=algorithm
    )
    return Result(Calculation.of(loaded, report, command))


def fit(
    book: Source,
    data: Source | Sequence[Source],
    match: Mapping[str, str | None] | Sequence[str],
    vary: Mapping[str, object] | Sequence[str] = (),
    *,
    region: str | None = None,
    where: Mapping[str, object] | None = None,
    start: date | str | float | None = None,
    end: date | str | float | None = None,
    phases: Mapping[str, int | str] | None = None,
    forecast: int = 0,
    loss: str = "counts",
    counts: Mapping[str, str] | str | None = None,
    gaps: str | None = None,
    weeks: str | None = None,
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
    """Estimate inputs from reported counts, and forecast.

    >>> fit("boarding-school", "boarding-school", {"I": "in_bed"}, ["transmission_rate"])

    Args:
        book: A workbook, or the name of a built-in model or example.
        data: A file of reported counts, or several.
        match: For each daily series its data: "COLUMN", "FILE" or "FILE:COLUMN". For one wide
            file or line list, the series alone will do.
        vary: The inputs to estimate, or `{input: (low, high)}`, with None for its own limits.
        region: The region to use, whose provinces are added up, or "all" for the sum of all.
        where: `{column: value}`, to use only such rows, as of one age group.
        start: The first date or day to fit, and day 0 if the book has no start date.
        end: The last date or day to fit.
        phases: `{input: days}`, to estimate one value for every so many days.
        forecast: How many days to forecast, with a 90 % band.
        loss: "counts" for the negative binomial deviance, or "squares".
        counts: What the columns count, or `{column: kind}`: "new", "cumulative", "current",
            "rows" for a line list, or a rolling "sum7", "mean7", "sum14" and so on.
        gaps: Whether days without a row are "missing", or "included" in the next row.
        weeks: Whether numbered weeks are "iso" or "mmwr".
        week_starts: A row of several days is dated by the first of them.
        sheet: The sheet with the data.
        date_column: The column of dates or day numbers.
        region_column: The column of regions.
        date_order: "dmy" or "mdy", for dates like 03/04/2021.
        decimal: "." or ",", for numbers like 1,500.
        inputs: `{input: value}`, to set before fitting.
        scenario: The scenario to fit, if not the first.
        progress: Called with the parts done and their total.

    How to read the data is found in the files, as far as it is not given.
    """
    from sheetsim.reported.reader import read_reported
    from sheetsim.studies.fit import study
    from sheetsim.studies.fit.loss import LOSSES

    match, vary = _as_mapping(match), _as_mapping(vary)
    files = [os.fspath(file) for file in ([data] if isinstance(data, str | os.PathLike) else data)]
    if not files:
        raise refuse(option_place("data"), "No file is given.", "Give a file of counts.")
    loaded, chosen = _load_one(book, inputs, scenario, vary)
    matches = arguments.matches(chosen, match)
    arguments.at_least_one({**vary, **(phases or {})}, "vary", "KEY")
    reading = ReadingOptions(
        region=region,
        where=arguments.filters(where),
        counts=arguments.counts(matches, counts),
        gaps=arguments.choice(gaps, Gaps, "gaps", "kind of gap"),
        weeks=arguments.choice(weeks, WeekSystem, "weeks", "kind of week"),
        week_starts=week_starts,
        sheet=sheet,
        date_column=date_column,
        region_column=region_column,
        date_order=arguments.choice(date_order, ("dmy", "mdy"), "date-order", "date order"),
        decimal=arguments.choice(decimal, (".", ","), "decimal", "decimal mark"),
    )
    diagnostics = Diagnostics(warnings=list(loaded.warnings))
    with ExitStack() as open_files:
        sources = [
            DataSource(file, open_files.enter_context(closing(_data_sheets(file, diagnostics))))
            for file in files
        ]
        reported = read_reported(sources, matches, reading, diagnostics)
    question = study.Question(
        reported.readings,
        arguments.optional_ranges(chosen, vary),
        arguments.phases(chosen, phases or {}),
        arguments.day_or_date(start, option_place("from")),
        arguments.day_or_date(end, option_place("to")),
        arguments.whole_number(forecast, option_place("forecast"), least=0),
        look_up(loss, LOSSES, "loss", option_place("loss")),
        reading.counts.keys(),
    )
    options: dict[str, object] = {"match": _without_folders(match, files), "vary": vary}
    options |= {"region": region, "where": reading.where, "from": start, "to": end}
    options |= {"phases": phases, "forecast": forecast or None, "loss": loss, "counts": counts}
    options |= {"gaps": gaps, "weeks": weeks, "week_starts": week_starts}
    options |= {"sheet": sheet, "date_column": date_column, "region_column": region_column}
    options |= {"date_order": date_order, "decimal": decimal}
    command = command_text("fit", [book, *files], inputs, scenario, **options)
    loaded = replace(loaded, warnings=tuple(diagnostics.warnings))
    report = study.fit(chosen, question, progress)
    return Result(Calculation.of(loaded, report, command, *map(Path, files)))


def _without_folders(match: Mapping[str, object], files: Sequence[str]) -> dict[str, object]:
    """The matches for a command that names its files without their folders."""
    shown = dict(match)
    for series, column in match.items():
        for file in files:
            if str(column) == file or str(column).startswith(f"{file}:"):
                shown[series] = Path(file).name + str(column).removeprefix(file)
    return shown


def _load_one(
    source: Source, inputs: Inputs, scenario: str | None, varied: Iterable[str] = ()
) -> tuple[Book, Scenario]:
    book = load_book(source, inputs, scenario, list(varied))
    first = book.scenarios[0]
    if len(book.scenarios) > 1:
        warning = (
            f'A study takes one scenario, so "{first.name}" is used. '
            f"Pick another with {option('scenario')}."
        )
        book = replace(book, warnings=(*book.warnings, warning))
    return book, first


def _runs_and_seed(runs: int, seed: int) -> tuple[int, int]:
    return (
        arguments.whole_number(runs, option_place("runs"), least=1),
        arguments.whole_number(seed, option_place("seed"), least=0),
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
