"""Warnings about a finished run: flows that ran backwards, and pulses or changes without effect."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from sheetsim.engine.plan import daily_key, timed_key
from sheetsim.engine.pulses import Pulses
from sheetsim.engine.run import Run, simulate
from sheetsim.engine.setup import compute
from sheetsim.errors import InputError, Problem
from sheetsim.formatting import first_few, show_exact, show_number
from sheetsim.model.arithmetic import ROUNDING
from sheetsim.model.evaluate import evaluate
from sheetsim.model.expression import TIME, Call, Name, call, names_in
from sheetsim.model.functions import Level
from sheetsim.model.render import as_text
from sheetsim.model.scenario import Change

_MOST_DAYS_LISTED = 5


def reversed_flows(run: Run) -> dict[str, Problem]:
    """A problem for each one-way flow that is negative at some step, by the flow's name."""
    scenario, lowest = run.scenario, -ROUNDING * run.setup.people[0]
    problems: dict[str, Problem] = {}
    for block in run.step_blocks() if run.is_reversed else ():
        for name in run.setup.plan.one_way_flows:
            steps = np.flatnonzero((block[name] < lowest) & (block[TIME] < scenario.days))
            if name in problems or not steps.size:
                continue
            flow = scenario.model.definitions[name]
            problems[name] = Problem(
                flow.place if flow.place.cell else scenario.origin,
                f"The flow {name} is negative ({show_number(block[name][steps[0]])} "
                f"{scenario.time_unit.on} {show_exact(block[TIME][steps[0]])}), so people "
                "move from "
                f"{flow.target or 'outside'} back to {flow.source or 'outside'}.",
                f"Check the values in {as_text(flow.formula)}. If it is meant to run both ways, "
                'give it the Role "reversible".',
            )
    return problems


def missed_instants(run: Run) -> list[Problem]:
    """A problem for each test such as t = 25.35 that has a moment between two steps."""
    scenario, plan = run.scenario, run.setup.plan
    pulses = Pulses([*plan.constants, *plan.rates])
    places = {test: rate.place for rate in plan.rates for test in pulses.instants(rate.formula)}
    return [
        Problem(
            place if place.cell else scenario.origin,
            f"The test {as_text(test)} misses its moment, because no step starts then.",
            "Round the time to whole steps, as with ROUND(when, 0).",
        )
        for test, place in places.items()
        if _misses_a_moment(run, test)
    ]


def _misses_a_moment(run: Run, test: Call) -> bool:
    """Whether the sides of a test pass each other without being equal, once or in any period."""
    columns = run.setup.plan.columns
    sides = [
        columns[s.key].formula if isinstance(s, Name) and s.key in columns else s
        for s in test.arguments
    ]
    match sides:
        case [Call("MOD", (clock, period)), rest] | [rest, Call("MOD", (clock, period))] if (
            TIME in run.setup.plan.behind(names_in(clock))
        ):
            is_periodic, passed = True, call("INT", call("/", call("-", clock, rest), period))
        case _:
            is_periodic, passed = False, call(">", *test.arguments)
    blocks = []
    for block in run.step_blocks():
        values = {**run.setup.fixed, **block}
        blocks.append(np.broadcast_arrays(evaluate(test, values) == 1, evaluate(passed, values)))
    holds, moments_passed = np.hstack(blocks)
    is_unnoticed = (np.abs(np.diff(moments_passed)) > 0) & (holds[1:] + holds[:-1] == 0)
    # A side that repeats in some other way jumps back, which is no moment. So one hit must do.
    return bool(is_unnoticed.any() and (is_periodic or not holds.any()))


def idle_changes(run: Run, typed: Collection[Change]) -> list[Problem]:
    """A problem for each input with `typed` scheduled changes that alter no result of this run."""
    scenario = run.scenario
    by_key: dict[str, list[Change]] = defaultdict(list)
    for change in sorted(scenario.changes, key=lambda change: scenario.day_of(change.when)):
        if scenario.day_of(change.when) <= scenario.days:  # Later ones have their own warning.
            by_key[change.key].append(change)

    problems = []
    for key, changes in by_key.items():
        suspects = [change for change in _unseen_on_whole_days(run, changes) if change in typed]
        idle = _idle_among(run, suspects)
        if not idle:
            continue
        days = [scenario.day_name(int(scenario.day_of(change.when))) for change in idle]
        listed = first_few(days, _MOST_DAYS_LISTED)
        problems.append(
            Problem(
                idle[0].place("value"),
                f"The scheduled change of {key} on {listed} has no effect on the results.",
                "Check whether another input overrules it, or whether it has that value already.",
            )
        )
    return problems


def _unseen_on_whole_days(run: Run, changes: list[Change]) -> list[Change]:
    """A cheap first test: put back each change's earlier value, and look at that day's rates."""
    scenario, plan, key = run.scenario, run.setup.plan, changes[0].key
    starts = [int(scenario.day_of(change.when)) for change in changes]
    earlier = run.setup.timeline[timed_key(key)].copy()
    befores = [scenario.number(key), *(change.value for change in changes)]
    for start, before in zip(starts, befores, strict=False):
        earlier[start:] = before

    daily = [column for column in plan.results if column.level == Level.DAILY]
    values = compute([*plan.rates, *daily], {**run.values, timed_key(key): earlier})
    differs = np.zeros((scenario.days + 1, 1), dtype=bool)
    for shown in (*plan.step_rates, *map(daily_key, scenario.model.series)):
        differs |= values[shown] != run.values[shown]
    ends = [*starts[1:], scenario.days + 1]
    spans = zip(changes, starts, ends, strict=True)
    return [change for change, start, end in spans if not differs[start:end].any()]


def _idle_among(run: Run, suspects: list[Change]) -> list[Change]:
    """Try the run without all of them, and if that differs, without each of the first few."""
    if not suspects or _is_same_without(run, suspects):
        return suspects
    return [change for change in suspects[:_MOST_DAYS_LISTED] if _is_same_without(run, [change])]


def _is_same_without(run: Run, changes: list[Change]) -> bool:
    kept = tuple(change for change in run.scenario.changes if change not in changes)
    try:
        other = simulate(
            replace(run.scenario, changes=kept), run.setup.plan.scheduled, advise=False
        )
    except InputError:
        return False
    are_same = (np.array_equal(values, other.daily[name]) for name, values in run.daily.items())
    return other.outputs == run.outputs and all(are_same)
