"""On a long page, a refusal is shown beside the control that caused it, since the top may be out of sight."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from varsel_engine.base import VarselError
from varsel_ui.controls.page import show_error
from varsel_ui.runtime.session import workspace

_REFUSAL = "refusal on the data page"


def within(section: str, action: Callable[..., object]) -> Callable[..., None]:
    """A callback that passes its arguments to `action`, and keeps any refusal for `refusal_slot(section)`."""

    def callback(*arguments: Any) -> None:
        st.session_state.update({_REFUSAL: None, "refusal": None})
        try:
            action(*arguments)
        except VarselError as error:
            st.session_state[_REFUSAL] = _place(section), f"{error} Nothing was changed."

    return callback


def refusal_slot(section: str) -> None:
    place, message = st.session_state.get(_REFUSAL) or (None, "")
    with st.container(key=f"messages-{section}"):
        if place == _place(section):
            show_error(message)


def _place(section: str) -> tuple[object, ...]:
    """A refusal lapses when the data or the analysis changes."""
    return section, id(workspace().data), workspace().analysis
