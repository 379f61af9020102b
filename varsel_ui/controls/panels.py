"""Draws panels on the page."""

from collections.abc import Callable, Mapping
from mimetypes import guess_type
from typing import Any

import streamlit as st

from varsel_engine.figures import short_names
from varsel_ui.controls import bound
from varsel_ui.report.files import table_files
from varsel_ui.report.panels import Panel, Section, Table
from varsel_ui.runtime.plot import plot
from varsel_ui.runtime.session import workspace
from varsel_ui.text import markdown_text

_ROWS_WITHOUT_SCROLLING, _SCROLLING_HEIGHT = 17, 460
# The most characters in a first column of names, which would otherwise push the numbers out of sight.
_NAMES = {"Coefficient": 70, "Term": 60, "Name": 26}


class Option:
    """A display option: one of some texts. It only changes what is drawn, never the analysis."""

    def __init__(self, name: str, label: str, choices: list[str], default: str | None = None) -> None:
        self._name, self._label, self._choices = name, label, choices
        wanted = st.session_state.get(f"results {name}")
        self.value: str = wanted if wanted in choices else default or choices[0]
        self.position = choices.index(self.value)

    def choose(self, value: str) -> None:
        st.session_state[f"results {self._name}"] = value

    def draw(self) -> None:
        key = f"choose {self._name}"
        bound.choice(self._label, self.value, self._choices, self.choose, key, label_visibility="collapsed", width=190)


def draw_section(
    section: Section,
    options: Mapping[str, Option] | None = None,
    clicks: Mapping[str, Callable[[dict[str, Any]], None]] | None = None,
) -> None:
    """`options` and `clicks` go by the panels' keys."""
    for row in section:
        for column, panel in zip(st.columns(len(row), gap="medium"), row, strict=True):
            with column:
                draw_panel(panel, (options or {}).get(panel.key), (clicks or {}).get(panel.key))


def draw_panel(
    panel: Panel, option: Option | None = None, on_click: Callable[[dict[str, Any]], None] | None = None
) -> None:
    with st.container(gap="xsmall", key=f"panel {panel.key}"):
        with heading(panel.title):
            if option:
                option.draw()
            for title, (extension, make) in table_files(panel).items():
                download(title, make, f"{panel.key}.{extension}", type="tertiary")
        if panel.lead:
            st.markdown(markdown_text(panel.lead))
        if panel.chart:
            plot(panel.chart, panel.key, panel.height, on_click, panel.title)
        if panel.table and not panel.table.shown.empty:
            _table(panel.table)
        if panel.note:
            st.caption(markdown_text(panel.note))


def heading(title: str) -> Any:
    """A title, in a line that has room for controls on its right."""
    line = st.container(horizontal=True, vertical_alignment="center", key=f"heading {title}")
    line.subheader(markdown_text(title), anchor=False, width="stretch")
    return line


def _table(table: Table) -> None:
    shown = table.shown
    if (first := shown.columns[0]) in _NAMES:
        shown = shown.assign(**{first: short_names(list(shown[first]), _NAMES[first])})
    styled = shown.style.format(dict(table.formats), na_rep="")
    height: Any = "content" if len(table.shown) <= _ROWS_WITHOUT_SCROLLING else _SCROLLING_HEIGHT
    columns = {name: st.column_config.Column(alignment="right") for name in table.formats}
    if "Settings" in table.shown:
        columns["Settings"] = st.column_config.Column(width=7 * int(table.shown["Settings"].str.len().max()))
    if "Terms" in table.shown:
        # A list of terms is never cut: it gets the room that the numbers can spare, and scrolls beyond that.
        for name in table.shown.columns[:-1]:
            columns[name] = st.column_config.Column(width=max(7 * len(name) + 14, 56), alignment="right")
        columns["Terms"] = st.column_config.Column(width=max(7 * int(table.shown["Terms"].str.len().max()), 600))
    st.dataframe(styled, hide_index=True, height=height, column_config=columns, placeholder="")


def download(label: str, content: Callable[[], bytes], name: str, prefixed: bool = True, **options: Any) -> None:
    """The file is made only when it is asked for."""
    file_name = f"{workspace().data.stem}-{name}" if prefixed else name
    kind, icon = guess_type(name)[0], ":material/download:"
    st.download_button(label, content, file_name, kind, f"download {name}", on_click="ignore", icon=icon, **options)
