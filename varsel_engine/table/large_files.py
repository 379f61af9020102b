"""Reads a large file in a process of its own, where it holds up nobody else and can be stopped if memory runs short."""

import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

import psutil

from varsel_engine.base import memory
from varsel_engine.base.errors import VarselError, listed
from varsel_engine.base.workers import worker_count
from varsel_engine.table.options import ReadOptions
from varsel_engine.table.reader import read
from varsel_engine.table.reading import Reading

# Anything smaller is read in less time than a process takes to start. A binary file may be compressed.
_LARGE_TEXT, _LARGE_BINARY = 2**22, 2**18
_POLL_SECONDS = 0.05
_SMALLER = "use fewer rows or columns"
_readers = threading.Semaphore(max(worker_count() - 1, 1))


def read_upload(content: bytes, options: ReadOptions | None = None, *, name: str = "") -> Reading:
    """Reads a file as `read` does, but in a child process if it is large, so that a server stays responsive."""
    subject = listed([name]) if name else "this file"
    memory.require_room(len(content), subject, _SMALLER)
    if len(content) < (_LARGE_BINARY if b"\0" in content[:4096] else _LARGE_TEXT):
        return read(content, options, name=name)
    with _readers:
        answer = _ask_child(pickle.dumps((options, name)) + content, subject)
    memory.require_room(len(answer), subject, _SMALLER)
    found = pickle.loads(answer)
    if isinstance(found, VarselError):
        raise found
    return found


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
