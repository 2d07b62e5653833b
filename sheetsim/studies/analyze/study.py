"""The analyze study."""

from sheetsim.model.scenario import Scenario
from sheetsim.studies.analyze import analysis
from sheetsim.studies.analyze.report import present
from sheetsim.studies.common.report import Report


def analyze(scenario: Scenario) -> Report:
    return present(analysis.analyze(scenario))
