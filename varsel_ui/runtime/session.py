"""What belongs to one browser tab: its workspace and its background jobs. Nothing here is shared between visitors.

A page that streams follows this pattern:

    job = jobs().ensure("sweep", key=(workspace().data, analysis), work=lambda: cells(problem))
    while_running([job], lambda: draw(job.poll()))
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from itertools import count
from time import monotonic
from typing import Any, TypeVar

import streamlit as st

from varsel_engine.base import VarselError
from varsel_engine.posterior import Posterior
from varsel_ui.runtime import tab_storage
from varsel_ui.state import visits
from varsel_ui.state.address import address_token
from varsel_ui.state.fitting import Fitting
from varsel_ui.state.job import Job, Jobs
from varsel_ui.state.links import PARAMETER
from varsel_ui.state.scheduler import DRAWING, SCHEDULER
from varsel_ui.state.workspace import Workspace

Value = TypeVar("Value")
LINK_FOLLOWED = "link followed"
OWN_LINK = "link that the tab last had"
FRAME_SECONDS = 0.15
_SECONDS_PER_OTHER_JOB, _SLOWEST_FRAME_SECONDS, _PACE_KEPT_SECONDS = 0.3, 3.0, 1.5
_pages_drawn = count()


def remembered(key: str, make: Callable[[], Value]) -> Value:
    """A value that is made once for each visitor, and survives a change of page."""
    if key not in st.session_state:
        st.session_state[key] = make()
    return st.session_state[key]


def workspace() -> Workspace:
    return remembered("workspace", Workspace)


def resume_visit() -> None:
    """In a new session, bring back what the tab had before it was reloaded or the server was restarted."""
    if not (kept := tab_storage.kept()):
        return
    try:
        visit = visits.resumed(kept)
        st.session_state.update(visit.state | {OWN_LINK: visit.link}, workspace=visit.space)
    except VarselError:
        notify("Your earlier settings could not be brought back.")
    # This comes last, since a rerun can interrupt any use of the session's state.
    tab_storage.forget_kept()


def keep_visit(place: str = "page") -> None:
    """Bring the address up to date, and have the tab keep what `resume_visit` needs.

    A fragment calls it too, since its widgets rerun it alone.
    """
    space = workspace()
    token = address_token(space, st.session_state["page"], st.session_state)
    if token is None:
        st.query_params.pop(PARAMETER, None)
    elif token != st.query_params.get(PARAMETER):
        st.query_params[PARAMETER] = token
    text = visits.kept_text(space, remembered("ticket", lambda: visits.issue_ticket(space)), st.session_state, token)
    tab_storage.keep(text, place, has_upload=space.own is not None)


def start_afresh() -> None:
    jobs().discard_unfinished()
    # The widgets' records are kept, so that each widget is replaced instead of reporting its old value as a change.
    kept = {key: st.session_state[key] for key in ("widgets", "files taken", LINK_FOLLOWED) if key in st.session_state}
    st.session_state.clear()
    st.session_state.update(kept)
    tab_storage.forget_kept()
    st.query_params.clear()


def jobs() -> Jobs:
    """The visitor's jobs. Unfinished ones are stopped on a change of page, and when the tab is closed."""
    held = remembered("jobs", Jobs)
    return _until_disconnected(id(held), held)


@st.cache_resource(scope="session", max_entries=1, show_spinner=False, on_release=Jobs.discard_unfinished)
def _until_disconnected(identity: int, _held: Jobs) -> Jobs:
    return _held


def attempt(action: Callable[..., object], *arguments: Any) -> None:
    """Call a setter from a widget's callback, as in `on_click=attempt, args=(workspace().change, {"prior.c": 10})`.

    If it is refused, the reason stays at the top of the page until the next attempt.
    """
    st.session_state["refusal"] = None
    try:
        action(*arguments)
    except VarselError as error:
        st.session_state["refusal"] = str(error)


def notify(message: str) -> None:
    """Tell the user, in passing and in plain text, about something that was done for them."""
    notes: list[str] = remembered("notes", list)
    notes.append(message)


def live_fit(slow: bool = False) -> tuple[Fitting, Job[Posterior]]:
    """The current analysis's fit and the job that advances it. One that has finished on any page is not redone.

    Raises a `VarselError` if the analysis cannot run: call `page.problem_or_stop()` first.
    """
    fitting = workspace().fitting()
    fitting.slow = slow
    return fitting, jobs().ensure("fit", (fitting, fitting.problem.analysis), fitting.steps)


@contextmanager
def redrawn_if_it_ends(job: Job[Any]) -> Iterator[None]:
    """Rerun the page if the job ends while this block is drawn, since nothing would poll for the final state."""
    was_running = job.running
    yield
    if was_running and not job.running:
        st.rerun()


def while_running(watched: Sequence[Job[Any]], draw: Callable[[], None], every: float = FRAME_SECONDS) -> None:
    """Call `draw` now, and again several times a second while any job runs. The whole page reruns once they rest.

    `draw` runs as a fragment: its own widgets rerun it alone, unless they change the analysis or pause a job.
    """

    def state() -> tuple[object, ...]:
        running = any(job.running for job in watched)
        return running, workspace().data, workspace().analysis, st.session_state.get("refusal")

    def pace() -> float:
        """The seconds between frames. Drawing holds the GIL, so a busy server draws fewer frames for each visitor."""
        others = SCHEDULER.crowd + DRAWING.crowd - len(watched)
        return max(every, min(others * _SECONDS_PER_OTHER_JOB, _SLOWEST_FRAME_SECONDS))

    at_first, drawn, interval, since = state(), False, pace(), monotonic()

    def out_of_pace() -> bool:
        return bool(at_first[0]) and monotonic() - since > _PACE_KEPT_SECONDS and not 1 / 4 < pace() / interval < 4

    def frame() -> None:
        nonlocal drawn
        for job in watched:
            job.poll()
        # On the page's own run the fragment must draw, or what it drew before would vanish for a moment.
        if drawn and (state() != at_first or out_of_pace()):
            st.rerun()
        with DRAWING.turn(0) if drawn else nullcontext():
            draw()
            if drawn:
                keep_visit(name)
            drawn = True

    # A new name makes the fragment ignore the timer of the previous page run. On a busy server its ticks come late, and
    # Streamlit would throw away the page that it has just drawn in order to answer them.
    name = str(next(_pages_drawn))
    frame.__qualname__ += f" {name}"
    st.fragment(frame, run_every=interval if at_first[0] else None)()
