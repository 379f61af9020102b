"""Parses a binary file in a process of its own.

A small file can claim a vast table, and native parsers answer that, or damage, by aborting the process.
"""

import marshal
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from varsel_engine.base import VarselError, limits
from varsel_engine.table.formats import SAVE_AS, Format, check_shape
from varsel_engine.table.options import DETECT, ReadOptions

_SCRIPT = Path(__file__).with_name("parsers") / "main.py"
_BASE_MEMORY = 256 * 2**20
_MOST_MEMORY = 8 * 2**30
_SECONDS = 180
# Thread pools and allocators' arenas reserve address space, which counts against the limit.
_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}
_PROBLEMS = {
    "memory": "The {name} unpacks to something too large to read{too_large}",
    "time": f"The {{name}} takes more than {_SECONDS // 60} minutes to read. Save the table as CSV.",
    "password": "The {name} is protected by a password. Save a copy without one.",
    "encoding": "The text in the {name} cannot be decoded. Choose another encoding, or save the file as Unicode.",
    "damaged": f"The {{name}} is damaged or cut short, or of a kind that cannot be read. Save it again. {SAVE_AS}",
    "no table": "The {name} holds no data frame. Save one, as with saveRDS(table, file).",
    "install": "Reading the {name} needs the {package} package. Install it, or save the table as CSV.",
}


def refusal(file_format: Format, problem: str) -> VarselError:
    return VarselError(_PROBLEMS[problem].format(**file_format._asdict()))


def parse_in_child(
    file_format: Format, data: bytes, unpacked_size: int, asked: ReadOptions, catalog: bytes = b""
) -> dict[str, Any]:
    """The answer of the format's parser. Memory is granted in proportion to `unpacked_size`."""
    request = {
        "variant": file_format.variant,
        "encoding": None if asked.encoding == DETECT else asked.encoding,
        "sheet": None if asked.sheet == DETECT else asked.sheet,
        "catalog": catalog,
        "parser": file_format.parser,
        "memory": min(_BASE_MEMORY + file_format.memory_per_byte * unpacked_size, _MOST_MEMORY),
        "memory_per_cell": file_format.memory_per_cell,
        "rows": limits.MAX_ROWS,
        "columns": limits.MAX_COLUMNS,
        "cells": limits.MAX_CELLS,
    }
    try:
        done = subprocess.run(
            [sys.executable, "-P", str(_SCRIPT)],
            input=marshal.dumps((request, data)),
            env=os.environ | _ENVIRONMENT,
            capture_output=True,
            timeout=_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise refusal(file_format, "time") from None
    if done.returncode:
        exhausted = done.returncode == -9 or any(word in done.stderr.lower() for word in (b"memory", b"alloc"))
        raise refusal(file_format, "memory" if exhausted else "damaged")
    answer = marshal.loads(done.stdout)
    check_shape(*answer.get("shape", (0, 0)))
    if "error" in answer:
        raise refusal(file_format, answer["error"])
    return answer
