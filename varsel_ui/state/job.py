"""Background work that a page starts, polls, pauses and abandons."""

import threading
from collections.abc import Callable, Generator, Hashable
from time import monotonic
from typing import Any, Generic, TypeVar

from varsel_engine.base import VarselError, explained, require_room
from varsel_ui.state.scheduler import SCHEDULER

Snapshot = TypeVar("Snapshot")
Work = Generator[Snapshot | None, None, None]
"""Yields after every few hundredths of a second of work: a new snapshot, or None to keep the last one."""

IDLE_SECONDS = 15.0


class Job(Generic[Snapshot]):
    """Steps through a generator on a thread of its own, which must not call Streamlit.

    A job that is paused, or that nobody has polled for `idle_seconds`, holds no thread; it goes on from where it was
    when it is resumed or polled again. Stopping closes the generator, so a `finally` there can cancel futures.
    """

    def __init__(self, work: Work[Snapshot], idle_seconds: float = IDLE_SECONDS) -> None:
        self.latest: Snapshot | None = None
        self.error: VarselError | None = None
        self.done = False
        """Whether the work has reached its end or failed."""
        self.paused = False
        self.stopped = False
        self._work = work
        self._idle_seconds = idle_seconds
        self._changed = threading.Condition()
        self._has_thread = False
        self._served = 0.0
        self.started = self._polled = monotonic()
        self.poll()

    @property
    def running(self) -> bool:
        """Whether the job will go on by itself, in which case the page should keep polling."""
        return not (self.done or self.paused or self.stopped)

    def poll(self) -> Snapshot | None:
        """The latest snapshot. Asking keeps the job alive."""
        with self._changed:
            self._polled = monotonic()
            if self.running and not self._has_thread:
                self._has_thread = True
                threading.Thread(target=self._step_on, name="varsel job", daemon=True).start()
            return self.latest

    def wait(self, seconds: float, until: Callable[[Snapshot], bool] = lambda _: False) -> Snapshot | None:
        """Wait up to `seconds` for the job to stop running or for a snapshot that satisfies `until`, and then poll."""
        self.poll()
        with self._changed:
            self._changed.wait_for(
                lambda: not self._has_thread or (self.latest is not None and until(self.latest)), seconds
            )
        return self.poll()

    def pause(self) -> None:
        self.paused = True

    def resume(self) -> None:
        self.paused = False
        self.poll()

    def stop(self) -> None:
        """Stop the job for good at the end of its current step. `latest` keeps its value."""
        with self._changed:
            self.stopped = True
            if not self._has_thread:
                self._work.close()

    def _step_on(self) -> None:
        while self._wanted():
            with SCHEDULER.turn(self._served):
                began = monotonic()
                # It may have been stopped or paused while it waited.
                if self.running:
                    self._step()
                self._served += monotonic() - began

    def _step(self) -> None:
        try:
            require_room(0, "this computation", "use fewer terms, rows or chains", under_way=True)
            snapshot = next(self._work)
            if snapshot is not None:
                self.latest = snapshot
        except StopIteration:
            self.done = True
        except Exception as error:
            self.error, self.done = explained(error), True

    def _wanted(self) -> bool:
        with self._changed:
            self._has_thread = self.running and monotonic() - self._polled < self._idle_seconds
            if self.stopped:
                self._work.close()
            self._changed.notify_all()
            return self._has_thread


class Jobs:
    """One visitor's jobs, by name."""

    def __init__(self) -> None:
        self._jobs: dict[str, tuple[Hashable, Job[Any]]] = {}

    def ensure(self, name: str, key: Hashable, work: Callable[[], Work[Snapshot]]) -> Job[Snapshot]:
        """The job of this name. If `key` is not the one it started with, it is stopped and `work()` takes its place."""
        held = self._jobs.get(name)
        if held is None or held[0] != key:
            self.discard(name)
            held = self._jobs[name] = key, Job(work())
        return held[1]

    def get(self, name: str) -> Job[Any] | None:
        held = self._jobs.get(name)
        return held[1] if held else None

    def discard(self, name: str) -> None:
        """Stop and forget a job, so that the next `ensure` starts afresh."""
        if held := self._jobs.pop(name, None):
            held[1].stop()

    def discard_unfinished(self) -> None:
        """Stop the unfinished jobs. Finished ones keep their results for when the visitor returns."""
        for name, (_, job) in list(self._jobs.items()):
            if not job.done:
                self.discard(name)
