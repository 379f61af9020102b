"""The pattern of the gaps: which columns are missing together, and in how many rows."""

import numpy as np
import streamlit as st

from varsel_engine.base import counted
from varsel_engine.design import Design, present_cells
from varsel_ui.charts.grids import gaps_chart
from varsel_ui.controls import bound
from varsel_ui.runtime.plot import plot
from varsel_ui.runtime.session import workspace
from varsel_ui.state.table_facts import facts_of

_MOST_COLUMNS, _MOST_PATTERNS = 20, 12
_WAYS = {"drop": "Leave out the rows that have one", "impute": "Fill them in (imputation)"}


def gaps_picture(design: Design | None) -> None:
    """Draws the gaps in the columns in use, or in all columns while there is no design."""
    space = workspace()
    facts = facts_of(space.data)
    used = [name for name in (design.columns if design else facts.profiles) if facts.profiles[name].missing]
    names = sorted(used, key=lambda name: -facts.profiles[name].missing)[:_MOST_COLUMNS]
    if not names and space.analysis.missing == "drop":
        return
    st.subheader("Gaps", anchor=False)
    bound.choice(
        "What to do about missing predictors",
        space.analysis.missing,
        _WAYS,
        "missing",
        help="Filling in assumes that whether a cell is missing depends only on what was recorded. Rows without a "
        "response are left out either way.",
    )
    if not names:
        return
    missing = np.column_stack([~present_cells(facts.columns[name]) for name in names])
    keys, counts = np.unique(missing @ (1 << np.arange(len(names))), return_counts=True)
    top = np.argsort(-counts, kind="stable")[:_MOST_PATTERNS]
    chart = gaps_chart(names, (keys[top] >> np.arange(len(names))[:, None]) & 1, counts[top])
    plot(chart, "gaps", 80 + 24 * max(len(names), 3), alt="Which columns are missing together")
    notes = ["Each column of the grid is a pattern of rows, with its gaps in orange."]
    if len(top) < len(counts):
        notes.append(f"Rarer patterns, in {counted(counts.sum() - counts[top].sum(), 'row')}, are not drawn.")
    if len(names) < len(used):
        notes.append(f"These are the {len(names)} emptiest of {len(used):,} columns with gaps.")
    st.caption(" ".join(notes))
