"""Scenarios side by side over many runs: their intervals, chances and differences.

Run n of every scenario has the same draws or the same random numbers (common random numbers). So a
difference is taken run by run, and luck that the scenarios share drops out of it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sheetsim.engine.output_notes import why_missing_in_any_run
from sheetsim.formatting import listed, show
from sheetsim.model.arithmetic import Array
from sheetsim.model.model import Form, Model, Quantity, Value, headlines
from sheetsim.questions.question import Given
from sheetsim.questions.uncertainty import Event
from sheetsim.studies.common.batches import BatchOutputs
from sheetsim.studies.common.ensemble import Interval, ensemble_data
from sheetsim.studies.common.events import Z_90, event_in_words, wilson_interval
from sheetsim.studies.common.report import (
    Plot,
    Stroke,
    Table,
    TableColumn,
    Trace,
    form_among,
    gaps,
    json_number,
    stated,
    titled,
)
from sheetsim.studies.common.scenario_runs import ScenarioRuns

_MAIN_OUTPUTS = 9  # As many as a model without headlines shows in the summary.
_NAMED_IN_AN_ANSWER = 5  # With more scenarios than this, a sentence names only the extremes.
_FEW_PEOPLE = 10  # Rounding a mean below this to whole people would hide too much of it.
_DIFFERENCE = ("Difference", "Difference, low", "Difference, high")
_HAS_A_VALUE = "Runs that have a value"


@dataclass(frozen=True)
class _Outcome:
    """An output or an event, with its value in each run of each scenario."""

    title: str
    form: Form
    values: Sequence[Array]
    output: Quantity | None = None

    def ends(self, position: int) -> tuple[float, float]:
        """Where 90 % of a scenario's runs lie, or for an event where its chance lies."""
        if self.output is None:
            return wilson_interval(self.values[position])
        low, *_, high = Interval.of(self.values[position]).quantiles
        return low, high

    @property
    def means(self) -> Array:
        return np.array([Interval.of(values).mean for values in self.values])


@dataclass(frozen=True)
class Comparison:
    """The runs of every scenario, with the events and the outputs that the user asked about.

    Runs that differ `by_chance` part ways once a response acts, so only the mean of their
    differences tells something about the response.
    """

    scenarios: Sequence[ScenarioRuns]
    events: Mapping[str, Event]
    asked: Sequence[Given[str]]
    by_chance: bool

    @property
    def first(self) -> ScenarioRuns:
        return self.scenarios[0]

    @property
    def model(self) -> Model:
        return self.first.run.scenario.model

    @property
    def has_several(self) -> bool:
        return len(self.scenarios) > 1

    @property
    def outputs_asked_about(self) -> list[Quantity]:
        """The outputs that the options `output` and `chance` name."""
        names = [name.value for name in self.asked] + [e[0].name for e in self.events.values()]
        return [self.model.outputs[n] for n in dict.fromkeys(names) if n in self.model.outputs]

    @property
    def main_output(self) -> Quantity:
        """The output that was asked about, or else the model's headline among those that vary."""
        if asked := self.outputs_asked_about:
            return asked[0]
        outputs = self.first.ensemble.outputs
        pooled = {n: np.concatenate([s.outputs[n] for s in self.scenarios]) for n in outputs.values}
        together = BatchOutputs(pooled, outputs.failed, outputs.reversed)
        return together.worth_charting(self.model, ())[0]

    def data(self, own: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
        """The JSON output: the first scenario's keys, and each scenario's under `scenarios`.

        `own` has the study's own keys for each scenario.
        """
        first, by_name = self.first, {}
        for runs, keys in zip(self.scenarios, own, strict=True):
            chances = {text: Interval.of(met) for text, met in runs.events.items()}
            is_paired = ~(runs.ensemble.outputs.failed | first.ensemble.outputs.failed)
            by_name[runs.name] = {
                **keys,
                **ensemble_data(runs.ensemble),
                "chances": {text: float(each.mean) for text, each in chances.items()},
                "chance_errors": {text: json_number(each.error) for text, each in chances.items()},
                "difference": {
                    name: Interval.of((values - first.outputs[name])[is_paired]).data()
                    for name, values in runs.outputs.items()
                },
                "chance_differences": {
                    text: _mean_and_error(met - first.events[text])
                    for text, met in runs.events.items()
                },
            }
        return {**by_name[first.name], "scenarios": by_name}

    def answer(self) -> str:
        """The start of the answer: the first event's chance, or else the main output."""
        output = self.main_output
        if self.events:
            outcome = self._event_outcomes()[0]
            chances = [show(float(mean), Form.SHARE, digits=3) for mean in outcome.means]
            return f"{outcome.title}: {self._by_scenario(outcome.means, chances)}"
        if not self.has_several:
            return _spread_in_words(self.first.ensemble.interval(output.name), output)
        means = self._outcome_of(output).means
        texts = [stated(output, mean) if np.isfinite(mean) else "no value" for mean in means]
        return f"{output.label}, on average: {self._by_scenario(means, texts)}"

    def _by_scenario(self, values: Array, texts: Sequence[str]) -> str:
        if not self.has_several:
            return texts[0]
        parts = [f'{text} in "{s.name}"' for text, s in zip(texts, self.scenarios, strict=True)]
        if len(parts) <= _NAMED_IN_AN_ANSWER or np.isnan(values).all():
            return listed(parts)
        return f"from {parts[np.nanargmin(values)]} to {parts[np.nanargmax(values)]}"

    def notes(self) -> Iterator[str]:
        """How to read the tables."""
        if self.events:
            yield (
                "Beside a chance, 5 % and 95 % are the ends of its simulation error, which more "
                "runs make smaller. A run in which an output has no value does not meet it."
            )
        if self.events and not self.by_chance:
            yield (
                "Only the inputs are uncertain in these runs, and no outbreak dies out by luck. "
                "For the chance of an outbreak from a few cases, use stochastic."
            )
        if not self.has_several:
            return
        paired = f'Differences are from "{self.first.name}", run by run'
        if self.by_chance:
            yield f"{paired}. Low and high are the ends of their mean's simulation error (90 %)."
        else:
            yield f"{paired}, with the same draws. 90 % of an output's lie between low and high."
        if any(np.isnan(v).any() for each in self.scenarios for v in each.outputs.values()):
            yield "A difference counts only the runs in which both scenarios have a value."
        yield f'Tables and charts that name no scenario show "{self.first.name}".'

    def tables(self) -> tuple[Table, Table]:
        """The intervals of the events and the main outputs for the summary, and all for a sheet."""
        outputs, events = self.model.outputs, self._event_outcomes()
        main = [*self.outputs_asked_about, *headlines(outputs, otherwise=_MAIN_OUTPUTS)]
        brief = [self._outcome_of(outputs[n]) for n in dict.fromkeys(each.name for each in main)]
        every = list(map(self._outcome_of, outputs.values()))
        title = "The scenarios compared" if self.has_several else "Main outputs"
        return (
            self._table(title, events + brief, brief=True),
            self._table("Intervals", events + every, brief=False),
        )

    def _table(self, title: str, outcomes: Sequence[_Outcome], *, brief: bool) -> Table:
        """A row for each outcome, or with several scenarios a heading and a row for each."""
        rows: list[dict[str, Value]] = []
        forms: list[Form] = []
        heading_rows = []
        for outcome in outcomes:
            if self.has_several:
                heading_rows.append(len(rows))
                rows.append({"Output": outcome.title})
            for position, runs in enumerate(self.scenarios):
                label = f"  {runs.name}" if self.has_several else outcome.title
                rows.append({"Output": label, **self._row(outcome, position)})
            forms += [outcome.form] * (len(rows) - len(forms))

        headings = {"Output": Form.TEXT}
        headings |= dict.fromkeys(("5 %", "Median", "95 %", "Mean", *_DIFFERENCE), Form.NUMBER)
        headings[_HAS_A_VALUE] = Form.SHARE
        columns = [
            TableColumn(heading, [row.get(heading, "") for row in rows], form)
            for heading, form in headings.items()
            if any(heading in row for row in rows)
        ]
        leads = self.has_several or bool(self.events)
        return Table(title, columns, brief, row_forms=forms, leads=leads, heading_rows=heading_rows)

    def _row(self, outcome: _Outcome, position: int) -> dict[str, Value]:
        runs, values = self.scenarios[position], outcome.values[position]
        interval = Interval.of(values[~runs.ensemble.outputs.failed])
        low, high = outcome.ends(position)
        row: dict[str, Value] = {"5 %": float(low), "95 %": float(high), "Mean": interval.mean}
        if outcome.output:
            row["Median"] = interval.quantiles[2]
            if not interval.reached:
                return dict.fromkeys(row, why_missing_in_any_run(runs.run.scenario, outcome.output))
            if interval.reached < 1:
                row[_HAS_A_VALUE] = interval.reached
        difference = Interval.of(values - outcome.values[0])
        if position > 0 and difference.reached:
            ends = difference.quantiles[[0, -1]]
            if self.by_chance or outcome.output is None:
                ends = difference.mean + Z_90 * difference.error * np.array([-1, 1])
            row |= zip(_DIFFERENCE, [difference.mean, *gaps(ends)], strict=True)
        return row

    def charts(self) -> tuple[Table, list[Plot]]:
        """A bar for each scenario, for each event and each output that was asked about."""
        outputs = self.outputs_asked_about or [self.main_output]
        x = TableColumn("Scenario", [runs.name for runs in self.scenarios], Form.TEXT)
        columns, plots = [x], []
        for outcome in (*self._event_outcomes(), *map(self._outcome_of, outputs)):
            means, title, form = outcome.means, outcome.title, outcome.form
            low, high = np.array([outcome.ends(n) for n in range(len(means))]).T
            bars = TableColumn(title, gaps(means), form)
            below = TableColumn(f"{title}: down to 5 %", gaps(means - low), form)
            above = TableColumn(f"{title}: up to 95 %", gaps(high - means), form)
            columns += [bars, below, above]
            unit = "share of runs, with its simulation error"
            if outcome.output:
                unit = "the mean, and a line over 90 % of the runs"
            trace = Trace(bars, Stroke.BARS, "#7FB0E3", whiskers=(below, above))
            plots.append(Plot(title, x, unit, [trace], is_over_time=False))
        return Table("By scenario", columns), plots

    def form_of(self, output: Quantity) -> Form:
        """The form in which to show an output, with decimals where it is a few people."""
        values = [runs.outputs[output.name] for runs in self.scenarios]
        means = np.array([Interval.of(each).mean for each in values])
        form = form_among(output, np.concatenate(values))
        return Form.NUMBER if form == Form.WHOLE and (np.abs(means) < _FEW_PEOPLE).any() else form

    def _outcome_of(self, output: Quantity) -> _Outcome:
        values = [runs.outputs[output.name] for runs in self.scenarios]
        return _Outcome(titled(output), self.form_of(output), values, output)

    def _event_outcomes(self) -> list[_Outcome]:
        share = "Chance of" if self.by_chance else "Share of draws with"
        return [
            _Outcome(
                f"{share} {event_in_words(self.model, event)}",
                Form.SHARE,
                [runs.events[text] for runs in self.scenarios],
            )
            for text, event in self.events.items()
        ]


def _mean_and_error(values: Array) -> dict[str, float | None]:
    interval = Interval.of(values)
    return {"mean": json_number(interval.mean), "error": json_number(interval.error)}


def _spread_in_words(interval: Interval, output: Quantity) -> str:
    """Where an output lies in nine runs out of ten."""
    if not interval.reached:
        return f"{output.label} has no value in any run"
    low, _, median, _, high = (stated(output, value) for value in interval.quantiles)
    runs = "the runs"
    if interval.reached < 1:
        runs += f" in which it has a value, which are {show(interval.reached, Form.SHARE)} of all"
    return f"{output.label} is {median} at the median, and from {low} to {high} in 90 % of {runs}"
