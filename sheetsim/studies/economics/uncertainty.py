"""How sure the choice of a strategy is, from a sample of uncertain inputs.

The methods are the usual ones of a probabilistic sensitivity analysis: the cloud on the
cost-effectiveness plane, acceptability curves, and the expected value of perfect information.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sheetsim.formatting import Form, rounded, show, with_unit
from sheetsim.model.arithmetic import Array, Values
from sheetsim.model.evaluate import evaluate
from sheetsim.model.valuation import Valuation, net_benefit
from sheetsim.studies.common.report import Figure, Plot, Stroke, Table, TableColumn, Trace

_THRESHOLDS = 61  # Points on a curve, from 0 to three times the threshold in round steps.
_POINTS_IN_A_CLOUD = 500  # More would only fill in its middle, and slow the chart down.


@dataclass(frozen=True)
class UncertainValue:
    """The `costs` and `effects`, with a row for each strategy and a column for each draw.

    `threshold` is one number, or one for each draw if it is drawn too, or None.
    """

    valuation: Valuation
    names: list[str]
    costs: Array
    effects: Array
    threshold: Values | None

    @classmethod
    def of(
        cls,
        valuation: Valuation,
        outputs: Mapping[str, Mapping[str, Array]],
        threshold: Values | None,
    ) -> "UncertainValue":
        """From each scenario's outputs by draw. A draw that fails in one is left out of all."""
        costs, effects = (
            np.array([evaluate(formula, each) for each in outputs.values()])
            for formula in (valuation.cost, valuation.effect)
        )
        is_known = np.isfinite(costs + effects).all(axis=0)
        if isinstance(threshold, np.ndarray):
            threshold = threshold[is_known]
        return cls(valuation, list(outputs), costs[:, is_known], effects[:, is_known], threshold)

    def net_benefits(self, threshold: Values) -> Array:
        return np.asarray(net_benefit(self.costs, self.effects, threshold))

    def chances_best(self, threshold: Values) -> Array:
        """The share of draws in which each strategy is best. Equal strategies share a draw."""
        benefits = self.net_benefits(threshold)
        is_best = np.isclose(benefits, benefits.max(axis=0), rtol=1e-12, atol=0)
        return np.asarray((is_best / is_best.sum(axis=0)).mean(axis=1))

    def value_of_information(self, threshold: Values) -> float:
        """The EVPI: what choosing anew in each draw would gain over the best choice on average."""
        benefits = self.net_benefits(threshold)
        return float((benefits.max(axis=0) - benefits[benefits.mean(axis=1).argmax()]).mean())

    @cached_property
    def by_expected_benefit(self) -> list[str]:
        """The strategies from the highest mean net benefit down. It needs a threshold."""
        means = self.net_benefits(self.threshold).mean(axis=1)
        return [self.names[each] for each in np.argsort(-means, kind="stable")]

    @cached_property
    def chance_best(self) -> dict[str, float | None]:
        """Each strategy's chance of being the best at the threshold, if there is one."""
        if self.threshold is None:
            return dict.fromkeys(self.names)
        return dict(zip(self.names, self.chances_best(self.threshold).tolist(), strict=True))

    @property
    def evpi(self) -> float | None:
        return None if self.threshold is None else self.value_of_information(self.threshold)

    def answer(self) -> str:
        """The best strategy on average, and how often it is the best; or "" with no threshold."""
        if self.threshold is None:
            return ""
        best = self.by_expected_benefit[0]
        chance = show(self.chance_best[best], Form.SHARE, digits=3)
        return (
            f'"{best}" has the highest mean net benefit, and is the best in {chance} of the runs.'
        )

    def figures(self) -> list[Figure]:
        label = with_unit("Expected value of perfect information", self.valuation.currency)
        return [] if self.evpi is None else [Figure(label, self.evpi)]

    def summary(self) -> Table:
        """Each strategy's means, and its chance of being the best."""
        valuation = self.valuation
        columns = [
            TableColumn("Strategy", self.names, Form.TEXT),
            TableColumn(
                with_unit("Extra cost", valuation.currency), _extra(self.costs).mean(axis=1)
            ),
            TableColumn(self._gain, _extra(self.effects).mean(axis=1)),
        ]
        if self.threshold is not None:
            gains = _extra(self.net_benefits(self.threshold)).mean(axis=1)
            columns.append(TableColumn(with_unit("Extra net benefit", valuation.currency), gains))
            columns.append(
                TableColumn("Chance to be best", self.chances_best(self.threshold), Form.SHARE)
            )
        return Table(
            f'Value for money: means, against "{self.names[0]}"', columns, brief=True, leads=True
        )

    def cloud(self) -> tuple[Table, Plot]:
        """The draws on the cost-effectiveness plane, each measured from the first scenario's."""
        effects, costs = (
            _extra(each)[:, :_POINTS_IN_A_CLOUD] for each in (self.effects, self.costs)
        )
        traces, columns = [], list[TableColumn]()
        for name, gains, extra_costs in zip(self.names, effects, costs, strict=True):
            across, upward = (
                TableColumn(f"{name}: {self._gain}", gains),
                TableColumn(name, extra_costs),
            )
            traces.append(Trace(upward, Stroke.POINTS, x=across))
            columns += [across, upward]
        title = f"The cost-effectiveness plane, measured from {self.names[0]}"
        cost = with_unit("Extra cost", self.valuation.currency)
        plot = Plot(title, columns[0], cost, traces, is_over_time=False, x_title=self._gain)
        return Table("Plane", columns), plot

    def curves(self) -> tuple[Table, list[Plot]]:
        """The acceptability curves and the EVPI, over a range of thresholds."""
        thresholds = np.linspace(0, 3 * rounded(self._typical_threshold, 2), _THRESHOLDS)
        x = TableColumn(with_unit("Threshold", self.valuation.threshold_unit), thresholds)
        chances = np.array([self.chances_best(each) for each in thresholds]).T
        traces = [
            Trace(TableColumn(name, shares, Form.SHARE))
            for name, shares in zip(self.names, chances, strict=True)
        ]
        evpi = TableColumn("EVPI", np.array([self.value_of_information(t) for t in thresholds]))
        plots = [
            Plot("Acceptability: the chance to be the best", x, "share of runs", traces, False),
            Plot(
                "Expected value of perfect information",
                x,
                self.valuation.currency,
                [Trace(evpi)],
                False,
            ),
        ]
        return Table("Acceptability", [x, *(trace.column for trace in traces), evpi]), plots

    @property
    def _gain(self) -> str:
        return with_unit(self.valuation.gain, self.valuation.effect_unit)

    @property
    def _typical_threshold(self) -> float:
        """The threshold, or else the ratio at which costs and effects weigh about the same."""
        if self.threshold is not None and np.mean(self.threshold) > 0:
            return float(np.mean(self.threshold))
        cost, effect = (np.ptp(each.mean(axis=1)) for each in (self.costs, self.effects))
        return float(cost / effect) if cost and effect else 1.0


def _extra(values: Array) -> Array:
    return np.asarray(values - values[0])
