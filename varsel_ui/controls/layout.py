"""Arrangements that several pages share: titles with controls beside them, and sections that are drawn on demand."""

from collections.abc import Callable

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from varsel_engine.base import shortened
from varsel_ui.runtime.session import workspace
from varsel_ui.text import markdown_text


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
