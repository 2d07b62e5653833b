"""Find each wanted column among the files and their sheets, and read it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath

from sheetsim.data.reported.counting import count_series
from sheetsim.data.reported.layout import (
    Layout,
    content_at,
    find_layout,
    is_date,
    is_time,
    year_and_number_headings,
)
from sheetsim.data.reported.line_list import count_rows
from sheetsim.data.reported.reading import ColumnReading
from sheetsim.data.reported.request import (
    Counting,
    CountKind,
    DataSource,
    Match,
    ReadingOptions,
)
from sheetsim.data.reported.series import take_column, take_row
from sheetsim.data.reported.table import ReportedTable, UnknownRegionError
from sheetsim.data.tables.cells import NumberedRow, text_of
from sheetsim.data.tables.headed_table import top_rows
from sheetsim.errors import Diagnostics, InputError, Place, refuse, suggest
from sheetsim.errors.interface import option, option_place
from sheetsim.text import find, fold


@dataclass(frozen=True)
class _Search:
    """A match, with its text taken apart into a source and a column. Either may be left open."""

    match: Match
    source: DataSource | None
    column: str | None
    is_line_list: bool


@dataclass
class _Findings:
    """One source's table for each series that it can serve, and why it serves no other."""

    tables: dict[str, ReportedTable] = field(default_factory=dict)
    failures: dict[str, InputError] = field(default_factory=dict)


def read_reported(
    sources: Sequence[DataSource],
    matches: Sequence[Match],
    options: ReadingOptions,
    diagnostics: Diagnostics,
) -> dict[str, ColumnReading]:
    """A reading for each match, by its series. The sheets of each source are gone through once."""
    searches = [_search_for(match, sources, options) for match in matches]
    findings = []
    for source in sources:
        own = [search for search in searches if search.source in (None, source)]
        findings.append(_look_through(source, own, options, len(sources) > 1, diagnostics))
    readings, used = {}, set()
    for search in searches:
        source, table = _only_table(search, sources, findings)
        readings[search.match.series] = _read(table, search)
        used.add(source.name)
    for source in sources:
        if source.name not in used:
            remedy = f"Use it with {option('match', PurePath(source.name).name, 'SERIES')}."
            diagnostics.warn(Place(source.name), "Nothing is read from this file.", remedy)
    return readings


def _search_for(match: Match, sources: Sequence[DataSource], options: ReadingOptions) -> _Search:
    is_line_list = options.counts.get(match.series) == Counting(CountKind.ROWS)
    text = match.column or ""
    # A file's path and a column's name may both hold colons, so each is tried as the divider.
    for end in (len(text), *(position for position, mark in enumerate(text) if mark == ":")):
        name = text[:end]
        named = [s for s in sources if name and PurePath(name) == PurePath(s.name)]
        named = named or [s for s in sources if fold(name) == fold(PurePath(s.name).name)]
        if len(named) > 1:
            cause = f'Several files are called "{name}".'
            raise refuse(
                option_place("match"), cause, "Give each once, and name it with its folder."
            )
        if named:
            return _Search(match, named[0], text[end + 1 :] or None, is_line_list)
    file = text.partition(":")[0]
    if PurePath(file).suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods"):
        names = [PurePath(source.name).name for source in sources]
        cause = f'"{file}" is not among the files of data.'
        raise refuse(option_place("match"), cause, suggest(file, names))
    return _Search(match, None, match.column, is_line_list)


def _look_through(
    source: DataSource,
    searches: Sequence[_Search],
    options: ReadingOptions,
    is_one_of_several: bool,
    diagnostics: Diagnostics,
) -> _Findings:
    """Load the first sheet that has all the columns, or else the first that has each."""
    findings, seen, tops, place = _Findings(), [], [], Place(source.name)
    for sheet in source.sheets if searches else ():
        seen.append(sheet.name)
        place = sheet.origin if len(seen) == 1 else Place(sheet.file)
        is_text_among_others = is_one_of_several and not sheet.name
        if options.sheet and fold(sheet.name) != fold(options.sheet) and not is_text_among_others:
            continue
        top = top_rows(sheet)
        tops.append(top)
        if (layout := _layout(top, searches, options, is_one_of_several)) is None:
            continue
        table = ReportedTable(sheet, top, layout, options, diagnostics)
        served = []
        for search in searches:
            if search.is_line_list or layout.is_wide or _column_in(table, search):
                served.append(search.match.series)
            elif search.column:
                findings.failures.setdefault(search.match.series, table.no_column(search.column))
            else:
                failure = table.no_column_named(search.match)
                findings.failures.setdefault(search.match.series, failure)
        try:
            if served:
                is_line_list = all(s.is_line_list for s in searches if s.match.series in served)
                table.load(is_one_of_several=is_one_of_several, is_line_list=is_line_list)
        except UnknownRegionError as error:
            findings.failures |= dict.fromkeys(served, error)
            continue
        if len(served) == len(searches):
            return _Findings(dict.fromkeys(served, table))
        findings.tables = dict.fromkeys(served, table) | findings.tables
    for search in searches:
        findings.failures.setdefault(search.match.series, _no_table(place, seen, tops, options))
    return findings


def _layout(
    top: list[NumberedRow],
    searches: Sequence[_Search],
    options: ReadingOptions,
    is_one_of_several: bool,
) -> Layout | None:
    wanted = [search.column for search in searches if search.column]
    is_line_list = any(search.is_line_list for search in searches)
    if is_line_list and not options.time_columns:  # The match may name the dates to count by.
        for name in wanted:
            named = find_layout(top, replace(options, date_column=name), wanted, is_line_list=True)
            if named and any(is_date(content_at(row, named.date_column)) for _, row in top):
                return named
    layout = find_layout(top, options, wanted, is_line_list=is_line_list)
    if layout is None and is_one_of_several:  # The columns of dates may be those of another file.
        return find_layout(top, ReadingOptions(), wanted, is_line_list=is_line_list)
    return layout


def _no_table(
    place: Place, sheets: list[str], tops: list[list[NumberedRow]], options: ReadingOptions
) -> InputError:
    """The refusal of a source in whose first rows, `tops` by sheet, no dates were found."""
    if (name := options.sheet) and not find(name, sheets):
        return refuse(place, f'There is no sheet called "{name}".', suggest(name, sheets))
    texts = [text_of(content) for top in tops for _, contents in top for content in contents]
    for name in options.time_columns:
        if fold(name) not in map(fold, texts):
            headings = [text for text in texts if text and not is_time(text)]
            return refuse(place, f'There is no column called "{name}".', suggest(name, headings))
    remedy = (
        f"Fill in the counts and their dates, or name their column with {option('date-column')}, "
        f"or with {option('year-column')} and {option('week-column')}."
    )
    for year, number in filter(None, map(year_and_number_headings, tops)):
        by_year = option("year-column", year)
        remedy = f"For whole years, add {by_year}."
        if number:
            remedy = (
                f"For weeks, add {by_year} and {option('week-column', number)}. "
                f"For months, use {option('month-column', number)} in place of the second."
            )
    return refuse(place, "No table with a header row and dates or day numbers was found.", remedy)


def _column_in(table: ReportedTable, search: _Search) -> str | None:
    """The heading that the search means in a long table, if the table has it."""
    name = search.column or table.region_as_column
    if name is None and search.source and len(table.number_columns) == 1:
        return table.layout.headings[table.number_columns[0]]
    return name if name and table.has_column(name) else None


def _only_table(
    search: _Search, sources: Sequence[DataSource], findings: Sequence[_Findings]
) -> tuple[DataSource, ReportedTable]:
    """The one table that serves a search. It is refused if there are none or several."""
    series, name = search.match.series, search.column
    pairs = zip(sources, findings, strict=True)
    able = [(source, found.tables[series]) for source, found in pairs if series in found.tables]
    if not able:
        failures = [found.failures[series] for found in findings if series in found.failures]
        raise InputError(*(problem for failure in failures for problem in failure.problems))
    if name and len(able) > 1:  # A wide table, or a line list, can be read under any name.
        having = [(s, t) for s, t in able if find(name, {*t.headings, *t.row_labels()})]
        able = having or able
    if len(able) > 1:
        files = [PurePath(source.name).name for source, _ in able]
        example = f"{files[0]}:{name}" if name else files[0]
        raise refuse(
            option_place("match", series),
            f"The data for {series} could be in {' or '.join(files)}.",
            f"Say which, as with {option('match', example, series)}.",
        )
    return able[0]


def _read(table: ReportedTable, search: _Search) -> ColumnReading:
    match = search.match
    if search.is_line_list:
        series = count_rows(table, search.column, match)
    elif table.layout.is_wide:
        series = take_row(table, search.column, match)
    else:
        series = take_column(table, _column_in(table, search) or "", match)
    return count_series(series, match, table.options, table.diagnostics)
