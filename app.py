"""The Explore page, and the dashboard's entry point: `streamlit run app.py`."""
# ruff: noqa: E402

from varsel_ui.plot import preload_plotly

# Before the other imports, so that the browser loads its library while the server loads the engine.
preload_plotly()

from contextlib import suppress

import streamlit as st

from varsel_engine.errors import VarselError
from varsel_ui.explore.details import details
from varsel_ui.explore.header import SLOW, header
from varsel_ui.explore.live import live_view
from varsel_ui.page import problem_or_stop, set_up_page, stop_with
from varsel_ui.session import live_fit, redrawn_if_it_ends, while_running
from varsel_ui.sidebar import sidebar

set_up_page("Explore")
slow = st.session_state.get(SLOW, False)
# Started first, so that it works while the sidebar is drawn. Any mistake is shown below.
with suppress(VarselError):
    live_fit(slow)
sidebar()
problem_or_stop()

fitting, job = live_fit(slow)
# A moment's wait for the first snapshot saves drawing an empty frame.
job.wait(0.3, until=lambda _: True)
if job.error:
    stop_with(job.error, method_at_fault=True)

with redrawn_if_it_ends(job):
    header(fitting, job)
    while_running([job], lambda: live_view(fitting, job))
    while_running([job], lambda: details(fitting), every=1.0)
