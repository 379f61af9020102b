"""How much of a virtual machine's time went to others, without which a time on the clock cannot be judged."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_COUNTERS = Path("/proc/stat")


def _worked_and_stolen() -> tuple[int, int]:
    user, nice, system, _, _, irq, soft_irq, stolen = map(int, _COUNTERS.read_text().split()[1:9])
    return user + nice + system + irq + soft_irq, stolen


@contextmanager
def stolen_time() -> Iterator[None]:
    """Prints the share at the end. Only Linux counts it."""
    before = _worked_and_stolen() if _COUNTERS.exists() else None
    yield
    if before:
        worked, stolen = (now - then for now, then in zip(_worked_and_stolen(), before, strict=True))
        print(f"The host withheld {stolen / max(worked + stolen, 1):.0%} of the processor time that was asked for.")
