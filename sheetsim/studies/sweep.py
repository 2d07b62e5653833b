"""`sweep`: run every combination of some inputs' values, and show curves or heat maps."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sheetsim.engine.output_notes import why_missing_in_any_run
from sheetsim.engine.parallel import Progress
from sheetsim.model.arithmetic import Array
from sheetsim.model.model import Form, Input, Quantity
from sheetsim.model.scenario import Scenario
from sheetsim.model.validation import show_value
from sheetsim.questions.studies import SweepQuestion
from sheetsim.studies.common.batches import BatchOutputs, Variation, check_work
from sheetsim.studies.common.report import (
    Plot,
    Report,
    Table,
    TableColumn,
    Trace,
    form_among,
    gaps,
    stated,
    thinned,
    titled,
)

_FAILURES_EXPLAINED = 50  # Each takes a run of its own.

_RECORDS_AT_ONCE = 200
# A larger grid is thinned to these sizes for showing.
_CHART_POINTS = 500
_CHART_LINES = 6
_MAP_ROWS, _MAP_COLUMNS = 40, 20
_SUMMARY_ROWS = 12


@dataclass(frozen=True)
class Sweep:
    """The runs of a sweep. `inputs`, `outputs` and `problems` have one entry a run.

    The problem of a sound run is "". `scenario` is the one to show beside them.
    """

    question: SweepQuestion
    scenario: Scenario
    inputs: dict[str, Array]
    outputs: BatchOutputs
    problems: Sequence[str]
    warnings: Sequence[str]


def compute(scenario: Scenario, question: SweepQuestion, progress: Progress | None) -> Sweep:
    """Run every combination of the values in the question."""
    grid = {key: given.value for key, given in question.vary.items()}
    variation = Variation(scenario, {key: given.place for key, given in question.vary.items()})
    check_work(scenario, math.prod(map(len, grid.values())), next(iter(variation.places.values())))
    shown = variation.shown({key: float(values[0]) for key, values in grid.items()})
    columns = (column.ravel() for column in np.meshgrid(*grid.values(), indexing="ij"))
    inputs = dict(zip(grid, columns, strict=True))
    outputs = variation.outputs(inputs, list(scenario.model.outputs), progress)
    if outputs.failed.all():
        raise variation.why_it_fails(inputs, 0)

    failures, problems = np.flatnonzero(outputs.failed), [""] * len(outputs.failed)
    for position, run in enumerate(failures.tolist()):
        problems[run] = "Failed. Run these inputs alone to see why."
        if position < _FAILURES_EXPLAINED:
            problem = variation.why_it_fails(inputs, run).problems[0]
            problems[run] = f"{problem.cause} {problem.remedy}"
    warnings = variation.warnings(inputs, outputs)
    if failures.size:
        failed = f"{len(failures):,} of {len(problems):,} runs failed"
        warnings.insert(0, f"{failed}, and have no outputs. The first: {problems[failures[0]]}")
    return Sweep(question, shown, inputs, outputs, problems, warnings)


def present(sweep: Sweep) -> Report:
    """A sweep as a table of runs, with heat maps for two inputs and curves otherwise."""
    model, outputs, grid = sweep.scenario.model, sweep.outputs, sweep.question.vary
    runs = Table(
        "Runs",
        [
            TableColumn("run", np.arange(1.0, len(sweep.problems) + 1), Form.WHOLE),
            *(TableColumn(k, values, model.inputs[k].form) for k, values in sweep.inputs.items()),
            *(_output_column(output, sweep) for output in model.outputs.values()),
            TableColumn("problem", sweep.problems, Form.TEXT),
        ],
    )
    axes = [(model.inputs[key], given.value) for key, given in grid.items()]
    shape = [len(values) for _, values in axes]
    charted = outputs.worth_charting(model, sweep.question.output)
    cubes = [(output, outputs.values[output.name].reshape(shape)) for output in charted]
    views = list(_maps(axes, cubes) if len(axes) == 2 else _curves(axes, cubes))
    return Report(
        f"Sweep of {' and '.join(model.inputs[key].label for key in grid)}",
        sweep.scenario,
        {"runs": _Runs(sweep.inputs, outputs, sweep.problems), "failed": int(outputs.failed.sum())},
        notes=[f"{len(sweep.problems):,} runs."],
        sheet_notes=[f"The sheet Runs has every output of each run{_if_thinned(shape)}."],
        tables=[*(table for tables, _ in views for table in tables), runs],
        plots=[plot for _, plots in views for plot in plots],
        warnings=sweep.warnings,
        csv_table=runs,
        answer=_answer(sweep, charted[0]),
    )


def _if_thinned(shape: Sequence[int]) -> str:
    most = (_MAP_ROWS, _MAP_COLUMNS) if len(shape) == 2 else [_SUMMARY_ROWS] * len(shape)
    is_thinned = any(count > limit for count, limit in zip(shape, most, strict=True))
    return "; the tables here show an even selection" * is_thinned


def _answer(sweep: Sweep, output: Quantity) -> str:
    """Where the main output is lowest and highest, in one sentence."""
    scenario = sweep.scenario
    values = np.where(sweep.outputs.failed, np.nan, sweep.outputs.values[output.name])
    if np.isnan(values).all():
        return f"{output.label} has no value in any run."

    def described(run: np.intp) -> str:
        specs = (scenario.model.inputs[key] for key in sweep.inputs)
        inputs = (f"{s.label}: {stated(s, sweep.inputs[s.key][run])}" for s in specs)
        return f"{stated(output, values[run])} ({'; '.join(inputs)})"

    lowest, highest = np.nanargmin(values), np.nanargmax(values)
    missing = int(np.isnan(values).sum())
    rest = f", and has no value in {missing:,} of {len(values):,} runs" if missing else ""
    if values[lowest] == values[highest]:
        return f"{output.label} stays at {stated(output, values[lowest])}{rest}."
    return f"{output.label} ranges from {described(lowest)} to {described(highest)}{rest}."


@dataclass(frozen=True)
class _Runs(Sequence[dict[str, Any]]):
    """The runs as dictionaries, made when asked for: a million of them would fill the memory."""

    inputs: Mapping[str, Array]
    outputs: BatchOutputs
    problems: Sequence[str]

    def __len__(self) -> int:
        return len(self.problems)

    def __getitem__(self, run: Any) -> Any:
        if isinstance(run, slice):
            return [self[each] for each in range(len(self))[run]]
        position = range(len(self))[run]
        return next(self._records(slice(position, position + 1)))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for first in range(0, len(self), _RECORDS_AT_ONCE):
            yield from self._records(slice(first, first + _RECORDS_AT_ONCE))

    def _records(self, runs: slice) -> Iterator[dict[str, Any]]:
        def by_run(columns: Mapping[str, Array]) -> list[dict[str, float | None]]:
            table = np.array([values[runs] for values in columns.values()]).T
            rows = np.where(np.isfinite(table), table, None).tolist()  # type: ignore[call-overload]
            return [dict(zip(columns, row, strict=False)) for row in rows]

        parts = by_run(self.inputs), by_run(self.outputs.values), self.problems[runs]
        for inputs, outputs, problem in zip(*parts, strict=True):
            yield {"inputs": inputs, "outputs": outputs, "error": problem or None}


def _output_column(output: Quantity, sweep: Sweep) -> TableColumn:
    values, failed = sweep.outputs.values[output.name], sweep.outputs.failed
    reason = why_missing_in_any_run(sweep.scenario, output)
    return TableColumn(output.name, values, output.form, blank_where=failed, missing=reason)


Axes = Sequence[tuple[Input, Array]]
Cubes = Sequence[tuple[Quantity, Array]]
View = tuple[list[Table], list[Plot]]


def _curves(axes: Axes, cubes: Cubes) -> Iterator[View]:
    """Tables and charts of the outputs against each input, averaged over any other inputs."""
    for axis, (spec, values) in enumerate(axes):
        others = tuple(other for other in range(len(axes)) if other != axis)
        order = np.argsort(values)
        with warnings.catch_warnings(action="ignore"):  # A mean of no values is a gap.
            means = [(output, np.nanmean(cube, axis=others)) for output, cube in cubes]
        x, *ys = curves = _curve_columns(
            spec, values, means, order[thinned(len(values), _CHART_POINTS)]
        )
        prefix = "Mean over the other inputs, by" if others else "By"
        summary = _curve_columns(spec, values, means, order[thinned(len(values), _SUMMARY_ROWS)])
        tables = [
            Table(f"{prefix} {spec.label}", summary, brief=True),
            Table(f"Curves {axis + 1}", curves),
        ]
        plots = [
            Plot(
                f"Mean: {output.label}" if others else output.label,
                x,
                y.heading,
                [Trace(y)],
                is_over_time=False,
            )
            for (output, _), y in zip(means, ys, strict=True)
        ]
        yield tables, plots[:1] if others else plots


def _curve_columns(spec: Input, values: Array, means: Cubes, rows: Any) -> list[TableColumn]:
    x = TableColumn(titled(spec), values[rows], spec.form)
    return [
        x,
        *(TableColumn(titled(o), gaps(mean[rows]), form_among(o, mean)) for o, mean in means),
    ]


def _maps(axes: Axes, cubes: Cubes) -> Iterator[View]:
    """For each output, a heat map over two inputs and a chart of some of its columns."""
    (down, down_values), (across, across_values) = axes
    rows = np.argsort(down_values)[thinned(len(down_values), _MAP_ROWS)]
    columns = np.argsort(across_values)[thinned(len(across_values), _MAP_COLUMNS)]
    for output, cube in cubes:
        x = TableColumn(titled(down), down_values[rows], down.form)
        ys = [
            TableColumn(
                show_value(across, float(f"{across_values[c]:.4g}")),
                gaps(cube[rows, c]),
                form_among(output, cube),
            )
            for c in columns
        ]
        title = f"{titled(output)}. Down: {down.label}. Across: {titled(across)}"
        traces = [Trace(ys[line]) for line in thinned(len(ys), _CHART_LINES)]
        plot = Plot(
            f"{output.label}, one line for each {across.label}",
            x,
            titled(output),
            traces,
            is_over_time=False,
        )
        yield [Table(title, [x, *ys], brief=True, is_heat_map=True)], [plot]
