"""A cap on the memory of the whole process, for a shared server. Without `set_cap` there is none."""

import ctypes
import gc
import logging
import os
import sys
from contextlib import suppress
from time import monotonic

import psutil

from varsel_engine.base.errors import VarselError
from varsel_engine.base.machine import usable_memory

_USUAL_SHARE = 0.8
_NEW_WORK_SHARE = 0.9
"""New work may fill this share of the cap. The rest is kept for work that is already under way."""
_RELEASE_SECONDS = 2.0
_cap: int | None = None
_released = -_RELEASE_SECONDS


def server_allowance() -> int:
    """The bytes that a server may use: VARSEL_MEMORY_MB, or else most of what the computer gives this process."""
    asked = os.environ.get("VARSEL_MEMORY_MB", "")
    if asked and not asked.isdecimal():
        logging.getLogger(__name__).warning("VARSEL_MEMORY_MB must be a whole number, such as 4000, and was ignored.")
    return int(asked) << 20 if asked.isdecimal() else int(_USUAL_SHARE * usable_memory())


def set_cap(most_bytes: int | None) -> None:
    global _cap
    _cap = most_bytes


def require_room(needed: int, subject: str, remedy: str = "", under_way: bool = False) -> None:
    """Raises a polite refusal unless so many more bytes fit under the cap."""
    if _cap is None:
        return
    most = _cap if under_way else _NEW_WORK_SHARE * _cap
    if in_use() + needed > most and monotonic() - _released > _RELEASE_SECONDS:
        release()
    if in_use() + needed > most:
        raise VarselError(
            f"Sorry, this server has too little memory free for {subject} just now. Please try again in a few minutes"
            f"{remedy and f', or {remedy}'}. Whoever runs the server can raise its limit of {_cap >> 20:,} MB."
        )


def in_use() -> int:
    return int(psutil.Process().memory_info().rss) + sum(HELD_BY_CHILDREN.copy().values())


HELD_BY_CHILDREN: dict[int, int] = {}
"""The bytes in use by each child process. Whoever starts a child keeps its entry up to date."""


def release() -> None:
    """Frees unused memory now. Python counts objects, not bytes, so it can keep a large dead table for hours."""
    global _released
    _released = monotonic()
    gc.collect()
    if sys.platform == "linux":
        # glibc holds on to freed memory unless it is asked. Other C libraries lack the function.
        with suppress(AttributeError, OSError):
            ctypes.CDLL(None).malloc_trim(0)
