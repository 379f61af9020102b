"""Writing to a terminal, where users' text must not act as control codes."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import TextIO

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def say(text: str, to: TextIO | None = None) -> None:
    """Prints to standard error by default, with control characters blanked."""
    stream = to or sys.stderr
    encoding = stream.encoding or "utf-8"
    print(_CONTROL.sub(" ", text).encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


@contextmanager
def progress_line(label: str, is_steady: bool = True) -> Iterator[Callable[..., None]]:
    """A line of progress with the time left, shown only if standard error is a terminal.

    For steady work the time left follows from the pace so far. Other work gives its own estimate.
    """
    first: list[tuple[float, float]] = []

    def write(text: str) -> None:
        if sys.stderr.isatty():
            print(f"\r{text:<79}\r", end="", file=sys.stderr, flush=True)

    def show(share: float, left: float | None = None) -> None:
        # The first turn may have compiled, so the pace is taken from then on.
        first.append((perf_counter(), share))
        del first[1:]
        began, done_before = first[0]
        if is_steady and share > done_before:
            left = (perf_counter() - began) * (1 - share) / (share - done_before)
        write(f"{label}: {share:.0%}" + ("" if left is None else f", about {left:.0f} s left (Ctrl-C stops)"))

    write(f"{label}: starting (a method compiles on its first use)")
    try:
        yield show
    finally:
        write("")
