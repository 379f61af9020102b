"""Warnings on a page, each beside the buttons that answer it."""

from collections.abc import Callable, Iterable

import streamlit as st

from varsel_engine.base import Caution, Remedy
from varsel_ui.report.wording import is_mild
from varsel_ui.runtime.session import attempt, workspace
from varsel_ui.state.edits import apply_remedy
from varsel_ui.text import markdown_text, message_text


def finding(warning: str) -> str:
    """Where there are buttons, they replace the advice."""
    return warning.finding if isinstance(warning, Caution) and warning.remedies else warning


def show_warnings(warnings: Iterable[str], key: str = "", most: int = 3) -> list[str]:
    """Shows the first few warnings and folds the rest away. Returns the ones in view.

    A remedy changes the visitor's analysis, so pass a warning about anything else as a plain string.
    """
    ordered = sorted(dict.fromkeys(warnings), key=is_mild)
    shown, folded = (ordered, []) if len(ordered) <= most else (ordered[: most - 1], ordered[most - 1 :])
    if ordered:
        with st.container(key=f"cautions-{key}", gap="xsmall"):
            for warning in shown:
                _row(warning, key)
            if folded:
                with st.expander(f"{len(folded):,} more notes", type="compact"), st.container(gap="xsmall"):
                    for warning in folded:
                        _row(warning, key)
    return shown


def _row(warning: str, key: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.warning(message_text(finding(warning)), icon=":material/warning:")
        if isinstance(warning, Caution):
            remedy_buttons(warning.remedies, f"{key} {hash(warning)}")


def remedy_buttons(remedies: Iterable[Remedy], key: str, call: Callable[..., None] = attempt) -> None:
    """`key` should name the finding, so that a late second click cannot fall on the remedy that comes next."""
    for place, remedy in enumerate(remedies):
        arguments = apply_remedy, workspace(), remedy
        st.button(markdown_text(remedy.label), f"remedy {key} {place}", on_click=call, args=arguments)
