"""Where compiled kernels are kept between starts. Whatever goes wrong with the cache is a miss."""

import hashlib
import logging
import os
import pickle
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any

import llvmlite
import numba
import numpy as np

from varsel_engine.numerics.fingerprint import describe, describe_type

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_NUMBA_SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML")


def cache_folder() -> Path:
    usual = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "varsel")
    return Path(os.environ.get("VARSEL_CACHE_DIR") or usual)


def unwritable_reason() -> str | None:
    try:
        cache_folder().mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=cache_folder(), buffering=0) as trial:
            trial.write(bytes(2**16))
    except OSError as error:
        return (
            f"Compiled code cannot be kept in {cache_folder()}: {error.strerror}. "
            "Set VARSEL_CACHE_DIR to a folder that can be written and has room."
        )
    return None


class KernelCache:
    """One file for each kernel and signature, with no index, so that processes can share the folder without locks.

    numba's own cache misses a change to a callee or a constant, raises on a damaged file, and needs to write to read.
    This one uses private parts of numba. If any is missing, every kernel is a miss, and is compiled as usual.
    """

    cache_path = None
    """numba reads this for a kernel's statistics."""

    def __init__(self, function: FunctionType) -> None:
        self._function = function
        self.unsaved = False
        """Whether something that was compiled could not be kept."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            context.refresh()
            content = self._path(signature, context).read_bytes()
            checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            # Damaged machine code would crash the process rather than raise.
            if hashlib.sha256(payload).digest() == checksum:
                return numba.core.compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        except Exception:
            logging.getLogger(__name__).debug("A kernel was not loaded", exc_info=True)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            # Code with dynamic globals holds addresses that mean nothing to another process.
            if compiled.library.has_dynamic_globals:
                return
            payload = numba.core.serialize.dumps(compiled._reduce())
            _write(self._path(signature, compiled.target_context), hashlib.sha256(payload).digest() + payload)
        except Exception:
            self.unsaved = True
            logging.getLogger(__name__).debug("A kernel was not saved", exc_info=True)

    def _path(self, signature: Any, context: Any) -> Path:
        parts = (
            (sys.version, numba.__version__, llvmlite.__version__, np.__version__),
            [getattr(numba.config, name, None) for name in _NUMBA_SETTINGS],
            context.codegen().magic_tuple(),
            [describe_type(kind) for kind in numba.core.sigutils.normalize_signature(signature)[0]],
            describe(self._function),
        )
        name = f"{self._function.__module__.removeprefix('varsel_engine.')}.{self._function.__name__}"
        return cache_folder() / f"{name}-{hashlib.sha256(repr(parts).encode()).hexdigest()[:24]}.kernel"


def _write(path: Path, content: bytes) -> None:
    """Writes a file atomically, so that no reader sees a part of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink()
