"""Ways back: one step, the whole prior, or the whole visit."""

from typing import Any

import streamlit as st

from varsel_ui.controls import bound
from varsel_ui.runtime.session import start_afresh, workspace
from varsel_ui.text import markdown_text


def undo_button(key: str, label: str = "Undo", **options: Any) -> None:
    space = workspace()
    bound.button(label, space.undo, key=key, icon=":material/undo:", disabled=not space.history, **options)


def prior_buttons() -> None:
    space = workspace()
    undo_button("undo prior", help="Take back the last change.", type="tertiary")
    bound.button(
        "Reset",
        space.reset_prior,
        key="reset prior",
        help="Go back to the prior that these data start with.",
        type="tertiary",
        icon=":material/restart_alt:",
        disabled=space.with_first_prior() == space.analysis,
    )


def reset_everything() -> None:
    own = workspace().own
    upload = f", and removes {markdown_text(own.title)} from the server" if own else ""
    st.caption(f"A reload keeps your work. This forgets every setting on every page{upload}. It cannot be undone.")
    st.button("Reset everything", icon=":material/delete_sweep:", on_click=start_afresh)
