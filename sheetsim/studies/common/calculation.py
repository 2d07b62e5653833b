"""Everything that one command has found, ready to be shown or written."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from sheetsim.engine.accuracy import StepError, step_error, step_warning
from sheetsim.engine.checks import idle_changes, missed_instants, reversed_flows
from sheetsim.engine.run import Run, simulate
from sheetsim.model.scenario import Book, schedule_of
from sheetsim.questions.asked import Asked
from sheetsim.studies.common.report import Report
from sheetsim.studies.economics.strategies import Economics, economics_of, economics_warnings


@dataclass(frozen=True)
class Calculation:
    """The runs that a result shows, and the study's report. `sources` are the files read."""

    book: Book
    runs: list[Run]
    report: Report | None
    asked: Asked
    sources: list[Path]

    @classmethod
    def of(
        cls, book: Book, asked: Asked, report: Report | None, sources: list[Path]
    ) -> "Calculation":
        """Run the book's scenarios, or after a study those that its report shows."""
        scenarios = book.scenarios
        if report:
            scenarios = (replace(report.scenario, inherited=frozenset()), *report.other_scenarios)
        # Each scenario follows every scheduled input, so that a change can move between them.
        scheduled = [change.key for change in schedule_of(scenarios)]
        runs = [simulate(scenario, scheduled) for scenario in scenarios]
        return cls(book, runs, report, asked, sources)

    @cached_property
    def step_errors(self) -> list[StepError | None]:
        """The error of each run's step, found only when needed: it takes twice the runs' time."""
        return [step_error(run) for run in self.runs]

    @cached_property
    def economics(self) -> Economics | None:
        """The scenarios' value for money, if the model has a cost and an effect."""
        return economics_of(self.runs)

    @cached_property
    def warnings(self) -> list[str]:
        """All warnings: about the book, from the study, and about each run."""
        warnings = [*self.book.warnings, *(self.report.warnings if self.report else ())]
        typed = schedule_of(self.book.scenarios)
        for run, error in zip(self.runs, self.step_errors, strict=True):
            doubts = [
                *reversed_flows(run).values(),
                *missed_instants(run),
                *idle_changes(run, typed),
                step_warning(run, error),
            ]
            if groups := run.scenario.model.groups:
                from sheetsim.engine.group_checks import group_warnings

                doubts += group_warnings(run, groups, is_first=run is self.runs[0])
            prefix = f"{run.scenario.name}: " if len(self.runs) > 1 else ""
            warnings += [f"{prefix}{doubt}" for doubt in doubts if doubt]
        return [*warnings, *map(str, economics_warnings(self.runs))]
