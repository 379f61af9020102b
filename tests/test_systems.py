"""What varsel makes of the computer that it is installed on."""

import platform
import runpy
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from varsel_engine.base import machine
from varsel_ui.runtime import compiling

MB = 2**20
LAYOUTS = {
    "version 2, limited above the own group": (
        "0::/users/ann/app",
        ["/ {top} rw shared:4 - cgroup2 cgroup2 rw"],
        {
            "users/ann/app/memory.max": "max",
            "users/ann/app/cpu.max": "max 100000",
            "users/ann/memory.max": 690 * MB,
            "users/cpu.max": "250000 100000",
            "users/bob/memory.max": MB,
        },
    ),
    "version 1, nested, beside an empty version 2": (
        "4:memory:/jobs/7\n2:cpu,cpuacct:/jobs/8\n0::/",
        [
            "/ {top}/memory rw - cgroup cgroup rw,memory",
            "/ {top}/cpu rw - cgroup cgroup rw,cpu,cpuacct",
            "/ {top}/unified rw - cgroup2 cgroup2 rw",
        ],
        {
            "memory/memory.limit_in_bytes": 2**63 - 4096,
            "memory/jobs/7/memory.limit_in_bytes": 690 * MB,
            "cpu/cpu.cfs_quota_us": -1,
            "cpu/cpu.cfs_period_us": 100_000,
            "cpu/jobs/8/cpu.cfs_quota_us": 150_000,
            "cpu/jobs/8/cpu.cfs_period_us": 50_000,
        },
    ),
    "a container that mounts only its own group": (
        "0::/docker/abc",
        ["/docker/abc {top} ro - cgroup2 cgroup2 rw"],
        {"memory.max": 690 * MB, "cpu.max": "300000 100000"},
    ),
}


@pytest.fixture
def process(tmp_path, monkeypatch):
    """The folder that describes a process on a computer with 64 cores."""
    monkeypatch.setattr(machine, "_OWN_PROCESS", tmp_path)
    monkeypatch.setattr(machine.os, "sched_getaffinity", lambda _: range(64), raising=False)
    return tmp_path


@pytest.mark.parametrize(("groups", "mounts", "files"), LAYOUTS.values(), ids=LAYOUTS)
def test_cores_and_memory_are_those_of_the_own_control_group(process, groups, mounts, files):
    (process / "cgroup").write_text(groups)
    (process / "mountinfo").write_text("".join(f"36 27 0:32 {line.format(top=process)}\n" for line in mounts))
    for name, content in files.items():
        (process / name).parent.mkdir(parents=True, exist_ok=True)
        (process / name).write_text(f"{content}\n")
    assert (machine.usable_cores.__wrapped__(), machine.usable_memory()) == (3, 690 * MB)


def test_without_control_groups_they_are_the_computers(process):
    assert (machine.usable_cores.__wrapped__(), machine.usable_memory()) == (64, machine.psutil.virtual_memory().total)


@pytest.mark.parametrize(
    ("version", "processor", "advice"),
    [((3, 14), "x86_64", "3.13"), ((3, 13), "x86_64", None), ((3, 14), "arm64", None), ((3, 10), "arm64", "3.11")],
)
def test_an_install_on_a_mac_names_a_python_that_works(monkeypatch, version, processor, advice):
    said = []
    with monkeypatch.context() as patch:
        patch.setattr(sys, "version_info", version)
        patch.setattr(sys, "platform", "darwin")
        patch.setattr(sys, "exit", said.append)
        patch.setattr(platform, "machine", lambda: processor)
        runpy.run_path(str(Path(__file__).parents[1] / "check_python.py"))
    assert [advice in message for message in said] == ([True] if advice else [])


@pytest.mark.parametrize(("megabytes", "processes"), [("650", 0), ("2000", 1)])
def test_compiling_ahead_needs_room_and_has_no_pipe_to_wait_on(monkeypatch, megabytes, processes):
    """On Windows, importing NumPy hangs while another thread waits on a piped standard input."""
    inputs = []

    def record(command, stdin, **options):
        inputs.append(stdin)
        raise OSError

    monkeypatch.setenv("VARSEL_COMPILE_AHEAD", "1")
    monkeypatch.setenv("VARSEL_MEMORY_MB", megabytes)
    monkeypatch.setattr(compiling, "_begun", threading.Lock())
    monkeypatch.setattr(subprocess, "Popen", record)
    compiling.compile_ahead()
    assert inputs == [subprocess.DEVNULL] * processes
