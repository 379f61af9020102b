"""The order in which the page is sent. After a change the charts go first, since they are what the user waits for."""

from time import monotonic, sleep

import streamlit as st

from varsel_engine.base import VarselError
from varsel_engine.numerics import is_compiling
from varsel_ui.controls.page import problem_or_stop, stop_with
from varsel_ui.controls.sidebar import sidebar
from varsel_ui.runtime.session import FRAME_SECONDS, live_fit, redrawn_if_it_ends, while_running
from varsel_ui.views.explore.details import details
from varsel_ui.views.explore.header import SLOW, header
from varsel_ui.views.explore.live import live_view

# The browser works through all that has arrived before it draws a chart, so the rest is held back for so long.
HEAD_START_SECONDS = 0.25
# A wait for the first snapshot saves drawing empty charts. On arrival the browser has the sidebar to get on with.
_WAIT_SECONDS, _WAIT_ON_ARRIVAL_SECONDS = 0.3, 1.5
# Drawing holds Python's lock, which the compiler needs.
_COMPILING_FRAME_SECONDS = 0.8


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
        header(fitting, job)
        while_running([job], lambda: live_view(fitting, job), every)
        sleep(HEAD_START_SECONDS if fresh and fitting.posterior else 0)
        if charts_first:
            sidebar()
        while_running([job], lambda: details(fitting), 7 * every)
