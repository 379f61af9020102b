"""The steps that take the place of a page: asking for the data of a saved analysis, and confirming an upload."""

from collections import defaultdict
from contextlib import suppress

import streamlit as st

from varsel_engine.base import VarselError, counted, in_words, listed
from varsel_engine.design import Design, columns_used
from varsel_ui.controls import bound
from varsel_ui.controls.cautions import show_warnings
from varsel_ui.controls.dependence import dependence_question
from varsel_ui.controls.layout import data_title
from varsel_ui.controls.page import PAGES, show_refusal
from varsel_ui.controls.resetting import undo_button
from varsel_ui.controls.sidebar import sidebar
from varsel_ui.controls.upload import upload_box
from varsel_ui.controls.variables import (
    family_choice,
    focus_choice,
    predictor_choice,
    response_choice,
    response_details,
    row_choice,
)
from varsel_ui.runtime.session import jobs, workspace
from varsel_ui.runtime.streamlit_patches import stop_page
from varsel_ui.state.data import PASTED_MATRIX, PASTED_TABLE
from varsel_ui.state.edits import current_roles
from varsel_ui.state.findings import data_cautions, type_cautions
from varsel_ui.state.roles import IGNORED
from varsel_ui.state.stated_settings import described, stated_settings
from varsel_ui.state.table_facts import facts_of
from varsel_ui.state.workspace import Workspace
from varsel_ui.text import markdown_text


def await_upload() -> None:
    """Takes the place of a page, since results for other data would be taken for those of the waiting analysis."""
    space = workspace()
    if not space.awaiting:
        return
    jobs().discard_unfinished()
    wanted = markdown_text(space.awaiting.data or "its data file")
    st.header("The analysis is ready, and needs its data", anchor=False)
    st.markdown("Your settings are here. The data are not: a link, a saved analysis and a restarted server hold none.")
    with st.container(key="upload", width=560):
        upload_box(f"Upload **{wanted}** to go on", Workspace.open_upload, "file")
    if space.awaiting.data in (PASTED_TABLE, PASTED_MATRIX):
        st.markdown("Or choose **Not now** and paste it again on the Data page. These settings will then be applied.")
    st.button(f"Not now: show {markdown_text(space.data.title)}", on_click=space.stop_awaiting)
    stop_page()


def confirm_upload() -> None:
    """Takes the place of a page of results for as long as the data are missing or the response is only a guess."""
    await_upload()
    space = workspace()
    if not space.unconfirmed:
        return
    jobs().discard_unfinished()
    sidebar(response=False, prior=False, method=False)
    design, error = None, None
    try:
        design = space.design()
    except VarselError as refusal:
        error = refusal
    st.header(data_title(), anchor=False)
    st.markdown(
        "Before the answer, check that this is your question. These are guesses, and you can change them later."
    )
    inherited_settings()
    response, family, event = st.columns(3, gap="medium")
    with response:
        response_choice("**What is to be explained?**")
        st.caption(markdown_text(_response_line(design)) if design else "")
    with family:
        family_choice(design, "**What kind of outcome is it?**")
        row_choice(design)
    with event:
        response_details(design, "**Which value is the event?**")
    with st.container(key="dependence-question", gap="xsmall"):
        dependence_question(design)
    with st.container(key="messages-predictors", gap="xsmall"):
        predictor_choice("**Which columns might explain it?**")
        with suppress(VarselError):
            st.caption(markdown_text(_left_out()))
    with st.container(key="messages-focus", gap="xsmall", width=520):
        focus_choice(design, "**Is there one effect that you care about most?**")
        if design and design.focus:
            st.caption(markdown_text(f"Remove any column above that was measured after {design.focus.name}."))
    with st.container(horizontal=True, vertical_alignment="center"):
        bound.button(
            "Show the answer",
            space.confirm,
            key="confirm",
            icon=":material/check:",
            type="primary",
            disabled=not design,
        )
        if design:
            rows = f"{design.n_rows:,} of {len(space.data.table):,} rows"
            rows = f"all {counted(design.n_rows, 'row')}" if design.n_rows == len(space.data.table) else rows
            rows = f"{design.n_rows:,} rows, counting their frequencies," if design.reserved.frequencies else rows
            rows = f"the correlations of {design.n_rows:,} rows" if design.unobserved else rows
            st.markdown(f"It will use **{rows}** and {counted(len(design.terms), 'candidate term')}.")
        undo_button("undo upload")
        st.page_link(PAGES["Data"].script, label="Look at the table", icon=PAGES["Data"].icon)
    with st.container(key="messages-warnings"):
        cautions, type_hints = [], []
        try:
            type_hints = type_cautions(space, current_roles(space))
            cautions = data_cautions(space, current_roles(space)) if design else []
        except VarselError as refusal:
            error = refusal
        if error:
            show_refusal(error)
        show_warnings([*space.reading_warnings(), *cautions, *type_hints], most=8)
    stop_page()


def inherited_settings() -> None:
    """Asks whether settings that were made for another table are meant for this one."""
    space = workspace()
    with st.container(key="messages-inherited"):
        if (guess := space.unconfirmed) and guess.inherited_from is not None:
            stated = [described(*setting) for setting in stated_settings(space.analysis).items()]
            question = (
                f"Is this the same study? These are not the rows that you had in {listed([guess.inherited_from])}, "
                f"but they have taken over its settings: {in_words(['the response', 'the predictors', *stated], 12)}."
            )
            with st.container(key="cautions-inherited", horizontal=True, vertical_alignment="center", gap="xsmall"):
                st.warning(markdown_text(question), icon=":material/help:")
                bound.button("Keep them", space.confirm)
                bound.button("Start afresh", space.forget_inherited)


def _response_line(design: Design) -> str:
    if design.family.has_event:
        return f"{counted(round(design.y.sum()), 'event')} in {round(design.trials.sum()):,}."
    if design.reserved.status:
        events = counted(round(design.event_observed.sum()), "event")
        return f"{events} in {design.n_rows:,}; the other times are censored."
    if design.family.levels:
        return f"{len(design.family.levels)} {'un' * design.family.is_nominal}ordered levels."
    if design.unobserved:
        return "Any variable of the matrix can be the response."
    summary = facts_of(workspace().data).summaries.get(design.response)
    return f"From {summary}." if summary else ""


def _left_out() -> str:
    roles, by_reason = current_roles(workspace()), defaultdict(list)
    reasons = roles.facts.candidates(columns_used(roles.response)[0]).left_out
    for name, role in roles.by_column().items():
        if role == IGNORED:
            by_reason[reasons.get(name)].append(name)
    parts = [f"{listed(names)} ({reason})" if reason else listed(names) for reason, names in by_reason.items()]
    return f"Not used: {'; '.join(parts)}." if parts else "Every other column is used."
