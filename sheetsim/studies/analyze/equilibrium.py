"""Where a model ends up, found by following it from the last day of the run."""

from itertools import count

import numpy as np
from scipy.integrate import solve_ivp

from sheetsim.model.arithmetic import Array
from sheetsim.model.expression import functions_in
from sheetsim.studies.analyze.equations import Equations, NotApplicableError

_HORIZONS = [1000 * 4**power for power in range(10)]
_SETTLED = 1e-8
_MOST_EVALUATIONS = 60_000
_UNLIMITED = 1e9


def equilibrium(equations: Equations) -> dict[str, float]:
    run, compartments = equations.run, len(equations.model.compartments)
    rates = [rate for rate in equations.plan.rates if rate.key in equations.behind_flows]
    if equations.uses_time and any(functions_in(r.formula) & {"SIN", "COS", "MOD"} for r in rates):
        raise NotApplicableError("the rates repeat over time, so the model keeps moving.")
    state = np.array([run.by_day(key)[-1] for key in equations.stocks])
    scale = max(state[:compartments].sum(), equations.start.sum(), 1.0)
    evaluations = count()

    def slopes(_: float, stocks: Array) -> Array:
        if stocks[:compartments].max() > _UNLIMITED * scale:
            raise NotApplicableError("the compartments grow without limit.")
        result = equations.slopes(np.maximum(stocks, 0)[:, None], run.scenario.days)[:, 0]
        if next(evaluations) > _MOST_EVALUATIONS or not np.isfinite(result).all():
            raise NotApplicableError(
                "the model does not settle: it cycles, or a flow loses its value."
            )
        return result

    # Between waves the infected can be a tiny fraction of a person, and still start the next.
    tolerances = [
        scale * (1e-30 if key in equations.model.infected else 1e-13) for key in equations.stocks
    ]
    for horizon in _HORIZONS:
        solution = solve_ivp(
            slopes, (0, horizon), state, method="LSODA", rtol=1e-9, atol=tolerances
        )
        moved = np.abs(solution.y[:compartments] - state[:compartments, None]).max()
        state = solution.y[:, -1]
        if solution.success and moved < _SETTLED * scale:
            people = np.where(state > 1e-11 * scale, state, 0.0).tolist()
            return dict(zip(equations.stocks[:compartments], people, strict=False))
    raise NotApplicableError("the compartments are still changing after a million years.")
