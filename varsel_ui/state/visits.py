"""Stores a visit in the browser's tab, and restores it after a reload.

The tab keeps the settings, and a secret ticket for its workspace on the server. The data stay on the server, for as
long as the session that holds them.
"""

import json
import secrets
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

from varsel_engine.analysis import Analysis
from varsel_engine.base import VarselError, settings
from varsel_ui.state.page_settings import PAGE_SETTINGS, state_from, view_of
from varsel_ui.state.workspace import Workspace

_BY_TICKET: WeakValueDictionary[str, Workspace] = WeakValueDictionary()


class Visit(NamedTuple):
    space: Workspace
    state: dict[str, Any]
    """The pages' own settings, by their keys in the session's state."""
    link: str | None
    """The link that this tab last put in its address. It is not reopened, since the visit holds more."""


def issue_ticket(space: Workspace) -> str:
    ticket = secrets.token_urlsafe(32)
    _BY_TICKET[ticket] = space
    return ticket


def kept_text(space: Workspace, ticket: str, state: Mapping[Any, Any], link: str | None) -> str:
    tables = space.tables()
    kept = {
        "ticket": ticket,
        "analyses": [table.analysis.with_settings({"data": table.file or None}).to_dict() for table in tables],
        "unconfirmed": [table.file for table in tables if space.unconfirmed_in(table)],
        "views": {page: view_of(page, state, space.data) for page in PAGE_SETTINGS},
        "link": link,
    }
    return json.dumps(kept)


def resumed(text: str) -> Visit:
    """The visit that `kept_text` stored. Raises a `VarselError` if the text is damaged."""
    try:
        kept = settings.mapping("The visit", json.loads(text))
    except (ValueError, RecursionError):
        raise VarselError("The visit is damaged.") from None
    if earlier := _BY_TICKET.get(settings.text("ticket", kept.get("ticket"))):
        space = earlier.successor()
    else:
        space = Workspace()
        unconfirmed = settings.names("unconfirmed", kept.get("unconfirmed", ()))
        for document in settings.sequence("analyses", kept.get("analyses"), "a list"):
            with suppress(VarselError):
                analysis = Analysis.from_dict(document)
                space.recall(analysis, is_guess=analysis.data in unconfirmed)
    state: dict[str, Any] = {}
    for page, view in settings.mapping("views", kept.get("views")).items():
        state |= state_from(page, settings.mapping(page, view))
    return Visit(space, state, settings.optional("link", kept.get("link"), settings.text))
