"""One pool of threads for the whole process, served in order of arrival, so that many runs share the cores fairly."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

from varsel_engine.base.machine import usable_cores

Item = TypeVar("Item")
Result = TypeVar("Result")
_thread = threading.local()


def worker_count() -> int:
    """The cores that this process may use, or VARSEL_THREADS."""
    asked = os.environ.get("VARSEL_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    return usable_cores()


@cache
def pool() -> ThreadPoolExecutor:
    """The shared pool. Keep each task to a fraction of a second, since later ones wait behind it."""
    return ThreadPoolExecutor(worker_count(), "varsel", initializer=setattr, initargs=(_thread, "in_pool", True))


def run_each(task: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    # A worker that waited for other workers could wait for ever.
    if getattr(_thread, "in_pool", False):
        return [task(item) for item in items]
    return list(pool().map(task, items))


if hasattr(os, "register_at_fork"):
    # A forked child inherits the pool, but not its threads.
    os.register_at_fork(after_in_child=pool.cache_clear)
