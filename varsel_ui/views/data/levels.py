"""A category's levels: which one the others are compared with, and which count as one."""

from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from varsel_engine.design import LEFT_OUT, Design, read_labels
from varsel_engine.table import find_column
from varsel_ui.controls import bound
from varsel_ui.runtime.session import workspace
from varsel_ui.state.edits import change_settings
from varsel_ui.views.data.columns import compact_rows
from varsel_ui.views.data.feedback import refusal_slot, within

_ROWS_IN_VIEW = 8


def level_editor(design: Design) -> None:
    space = workspace()
    categories = {each.column: each for term in design.terms + design.controls for each in term.categories}
    names = [name for name in dict.fromkeys([*categories, *space.analysis.merge]) if name in space.data.table]
    if not names:
        return
    st.subheader("Levels", anchor=False)
    with st.container(horizontal=True):
        name = str(st.selectbox("Category", names, key="category"))
        if category := categories.get(name):
            bound.choice(
                "Reference level",
                category.levels[0],
                sorted(category.levels, key=str.casefold),
                within("levels", lambda new: change_settings(space, {f"reference.{name}": new})),
                "reference",
                help="The other levels are reported as differences from it. It does not change which terms matter.",
            )
    _merges(name)
    refusal_slot("levels")


def _merges(name: str) -> None:
    space = workspace()
    codes, levels = read_labels(find_column(space.data.table, name))
    merged = {level: new for new, members in space.analysis.merge.get(name, {}).items() for level in members}
    shown = [merged.get(level, level) for level in levels]

    def apply(cells: dict[int, dict[str, Any]]) -> None:
        groups: dict[str, list[str]] = {}
        for row, level in enumerate(levels):
            new = cells.get(row, {}).get("Counts as", shown[row]) or LEFT_OUT
            if new != level:
                groups.setdefault(new.strip(), []).append(level)
        merge = {column: own for column, own in {**space.analysis.merge, name: groups}.items() if own}
        change_settings(space, {"merge": merge})

    st.caption("To merge levels, give them one name under **Counts as**. Clear the name to leave their rows out.")
    rows = np.bincount(codes[codes >= 0], minlength=len(levels))
    bound.editor(
        pd.DataFrame({"Level": levels, "Rows": rows, "Counts as": [new or None for new in shown]}),
        within("levels", apply),
        "merges",
        disabled=["Level", "Rows"],
        column_config={"Counts as": st.column_config.TextColumn()},
        placeholder="left out",
        alt="The category's levels, and what each counts as",
        **compact_rows(min(len(levels), _ROWS_IN_VIEW)),
    )
