"""One function for each command.

An argument that is None is not given. It then comes from the book's Question sheet, if that asks
for the same study, and otherwise has its default. Values may be numbers, dates, or text as on the
command line, such as "2.9%" or "1/7". Input that cannot be used raises `InputError`.
"""

from collections.abc import Mapping, Sequence
from datetime import date

from sheetsim.api.result import Result, result_of
from sheetsim.api.task import Source, prepare
from sheetsim.engine.parallel import Progress
from sheetsim.errors.interface import flag_name

Inputs = Mapping[str, object] | None
Comparisons = str | Sequence[str] | Mapping[str, tuple[object, object]] | None
When = date | str | float | None


def _answer(
    study: str | None, book: Source, progress: Progress | None, **arguments: object
) -> Result:
    by_option = {flag_name(name): value for name, value in arguments.items()}
    return result_of(prepare(book, study, by_option).carry_out(progress))


def run(
    book: Source,
    inputs: Inputs = None,
    *,
    scenario: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run a book's scenarios, or answer its Question sheet if that asks something.

    >>> run("sir", {"transmission_rate": 0.4}).outputs["peak_infected"]

    Args:
        book: A workbook, or the name of a built-in model or example.
        inputs: `{key: value}`, to set in every scenario. None empties an optional input.
        scenario: The only scenario to run.
        progress: Called with the parts done and their total, while a question is answered.
    """
    return _answer(None, **locals())


def analyze(book: Source, inputs: Inputs = None, *, scenario: str | None = None) -> Result:
    """Find R0, the equilibrium, the step's error and, for plain SIR, the exact solution.

    >>> analyze("seir").study["reproduction_number"]

    Args:
        book: A workbook, or the name of a built-in model or example.
        inputs: `{key: value}`, to set first.
        scenario: The scenario to analyze, if not the first.
    """
    return _answer("analyze", progress=None, **locals())


def sweep(
    book: Source,
    vary: Mapping[str, object] | None = None,
    *,
    inputs: Inputs = None,
    scenario: str | None = None,
    outputs: Sequence[str] | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run every combination of some inputs' values.

    >>> sweep("sir", {"transmission_rate": [0.2, 0.3], "recovery_rate": "0.05:0.1:6"}).study["runs"]

    Args:
        book: A workbook, or the name of a built-in model or example.
        vary: For each input a sequence of values, or "LOW:HIGH:COUNT".
        inputs: `{key: value}`, to set first.
        scenario: The scenario to vary, if not the first.
        outputs: The outputs to chart. Every run has all of them anyway.
        progress: Called with the parts done and their total.
    """
    return _answer("sweep", **locals())


def solve(
    book: Source,
    vary: Mapping[str, object] | None = None,
    target: Mapping[str, object] | None = None,
    *,
    break_even: str | Sequence[str] | None = None,
    inputs: Inputs = None,
    scenario: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find the value of an input at which an output reaches a target, and run with it.

    >>> solve("sirs", {"booster_rate": (0.001, 0.1)}, {"endemic_infected": 1}).study["value"]

    Args:
        book: A workbook, or the name of a built-in model or example.
        vary: `{input: (low, high)}`, the one input and where to look.
        target: `{output: value}`, the one output and what it should come to.
        break_even: Or a scenario, to find where it has the first one's net benefit; or two, to
            compare those. An input that differs between them is varied in the last one only.
        inputs: `{key: value}`, to set first.
        scenario: The scenario to use, if not the first.
        progress: Called with the parts done and their total.
    """
    return _answer("solve", **locals())


def optimize(
    book: Source,
    vary: Mapping[str, object] | None = None,
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    require: Comparisons = None,
    phases: Mapping[str, int | str] | None = None,
    start: When = None,
    end: When = None,
    seed: int | None = None,
    inputs: Inputs = None,
    scenario: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find the best values of some inputs within limits, and run with them.

    >>> vary, limit = {"transmission_rate": (0.2, 0.4)}, "peak_icu<=icu_beds"
    >>> optimize("hospital", vary, maximize="transmission_rate", require=limit).study["values"]

    Args:
        book: A workbook, or the name of a built-in model or example.
        vary: `{input: (low, high)}`, the inputs to choose. Days and whole inputs stay whole.
        minimize: The output or input to make as low as possible. For an input with phases, that
            is its sum over their days.
        maximize: Or the one to make as high as possible.
        require: A limit such as "peak_infected<=2000", or several; also >=, <, > and =. Or
            `{name: (low, high)}`, with None for an open end. A bound may name an input or output.
            If nothing meets the limits, the `InputError` gives the closest miss.
        phases: `{input: days}`, to choose a value for every so many days, from its range in `vary`.
        start: The day or date on which the phases start; by default day 0.
        end: Their last day or date, after which the input has the book's value again.
        seed: The same seed gives the same result; by default 0.
        inputs: `{key: value}`, to set first.
        scenario: The scenario to use, if not the first.
        progress: Called with the parts done and their total.
    """
    return _answer("optimize", **locals())


def sample(
    book: Source,
    vary: Mapping[str, object] | None = None,
    *,
    runs: int | None = None,
    seed: int | None = None,
    inputs: Inputs = None,
    scenario: str | None = None,
    outputs: Sequence[str] | None = None,
    chance: Comparisons = None,
    progress: Progress | None = None,
) -> Result:
    """Draw uncertain inputs, for bands, intervals and a ranking of the inputs in every scenario.

    >>> sample("sir", {"transmission_rate": (0.2, 0.4)}, runs=200).study["quantiles"]["I"]

    Args:
        book: A workbook, or the name of a built-in model or example.
        vary: `{input: (low, high)}`, to draw evenly. In place of the pair, a distribution with its
            95 % interval, as "lognormal:0.4:0.9", or with its parameters, as "beta(30,170)".
        runs: How many runs; by default 1,000.
        seed: The same seed gives the same result; by default 0.
        inputs: `{key: value}`, to set first.
        scenario: The only scenario to run. Otherwise each gets the same draws.
        outputs: The outputs to chart. The inputs are ranked by the first of them.
        chance: An event such as "cases>=10" or "10<=cases<50", or several, for `study["chances"]`.
        progress: Called with the parts done and their total.
    """
    return _answer("sample", **locals())


def stochastic(
    book: Source,
    *,
    runs: int | None = None,
    seed: int | None = None,
    algorithm: str | None = None,
    large_outbreak: int | None = None,
    inputs: Inputs = None,
    scenario: str | None = None,
    outputs: Sequence[str] | None = None,
    chance: Comparisons = None,
    progress: Progress | None = None,
) -> Result:
    """Simulate the flows as random events among whole people, in every scenario.

    >>> stochastic("sir-small-town", runs=200).study["early_extinction"]

    Args:
        book: A workbook, or the name of a built-in model or example.
        runs: How many runs; by default 1,000.
        seed: The same seed gives the same result; by default 0.
        algorithm: "exact" for Gillespie's, "leap" for binomial leaping, or by default "auto",
            which leaps only where exact would be slow.
        large_outbreak: An outbreak that ends with fewer new infections than this dies out early.
        inputs: `{key: value}`, to set first.
        scenario: The only scenario to simulate.
        outputs: The outputs to chart.
        chance: An event such as "cases>=10" or "10<=cases<50", or several, for `study["chances"]`.
        progress: Called with the parts done and their total.
    """
    return _answer("stochastic", **locals())


def fit(
    book: Source,
    data: Source | Sequence[Source] | None = None,
    match: Mapping[str, str | None] | Sequence[str] | None = None,
    vary: Mapping[str, object] | Sequence[str] | None = None,
    *,
    region: str | None = None,
    where: Mapping[str, object] | None = None,
    start: When = None,
    end: When = None,
    phases: Mapping[str, int | str] | None = None,
    forecast: int | None = None,
    trend: str | None = None,
    loss: str | None = None,
    counts: Mapping[str, str] | str | None = None,
    gaps: str | None = None,
    blanks: str | None = None,
    weeks: str | None = None,
    week_starts: bool | None = None,
    sheet: str | None = None,
    date_column: str | None = None,
    year_column: str | None = None,
    week_column: str | None = None,
    month_column: str | None = None,
    region_column: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    inputs: Inputs = None,
    scenario: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Estimate inputs from reported counts, and forecast.

    >>> fit("boarding-school", "boarding-school", {"I": "in_bed"}, ["transmission_rate"]).study

    Args:
        book: A workbook, or the name of a built-in model or example.
        data: A file of reported counts, or several.
        match: For each daily series its data: "COLUMN", "FILE" or "FILE:COLUMN". For one wide
            file or line list, the series alone will do.
        vary: The inputs to estimate, or `{input: (low, high)}`, with None for its own limits.
        region: The region to use, whose provinces are added up, or "all" for the sum of all.
        where: `{column: value}`, to use only such rows, as of one age group.
        start: The first date or day to fit, and day 0 if the book has no start date. "last 84 days"
            counts back from the end of the data.
        end: The last date or day to fit.
        phases: `{input: days}`, to estimate one value for every so many days. For a forecast,
            give the rate of infection phases of 7 days.
        forecast: How many days to forecast, with a 90 % band.
        trend: "fade" lets the latest growth fade, by weekly rows in the Schedule, and "hold" keeps
            the last rates. By default it fades where there are phases.
        loss: By default "counts", the negative binomial deviance; or "squares".
        counts: What the columns count, or `{column: kind}`: "new", "cumulative", "current",
            "rows" for a line list, or a rolling "sum7", "mean7", "centred7", "sum14" and so on.
        gaps: Whether days without a row are "missing", or "included" in the next row.
        blanks: Whether empty cells and absent rows are "zero" or "missing".
        weeks: Whether numbered weeks are "iso" or "mmwr".
        week_starts: A row of several days is dated by the first of them.
        sheet: The sheet with the data.
        date_column: The column of dates or day numbers.
        year_column: The column of years, beside weeks or months.
        week_column: The column of numbered weeks.
        month_column: The column of months.
        region_column: The column of regions.
        date_order: "dmy" or "mdy", for dates like 03/04/2021.
        decimal: "." or ",", for numbers like 1,500.
        inputs: `{key: value}`, to set before fitting.
        scenario: The scenario to fit, if not the first.
        progress: Called with the parts done and their total.

    How to read the data is found in the files, as far as it is not given.
    """
    return _answer("fit", **locals())


def curve(
    data: Source,
    column: str | None = None,
    *,
    serial_interval: float | str | None = None,
    serial_interval_sd: float | str | None = None,
    window: int | None = None,
    start: When = None,
    end: When = None,
    growth_from: When = None,
    region: str | None = None,
    where: Mapping[str, object] | None = None,
    counts: Mapping[str, str] | str | None = None,
    gaps: str | None = None,
    blanks: str | None = None,
    weeks: str | None = None,
    week_starts: bool | None = None,
    sheet: str | None = None,
    date_column: str | None = None,
    year_column: str | None = None,
    week_column: str | None = None,
    month_column: str | None = None,
    region_column: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
) -> Result:
    """Read a file of cases, and find its growth rate, doubling time and R(t), with no model.

    >>> curve("school-flu-curve", serial_interval=2.6, serial_interval_sd=1.5).study["growth_rate"]

    Args:
        data: A file of counts or a line list; a workbook that asks for a curve; or such a result.
        column: The heading of the counts, if there are several columns of them.
        serial_interval: For R(t), the mean days from a case's onset to that of one it infects.
        serial_interval_sd: Its standard deviation.
        window: The days that each R is for; by default 7.
        start: The first date or day to use. Growth is then for all the dates.
        end: The last date or day to use.
        growth_from: The first date for the growth rate alone. By default it is for the last 14
            days, and for at least 4 rows.
        region: The region to use, whose provinces are added up, or "all" for the sum of all.
        where: `{column: value}`, to use only such rows, as of one age group.
        counts: What the column counts: "new", "cumulative",
            "rows" for a line list, or a rolling "sum7", "mean7", "centred7", "sum14" and so on.
        gaps: Whether days without a row are "missing", or "included" in the next row.
        blanks: Whether empty cells and absent rows are "zero" or "missing".
        weeks: Whether numbered weeks are "iso" or "mmwr".
        week_starts: A row of several days is dated by the first of them.
        sheet: The sheet with the data.
        date_column: The column of dates or day numbers.
        year_column: The column of years, beside weeks or months.
        week_column: The column of numbered weeks.
        month_column: The column of months.
        region_column: The column of regions.
        date_order: "dmy" or "mdy", for dates like 03/04/2021.
        decimal: "." or ",", for numbers like 1,500.

    How to read the data is found in the file, as far as it is not given.
    """
    arguments = dict(locals())
    return _answer("curve", arguments.pop("data"), None, **arguments)
