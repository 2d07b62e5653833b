"""How long after an infection the data show it."""

from collections.abc import Collection, Iterable

import numpy as np
from scipy.sparse.csgraph import dijkstra

from sheetsim.engine.batch import run_batch
from sheetsim.engine.plan import daily_key
from sheetsim.engine.setup import plan_for, set_up
from sheetsim.model.evaluate import evaluate
from sheetsim.model.groups.grouping import plain_name
from sheetsim.model.model import Kind
from sheetsim.model.scenario import Scenario
from sheetsim.studies.fit.infection import infecting_flows, names_in_rates

_NO_TIME = 1e-9  # The graph search takes a length of 0 for no link.


def reporting_delay(scenario: Scenario, series: Iterable[str], day: int) -> float:
    """The mean days from infection to the quickest of these series, with the rates of that day."""
    behind = [scenario.model.names_behind([name], stop_at=Kind.COMPARTMENT) for name in series]
    return min(_stated_delay(scenario, read) + _passage(scenario, read, day) for read in behind)


def _stated_delay(scenario: Scenario, read: Collection[str]) -> float:
    """The longest DELAY in each of the rows that are `read`, added up. Groups count once."""
    model = scenario.model
    after_infection = set(read) - names_in_rates(model, infecting_flows(model))
    calls = [(row, node) for row, node in model.calls("DELAY") if row.name in after_infection]
    constants = set_up(scenario, plan_for(scenario)).fixed if calls else {}
    longest: dict[str, float] = {}
    for row, node in calls:
        name, days = plain_name(row.name), float(evaluate(node.arguments[1], constants))
        longest[name] = max(days, longest.get(name, 0.0))
    return sum(longest.values())


def _passage(scenario: Scenario, read: Collection[str], day: int) -> float:
    """The shortest path from an infecting flow to a compartment that is `read`, or 0 without one.

    Each compartment on the way takes its mean stay.
    """
    model = scenario.model
    infections = infecting_flows(model)
    if any(flow.name in read for flow in infections):
        return 0.0
    stays = _mean_stays(scenario, day)
    number = {name: position for position, name in enumerate(stays, start=1)}
    links = np.zeros((len(number) + 1, len(number) + 1))
    for flow in model.flows:
        if flow.target and (flow in infections or flow.source):
            source = 0 if flow in infections else number[str(flow.source)]
            links[source, number[flow.target]] = stays[flow.target] + _NO_TIME
    days = dijkstra(links)[0, [number[name] for name in number if name in read]]
    return float(min(days[np.isfinite(days)], default=0.0))


def _mean_stays(scenario: Scenario, day: int) -> dict[str, float]:
    """By Little's law: those who are in a compartment, over those who leave it in a day.

    One that nobody leaves is a running total, whose rise shows at once.
    """
    model = scenario.model
    wanted = [*(daily_key(c.name) for c in model.compartments), *(f.name for f in model.flows)]
    values = run_batch(scenario.with_values({"days": float(max(day, 1))}), {}, wanted).values
    last = {key: float(np.ravel(by_day)[-1]) for key, by_day in values.items()}
    stays = {}
    for name in (compartment.name for compartment in model.compartments):
        leaving = sum(last[flow.name] for flow in model.flows if flow.source == name)
        stays[name] = last[daily_key(name)] / leaving if leaving > 0 else 0.0
    return stays
