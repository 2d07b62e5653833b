"""Everything that one command has found, ready to be shown or written."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from sheetsim.engine.accuracy import StepError, step_error, step_warning
from sheetsim.engine.backends.choice import WITHOUT_LLVM, has_missed_llvm
from sheetsim.engine.doubts import idle_changes, reversed_flows
from sheetsim.engine.run import Run, simulate
from sheetsim.model.scenario import Book, schedule_of
from sheetsim.studies.common.report import Report


@dataclass(frozen=True)
class Calculation:
    """`command` repeats the study, and `sources` are the files that were read."""

    book: Book
    runs: list[Run]
    report: Report | None
    command: str
    sources: list[Path]

    @classmethod
    def of(
        cls, book: Book, report: Report | None = None, command: str = "", *data: Path
    ) -> "Calculation":
        scenarios = (replace(report.scenario, inherited=frozenset()),) if report else book.scenarios
        # Each scenario follows every scheduled input, so that a change can move between them.
        scheduled = [change.key for change in schedule_of(scenarios)]
        runs = [simulate(scenario, scheduled) for scenario in scenarios]
        return cls(book, runs, report, command, [path for path in (book.path, *data) if path])

    @cached_property
    def step_errors(self) -> list[StepError | None]:
        """Computed when first needed, because it takes twice as long as the runs."""
        return [step_error(run) for run in self.runs]

    @cached_property
    def warnings(self) -> list[str]:
        warnings = [*self.book.warnings, *(self.report.warnings if self.report else ())]
        typed = schedule_of(self.book.scenarios)
        for run, error in zip(self.runs, self.step_errors, strict=True):
            doubts = [
                *reversed_flows(run).values(),
                *idle_changes(run, typed),
                step_warning(run, error),
            ]
            prefix = f"{run.scenario.name}: " if len(self.runs) > 1 else ""
            warnings += [f"{prefix}{doubt}" for doubt in doubts if doubt]
        return warnings + [WITHOUT_LLVM] * has_missed_llvm()
