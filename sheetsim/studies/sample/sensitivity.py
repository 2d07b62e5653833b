"""Which inputs matter: rank correlations over the draws, and a tornado of one input at a time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

from sheetsim.formatting import show, without_trailing_zeros
from sheetsim.model.arithmetic import Array
from sheetsim.model.model import Form, Model
from sheetsim.studies.common.batches import varies
from sheetsim.studies.common.ensemble_charts import BLUE, ORANGE
from sheetsim.studies.common.report import Plot, Stroke, Table, TableColumn, Trace, gaps
from sheetsim.studies.sample.draws import TAIL, UncertainInput

Outputs = Mapping[str, Mapping[str, Array]]
"""By scenario and output, one value for each run."""

_NOTHING_LEFT = 1e-9  # A residual below this share of the ranks' spread is rounding error.


@dataclass(frozen=True)
class Correlations:
    """How each input goes with one output, from -1 to 1, or NaN where that cannot be told.

    `plain` is Spearman's rank correlation. `partial` is the partial rank correlation coefficient,
    which takes out what the other inputs explain (Blower and Dowlatabadi, 1994).
    """

    plain: dict[str, float]
    partial: dict[str, float]


def rank_correlations(
    draws: Mapping[str, Array], outputs: Mapping[str, Array]
) -> dict[str, Correlations]:
    """The correlations for each output, over the runs in which it has a value."""
    inputs, found = np.array(list(draws.values())), {}
    all_ranks = _centred_ranks(inputs)
    for name, values in outputs.items():
        plain, partial = dict.fromkeys(draws, np.nan), dict.fromkeys(draws, np.nan)
        found[name], known = Correlations(plain, partial), np.isfinite(values)
        if not varies(values):
            continue
        ranks = all_ranks if known.all() else _centred_ranks(inputs[:, known])
        columns = np.vstack([ranks, _centred_ranks(values[known])])
        products = columns @ columns.T
        for position, key in enumerate(draws):
            pair = [position, len(draws)]
            others = [other for other in range(len(draws)) if other != position]
            own, shared = products[np.ix_(pair, pair)], products[np.ix_(pair, others)]
            left = own - shared @ np.linalg.pinv(products[np.ix_(others, others)]) @ shared.T
            plain[key] = _correlation(own, own)
            if known.sum() > len(draws) + 1:  # Fewer runs are always fitted exactly.
                partial[key] = _correlation(left, own)
    return found


def _centred_ranks(values: Array) -> Array:
    return np.asarray(rankdata(values, axis=-1) - (values.shape[-1] + 1) / 2)


def _correlation(products: Array, at_first: Array) -> float:
    """The correlation from two variables' sums of products, unless nothing is left of one."""
    if (products.diagonal() <= _NOTHING_LEFT * at_first.diagonal()).any():
        return np.nan
    return float(np.clip(products[0, 1] / np.sqrt(products.diagonal().prod()), -1, 1))


def ranking(model: Model, label: str, correlations: Correlations) -> tuple[Table, Plot]:
    """The inputs in the order of their rank correlation with the output of this label."""
    plain = {key: float(np.nan_to_num(value)) for key, value in correlations.plain.items()}
    order = sorted(plain, key=lambda key: -abs(plain[key]))
    labels = TableColumn("Input", [model.inputs[key].label for key in order], Form.TEXT)
    strengths = TableColumn("Rank correlation", [plain[key] for key in order])
    partial = gaps(np.array([correlations.partial[key] for key in order]))
    title = f"Which inputs matter for: {label}"
    plot = Plot(title, labels, "rank correlation", [Trace(strengths, Stroke.BARS)])
    columns = [labels, strengths, TableColumn("Partial rank correlation", partial)]
    return Table(title, columns, brief=True), plot


@dataclass(frozen=True)
class OneWay:
    """The runs of a one-way sensitivity analysis, with their inputs' `values` and their outputs.

    Run 0 has every input at its median. Then each input in turn is at its 2.5 and its 97.5 % point.
    """

    values: Mapping[str, Array]
    outputs: Outputs


def one_way_values(inputs: Mapping[str, UncertainInput]) -> dict[str, Array]:
    """The values of each input in the runs of a `OneWay`."""
    values = {}
    for position, (key, uncertain) in enumerate(inputs.items()):
        shares = np.full(1 + 2 * len(inputs), 0.5)
        shares[1 + 2 * position : 3 + 2 * position] = TAIL, 1 - TAIL
        values[key] = uncertain.quantiles(shares)
    return values


def tornado(
    model: Model, one_way: OneWay, quantity: Callable[[Outputs], Array], label: str, form: Form
) -> tuple[Table, Plot]:
    """How far each input alone moves a quantity, with the one that moves it most on top.

    `quantity` derives one value a run from the scenarios' outputs. `label` names it, with its unit.
    """
    values = quantity(one_way.outputs)
    ends = values[1:].reshape(-1, 2)
    swings = np.ptp(np.nan_to_num(np.column_stack([ends - values[0], np.zeros(len(ends))])), axis=1)
    order = np.argsort(-swings, kind="stable")
    ends, changes, keys = ends[order], ends[order] - values[0], list(one_way.values)

    names = []
    for position in order:
        spec = model.inputs[keys[position]]
        tried = one_way.values[spec.key][1 + 2 * position : 3 + 2 * position].tolist()
        low, high = (without_trailing_zeros(show(value, spec.form, digits=3)) for value in tried)
        names.append(f"{spec.label}: {low} to {high}")
    x = TableColumn("Input", names, Form.TEXT)
    at_low = TableColumn("Change, input low", gaps(changes[:, 0]), form)
    at_high = TableColumn("Change, input high", gaps(changes[:, 1]), form)
    columns = [
        x,
        TableColumn("With the input low", ends[:, 0], form),
        TableColumn("At the medians", np.full(len(ends), values[0]), form),
        TableColumn("With the input high", ends[:, 1], form),
        at_low,
        at_high,
    ]
    title = f"One input at a time: {label}"
    traces = [Trace(at_low, Stroke.BARS, BLUE), Trace(at_high, Stroke.BARS, ORANGE)]
    # Of two bars that point the same way, one would hide the other.
    overlap = not (np.sign(changes).prod(axis=1) > 0).any()
    plot = Plot(title, x, "change from all inputs at their medians", traces, overlap=overlap)
    return Table(title, columns, brief=True), plot
