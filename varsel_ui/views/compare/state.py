"""The Compare page's state in a visitor's session."""

from varsel_engine.studies.comparison import Comparison
from varsel_ui.runtime.session import jobs, remembered
from varsel_ui.state.comparison_plan import Plan
from varsel_ui.state.job import Job


def plan() -> Plan:
    return remembered("compare plan", Plan)


def live_comparison(comparison: Comparison) -> Job[None]:
    """The job that advances a comparison. Read the answers from the comparison itself."""
    return jobs().ensure("compare", comparison, comparison.steps)
