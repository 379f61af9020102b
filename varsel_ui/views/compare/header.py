"""The data's name, the buttons that control all the runs, and the presets."""

import streamlit as st

from varsel_engine.studies.comparison import MOST_RUNS, PRESETS, Comparison
from varsel_ui.controls import bound
from varsel_ui.controls.layout import data_title, lazy_expander, title_bar
from varsel_ui.report.wording import design_line
from varsel_ui.runtime.session import remembered, workspace
from varsel_ui.state.comparison_plan import LENGTHS, Plan
from varsel_ui.state.job import Job
from varsel_ui.text import markdown_text, message_text

_NOT_YOURS = "No run here follows your prior on Explore; the first preset does."
_OWN = "Your own line-up. Open a run to change its prior or its method."


def plan() -> Plan:
    return remembered("compare plan", Plan)


def header(comparison: Comparison, job: Job[None]) -> None:
    run_plan = plan()
    with title_bar(data_title()):
        explained = "Take back the last change to the runs."
        st.button("Undo", "undo runs", explained, run_plan.undo, icon=":material/undo:", disabled=not run_plan.history)
        full = len(comparison.entries) >= MOST_RUNS
        bound.button("Add a run", run_plan.add, icon=":material/add:", disabled=full)
        _run_buttons(comparison, job)
    with st.container(gap="xsmall"):
        bound.bound(
            st.pills,
            "Start from a preset",
            run_plan.preset,
            run_plan.choose,
            "compare preset",
            options=list(PRESETS),
            required=run_plan.preset is not None,
            label_visibility="collapsed",
        )
        description = PRESETS[run_plan.preset].description if run_plan.preset else _OWN
        apart = [_NOT_YOURS] if all(entry.prior for entry in comparison.entries) else []
        longer = [f"Samplers run {run_plan.length:,} times as long as usual."] if run_plan.length > 1 else []
        st.caption(message_text(" ".join([description, *apart, *run_plan.notes, *longer])))


def shared_settings() -> None:
    """The sidebar's settings that hold for every run."""
    analysis = workspace().analysis

    def sampling() -> None:
        for label, key in {"Draws per chain": "draws", "Chains": "chains", "Seed": "seed"}.items():
            bound.whole_number(label, getattr(analysis, key), key, placeholder="Automatic" if key == "draws" else None)
        lengths = {length: f"{length:,} times the draws" for length in LENGTHS} | {1: "Usual"}
        bound.choice("Length on this page", plan().length, lengths, plan().set_length, "compare length")

    with st.sidebar:
        st.subheader("For all runs", anchor=False)
        st.caption(
            f"{markdown_text(design_line(workspace().design()))} The rules on models come from Explore, and so does "
            f"their prior ({markdown_text(workspace().model_prior.summary())}) unless a run names its own."
        )
        lazy_expander("Draws, chains and seed", sampling)


def _run_buttons(comparison: Comparison, job: Job[None]) -> None:
    exact = not comparison.has_sampler
    if job.running:
        st.button("Pause", icon=":material/pause:", on_click=job.pause)
    elif not job.done:
        st.button("Resume", icon=":material/play_arrow:", type="primary", on_click=job.resume)
    else:
        st.button("Replay", icon=":material/replay:", on_click=plan().replay, help="Run again.", disabled=exact)
    explained = "Every sampler goes on to four times its draws, which halves its Monte Carlo error."
    st.button("Run longer", icon=":material/fast_forward:", on_click=plan().run_longer, help=explained, disabled=exact)
