"""How kernels are compiled, and where the result is kept between starts."""

import hashlib
import os
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (varsel_engine[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_OPTIONS = {
    # Sums may be reordered, so that they vectorise, but infinities keep their meaning.
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
    # Kernels allocate nothing. Without reference counts, threads that share an array do not contend for it.
    "_nrt": False,
}


def kernel(function: Function) -> Function:
    """A compiled function that Python calls. It releases the GIL, and its callers supply all of its memory."""
    folder = _cache_folder(Path(function.__code__.co_filename))
    users_choice = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or users_choice
    try:
        return numba.njit(nogil=True, cache=folder is not None, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = users_choice


def routine(function: Function) -> Function:
    """A function for kernels to call."""
    return register_jitable(**_OPTIONS)(function)


def inline(function: Function) -> Function:
    """A `routine` that is short enough, or hot enough, to be merged into its callers."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


@cache
def _cache_folder(source: Path) -> str | None:
    """numba misses a change to a callee in another file, so the folder is named after all the code compiled in."""
    digest = hashlib.sha256(f"{numba.__version__} {sys.version}".encode())
    for path in sorted(compiled_sources(source)):
        digest.update(path.read_bytes())
    try:
        home = os.environ.get("VARSEL_CACHE_DIR") or Path(
            os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "varsel"
        )
        folder = Path(home, f"{source.stem}-{digest.hexdigest()[:16]}")
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return str(folder) if os.access(folder, os.W_OK) else None


@cache
def compiled_sources(source: Path) -> frozenset[Path]:
    """This file, and every file of compiled code that it imports, directly or not."""
    found = {source, Path(__file__)}
    for module, names in _IMPORT.findall(source.read_text("utf-8")):
        place = _ROOT.joinpath(*module.split("."))
        for path in [place.with_suffix(".py"), *(place / f"{name}.py" for name in re.findall(r"\w+", names))]:
            if path not in found and path.is_file() and "numerics.jit import" in path.read_text("utf-8"):
                found |= compiled_sources(path)
    return frozenset(found)
