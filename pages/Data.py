"""The Data page: how the table was read, what each column is for, what to beware of, and new terms."""

from varsel_ui.runtime.startup import load_engine

load_engine()

from contextlib import suppress

import streamlit as st

from varsel_engine.base import VarselError
from varsel_ui.controls.confirmation import await_upload, inherited_settings
from varsel_ui.controls.dependence import QUESTION, cluster_choice, time_order_choice
from varsel_ui.controls.layout import data_title, title_bar
from varsel_ui.controls.page import PAGES, set_up_page, show_refusal
from varsel_ui.controls.resetting import undo_button
from varsel_ui.controls.sidebar import sidebar
from varsel_ui.report.wording import design_line
from varsel_ui.runtime.session import workspace
from varsel_ui.state.edits import current_roles
from varsel_ui.text import markdown_text
from varsel_ui.views.data.checks import checks
from varsel_ui.views.data.columns import column_table
from varsel_ui.views.data.correlations import correlation_picture
from varsel_ui.views.data.gaps import gaps_picture
from varsel_ui.views.data.levels import level_editor
from varsel_ui.views.data.matrix import matrix_button
from varsel_ui.views.data.source import own_data_button, preview, unread_file
from varsel_ui.views.data.terms import formula_box, term_maker

set_up_page("Data")
space = workspace()
unread_file()
await_upload()

with title_bar(data_title()):
    own_data_button()
    matrix_button()
    undo_button("undo data")
    if st.button("See which terms matter", icon=":material/arrow_forward:", icon_position="right"):
        st.switch_page(PAGES["Explore"].script)
inherited_settings()
with st.container(gap="xsmall"):
    preview()

left, right = st.columns([8, 5], gap="medium")
left.subheader("Columns", anchor=False)
right.subheader("Checks", anchor=False)

# The controls come first: on a large table, the rest takes seconds. A formula's mistake is shown with the design's.
roles = design = None
with suppress(VarselError):
    roles = current_roles(space)
with left, st.container():
    if roles:
        column_table(roles)
    else:
        st.caption("The columns are listed once the formula below can be read.")
levels = left.container(key="messages-level-editor")
rows = left.container(key="dependence-question")
with left:
    st.subheader("New terms", anchor=False)
    with st.container():
        if roles:
            term_maker(roles)
    formula_box()

with right, st.container(), st.spinner("Checking…"), st.container(gap="xsmall"):
    try:
        design = space.design()
        st.markdown(markdown_text(design_line(design)))
        space.problem()
    except VarselError as error:
        show_refusal(error)
    if roles:
        checks(roles, design)
if not space.data.unobserved:
    with rows:
        st.subheader(QUESTION, anchor=False)
        for column, choice in zip(st.columns(2), (cluster_choice, time_order_choice), strict=True):
            with column:
                choice(design, "data ")
with right:
    gaps_picture(design)
if design:
    with levels:
        level_editor(design)
    with right:
        st.subheader("Correlations", anchor=False)
        correlation_picture(design)
sidebar(prior=False, method=False)
