"""Reads a large file in a process of its own, where it holds up nobody else and can be stopped if memory runs short."""

import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from time import thread_time

import psutil

from varsel_engine.base import VarselError, listed, memory, worker_count
from varsel_engine.table.options import ReadOptions
from varsel_engine.table.read_log import Reading
from varsel_engine.table.reader import read

# Anything smaller is read in less time than a process takes to start. A binary file may be compressed.
_LARGE_TEXT, _LARGE_BINARY = 2**22, 2**18
# Tidy text is quicker still, so up to this size a trial on a part of the file decides.
_LARGE_TIDY_TEXT, _TRIAL_SHARE = 2**25, 1 / 16
_PROCESS_START_SECONDS = 1.0
_POLL_SECONDS = 0.05
_SMALLER = "use fewer rows or columns"
_readers = threading.Semaphore(max(worker_count() - 1, 1))


def read_upload(content: bytes, options: ReadOptions | None = None, *, name: str = "") -> Reading:
    """Reads a file as `read` does, but in a child process if it is large, so that a server stays responsive."""
    subject = listed([name]) if name else "this file"
    memory.require_room(len(content), subject, _SMALLER)
    if _is_quick_to_read(content, options):
        return read(content, options, name=name)
    with _readers:
        answer = _ask_child(pickle.dumps((options, name)) + content, subject)
    memory.require_room(len(answer), subject, _SMALLER)
    found = pickle.loads(answer)
    if isinstance(found, VarselError):
        raise found
    return found


def _is_quick_to_read(content: bytes, options: ReadOptions | None) -> bool:
    if b"\0" in content[:4096]:
        return len(content) < _LARGE_BINARY
    if not _LARGE_TEXT <= len(content) < _LARGE_TIDY_TEXT:
        return len(content) < _LARGE_TEXT
    began = thread_time()
    try:
        read(content[: int(len(content) * _TRIAL_SHARE)].rpartition(b"\n")[0], options)
    except VarselError:
        return False
    return (thread_time() - began) / _TRIAL_SHARE < _PROCESS_START_SECONDS


def _ask_child(request: bytes, subject: str) -> bytes:
    path = os.pathsep.join(filter(None, [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")]))
    child = subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import answer; answer()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": path},
    )
    with child, ThreadPoolExecutor(1) as thread:
        exchange = thread.submit(child.communicate, request)
        try:
            while not wait([exchange], _POLL_SECONDS).done:
                with suppress(psutil.Error):
                    memory.HELD_BY_CHILDREN[child.pid] = sum(
                        each.memory_info().rss for each in _process_tree(child.pid)
                    )
                memory.require_room(0, subject, _SMALLER)
        except VarselError:
            with suppress(psutil.Error):
                for each in _process_tree(child.pid):
                    each.kill()
            raise
        finally:
            memory.HELD_BY_CHILDREN.pop(child.pid, None)
    if child.returncode:
        raise VarselError(f"Reading {subject} was cut short, perhaps for lack of memory. Try again, or {_SMALLER}.")
    return exchange.result()[0]


def _process_tree(pid: int) -> list[psutil.Process]:
    """The process and its descendants, since a binary format's parser runs in a further process."""
    process = psutil.Process(pid)
    return [process, *process.children(recursive=True)]


def answer() -> None:
    """The child process's whole work."""
    options, name = pickle.load(sys.stdin.buffer)
    found: Reading | VarselError
    try:
        found = read(sys.stdin.buffer.read(), options, name=name)
    except VarselError as error:
        found = error
    pickle.dump(found, sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)
