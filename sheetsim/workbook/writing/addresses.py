"""The sheet layout: the sheet, column or defined name that holds each of a run's values."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from sheetsim import limits
from sheetsim.engine.plan import blank_key, daily_key, output_key, start_key, timed_key
from sheetsim.engine.run import Run
from sheetsim.model.evaluate import evaluate
from sheetsim.model.expression import STEP, TIME, Call, Number, walk
from sheetsim.model.functions import Level
from sheetsim.model.model import Form
from sheetsim.workbook import layout
from sheetsim.workbook.writing.pages import address, span

FIRST_ROW = 6
"""Where the values start on the Daily and Steps sheets."""

DAY_COLUMN, DATE_COLUMN = 0, 1


class Addresses:
    """Where one scenario's values are. It is scenario `index`, from 0, of `count` in the book."""

    def __init__(self, run: Run, index: int, count: int) -> None:
        self.run, self.index = run, index
        self.scenario, self.model, self.plan = run.scenario, run.scenario.model, run.setup.plan
        suffix = f" {index + 1}" if count > 1 else ""
        self.daily, self.steps = layout.DAILY + suffix, layout.STEPS + suffix
        self.working, self.chart_data = layout.WORKING + suffix, layout.CHART_DATA + suffix
        words = " ".join(re.sub(r"[^\w .,%+-]|[^\0-\uffff]", " ", self.scenario.name).split())
        self.dashboard = f"{index + 1} {words}"[:31].strip() if count > 1 else layout.DASHBOARD

        plan, timed = self.plan, list(run.setup.timeline)
        stepped = [TIME, *plan.updates, *timed, *(c.key for c in (*plan.rates, *plan.stages))]
        self.step_columns = _numbered(stepped, first=1)
        self.shown = [daily_key(name) for name in self.model.series]
        helpers = [
            c.key for c in plan.results if c.level == Level.DAILY and c.key not in self.shown
        ]
        self.markers = [key for key, spec in self.model.inputs.items() if spec.is_marker]
        self.has_changes = bool(self.markers or plan.scheduled)
        self.is_one_of_several = count > 1
        self.day_columns = _numbered([*self.shown, *timed, *helpers], first=2)
        self.names = self._name_cells()
        calls = (node for c in plan.results for node in walk(c.formula) if isinstance(node, Call))
        self.windows = {node: self._reach(node) for node in calls if node.function == "SUMLAST"}

    def _reach(self, window: Call) -> int:
        """How many rows a window looks at: with room to spare if its length can be edited."""
        length = window.arguments[1]
        lengths = np.nan_to_num(evaluate(length, self.run.values))
        longest = max(1, int(np.max(lengths)))
        return longest if isinstance(length, Number) else max(longest, limits.LIVE_WINDOW_DAYS)

    def day_slots(self, day: int) -> dict[str, int]:
        """The rows that a day's formulas need: its steps, and where each window starts."""
        row, per_day = FIRST_ROW + day + 1, self.scenario.steps_per_day
        step = FIRST_ROW + day * per_day + 1
        rows = {"step": step, "first_step": step - per_day, "last_step": step - 1}
        for reach in self.windows.values():
            rows[f"back{reach}"] = max(FIRST_ROW + 1, row - reach + 1)
        return rows

    def step_slots(self, step: int) -> dict[str, int]:
        """The row of the Daily sheet that a step's formulas need."""
        return {"day": FIRST_ROW + step // self.scenario.steps_per_day + 1}

    def name(self, prefix: str, key: str) -> str:
        return layout.cell_name(prefix, key, self.index)

    def _name_cells(self) -> dict[str, str]:
        names = {STEP: self.name("run", STEP)}
        names |= {output_key(key): self.name("out", key) for key in self.model.outputs}
        wanted: dict[str, str] = {}
        for key, spec in self.model.inputs.items():
            is_converted = spec.optional or spec.form == Form.DAY
            names[key] = self.name("val" if is_converted else "in", key)
            names[blank_key(key)] = self.name("blank", key)
        starts = {start_key(name): name for name in self.model.definitions}
        for column in self.plan.constants:
            is_start = column.key in starts
            wanted[column.key] = self.name(
                "start" if is_start else "val", starts.get(column.key, column.key)
            )
        singles = [c for c in self.plan.results if c.level == Level.OUTPUT and c.key not in names]
        wanted |= {c.key: self.name("peak", f"no{n}") for n, c in enumerate(singles, start=1)}
        taken = {name.casefold() for name in names.values()}
        for key, name in wanted.items():
            while name.casefold() in taken:  # Workbook names ignore letter case; a model's don't.
                name += "_"
            taken.add(name.casefold())
            names[key] = name
        return names

    def day_cell(self, key: str, day: int) -> str:
        return address(FIRST_ROW + day, self.day_columns[key], self.daily)

    def day_span(self, key: str, first: int = 0, last: int | None = None) -> str:
        column, last = self.day_columns[key], self.scenario.days if last is None else last
        return span((FIRST_ROW + first, column), (FIRST_ROW + last, column), self.daily)

    def step_span(self, keys: Sequence[str], first: int, last: int) -> str:
        left, right = self.step_columns[keys[0]], self.step_columns[keys[-1]]
        return span((FIRST_ROW + first, left), (FIRST_ROW + last, right), self.steps)

    def scheduled_source(self, key: str) -> tuple[str, bool]:
        """The input behind a timeline key, and whether the key is its ISBLANK flag."""
        sources = {timed_key(name): (name, False) for name in self.plan.scheduled}
        return (sources | {timed_key(blank_key(n)): (n, True) for n in self.plan.scheduled})[key]


def _numbered(keys: Iterable[str], first: int) -> dict[str, int]:
    return {key: column for column, key in enumerate(keys, start=first)}
