"""The cores and the memory that this process may use: the computer's, or less if its control group sets a limit."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

import psutil

_OWN_PROCESS = Path("/proc/self")


@cache
def usable_cores() -> int:
    """The number of usable cores. A quota of CPU time counts as the cores that it would keep busy, rounded up."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for folder in _control_groups("cpu"):
        quota_and_period = _numbers(folder / "cpu.max") or [
            *_numbers(folder / "cpu.cfs_quota_us"),
            *_numbers(folder / "cpu.cfs_period_us"),
        ]
        if len(quota_and_period) == 2:
            limits.append(math.ceil(quota_and_period[0] / quota_and_period[1]))
    return min(limits)


def usable_memory() -> int:
    """The usable memory in bytes."""
    limits = [int(psutil.virtual_memory().total)]
    for folder in _control_groups("memory"):
        limits += _numbers(folder / "memory.max") + _numbers(folder / "memory.limit_in_bytes")
    return min(limits)


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of the process's own group and of the groups above it, whose limits hold too. Only Linux has any.

    Version 1 mounts a hierarchy for each controller. Version 2 has one for all, listed under an empty name.
    """
    with suppress(OSError, ValueError):
        memberships = [line.split(":", 2) for line in (_OWN_PROCESS / "cgroup").read_text().splitlines()]
        groups = {name: PurePosixPath(group) for _, names, group in memberships for name in names.split(",")}
        for line in (_OWN_PROCESS / "mountinfo").read_text().splitlines():
            _, _, _, root, mount_point, *_, file_system, _, options = line.split(" ")
            has_controller = file_system == "cgroup" and controller in options.split(",")
            group = groups.get("" if file_system == "cgroup2" else controller if has_controller else "none")
            if group:
                # A container may mount only its own part of the hierarchy.
                inside = group.relative_to(root) if group.is_relative_to(root) else PurePosixPath()
                yield from (Path(mount_point, each) for each in (inside, *inside.parents))


def _numbers(file: Path) -> list[int]:
    """The positive whole numbers in a file of limits. "No limit" is written as "max" or as -1."""
    try:
        return [int(word) for word in file.read_text().split() if word.isdecimal() and int(word)]
    except OSError:
        return []
