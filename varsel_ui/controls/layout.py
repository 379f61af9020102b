"""Arrangements that several pages share: titles beside controls, sections drawn on demand, and tabs."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from varsel_engine.base import shortened
from varsel_ui.controls import bound
from varsel_ui.runtime.session import workspace
from varsel_ui.text import markdown_text

Questions = Mapping[str, Mapping[str, str]]
"""By question, the title of each of its views. A view's key is its name in links, which never changes."""


def data_title() -> str:
    return markdown_text(shortened(workspace().data.title, 44))


def title_bar(title: str) -> DeltaGenerator:
    """Draws a page's title, and returns the place for the buttons on its right."""
    with st.container(horizontal=True, vertical_alignment="center", horizontal_alignment="distribute"):
        st.header(title, anchor=False, width="content")
        return st.container(horizontal=True, vertical_alignment="center", width="content")


def chart_heading(title: str, explained: str) -> DeltaGenerator:
    """Draws a chart's title, and returns its line, which has room for a control on the right."""
    line = st.container(horizontal=True, vertical_alignment="center", horizontal_alignment="distribute")
    line.subheader(title, anchor=False, help=explained, width="content")
    return line


def lazy_expander(title: str, draw: Callable[[], None], key: str = "") -> None:
    """An expander whose contents cost nothing while it is shut."""
    section = st.expander(title, key=key or title, on_change="rerun")
    if section.open:
        with section:
            draw()


@contextmanager
def open_view(state_key: str, questions: Questions) -> Iterator[str]:
    """Draws a tab for each question, with its views one level down. Gives the key of the view to draw in the open one.

    The session's state holds only that view, under `state_key`, so a link to a view also opens its tab.
    """
    owners = {view: question for question, views in questions.items() for view in views}
    wanted = st.session_state.get(state_key)
    view = wanted if wanted in owners else next(iter(owners))
    question, containers = owners[view], list[Any]()

    def choose(view: str) -> None:
        st.session_state[state_key] = view

    def tabs(label: str, default: str, **options: Any) -> None:
        containers.extend(st.tabs(list(questions), default=default, **options))

    bound.bound(tabs, "", question, lambda new: choose(next(iter(questions[new]))), f"{state_key} question")
    place = list(questions).index(question)
    with containers[place]:
        if len(views := questions[question]) > 1:
            key = f"{state_key} view {place}"
            bound.one_of(st.pills, "View", view, views, choose, key, required=True, label_visibility="collapsed")
        yield view
