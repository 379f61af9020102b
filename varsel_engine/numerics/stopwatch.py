"""Clocks that stand still while a kernel is compiled or loaded, and that never run backwards."""

import threading
from time import perf_counter

from numba.core import event


class _Stopwatch(event.Listener):
    """Stands still from the start of one of numba's events until every event that overlaps it has ended."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self.open_events = 0
        self._stopped_at = self._seconds_stopped = 0.0

    def on_start(self, _: object) -> None:
        with self._lock:
            if not self.open_events:
                self._stopped_at = perf_counter()
            self.open_events += 1

    def on_end(self, _: object) -> None:
        with self._lock:
            if self.open_events == 1:
                self._seconds_stopped += perf_counter() - self._stopped_at
            # An event may have begun on another thread before this module was imported.
            self.open_events = max(self.open_events - 1, 0)

    def read(self) -> float:
        with self._lock:
            return (self._stopped_at if self.open_events else perf_counter()) - self._seconds_stopped


class _ThreadStopwatch(_Stopwatch, threading.local):
    """Each thread has its own state, so only its own events stop it."""


_this_thread, _all_threads, _compilations = _ThreadStopwatch(), _Stopwatch(), _Stopwatch()
event.register("numba:compiler_lock", _this_thread)
event.register("numba:compiler_lock", _all_threads)
event.register("numba:compile", _compilations)


def is_compiling() -> bool:
    """Whether any thread is compiling a kernel, as opposed to loading one."""
    return _compilations.open_events > 0


def computing_time() -> float:
    """A clock in seconds that leaves out this thread's compiling. Compare its values only within one thread."""
    return _this_thread.read()


def elapsed_time() -> float:
    """A clock in seconds that leaves out every thread's compiling, for work that is spread over threads."""
    return _all_threads.read()
