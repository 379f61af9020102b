"""Bringing a table in, a look at it, and how it was read."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import streamlit as st

from varsel_engine.base import VarselError, counted, shortened
from varsel_engine.table import DECIMALS, DELIMITERS, DETECT, EVERY_COLUMN, ReadOptions, cell_text
from varsel_ui.controls import bound
from varsel_ui.controls.cautions import show_warnings
from varsel_ui.controls.upload import upload_box
from varsel_ui.runtime.session import attempt, workspace
from varsel_ui.state.data import PASTED_TABLE, Data, Upload, listed_codes
from varsel_ui.state.workspace import Workspace
from varsel_ui.text import markdown_text
from varsel_ui.views.data.feedback import refusal_slot, within
from varsel_ui.views.data.matrix import matrix_preview

_OWN_DATA, _PASTED = "own data", "pasted"
_PREVIEW_ROWS, _PREVIEW_COLUMNS = 200, 60
_ENCODINGS = {
    "utf-8": "UTF-8",
    "utf-16": "UTF-16",
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp1257": "Baltic",
    "cp874": "Thai",
    "cp932": "Japanese",
    "gb18030": "Chinese, simplified",
    "cp950": "Chinese, traditional",
    "cp949": "Korean",
    "mac-roman": "Old Mac",
}
_TEXT_OPTIONS = {
    "delimiter": ("Between cells", {mark: name.capitalize() for name, mark in DELIMITERS.items()}),
    "encoding": ("Character set", _ENCODINGS),
}
_DECIMAL_OPTION = {"decimal": ("Decimal mark", {mark: name.capitalize() for name, mark in DECIMALS.items()})}


def own_data_button() -> None:
    """Upload or paste."""
    kind: Any = "secondary" if workspace().data.upload else "primary"
    with st.popover("Use your own data", icon=":material/upload:", type=kind, key=_OWN_DATA, on_change="rerun"):
        with st.container(key="own-file", width=420):
            formats = "CSV, Excel, OpenDocument, SPSS, Stata, SAS, R or Parquet, also in .gz or .zip"
            upload_box(formats, _upload, "own data file")
        with st.form("paste", border=False):
            example = "dose,group,response\n1.5,treated,7.2\n2.0,control,6.1"
            st.text_area("Or paste cells, with their names in the first row", key=_PASTED, placeholder=example)
            st.form_submit_button("Read the pasted table", on_click=attempt, args=(_paste,))


def _upload(space: Workspace, name: str, content: bytes) -> None:
    try:
        space.open_upload(name, content)
    finally:
        st.session_state[_OWN_DATA] = False


def _paste() -> None:
    text, st.session_state[_OWN_DATA] = st.session_state[_PASTED], False
    if not text.strip():
        raise VarselError("Nothing was pasted. Copy the cells from a spreadsheet, with the row of names.")
    workspace().open_upload(PASTED_TABLE, text.encode(errors="replace"))


def unread_file() -> None:
    """A file that was refused may only need to be told how it is laid out."""
    space = workspace()
    with st.container(key="messages-unread-file"):
        if (file := space.unread) and not file.question:

            def try_again(changes: dict[str, Any]) -> None:
                space.open_upload(file.name, file.content, replace(file.options, **changes))

            with st.container(border=True):
                name = markdown_text(shortened(file.name))
                st.markdown(f"**{name} could not be opened.** Try saying how it is laid out.")
                _options("unread", try_again, file.options, ReadOptions(), sheets=None)
                st.button("Forget this file", on_click=setattr, args=(space, "unread", None))


def preview() -> None:
    data = workspace().data
    upload = data.upload
    if upload and len(upload.reading.sheets) > 1:
        _sheet(upload.reading.sheets, upload.reading.options.sheet)
    with st.container(key="messages-warnings"):
        show_warnings(workspace().reading_warnings(), most=5)
    said = matrix_preview(data) if data.unobserved else _first_rows(data)
    st.caption(markdown_text(" ".join([said, *(upload.reading.assumptions if upload else [data.story])])))
    if upload:
        with st.expander("Not read as you meant? Change how the file is read"):
            reading = upload.reading
            _options("reading", _read_again, upload.options, reading.options, reading.sheets)
            if not data.unobserved:
                _missing_codes(upload)


def _first_rows(data: Data) -> str:
    """Returns its caption."""
    (rows, columns), upload = data.table.shape, data.upload
    shown = data.table.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS]
    # A column's own name could be one that Streamlit reserves. A file's numbers are shown unrounded, to be checked.
    headings = {
        f"column {name}": st.column_config.NumberColumn(str(name), format="%.15g")
        if upload and cells.dtype.kind == "f"
        else st.column_config.Column(str(name))
        for name, cells in shown.items()
    }
    st.dataframe(
        shown.set_axis(list(headings), axis=1),
        column_config=headings,
        height=36 + 26 * min(rows, 5),
        row_height=26,
        placeholder="missing",
        key="preview",
        alt="The first rows of the table",
    )
    cut = [f"{_PREVIEW_ROWS} rows"] * (rows > _PREVIEW_ROWS)
    cut += [f"{_PREVIEW_COLUMNS} columns"] * (columns > _PREVIEW_COLUMNS)
    size = f"{counted(rows, 'row')} and {counted(columns, 'column')}"
    return f"{size}; the first {' and '.join(cut)} are shown." if cut else f"{size}."


def _missing_codes(upload: Upload) -> None:
    declared, used = upload.options.missing_by_column, upload.reading.codes
    titles = {EVERY_COLUMN: "Every column"} | {name: name for name in upload.reading.table}

    def declare(text: str) -> None:
        codes = {name: own for name, own in declared.items() if name != column}
        codes |= {column: listed_codes(text)} if text.strip() else {}
        _read_again({"missing": codes})

    with st.container(horizontal=True):
        column = st.selectbox("Codes for missing in", titles, format_func=titles.__getitem__, key="coded", width=220)
        found = ", ".join(map(cell_text, used.get(column, used.get(EVERY_COLUMN, ()))))
        bound.bound(
            st.text_input,
            "Codes, with commas between",
            ", ".join(map(str, declared[column])) or "none" if column in declared else "",
            within("codes", declare),
            "missing codes",
            placeholder=f"In use: {found}" if found else "Detect the usual ones, such as -999",
            help="Numbers or words, such as -9, refused. They replace the detected ones. Type none for no codes.",
            width=456,
        )
    refusal_slot("codes")


def _read_again(changes: dict[str, Any]) -> None:
    workspace().change({f"reading.{option}": value for option, value in changes.items()})


def _sheet(sheets: tuple[str, ...], current: int | str) -> None:
    choose = within("sheet", lambda sheet: _read_again({"sheet": sheet}))
    bound.choice("Sheet", current, sheets, choose, "sheet", width=280)
    refusal_slot("sheet")


def _options(
    section: str,
    change: Callable[[dict[str, Any]], None],
    asked: ReadOptions,
    used: ReadOptions,
    sheets: tuple[str, ...] | None,
) -> None:
    """`sheets` is empty for text, and None if the file is unread."""

    def setter(option: str, empty: object = DETECT) -> bound.Apply:
        return within(section, lambda new: change({option: empty if new is None else new}))

    with st.container(horizontal=True):
        for key, (label, titles) in (_DECIMAL_OPTION if sheets else _DECIMAL_OPTION | _TEXT_OPTIONS).items():
            value, found = getattr(asked, key), getattr(used, key)
            detected = f"Detected: {titles.get(found, found)}" if value == DETECT != found else "Detect"
            bound.choice(label, value, {DETECT: detected} | titles, setter(key), f"{section} {key}", width=220)
        if not asked.sample_size:
            bound.whole_number(
                "Row with the names",
                None if asked.header_row == DETECT else int(asked.header_row),
                setter("header_row"),
                f"{section} header_row",
                placeholder="Detect" if used.header_row == DETECT else f"Detected: {used.header_row}",
                help="Counted from 1, as in a spreadsheet. Type 0 if no row holds names.",
                width=220,
            )
        bound.whole_number(
            "Cases, n, for a correlation matrix",
            asked.sample_size,
            setter("sample_size", empty=None),
            f"{section} sample_size",
            placeholder="Not a matrix",
            width=220,
        )
    refusal_slot(section)
