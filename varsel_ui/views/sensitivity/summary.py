"""The answer at a glance: which terms can be reported, and what was tried."""

from time import monotonic
from typing import Any

import streamlit as st

from varsel_engine.base import counted
from varsel_engine.posterior import PRECISE_ENOUGH
from varsel_engine.studies.conclusions import Conclusions
from varsel_engine.studies.effects import leading_version
from varsel_engine.studies.sensitivity import Cell, Study, joined, number, symbol
from varsel_ui.controls.cautions import show_warnings
from varsel_ui.report.conclusions import unanswered_warnings
from varsel_ui.runtime.session import workspace
from varsel_ui.state.job import Job
from varsel_ui.text import markdown_text

_SECONDS_WORTH_SAYING = 2
_COMPILING_SECONDS = 3.0


def current_conclusions(job: Job[Conclusions]) -> Conclusions | None:
    """The job's latest snapshot, with the odds factor that the analysis now has."""
    found = job.poll()
    return found and found.with_odds_factor(workspace().analysis.study.odds_factor)


def study_status(job: Job[Conclusions], found: Conclusions | None) -> None:
    with st.container(key="status"):
        if found is None:
            show_progress(job, 0, [], "Starting with your own prior.")
        else:
            cells = [cell for version in found.voters for cell in version.study.cells]
            words = _tried(leading_version(found).study) if found.done else f"{found.stage}."
            if job.running and (found.seconds_left or 0) >= _SECONDS_WORTH_SAYING:
                words += f" About {found.seconds_left:.0f} s left."
            show_progress(job, found.progress, cells, words)
    with st.container(key="messages-warnings"):
        if found and not job.running:
            show_warnings([*workspace().file_warnings(), *unanswered_warnings(found), *found.study.warnings])


def show_progress(job: Job[Any], progress: float, cells: list[Cell], words: str) -> None:
    """A bar, under a line that says whether the numbers are final and how precise."""
    worst = max((float(cell.mcse.max()) for cell in cells), default=0)
    if progress >= 1:
        stuck = any(cell.stuck for cell in cells)
        precision = f"{'Chains stuck' if stuck else 'Sampled'}, error up to ±{max(worst, 0.001):.3f}"
        colour = "red" if stuck else "orange" if worst > PRECISE_ENOUGH else "green"
        words += " For smaller errors, see 'Priors to try'." if worst > PRECISE_ENOUGH else ""
        state = f":{colour}-badge[{precision if worst else ':material/check: Exact'}]"
    elif job.paused:
        state = ":orange-badge[:material/pause: Stopped early, provisional]"
    else:
        state = ":blue-badge[:material/autorenew: Running, provisional]"
        if not cells and monotonic() - job.started > _COMPILING_SECONDS:
            words += " A method's first use compiles it, which takes some seconds."
    st.progress(float(progress), f"{state} {markdown_text(words)}")


def _tried(study: Study) -> str:
    own_kind = [dict(point.settings) for point in study.tried if not point.others]
    values = {each: {found.get(each, each.current) for found in own_kind} for each in study.scope.hyperparameters}
    parts = [f"{symbol(each)} from {number(min(v))} to {number(max(v))}" for each, v in values.items() if len(v) > 1]
    kinds = len({other for point in study.tried for other in point.others})
    parts += [f"{counted(kinds, 'other kind')} of prior"] if kinds else []
    return counted(len(study.tried), "prior") + (f", varying together {joined(parts)}." if parts else ".")
