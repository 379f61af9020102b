"""A clock that stands still while its thread compiles a kernel, or loads one."""

import threading
from time import perf_counter

from numba.core import event


class _Compiling(threading.local):
    depth, since, seconds = 0, 0.0, 0.0


class _Listener(event.Listener):
    def on_start(self, _: object) -> None:
        if not _compiling.depth:
            _compiling.since = perf_counter()
        _compiling.depth += 1

    def on_end(self, _: object) -> None:
        _compiling.depth -= 1
        if not _compiling.depth:
            now = perf_counter()
            _compiling.seconds += now - _compiling.since
            # Threads that wait for the compiler together count once.
            _anywhere["seconds"] += now - max(_compiling.since, _anywhere["until"])
            _anywhere["until"] = now


class _Compilations(event.Listener):
    under_way = 0

    def on_start(self, _: object) -> None:
        _Compilations.under_way += 1

    def on_end(self, _: object) -> None:
        _Compilations.under_way -= 1


event.register("numba:compile", _Compilations())
_compiling, _anywhere = _Compiling(), {"seconds": 0.0, "until": 0.0}
event.register("numba:compiler_lock", _Listener())


def is_compiling() -> bool:
    """Whether any thread is compiling a kernel, as opposed to loading one."""
    return _Compilations.under_way > 0


def computing_time() -> float:
    """A clock in seconds that leaves out this thread's compiling. Compare its values only within one thread."""
    return perf_counter() - _compiling.seconds


def elapsed_time() -> float:
    """A clock in seconds that leaves out every thread's compiling, for work that is spread over threads."""
    return perf_counter() - _anywhere["seconds"]
