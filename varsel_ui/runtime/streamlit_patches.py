"""Patches that keep Streamlit from losing a click, an edit or an upload that is made just as the page reruns.

Streamlit has no public way to ask for any of this. If a private name here goes, the dashboard runs without that patch,
and a test in `tests/ui/test_superseded_runs.py` or `tests/browser/test_late_messages.py` fails.
"""

import threading
from typing import Any, NoReturn

import streamlit as st

from varsel_ui.runtime.internals import internal

_patched = threading.Lock()


def patch_streamlit() -> None:
    _keep_runs_in_order()
    if _patched.acquire(blocking=False):
        _keep_replies_to_uploads()
        _let_callbacks_finish()
        _redirect_clicks_on_replaced_fragments()
        _forget_fragments_when_a_page_starts()


def stop_page() -> NoReturn:
    """End the page's run. `st.stop` alone would discard a click made since the last element was drawn."""
    st.empty()
    st.stop()


def _keep_runs_in_order() -> None:
    """Turn off `fastReruns` where a host forces it, since overlapping runs can drop each other's callbacks."""
    if st.get_option("runner.fastReruns") and (set_option := internal("config:set_option")):
        set_option("runner.fastReruns", False)


def _keep_replies_to_uploads() -> None:
    """Keep the reply that a browser awaits before it sends a file. A new run would discard it with other messages."""
    if kept := internal("runtime.forward_msg_queue:_LIFECYCLE_MSG_TYPES"):
        internal("runtime:forward_msg_queue")._LIFECYCLE_MSG_TYPES = kept | {"file_urls_response"}


def _let_callbacks_finish() -> None:
    """Let callbacks finish. A waiting rerun would end one at its next use of the session's state, and lose it."""
    call_back = internal("runtime.state:SafeSessionState.on_script_will_rerun")

    def uninterrupted(state: Any, *arguments: Any, **options: Any) -> None:
        fields = vars(state)
        interrupt, fields["_yield_callback"] = fields.get("_yield_callback"), lambda: None
        try:
            call_back(state, *arguments, **options)
        finally:
            fields["_yield_callback"] = interrupt

    if call_back:
        internal("runtime.state:SafeSessionState").on_script_will_rerun = uninterrupted


def _redirect_clicks_on_replaced_fragments() -> None:
    """A click in a fragment that is gone, or that a run under way may replace, reruns the whole page instead."""
    request = internal("runtime.app_session:AppSession.request_rerun")

    def redirected(session: Any, client_state: Any, *arguments: Any, **options: Any) -> None:
        if getattr(client_state, "fragment_id", "") and not getattr(client_state, "is_auto_rerun", True):
            exists = getattr(session, "has_fragment", bool)
            if getattr(session, "_scriptrunner", None) or not exists(client_state.fragment_id):
                client_state.fragment_id = ""
        request(session, client_state, *arguments, **options)

    if request:
        internal("runtime.app_session:AppSession").request_rerun = redirected


def _forget_fragments_when_a_page_starts() -> None:
    """Streamlit forgets the last run's fragments only if the page reaches its end, and not after `st.stop` or an error.

    A late tick of such a fragment's timer would draw at a place that no longer exists, which freezes the page.
    """
    reset = internal("runtime.scriptrunner:ScriptRunContext.reset")

    def forgetting(context: Any, *arguments: Any, **options: Any) -> None:
        reset(context, *arguments, **options)
        if not getattr(context, "fragment_ids_this_run", True) and hasattr(context, "fragment_storage"):
            context.fragment_storage.clear()

    if reset:
        internal("runtime.scriptrunner:ScriptRunContext").reset = forgetting
