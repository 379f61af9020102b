"""The Compare page's share of a visitor's session."""

from varsel_engine.comparison.comparison import Comparison
from varsel_ui.compare.plan import Plan
from varsel_ui.job import Job, Work
from varsel_ui.session import jobs, remembered


def plan() -> Plan:
    return remembered("compare plan", Plan)


def live_comparison(comparison: Comparison) -> Job[None]:
    """The job that advances it. Read the answers from the comparison itself."""

    def work() -> Work[None]:
        yield from comparison.steps()

    return jobs().ensure("compare", (comparison, plan().extensions), work)
