"""A model as differential equations: its flows at any state and time."""

import numpy as np

from sheetsim.engine.run import Run
from sheetsim.engine.setup import compute
from sheetsim.model.arithmetic import Array
from sheetsim.model.expression import TIME


class NotApplicableError(Exception):
    """This part of the analysis has no answer for this model. The message says why."""


class Equations:
    def __init__(self, run: Run) -> None:
        self.run, self.model, self.plan = run, run.scenario.model, run.setup.plan
        self.stocks = list(self.plan.updates)
        self.start = run.setup.start_values()[:, 0]
        self.behind_flows = self.plan.behind(flow.name for flow in self.model.flows)
        self.uses_time = TIME in self.behind_flows

    def rates(self, stocks: Array, day: int) -> dict[str, Array]:
        """`stocks` has a row for each stock, and a column for each state to look at."""
        state = dict(zip(self.stocks, stocks, strict=True))
        values = compute(self.plan.rates, {**self.run.setup.on_day(day), **state, TIME: float(day)})
        return {key: np.broadcast_to(values[key], stocks.shape[1:]) for key in self.plan.step_rates}

    def slopes(self, stocks: Array, day: int) -> Array:
        rates, slopes = self.rates(stocks, day), np.zeros(stocks.shape)
        for slope, stock in zip(slopes, self.plan.stocks, strict=True):
            slope += sum(rates[key] for key in stock.inflows) - sum(
                rates[key] for key in stock.outflows
            )
        return slopes
