"""The link to a page with its current settings, and the version of that link that the address bar may show.

Addresses end up in histories, logs and projectors, so the address bar never holds an upload's name, columns or values.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from varsel_engine.base import VarselError
from varsel_ui.state.links import Link, pack
from varsel_ui.state.page_settings import view_of
from varsel_ui.state.workspace import Workspace

PRIVATE = "private"
"""The address bar shows this in place of a link when the analysis is of the visitor's own data."""
TOO_LONG = "too-long"


def current_link(space: Workspace, page: str, state: Mapping[Any, Any]) -> Link:
    view = view_of(page, state, space.data)
    # A lesson does not use the workspace, and its link should not replace the reader's analysis.
    if page == "Learn":
        return Link(None, view)
    if space.data.sample:
        view = {name: value for name, value in view.items() if name == "tab" or not _may_name_an_upload(value, space)}
    return Link(space.saved_analysis(), view)


def address_token(space: Workspace, page: str, state: Mapping[Any, Any]) -> str | None:
    """The value of the address's parameter, or None where the page has nothing to add to its plain address."""
    if page != "Learn" and (space.awaiting or not space.data.sample):
        return PRIVATE
    link = current_link(space, page, state)
    try:
        return pack(link) if link.analysis or link.view else None
    except VarselError:
        return TOO_LONG


def _may_name_an_upload(value: Any, space: Workspace) -> bool:
    """Whether a page's setting may hold a column name from an upload, as it can after a switch to a sample."""
    return any(
        not file.columns or any(name in text and _has_word(text, name) for name in file.columns)
        for text in _free_texts(value)
        for file in space.files
    )


def _has_word(text: str, word: str) -> bool:
    return re.search(rf"(?<!\w){re.escape(word)}(?!\w)", text) is not None


def _free_texts(value: Any) -> Iterator[str]:
    """The texts in a JSON value that could be a user's: strings, and the keys of maps from terms to numbers."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping):
        if all(isinstance(item, int | float) for item in value.values()):
            yield from value
        yield from _free_texts(list(value.values()))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _free_texts(item)
