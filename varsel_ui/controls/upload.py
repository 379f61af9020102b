"""A box that hands over each file once, and is then empty again."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from varsel_engine.base import MAX_FILE_BYTES
from varsel_ui.controls.bound import VERSION_MARK
from varsel_ui.runtime.serving import take_upload
from varsel_ui.runtime.session import attempt, remembered, workspace
from varsel_ui.state.workspace import Workspace


def upload_box(
    label: str,
    receive: Callable[[Workspace, str, bytes], object],
    key: str,
    most_bytes: int = MAX_FILE_BYTES,
    **options: Any,
) -> None:
    """`receive` gets the workspace, and the file's name and content. Further keywords go to Streamlit's widget."""
    taken: dict[str, int] = remembered("files taken", dict)
    number = taken.setdefault(key, 0)
    widget_key = f"{key}{VERSION_MARK}{number}" if number else key

    def hand_over() -> None:
        space, file = workspace(), st.session_state.get(widget_key)
        if file and taken[key] == number:
            taken[key] += 1
            receive(space, file.name, take_upload(file))

    # The server refuses a larger file than its own limit, with an error that explains nothing.
    options["max_upload_size"] = min(st.get_option("server.maxUploadSize"), most_bytes >> 20)
    st.file_uploader(label, key=widget_key, on_change=attempt, args=(hand_over,), **options)
