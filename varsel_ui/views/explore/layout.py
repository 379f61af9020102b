"""The page's header, and the order in which its parts are sent.

After a change the charts go first, since they are what the user waits for.
"""

from time import monotonic, sleep

import streamlit as st

from varsel_engine.analysis import Analysis
from varsel_engine.base import VarselError, in_words, shortened
from varsel_engine.design import Design
from varsel_engine.numerics import is_compiling
from varsel_engine.posterior import Posterior
from varsel_ui.controls.layout import data_title, title_bar
from varsel_ui.controls.page import problem_or_stop, stop_with
from varsel_ui.controls.run import run_buttons
from varsel_ui.controls.sidebar import sidebar
from varsel_ui.report.wording import design_line
from varsel_ui.runtime.session import FRAME_SECONDS, attempt, live_fit, redrawn_if_it_ends, while_running, workspace
from varsel_ui.state.data import Data
from varsel_ui.state.fitting import Fitting
from varsel_ui.state.job import Job
from varsel_ui.text import markdown_text
from varsel_ui.views.explore.details import details
from varsel_ui.views.explore.live import live_view

# The browser works through all that has arrived before it draws a chart, so the rest is held back for so long.
HEAD_START_SECONDS = 0.25
# A wait for the first snapshot saves drawing empty charts. On arrival the browser has the sidebar to get on with.
_WAIT_SECONDS, _WAIT_ON_ARRIVAL_SECONDS = 0.3, 1.5
# Drawing holds Python's lock, which the compiler needs.
_COMPILING_FRAME_SECONDS = 0.8
SLOW = "slow motion"


def explore_page(arriving: bool) -> None:
    began = monotonic()
    try:
        fitting, job = live_fit(st.session_state.get(SLOW, False))
    except VarselError:
        sidebar()
        problem_or_stop()
        raise

    fresh = job.started >= began
    # On arrival the sidebar must come first, or it would push the charts aside.
    charts_first = fresh and not arriving
    if not charts_first:
        sidebar()
    deadline = monotonic() + (_WAIT_ON_ARRIVAL_SECONDS if arriving else _WAIT_SECONDS)
    # There is no point in waiting for the first snapshot while a kernel compiles.
    while job.running and not is_compiling() and monotonic() < deadline:
        if job.wait(0.1, until=lambda _: True):
            break
    if job.error:
        if charts_first:
            sidebar()
        stop_with(job.error, method_at_fault=True)

    every = FRAME_SECONDS if fitting.begun or fitting.slow else _COMPILING_FRAME_SECONDS
    with redrawn_if_it_ends(job):
        _header(fitting, job)
        while_running([job], lambda: live_view(fitting, job), every)
        sleep(HEAD_START_SECONDS if fresh and fitting.posterior else 0)
        if charts_first:
            sidebar()
        while_running([job], lambda: details(fitting), 7 * every)


def _unused(data: Data, analysis: Analysis, design: Design) -> str:
    """An upload's identifiers and dates are left out unasked, so say which columns the formula does not use."""
    used = {*design.columns, *analysis.reserved} if data.upload else data.table
    unused = [shortened(name, 24) for name in data.table if name not in used]
    return f"Not used: {in_words(unused, 4)}." if unused else ""


def _header(fitting: Fitting, job: Job[Posterior]) -> None:
    space = workspace()
    data = space.data

    def from_the_start() -> None:
        if st.session_state[SLOW]:
            attempt(space.replay)

    with st.container(gap=None, key="title"):
        with title_bar(data_title()):
            explained = "Replays the sampler slowly enough to watch, starting with one draw at a time."
            st.toggle(
                "Slow motion",
                key=SLOW,
                on_change=from_the_start,
                help=explained,
                disabled=fitting.method == "exact",
            )
            run_buttons(fitting, job)
        design = fitting.problem.design
        st.caption(markdown_text(f"{data.story} {design_line(design)} {_unused(data, space.analysis, design)}"))
