"""The state of the current fit, and the buttons that steer it."""

from time import monotonic

import streamlit as st

from varsel_engine.base import counted
from varsel_engine.methods import METHODS
from varsel_engine.posterior import Posterior
from varsel_engine.studies.comparison import checked_agreement
from varsel_ui.controls import bound
from varsel_ui.report.diagnostics import RELIABILITY
from varsel_ui.runtime.session import workspace
from varsel_ui.state.fitting import Fitting
from varsel_ui.state.job import Job
from varsel_ui.text import markdown_text, message_text

# A first step that takes longer than this is compiling.
_COMPILING_SECONDS = 1.0
_BADGES = {
    "exact": ":green-badge[:material/check: {}]",
    "agree": ":green-badge[:material/check: {}]",
    "imprecise": ":orange-badge[:material/warning: {}]",
    "stuck": ":red-badge[:material/error: {}]",
}


def run_buttons(fitting: Fitting, job: Job[Posterior]) -> None:
    """Pause or resume, run longer and replay. Draw them outside a polling fragment, in a horizontal container."""
    space, exact = workspace(), fitting.method == "exact"
    if job.paused and not job.done:
        st.button("Resume", icon=":material/play_arrow:", type="primary", on_click=job.resume)
    elif job.running:
        st.button("Pause", icon=":material/pause:", on_click=job.pause)
    else:
        explained = "Watch the same draws again."
        bound.button("Replay", space.replay, icon=":material/replay:", help=explained, disabled=exact)
    explained = "Go on to four times the draws, which halves the Monte Carlo error."
    bound.button("Run longer", space.run_longer, icon=":material/fast_forward:", help=explained, disabled=exact)


def run_status(fitting: Fitting, job: Job[Posterior]) -> None:
    """One line on how far the fit is and whether it can be trusted, over a progress bar. Draw it in each frame."""
    st.progress(min(fitting.progress, 1.0), _status(fitting, job))


def _status(fitting: Fitting, job: Job[Posterior]) -> str:
    posterior, title = fitting.posterior, markdown_text(METHODS[fitting.method].title)
    state = ":gray-badge[:material/pause: Paused]" if job.paused else ":blue-badge[:material/autorenew: Running]"
    if posterior is None:
        if not fitting.begun and monotonic() - job.started > _COMPILING_SECONDS:
            return f"{state} Compiling {title} for this computer. This happens once, and takes some seconds."
        return f"{state} {title}: {'working through the models' if fitting.method == 'exact' else 'warming up'}."
    planned = fitting.planned_draws
    chains = counted(posterior.analysis.chains, "chain")
    if not fitting.done:
        return f"{state} {title}: {chains} at {posterior.draws:,} of {planned or 0:,} draws. Provisional."
    work = f"{title}: {chains} of {posterior.draws:,} draws" if posterior.draws else "Done"
    if fitting.awaits_exact:
        return f"{state} {work}. Checking them against the exact answer."
    status, verdict = checked_agreement(posterior, fitting.exact)
    badge = _BADGES[status].format(RELIABILITY[status])
    return f"{badge} {work} in {max(posterior.seconds, 0.01):.2f} s. {message_text(verdict)}"
