"""Every visitor's background work takes turns on the cores, with short work first."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic, sleep

from varsel_engine.base import worker_count

LONGEST_DELAY = 2.0
# A step that takes longer than this, as when it compiles, gives up its place so that others can start.
_LEASE_SECONDS = 0.5


class Scheduler:
    """At most `places` threads work at once. Among those waiting, the one that is due first goes next."""

    def __init__(self, places: int, lease_seconds: float = _LEASE_SECONDS) -> None:
        self._places, self._lease_seconds = places, lease_seconds
        self._due: dict[int, float] = {}
        self._held_until: dict[int, float] = {}
        self._changed = threading.Condition()

    @property
    def crowd(self) -> int:
        """The number of threads that are working or waiting."""
        return len(self._due) + len(self._held_until)

    @contextmanager
    def turn(self, served: float) -> Iterator[None]:
        """Wait for a place. Work that has had `served` seconds queues that much later, up to `LONGEST_DELAY`."""
        me = threading.get_ident()
        with self._changed:
            self._due[me] = monotonic() + min(served, LONGEST_DELAY)
            while not self._may_go(me):
                self._changed.wait(self._lease_seconds)
            del self._due[me]
            self._held_until[me] = monotonic() + self._lease_seconds
            self._changed.notify_all()
        try:
            yield
        finally:
            self._leave()

    def rest(self, seconds: float) -> None:
        """Sleep at the end of a step, and let another have its place meanwhile."""
        self._leave()
        sleep(seconds)

    def _may_go(self, thread: int) -> bool:
        now = monotonic()
        taken = sum(until > now for until in self._held_until.values())
        return taken < self._places and thread == min(self._due, key=self._due.__getitem__)

    def _leave(self) -> None:
        with self._changed:
            self._held_until.pop(threading.get_ident(), None)
            self._changed.notify_all()


SCHEDULER = Scheduler(worker_count())
DRAWING = Scheduler(1)
"""The queue for redrawing live frames, which together would keep the GIL from the thread that sends them."""
