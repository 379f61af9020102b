"""Keeps a shared server in order: memory under a cap, and given back when visitors have left."""

import asyncio
import threading
from functools import cache
from time import monotonic
from typing import Any

import streamlit as st

from varsel_engine.base import memory
from varsel_ui.runtime.internals import run_context, runtime

RELEASE_SECONDS = 15.0
_LOOK_SECONDS = 2.0
_release_planned = threading.Lock()
_watched: set[str] = set()


def maintain_server() -> None:
    """Cap the memory, schedule its release, and watch for the visitor's leaving. Every page calls this on each run."""
    _cap_memory()
    _release_memory_soon()
    if context := run_context():
        _connection(context.session_id)


@cache
def _cap_memory() -> None:
    memory.set_cap(memory.server_allowance())


def take_upload(file: Any) -> bytes:
    """The content of a file whose box is about to be replaced. Streamlit would keep it until the visitor leaves."""
    if (context := run_context()) and (files := getattr(context, "uploaded_file_mgr", None)):
        remove = getattr(files, "remove_file", lambda *_: None)
        remove(context.session_id, file.file_id)
    return file.getvalue()


def _release_memory_soon() -> None:
    if _release_planned.acquire(blocking=False):
        timer = threading.Timer(RELEASE_SECONDS, _release_memory)
        timer.daemon = True
        timer.start()


def _release_memory() -> None:
    _release_planned.release()
    memory.release()


def _disconnected(session: str) -> None:
    """Close a session when it expires. Streamlit itself does so only when some later visitor leaves."""
    try:
        loop = asyncio.get_running_loop()
    except RuntimeError:  # The cache was cleared by a script, so nobody has left.
        return
    # Closing a session releases its cache too.
    if session not in _watched and runtime():
        _watched.add(session)
        loop.call_soon(_close_when_expired, session, monotonic())


def _close_when_expired(session: str, last_seen: float) -> None:
    server = runtime()
    last_seen = monotonic() if server.is_active_session(session) else last_seen
    # The session is closed a little early, since Streamlit can no longer find one that has expired.
    if monotonic() - last_seen <= max(st.get_option("server.disconnectedSessionTTL") - 2 * _LOOK_SECONDS, 0):
        asyncio.get_running_loop().call_later(_LOOK_SECONDS, _close_when_expired, session, last_seen)
        return
    server.close_session(session)
    _watched.discard(session)
    _release_memory_soon()


@st.cache_resource(scope="session", max_entries=1, show_spinner=False, on_release=_disconnected)
def _connection(session: str) -> str:
    return session
