"""The best policy as its answer, beside the workbook's own values, and the limits that bind."""

from collections.abc import Iterator
from typing import Any

from sheetsim.model.model import Form, Value, headlines
from sheetsim.questions.requirements import subjects
from sheetsim.studies.common.report import Report, Table, TableColumn, json_number, titled
from sheetsim.studies.optimize.curves import objective_title, one_step_away, views
from sheetsim.studies.optimize.study import Optimum
from sheetsim.studies.optimize.wording import (
    listed,
    objective_form,
    objective_name,
    show_demand,
    show_limit,
    show_objective,
    show_policy,
)

_OWN, _BEST = "Workbook's own", "Best"
_MOST_OUTPUTS = 6
_MOST_PHASES_COMPARED = 20


def present(optimum: Optimum) -> Report:
    goal, model = optimum.goal, optimum.space.own.model
    tables, plots = views(optimum)
    brief = [_comparison(optimum), _limits(optimum), one_step_away(optimum)]
    return Report(
        f"Best policy: {_superlative(optimum)} {subjects(model)[goal.objective].label}",
        optimum.run.scenario,
        _data(optimum),
        notes=list(_notes(optimum)),
        tables=[*(table for table in brief if len(table)), *tables],
        plots=plots,
        warnings=optimum.warnings,
        sheet_notes=[
            "The calculator is set to the best values"
            + ", and its Schedule has the phases." * bool(optimum.space.phased)
            + "." * (not optimum.space.phased)
        ],
        answer=_answer(optimum),
    )


def _superlative(optimum: Optimum) -> str:
    return "lowest" if optimum.goal.sign > 0 else "highest"


def _answer(optimum: Optimum) -> str:
    space, goal, best = optimum.space, optimum.goal, optimum.best
    words = ["The", _superlative(optimum), objective_name(space, goal)]
    words += [] if optimum.is_exhaustive else ["found"]
    if goal.limits:
        words += ["that keeps", listed([show_limit(space.own, limit) for limit in goal.limits])]
    policy = show_policy(space, best.policy, without=goal.objective)
    return (
        f"{' '.join(words)} is {show_objective(space, goal, best)}{policy and ', with '}{policy}."
    )


def _data(optimum: Optimum) -> dict[str, Any]:
    goal, best, own = optimum.goal, optimum.best, optimum.own
    limits = [
        {
            "name": limit.name,
            "comparison": limit.comparison,
            "bound": json_number(best.bounds[row, 0]),
            "value": json_number(best.values[row, 0]),
            "binds": optimum.binds[row],
        }
        for row, limit in enumerate(goal.limits)
    ]
    return {
        "values": {slot.name: float(v) for slot, v in optimum.space.by_slot(best.policy).items()},
        "objective": float(goal.sign * best.cost[0]),
        "exhaustive": optimum.is_exhaustive,
        "own_objective": json_number(goal.sign * own.cost[0]) if own else None,
        "limits": limits,
        "run_count": optimum.runs,
        "seed": optimum.seed,
    }


def _notes(optimum: Optimum) -> Iterator[str]:
    if optimum.is_exhaustive:
        yield f"All {optimum.runs:,} combinations were tried, so none in these ranges is better."
    else:
        yield (
            f"This is the best found in {optimum.runs:,} runs. Not every policy could be tried, so "
            "a better one may exist; another seed searches anew."
        )
    # A search tries many policies that differ in their last digits alone, and those are no news.
    if optimum.ties > 1 and (optimum.is_exhaustive or _is_whole(optimum)):
        rule = "has the most room to its tightest limit, and then " * bool(optimum.goal.limits)
        yield (
            f"{optimum.ties:,} of them are equally good. The one shown {rule}has the lowest "
            "values, in the order in which the inputs are listed."
        )
    if optimum.own is None:
        yield "The workbook's own values cannot be run, so there is nothing to compare with."


def _is_whole(optimum: Optimum) -> bool:
    """Whether the objective is an input that takes whole values."""
    space = optimum.space
    return any(space.choices[row].is_whole for row in space.rows_of(optimum.goal.objective))


def _comparison(optimum: Optimum) -> Table:
    """The chosen values, and what comes of them."""
    space, goal, own_run = optimum.space, optimum.goal, optimum.own_run
    scenario, model = space.own, space.own.model
    rows: list[tuple[str, Form, float | None, float | None]] = []
    for choice, own, best in zip(
        space.choices, space.own_policy(), optimum.best.policy, strict=True
    ):
        label, day = titled(choice.spec), choice.slot.day
        if day is None:
            rows.append((label, choice.spec.form, own, best))
        elif len(space.choices) <= _MOST_PHASES_COMPARED:
            rows.append((f"{label} from {scenario.day_name(day)}", choice.spec.form, own, best))
    if goal.objective in space.phased:
        own = goal.sign * optimum.own.cost[0] if optimum.own else None
        best = goal.sign * optimum.best.cost[0]
        rows.append((objective_title(optimum), objective_form(space, goal), own, best))
    inputs = len(rows)
    names = [name for name in goal.names if name in model.outputs]
    names += [output.name for output in headlines(model.outputs, _MOST_OUTPUTS)]
    for name in dict.fromkeys(names):
        own = own_run.outputs[name] if own_run else None
        output = model.outputs[name]
        rows.append((titled(output), output.form, own, optimum.run.outputs[name]))

    labels, forms, _, bests = zip(*rows, strict=True)
    owns: list[Value] = []
    changes: list[Value] = []
    for position, (_, form, own, best) in enumerate(rows):
        own = None if own is None else json_number(own)
        is_empty = own is None and (position < inputs or own_run is None)
        owns.append("" if is_empty else own)
        if own is None or best is None:
            changes.append("")
        else:
            changes.append(f"{best - own:+g} days" if form == Form.DAY else float(best - own))
    columns = [
        TableColumn("", labels, Form.TEXT),
        TableColumn(_OWN, owns),
        TableColumn(_BEST, bests),
        TableColumn("Change", changes),
    ]
    return Table("The best values beside the workbook's own", columns, brief=True, row_forms=forms)


def _limits(optimum: Optimum) -> Table:
    scenario, limits, best, own = optimum.space.own, optimum.goal.limits, optimum.best, optimum.own
    limited = [subjects(scenario.model)[limit.name] for limit in limits]
    labels = [
        f"{subject.label}: {show_demand(scenario, limit)}"
        for subject, limit in zip(limited, limits, strict=True)
    ]
    columns = [
        TableColumn("Limit", labels, Form.TEXT),
        TableColumn("Bound", best.bounds[:, 0]),
        TableColumn(_BEST, best.values[:, 0]),
        TableColumn("Binds", ["yes" if binds else "no" for binds in optimum.binds], Form.TEXT),
    ]
    if own:
        verdicts = ["met" if is_met else "broken" for is_met in own.is_met[:, 0]]
        columns.append(TableColumn(_OWN, verdicts, Form.TEXT))
    title = "Limits: one that binds keeps the policy from being better"
    return Table(title, columns, brief=True, row_forms=[subject.form for subject in limited])
