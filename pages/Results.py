"""The Results page: how large, which models, can the run be trusted, what does it predict, and how to report it."""

from varsel_ui.runtime.startup import load_engine

load_engine()

import streamlit as st

from varsel_ui.controls.confirmation import confirm_upload
from varsel_ui.controls.layout import data_title
from varsel_ui.controls.page import problem_or_stop, set_up_page, stop_with
from varsel_ui.controls.run import run_buttons, run_status
from varsel_ui.controls.sidebar import sidebar
from varsel_ui.report.wording import design_line
from varsel_ui.runtime.session import live_fit, redrawn_if_it_ends, while_running
from varsel_ui.text import markdown_text
from varsel_ui.views.results.tabs import summary, tabs

set_up_page("Results")
confirm_upload()
sidebar()
problem = problem_or_stop()

fitting, job = live_fit()
job.wait(0.4)
if job.error:
    stop_with(job.error, method_at_fault=True)

with redrawn_if_it_ends(job):
    with st.container(gap=None):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.header(data_title(), anchor=False, width="stretch")
            run_buttons(fitting, job)
        st.caption(markdown_text(design_line(problem.design)))

    shown = fitting.posterior if fitting.done or not job.running else None
    with st.container(key="messages-progress"):
        if job.running or not shown:
            while_running([job], lambda: None if shown else run_status(fitting, job))
with st.spinner("Summing up…"), st.container():
    with st.container():
        if shown:
            summary(shown)
    tabs(shown)
