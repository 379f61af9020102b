"""The Compare page: several priors and methods on the same data, side by side, and the classical answers."""

from varsel_ui.runtime.startup import load_engine

load_engine()

import streamlit as st

from varsel_engine.base import VarselError
from varsel_ui.controls.confirmation import confirm_upload
from varsel_ui.controls.page import set_up_page, stop_with
from varsel_ui.controls.sidebar import sidebar
from varsel_ui.runtime.session import jobs, redrawn_if_it_ends, while_running, workspace
from varsel_ui.state.job import Job
from varsel_ui.views.compare.cards import cards
from varsel_ui.views.compare.classical import classical_section
from varsel_ui.views.compare.header import header, plan, shared_settings
from varsel_ui.views.compare.live import explanations, live_view
from varsel_ui.views.compare.tables import STYLE

set_up_page("Compare")
confirm_upload()
st.html(STYLE)
try:
    comparison = plan().comparison(workspace())
except VarselError as error:
    sidebar(method=False)
    stop_with(error)

job: Job[None] = jobs().ensure("compare", comparison, comparison.steps)
# Explore's prior is on show only while it matters here, so that no slider moves in vain.
sidebar(prior=any(entry.prior is None for entry in comparison.entries), method=False)
shared_settings()
job.wait(0.2)
if job.error:
    stop_with(job.error)

with redrawn_if_it_ends(job):
    header(comparison, job)
    cards(comparison)
    while_running([job], lambda: live_view(comparison, job), every=0.25)
    while_running([job], lambda: explanations(comparison), every=1.0)
    classical_section(comparison, job)
