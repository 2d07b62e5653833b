"""Reported counts, from files as agencies publish them, to values by date."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import chain, islice

from sheetsim import limits
from sheetsim.errors import Diagnostics, InputError, Place, nearest, refuse, suggest
from sheetsim.reported.layout import (
    DAY_HEADINGS,
    WEEK_HEADINGS,
    Layout,
    as_date_text,
    find_layout,
    is_date,
    is_number,
)
from sheetsim.reported.regions import When, add_up, check_row_count, rows_of_region
from sheetsim.tables import dates
from sheetsim.tables.cells import Cell, NumberedRow, Sheet, text_of
from sheetsim.tables.headed_table import filled, top_rows
from sheetsim.tables.notation import Notation
from sheetsim.text import find, fold

_MISSING = {
    "",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "null",
    "none",
    "-",
    "–",
    "—",
    ".",
    "..",
    "...",
    ":",
    "k.a.",
}


@dataclass(frozen=True)
class Request:
    """A column may be None in a wide file. Whatever else is None is found in the file."""

    columns: Sequence[str | None]
    region: str | None = None
    region_column: str | None = None
    date_column: str | None = None
    sheet: str | None = None
    date_order: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class ReportedSeries:
    """In order of date. A day with no value has no entry."""

    name: str
    date_heading: str
    values: dict[When, float]
    place: Place


def read_reported(
    sheets: Iterable[Sheet], request: Request, diagnostics: Diagnostics
) -> list[ReportedSeries]:
    """From the first sheet that has the columns, unless one is named."""
    seen, headings, place, failure = [], [], Place(), None
    wanted = [column for column in request.columns if column]
    for sheet in sheets:
        seen.append(sheet.name)
        place = Place(sheet.file)
        if request.sheet and fold(sheet.name) != fold(request.sheet):
            continue
        top = top_rows(sheet)
        headings += [text_of(content) for _, contents in top[:5] for content in contents]
        if (layout := find_layout(top, request.date_column, wanted)) is None:
            continue
        reader = _Reader(sheet, top, layout, request, diagnostics)
        if not (unknown := reader.unknown_columns()):
            return reader.read()
        failure = failure or unknown
    if failure:
        raise failure
    if request.sheet and not find(request.sheet, seen):
        raise refuse(
            place, f'There is no sheet called "{request.sheet}".', suggest(request.sheet, seen)
        )
    if name := request.date_column:
        raise _no_column(place, name, filter(None, headings))
    raise refuse(
        place,
        "No table with a header row and dates or day numbers was found.",
        "Name the column of dates with --date-column.",
    )


def _no_column(place: Place, name: str, headings: Iterable[str]) -> InputError:
    return refuse(place, f'There is no column called "{name}".', suggest(name, headings))


class _Reader:
    def __init__(
        self,
        sheet: Sheet,
        top: list[NumberedRow],
        layout: Layout,
        request: Request,
        diagnostics: Diagnostics,
    ) -> None:
        self.sheet, self.layout, self.diagnostics = sheet, layout, diagnostics
        self.header, self.sample = top[layout.position], top[layout.position + 1 :]
        self.headings = [heading for heading in layout.headings if heading]
        self.date_heading = "" if layout.is_wide else layout.headings[layout.date_columns[0]]
        if request.region and not layout.is_wide and find(request.region, self.headings):
            # Each region has a column of its own.
            columns = [column or request.region for column in request.columns]
            request = replace(request, columns=columns, region=None)
        self.request = request

    def unknown_columns(self) -> InputError | None:
        others = [heading for heading in self.headings if heading != self.date_heading]
        for name in () if self.layout.is_wide else self.request.columns:
            if name is None:
                remedy = f"Write --match SERIES=COLUMN. {suggest('?', others)}"
                return refuse(self.sheet.origin, "No column of counts is named.", remedy)
            if not any(fold(name) == fold(heading) for heading in others):
                return _no_column(self.sheet.origin, name, others)
        return None

    def read(self) -> list[ReportedSeries]:
        request, rows = self.request, chain(self.sample, self.sheet.rows)
        if request.region:
            named = request.region_column
            columns = [self.column(named)] if named else self.label_columns(self.sample)
            kept = rows_of_region(
                rows, request.region, columns, self.sheet.origin, self.diagnostics
            )
        else:
            kept = list(islice(filled(rows), limits.DATA_ROWS + 1))
            check_row_count(len(kept), self.sheet.origin)
        for row in kept:
            self.check_width(row)
        read = self.read_wide if self.layout.is_wide else self.read_long
        return [read(kept, name) for name in request.columns]

    def column(self, name: str) -> int:
        matches = [
            c for c, heading in enumerate(self.layout.headings) if fold(heading) == fold(name)
        ]
        if not matches:
            raise _no_column(self.sheet.origin, name, self.headings)
        if len(matches) > 1:
            place = self.sheet.cell(self.header, matches[1]).place
            raise refuse(place, f'There are two columns called "{name}".', "Rename one.")
        return matches[0]

    def label_columns(self, rows: Sequence[NumberedRow]) -> list[int]:
        """The columns that hold names rather than numbers or dates."""
        others = (c for c in range(len(self.layout.headings)) if c not in self.layout.date_columns)
        cells = {c: [row[c] for _, row in rows[:60] if c < len(row)] for c in others}
        return [
            c for c, column in cells.items() if not any(is_number(v) or is_date(v) for v in column)
        ]

    def check_width(self, row: NumberedRow) -> None:
        width = len(self.layout.headings)
        if self.sheet.is_comma_separated and any(map(is_number, row[1][width:])):
            cause = "This row has more cells than the header, as when a number has a comma in it."
            raise refuse(self.sheet.cell(row, width).place, cause, "Put that number in quotes.")

    def read_long(self, rows: list[NumberedRow], name: str | None) -> ReportedSeries:
        column = self.column(name or "")
        dated = [row for row in rows if self.is_data(row, column)]
        whens = self.whens([self.sheet.cell(row, self.layout.date_columns[0]) for row in dated])
        values = self.numbers([self.sheet.cell(row, column) for row in dated])
        parts: dict[str, dict[When, float | None]] = defaultdict(dict)
        for label, when, value in zip(self.labels(dated, whens), whens, values, strict=True):
            parts[label][when] = value
        place = self.sheet.cell(self.header, column).place
        summed = add_up(parts, self.sheet.origin, self.diagnostics)
        return ReportedSeries(self.layout.headings[column], self.date_heading, summed, place)

    def read_wide(self, rows: list[NumberedRow], name: str | None) -> ReportedSeries:
        columns, labels = self.layout.date_columns, self.label_columns(rows)
        rows = [
            row for row in rows if any(is_number(self.sheet.cell(row, c).content) for c in columns)
        ]
        names = [text_of(row[1][c]) for row in rows for c in labels if c < len(row[1])]
        # A row's label can say what it counts. Otherwise the name is only a name.
        if name and (
            find(name, set(names))
            or nearest(name, names)
            or (len(rows) > 1 and not self.request.region)
        ):
            rows = rows_of_region(rows, name, labels, self.sheet.origin, self.diagnostics)
        whens = self.whens([self.sheet.cell(self.header, column) for column in columns])
        if len(set(whens)) < len(whens):
            twice = next(when for when in whens if whens.count(when) > 1)
            raise refuse(self.sheet.origin, f"Two columns have the date {twice}.", "Delete one.")
        values = iter(self.numbers([self.sheet.cell(row, c) for row in rows for c in columns]))
        parts = {
            label: dict(zip(whens, values, strict=False))
            for label in self.labels(rows, [0.0] * len(rows))
        }
        summed = add_up(parts, self.sheet.origin, self.diagnostics)
        return ReportedSeries(
            name or self.request.region or "values", "", summed, self.sheet.origin
        )

    def is_data(self, row: NumberedRow, column: int) -> bool:
        """False for a note or a total. A date that is merely misspelt is left to be refused."""
        when, value = (self.sheet.cell(row, c) for c in (self.layout.date_columns[0], column))
        if is_date(when.content, self.date_heading) or is_number(when.content):
            return True
        if is_number(value.content) and not any(map(str.isdigit, when.text)):
            self.diagnostics.warn(
                when.place, f"This row has no date, so its {value.text} is left out."
            )
            return False
        return is_number(value.content)

    def labels(self, rows: list[NumberedRow], whens: Sequence[When]) -> list[str]:
        """What tells rows with the same date apart: a province, or nothing if there is no need."""
        columns = self.label_columns(rows)
        for chosen in ([], *([column] for column in columns), columns):
            labels = [
                " ".join(self.sheet.cell(row, c).text for c in chosen).strip() for row in rows
            ]
            if len(set(zip(labels, whens, strict=True))) < len(rows):
                continue
            if chosen and not self.request.region:
                regions = {self.sheet.cell(row, chosen[-1]).text for row in rows}
                remedy = f"Pick one with --region. {suggest('?', sorted(filter(None, regions)))}"
                raise refuse(self.sheet.origin, "The file has several regions.", remedy)
            return labels
        first_rows: dict[tuple[str, When], int] = {}
        row, earlier = next(
            (row, first_rows[key])
            for row, key in zip(rows, zip(labels, whens, strict=True), strict=True)
            if first_rows.setdefault(key, row[0]) != row[0]
        )
        raise refuse(
            self.sheet.cell(row, self.layout.date_columns[0]).place,
            f"This row has the same date and region as row {earlier}.",
            "Delete one, or pick a region by its code with --region and --region-column.",
        )

    def whens(self, cells: list[Cell]) -> list[When]:
        order = self.request.date_order or Notation.of(cell.content for cell in cells).date_order
        are_dates = any(is_date(cell.content, self.date_heading) for cell in cells)
        remedy = f"Say which with --date-order {dates.DAY_FIRST} or {dates.MONTH_FIRST}."

        def when(cell: Cell) -> When:
            if isinstance(cell.value, date):
                return cell.value
            if are_dates:
                week = dates.week_ending(as_date_text(cell.text, self.date_heading))
                return week or dates.parse_date(cell.text, cell.place, order, remedy)
            if (day := Notation(trust_point=True).number(cell)) % 1:
                raise refuse(
                    cell.place, f"{cell.text} is not a whole day.", "Give one row a day or a week."
                )
            return day * (7 if fold(self.date_heading) in WEEK_HEADINGS else 1)

        whens = [when(cell) for cell in cells]
        if cells and not are_dates and not self.layout.is_wide:
            self.check_numbering(whens, cells[0].place)
        return whens

    def check_numbering(self, whens: list[When], place: Place) -> None:
        heading, order = self.date_heading, list(dict.fromkeys(whens))
        if fold(heading) not in WEEK_HEADINGS | DAY_HEADINGS:
            cause = f'The numbers under "{heading}" are read as days.'
            self.diagnostics.warn(place, cause, 'If they are weeks, call the column "week".')
        if fold(heading) in WEEK_HEADINGS and sorted(order) not in (order, order[::-1]):
            cause = "The week numbers start again, as at New Year, so their order is unknown."
            raise refuse(place, cause, "Write weeks like 2021-W09, or give dates.")

    def numbers(self, cells: list[Cell]) -> list[float | None]:
        filled = [cell.content for cell in cells if fold(cell.text) not in _MISSING]
        notation = Notation.of_counts(filled, trust_point=self.sheet.is_comma_separated)
        decimal = self.request.decimal or notation.decimal
        notation = replace(notation, decimal=decimal, remedy='Say which with --decimal "." or ",".')
        return [None if fold(cell.text) in _MISSING else notation.number(cell) for cell in cells]
