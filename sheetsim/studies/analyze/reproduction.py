"""The basic reproduction number, by the next-generation matrix."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from sheetsim.model.arithmetic import Array
from sheetsim.studies.analyze.equations import Equations, NotApplicableError

_PROBE = 1e-7


def reproduction_number(equations: Equations) -> float:
    """The largest eigenvalue of F·V⁻¹: F makes new infections, and V moves and ends them."""
    model = equations.model
    if not model.infected:
        raise NotApplicableError('no compartment has the Role "infected" on the Model sheet.')
    if not model.infections:
        raise NotApplicableError("no flow leads into the infected compartments.")
    infected = [equations.stocks.index(name) for name in model.infected]
    state = _all_susceptible(equations)
    probe = _PROBE * max(state.sum(), 1.0)

    def effects(size: float) -> Array:
        """New infections and all changes, with `size` people in each compartment in turn."""
        states = np.tile(state[:, None], len(infected))
        states[infected, range(len(infected))] = size
        rates = equations.rates(states, 0)
        new = [
            sum(
                (rates[f.name] for f in model.infections if f.target == name),
                np.zeros(len(infected)),
            )
            for name in model.infected
        ]
        return np.array([new, equations.slopes(states, 0)[infected]])

    # A second-order derivative at zero that needs neither negative people nor none at all.
    new, change = (-5 * effects(probe) + 8 * effects(2 * probe) - 3 * effects(3 * probe)) / (
        2 * probe
    )
    moves = new - change
    if not np.isfinite(moves).all():
        raise NotApplicableError("the flows have no value when almost nobody is infected.")
    if np.linalg.eigvals(moves).real.min() <= 1e-7 * np.abs([new, moves]).max():
        raise NotApplicableError(
            "some infected people never stop being infected, so it is unlimited."
        )
    return float(np.abs(np.linalg.eigvals(new @ np.linalg.inv(moves))).max())


def _all_susceptible(equations: Equations) -> Array:
    """Each group that flows connect, such as hosts or vectors, in its susceptible compartments."""
    model, row = equations.model, equations.stocks.index
    links = np.zeros((len(equations.stocks),) * 2)
    for flow in model.flows:
        if flow.source and flow.target:
            links[row(flow.source), row(flow.target)] = 1
    _, groups = connected_components(links, directed=False)
    is_susceptible = np.isin(
        equations.stocks, [flow.source for flow in model.infections if flow.source]
    )
    state = equations.start.copy()
    state[[row(name) for name in model.infected]] = 0
    for group in set(groups[is_susceptible]):
        members = groups == group
        weights = (equations.start * is_susceptible)[members]
        weights = weights if weights.any() else is_susceptible[members] * 1.0
        state[members] = equations.start[members].sum() * weights / weights.sum()
    return state
