"""The data's name, the buttons that steer all the runs, and the presets."""

import streamlit as st

from varsel_engine.comparison.comparison import Comparison
from varsel_engine.comparison.entry import MOST_RUNS
from varsel_engine.comparison.presets import PRESETS
from varsel_engine.errors import shortened
from varsel_ui.compare.state import plan
from varsel_ui.controls import bound
from varsel_ui.job import Job
from varsel_ui.session import attempt, workspace
from varsel_ui.text import markdown_text
from varsel_ui.wording import design_line

_OWN = "Your own line-up. Open a run to change its prior or its method."


def header(comparison: Comparison, job: Job[None]) -> None:
    lined_up = plan()
    with st.container(horizontal=True, vertical_alignment="center", horizontal_alignment="distribute"):
        title, explained = shortened(workspace().data.title, 44), design_line(comparison.design)
        st.header(markdown_text(title), anchor=False, width="content", help=markdown_text(explained))
        with st.container(horizontal=True, vertical_alignment="center", width="content"):
            full = len(comparison.entries) >= MOST_RUNS
            st.button("Add a run", icon=":material/add:", on_click=attempt, args=(lined_up.add,), disabled=full)
            _steering(comparison, job)
    with st.container(gap="xsmall"):
        bound.bound(
            st.pills,
            "Start from a preset",
            lined_up.preset,
            lined_up.choose,
            "compare preset",
            options=list(PRESETS),
            required=lined_up.preset is not None,
            label_visibility="collapsed",
        )
        story = PRESETS[lined_up.preset].story if lined_up.preset else _OWN
        st.caption(markdown_text(" ".join([story, *lined_up.notes])))


def _steering(comparison: Comparison, job: Job[None]) -> None:
    exact = all(lane.method == "exact" or lane.error for lane in comparison.lanes)
    if job.running:
        st.button("Pause", icon=":material/pause:", on_click=job.pause)
    elif not job.done:
        st.button("Resume", icon=":material/play_arrow:", type="primary", on_click=job.resume)
    else:
        st.button("Replay", icon=":material/replay:", on_click=plan().replay, help="Run again.", disabled=exact)
    explained = "Every sampler goes on to four times its draws, which halves its Monte Carlo error."
    st.button("Run longer", icon=":material/fast_forward:", on_click=plan().run_longer, help=explained, disabled=exact)
