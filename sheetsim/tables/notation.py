"""How one file writes its numbers and dates, judged from all of its values."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from sheetsim.errors import refuse
from sheetsim.tables import dates, numbers
from sheetsim.tables.cells import Cell, Content, saved


@dataclass(frozen=True)
class Notation:
    decimal: str | None = None
    date_order: str | None = None
    trust_point: bool = False

    @classmethod
    def of(cls, contents: Iterable[Content], *, trust_point: bool = False) -> "Notation":
        texts = {value for value in map(saved, contents) if isinstance(value, str)}
        marks, orders = numbers.decimal_marks(texts), dates.date_orders(texts)
        return cls(_only(marks), _only(orders), trust_point and not marks)

    def number(self, cell: Cell) -> float:
        value = cell.value
        if isinstance(value, float):
            return value
        if isinstance(value, date) or (
            dates.readings(cell.text) and not numbers.readings(cell.text)
        ):
            raise refuse(
                cell.place,
                f"The cell holds a date ({value}) where a number belongs.",
                "Format it as a number and type the value again; type a fraction as =1/7.",
            )
        return numbers.parse_number(
            cell.text, cell.place, self.decimal, trust_point=self.trust_point
        )

    def calendar_date(self, cell: Cell) -> date:
        value = cell.value
        if isinstance(value, date):
            return value
        return dates.parse_date(cell.text, cell.place, self.date_order)

    def day_or_date(self, cell: Cell) -> float | date:
        value = cell.value
        if isinstance(value, float) or (isinstance(value, str) and not dates.readings(value)):
            if isinstance(value, str) and ("/" in value or not numbers.readings(value)):
                raise refuse(
                    cell.place,
                    f'"{value}" is neither a day number nor a date.',
                    "Type a number of days, or a date such as 2021-03-01.",
                )
            return self.number(cell)
        return self.calendar_date(cell)


COMMAND_LINE = Notation(trust_point=True)


def _only(found: set[str]) -> str | None:
    return next(iter(found)) if len(found) == 1 else None
