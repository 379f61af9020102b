"""The table of columns, in which each is given its type and its role."""

from typing import Any

import pandas as pd
import streamlit as st

from varsel_engine.base import counted
from varsel_engine.table import ColumnProfile
from varsel_ui.controls import bound
from varsel_ui.runtime.session import workspace
from varsel_ui.state import edits
from varsel_ui.state.roles import RESPONSE, TERM_ROLES, TIME_ORDER, Roles
from varsel_ui.views.data.feedback import refusal_slot, within

_ROLES_EXPLAINED = (
    "Double-click a role{} to change it. A **candidate** may be in the model or out. One that is **always "
    "in** keeps the candidates' prior; a **control** is always in too, but with a flat prior."
)
_TYPES = {edits.NUMBER: "Number", edits.TEXT: "Text"}
_NOTES = {"date": "Dates", "identifier": "Identifier", "label": "Many labels", "constant": "Constant", "empty": "Empty"}
_MENU: dict[str, Any] = {"required": True, "format_func": "{} ▾".format}
_ROWS_IN_VIEW, _ROW_HEIGHT = 20, 26


def compact_rows(in_view: int) -> dict[str, Any]:
    """The options of a table with low rows and no index."""
    return {"hide_index": True, "height": 37 + _ROW_HEIGHT * in_view, "row_height": _ROW_HEIGHT}


def column_table(roles: Roles) -> None:
    facts, by_column, categories = roles.facts, roles.by_column(), roles.categories()
    by_column = dict(sorted(by_column.items(), key=lambda item: item[1] != RESPONSE))
    st.caption(_ROLES_EXPLAINED.format("" if workspace().data.unobserved else " or a type"))
    with st.container(key="messages-search"):
        names = _search(by_column) if len(by_column) > _ROWS_IN_VIEW else list(by_column)
    refusal_slot("columns")
    texts = categories | set(filter(facts.columns.holds_labels, names))
    frame = pd.DataFrame(
        {
            "Column": names,
            "Role": [by_column[name] for name in names],
            "Type": [_TYPES[edits.TEXT if name in texts else edits.NUMBER] for name in names],
            "Missing": [facts.profiles[name].missing for name in names],
            "Values": [facts.summaries[name] for name in names],
            "Note": [_note(facts.profiles[name]) for name in names],
        }
    )

    if mark := workspace().data.unobserved:
        frame = frame[["Column", "Role"]].assign(**{"Mean, SD" if mark.has_means else "Spread": frame["Values"]})
    if labels := workspace().data.labels:
        frame["Label"] = [labels.get(name, "") for name in names]

    def apply(cells: dict[int, dict[str, Any]]) -> None:
        new_roles = {names[row]: cell["Role"] for row, cell in cells.items() if cell.get("Role")}
        types = {names[row]: cell["Type"].lower() for row, cell in cells.items() if cell.get("Type")}
        if new_roles or types:
            edits.set_columns(workspace(), new_roles, types)

    config, offered = st.column_config, [RESPONSE, *TERM_ROLES, *map(str.capitalize, roles.reserved.named)]
    offered += [TIME_ORDER] * bool(roles.reserved.time_order)
    explained = "Text is used as a category. Choose it for codes such as 1, 2, 3."
    bound.editor(
        frame,
        within("columns", apply),
        "columns",
        column_config={
            "Column": config.TextColumn(width=min(max(7 * max(map(len, names), default=0) + 16, 90), 300)),
            "Role": config.SelectboxColumn(options=offered, width=100, **_MENU),
            "Type": config.SelectboxColumn(options=list(_TYPES.values()), width=90, help=explained, **_MENU),
            "Missing": config.NumberColumn(format="localized", width=65),
            "Values": config.TextColumn(width=120),
            "Note": config.TextColumn(width=90),
        },
        disabled=["Column", "Missing", "Values", "Note", "Label", "Mean, SD", "Spread"],
        alt="Each column's role and type",
        **compact_rows(min(max(len(names), 2), _ROWS_IN_VIEW)),
    )


def _note(profile: ColumnProfile) -> str:
    if profile.kind == "category":
        return counted(profile.distinct, "level")
    return _NOTES.get(profile.kind, "Check type" if profile.hint else "")


def _search(by_column: dict[str, str]) -> list[str]:
    """The columns whose names hold the text typed, and one role for them all."""
    with st.container(horizontal=True):
        wanted = st.text_input(
            "Find columns", key="find columns", placeholder="Find columns by name", label_visibility="collapsed"
        )
        names = [name for name in by_column if wanted.strip().casefold() in name.casefold()]
        free = [name for name in names if by_column[name] in TERM_ROLES]

        def assign() -> None:
            role, st.session_state["role for all"] = st.session_state["role for all"], None
            if role:
                edits.set_columns(workspace(), dict.fromkeys(free, role), {})

        st.selectbox(
            "One role for all the columns listed",
            TERM_ROLES,
            index=None,
            key="role for all",
            on_change=within("columns", assign),
            placeholder=f"One role for these {len(free):,}",
            disabled=not free,
            label_visibility="collapsed",
        )
    return names
