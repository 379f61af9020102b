"""A text that the browser keeps for this tab alone. Light to import, so that it can be asked for at once."""

import secrets
from collections.abc import Callable
from functools import cache
from time import time

import streamlit as st

from varsel_ui.runtime.plot_loader import script


def has_answered() -> bool:
    """Asks a new session's tab what it kept, until it answers, which reruns the page.

    Call it first in every run. A client that is not a browser would never answer, and is not asked.
    """
    state = st.session_state
    if "kept in the tab" not in state and st.context.timezone_offset is not None:
        # A tab that reconnects to a restarted server repeats its answer to the last one, which is out of date.
        question = state.setdefault("question for the tab", secrets.token_hex(8))
        answer = _component()(key="storage", data={"question": question}, on_answer_change=lambda: None).get("answer")
        if not isinstance(answer, dict) or answer.get("question") != question:
            return False
        state["kept in the tab"] = str(answer.get("kept"))
        state["upload in another tab"] = answer.get("uploadElsewhere") is True
    else:
        # This empty element takes the component's place, so that nothing after it shifts.
        st.empty()
    return True


def kept() -> str:
    """The text that the tab had stored, until `forget_kept` is called."""
    return st.session_state.get("kept in the tab", "")


def upload_in_another_tab() -> bool:
    """Whether, as this session began, another tab of the same browser held an upload."""
    return st.session_state.get("upload in another tab", False)


def forget_kept() -> None:
    st.session_state["kept in the tab"] = ""


def keep(text: str, place: str, has_upload: bool) -> None:
    """Have the tab store a text. A fragment sends it only once it differs from what the page's own run sent."""
    last, stamp, changed = st.session_state.get("sent to the tab", (None, 0.0, False))
    stamp = stamp if text == last else max(time(), stamp + 1e-3)
    changed = place != "page" and (changed or text != last)
    st.session_state["sent to the tab"] = text, stamp, changed
    if changed or place == "page":
        _component()(key=f"storage {place}", data={"keep": text, "stamp": stamp, "hasUpload": has_upload})


@cache
def _component() -> Callable[..., dict[str, object]]:
    return st.components.v2.component("varsel_storage", js=script("root.js", "storage.js"))
