"""Compiles ahead, in processes of the lowest priority that fill the kernels' cache. Light to import.

A thread would hold Python's lock and numba's. A kernel that a visitor asks for too early is compiled by the server
itself, at once and at its own priority.
"""

import gc
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from time import sleep

import psutil

from varsel_ui import GARBAGE_THRESHOLD

_PARTS = ("linear", "other")
# Each process takes about 600 MB, beside the server's own.
_MEMORY_FOR_ONE, _MEMORY_FOR_TWO = 1200 * 2**20, 3 * 2**30
_WAIT_SECONDS = 4
_begun = threading.Lock()
PROCESSES: list[subprocess.Popen[bytes]] = []


def compile_ahead() -> None:
    """Start the compiling processes, once. Call this after the engine has been imported."""
    from varsel_engine.base import server_allowance, usable_cores

    if os.environ.get("VARSEL_COMPILE_AHEAD") == "0" or not _begun.acquire(blocking=False):
        return
    if (allowance := server_allowance()) < _MEMORY_FOR_ONE:
        return
    side_by_side = usable_cores() > 1 and allowance >= _MEMORY_FOR_TWO
    # A host may run the app from a checkout that is not installed.
    path = os.pathsep.join(filter(None, [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")]))
    for parts in [[part] for part in _PARTS] if side_by_side else [list(_PARTS)]:
        with suppress(OSError):
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(os.getpid()), *parts],
                stdin=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1", "VARSEL_THREADS": "1"},
                creationflags=getattr(subprocess, "IDLE_PRIORITY_CLASS", 0),
            )
            PROCESSES.append(process)
            threading.Thread(target=process.wait, daemon=True).start()
            if hasattr(os, "setpriority"):
                os.setpriority(os.PRIO_PROCESS, process.pid, 19)


def _compile(server: int, parts: list[str]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(GARBAGE_THRESHOLD)
    threading.Thread(target=_end_with, args=(server,), daemon=True).start()
    # Even at this priority it would slow the first page, on a processor whose threads share a core.
    sleep(_WAIT_SECONDS)

    from varsel_engine.numerics import unwritable_reason
    from varsel_engine.preparation import steps

    gc.freeze()
    if reason := unwritable_reason():
        if _PARTS[0] in parts:
            print(f"varsel: nothing is compiled ahead. {reason}", file=sys.stderr)
        return
    for part in parts:
        for step in steps(linear=part == "linear"):
            step.run()


def _end_with(server: int) -> None:
    """Exit when the server does. This polls, since on Windows a thread blocked on stdin makes NumPy's import hang."""
    with suppress(psutil.Error):
        process = psutil.Process(server)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            sleep(0.5)
    os._exit(0)


if __name__ == "__main__":
    _compile(int(sys.argv[1]), sys.argv[2:])
