"""What every page does first, and how it shows a mistake. A page is as short as this:

    set_up_page("Results")
    sidebar()
    problem = problem_or_stop()

An element that is drawn only sometimes shifts those after it, and a shifted chart is rebuilt and loses its zoom.
Put such elements inside a `st.container()` that is always there.
"""

from pathlib import Path
from typing import NamedTuple, NoReturn

import streamlit as st

from varsel_engine.base import VarselError, require_room
from varsel_engine.methods import chosen_method
from varsel_engine.problem import Problem
from varsel_ui.controls import bound
from varsel_ui.controls.cautions import remedy_buttons
from varsel_ui.controls.resetting import undo_button
from varsel_ui.controls.saving import follow_link
from varsel_ui.runtime.serving import maintain_server
from varsel_ui.runtime.session import jobs, keep_visit, resume_visit, workspace
from varsel_ui.runtime.streamlit_patches import stop_page
from varsel_ui.text import markdown_text, message_text

_PACKAGE = Path(__file__).parents[1]
_ASSETS = _PACKAGE / "assets"
_SCRIPTS = _PACKAGE / "dashboard" if (_PACKAGE / "dashboard").is_dir() else _PACKAGE.parent


class Page(NamedTuple):
    script: str
    """The page's script, as `st.switch_page` and `st.page_link` take it."""
    icon: str


PAGES = {
    "Explore": Page("app.py", ":material/tune:"),
    "Data": Page("pages/Data.py", ":material/table:"),
    "Sensitivity": Page("pages/Sensitivity.py", ":material/grid_on:"),
    "Compare": Page("pages/Compare.py", ":material/compare_arrows:"),
    "Results": Page("pages/Results.py", ":material/description:"),
    "Learn": Page("pages/Learn.py", ":material/school:"),
}


def set_up_page(name: str) -> bool:
    """Style and navigation, an end to the last page's work, and any message about the last change.

    Returns whether the visitor has just arrived on the page.
    Test a page through the entry point: `AppTest.from_file("app.py").switch_page(PAGES[name].script)`.
    """
    st.set_page_config(f"{name} · varsel", str(_ASSETS / "icon.svg"), layout="wide", initial_sidebar_state=340)
    st.html(_ASSETS / "page.css")
    maintain_server()
    resume_visit()
    arriving = st.session_state.get("page") != name
    if arriving:
        jobs().discard_unfinished()
        st.session_state.update(page=name, refusal=None)
    _turn_away_if_full()
    follow_link(name)
    keep_visit()
    with st.container(key="navigation", horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.html('<span class="varsel-name">varsel</span>', width="content")
        present = {title: page for title, page in PAGES.items() if (_SCRIPTS / page.script).is_file()}
        # Streamlit refuses links in an app of one page.
        for title, page in present.items() if len(present) > 1 else ():
            with st.container(key="this-page" if title == name else None, width="content"):
                st.page_link(page.script, label=title, icon=page.icon)
    with st.container(key="messages"):
        _messages()
    return arriving


def show_error(error: VarselError | str) -> None:
    st.error(message_text(error), icon=":material/error:")


def show_refusal(error: VarselError) -> None:
    """Why the visitor's analysis cannot run, with a button for each remedy."""
    show_error(error)
    if error.remedies:
        with st.container(horizontal=True, gap="xsmall"):
            remedy_buttons(error.remedies, f"refusal {hash(str(error))}")


def problem_or_stop() -> Problem:
    """The current problem. If it cannot run, the page ends here with the reason and with ways out."""
    space, problem = workspace(), None
    try:
        problem = space.problem()
        chosen_method(problem)
    except VarselError as error:
        jobs().discard("fit")
        stop_with(error, method_at_fault=problem is not None)
    return problem


def stop_with(error: VarselError, method_at_fault: bool = False) -> NoReturn:
    """End the page with a mistake and with ways out of it."""
    space = workspace()
    show_refusal(error)
    with st.container(horizontal=True):
        if method_at_fault and space.analysis.method != "auto":
            bound.button("Choose the method for me", space.change, {"method": "auto"}, type="primary")
        elif (mended := space.without_inapplicable()).notes:
            label, explained = "Drop the settings that do not apply", message_text(" ".join(mended.notes))
            bound.button(label, space.accept, mended, help=explained)
        if space.history:
            undo_button("undo error", "Undo the last change")
    stop_page()


def _turn_away_if_full() -> None:
    if "workspace" not in st.session_state:
        try:
            require_room(0, "another visitor")
        except VarselError as error:
            st.info(message_text(error), icon=":material/hourglass_top:")
            st.button("Try again")
            stop_page()


def _messages() -> None:
    space = workspace()
    for note in st.session_state.pop("notes", []):
        st.toast(markdown_text(note), icon=":material/info:")
    if refusal := st.session_state.get("refusal"):
        show_error(f"{refusal} Nothing was changed.")
    if space.notes:
        with st.container(key="cautions-notes", horizontal=True, vertical_alignment="center", gap="xsmall"):
            st.info("  \n".join(map(message_text, space.notes)), icon=":material/info:")
            if space.history:
                undo_button("undo notes")
            st.button("OK", "dismiss notes", on_click=setattr, args=(space, "notes", []))
    if (file := space.unread) and file.question:
        st.warning(markdown_text(f"{file.name}: {file.question}"), icon=":material/help:")
        with st.container(horizontal=True):
            for label, options in file.question.choices.items():
                bound.button(markdown_text(label), space.open_upload, file.name, file.content, options)
