"""How long after an infection the data show it."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse.csgraph import dijkstra

from sheetsim.engine.batch import run_batch
from sheetsim.engine.plan import daily_key
from sheetsim.model.model import Kind
from sheetsim.model.scenario import Scenario
from sheetsim.studies.fit.infection import infecting_flows

_NO_TIME = 1e-9  # The graph search takes a length of 0 for no link.


def reporting_delay(scenario: Scenario, series: Iterable[str], day: int) -> float:
    """The mean days from infection to the quickest of these series, with the rates of that day.

    It is the shortest path from an infecting flow to a compartment that a series is computed from,
    where each compartment on the way takes its mean stay. It is 0 if there is no such path.
    """
    model = scenario.model
    read = model.names_behind(series, stop_at=Kind.COMPARTMENT)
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
