"""Bringing in a paper's correlation matrix, and a look at it as it was read."""

import streamlit as st

from varsel_engine.base import VarselError
from varsel_engine.table import ReadOptions
from varsel_ui.controls.upload import upload_box
from varsel_ui.runtime.session import workspace
from varsel_ui.state.data import PASTED_MATRIX, Data
from varsel_ui.state.opening import FileToRead
from varsel_ui.state.workspace import Workspace
from varsel_ui.views.data.columns import compact_rows
from varsel_ui.views.data.feedback import refusal_slot, within

_OPEN, _CASES, _TEXT = "own matrix", "matrix cases", "pasted matrix"
_MOST_SHOWN, _ROWS_IN_VIEW = 60, 8
_EXAMPLE = """Variable    Mean   SD    1      2
1. Age      41.2   9.8   —
2. Tenure   7.5    5.1   .52**  —
3. Salary   48.0   12.3  .31**  .44**"""


def matrix_button() -> None:
    with st.popover("From a paper", icon=":material/article:", key=_OPEN, on_change="rerun"), st.container(width=520):
        st.markdown(
            "A paper's **correlations**, **standard deviations** and **n** give the same linear regression as its "
            "rows would. Include the response. One triangle will do, and means are optional."
        )
        st.number_input("Number of cases, n", value=None, step=1, key=_CASES, width=200)
        with st.form("paste matrix", border=False):
            st.text_area(
                "Paste the matrix, with a column or row headed SD", key=_TEXT, placeholder=_EXAMPLE, height=130
            )
            refusal_slot("matrix")
            st.form_submit_button("Read the pasted matrix", on_click=within("matrix", _paste))
        upload_box("Or upload it, as text or a workbook", within("matrix", _open), "matrix file")


def _paste() -> None:
    if not st.session_state[_TEXT].strip():
        raise VarselError("Nothing was pasted. Copy the paper's table, with the variables' names.")
    space = workspace()
    try:
        _open(space, PASTED_MATRIX, st.session_state[_TEXT].encode(errors="replace"))
    finally:
        # A refused matrix is still in its box, to be corrected there.
        space.unread = None


def _open(space: Workspace, name: str, content: bytes) -> None:
    if st.session_state[_CASES] is None:
        space.unread = FileToRead(name, content, ReadOptions())
        raise VarselError("The number of cases is missing. Type the paper's n.")
    space.open_upload(name, content, ReadOptions(sample_size=st.session_state[_CASES]))
    st.session_state[_OPEN] = False


def matrix_preview(data: Data) -> str:
    """Takes the place of the first rows. Returns its caption."""
    table = data.table.iloc[:, :_MOST_SHOWN]
    numbers = [str(place) for place in range(1, table.shape[1] + 1)]
    shown = table.corr().round(6).set_axis(numbers, axis=1) + 0.0
    shown.insert(0, "Variable", [f"{number}. {name}" for number, name in zip(numbers, table, strict=True)])
    st.dataframe(
        shown,
        column_config={number: st.column_config.NumberColumn(format="%.6g") for number in numbers},
        key="preview",
        alt="The correlations, as they were read",
        **compact_rows(min(len(shown), _ROWS_IN_VIEW)),
    )
    cut = f" The first {_MOST_SHOWN} variables are shown." * (data.table.shape[1] > _MOST_SHOWN)
    return f"Only these correlations are known, so no single row is shown, plotted or held out.{cut}"
