"""The data's name and story, beside the controls of the run."""

import streamlit as st

from varsel_engine.analysis import Analysis
from varsel_engine.base import in_words, shortened
from varsel_engine.design import Design
from varsel_engine.posterior import Posterior
from varsel_ui.controls.layout import data_title, title_bar
from varsel_ui.controls.run import run_buttons
from varsel_ui.report.wording import design_line
from varsel_ui.runtime.session import attempt, workspace
from varsel_ui.state.data import Data
from varsel_ui.state.fitting import Fitting
from varsel_ui.state.job import Job
from varsel_ui.text import markdown_text

SLOW = "slow motion"


def _unused(data: Data, analysis: Analysis, design: Design) -> str:
    """An upload's identifiers and dates are left out unasked, so say which columns the formula does not use."""
    used = {*design.columns, *analysis.reserved} if data.upload else data.table
    unused = [shortened(name, 24) for name in data.table if name not in used]
    return f"Not used: {in_words(unused, 4)}." if unused else ""


def header(fitting: Fitting, job: Job[Posterior]) -> None:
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
