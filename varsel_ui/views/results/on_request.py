"""Long work that shows its progress. It starts by itself, or at the press of a button, and can then be stopped."""

from collections.abc import Callable, Hashable
from typing import TypeVar

import streamlit as st

from varsel_ui.controls.page import show_error
from varsel_ui.runtime.session import jobs, remembered, while_running
from varsel_ui.state.job import Work

Result = TypeVar("Result")


def on_request(name: str, key: Hashable, label: str, work: Callable[[], Work[float | Result]]) -> Result | None:
    """The result for this `key`, once there is one. `work` yields the share done, and at last the result."""
    asked: dict[str, Hashable] = remembered("requests", dict)

    def stop() -> None:
        asked.pop(name, None)
        jobs().discard(name)

    if asked.get(name) != key:
        stop()
        st.button(label, key=f"start {name}", type="primary", on_click=asked.update, args=({name: key},))
        return None
    return in_background(name, key, work, stop)


def in_background(
    name: str, key: Hashable, work: Callable[[], Work[float | Result]], stop: Callable[[], None] | None = None
) -> Result | None:
    """Starts the work at once, where `on_request` would wait for a click."""
    job = jobs().ensure(name, key, work)
    latest = job.wait(0.3)
    if job.error:
        show_error(job.error)
        return None
    if latest is not None and not isinstance(latest, float):
        return latest

    def progress() -> None:
        share = 1.0 if job.done else job.poll() or 0.0
        st.progress(min(share, 1.0) if isinstance(share, float) else 1.0, "Working…")

    while_running([job], progress)
    if stop:
        st.button("Stop", key=f"stop {name}", icon=":material/stop:", on_click=stop)
    if job.done:
        st.rerun()
    return None
