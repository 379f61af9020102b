import errno
import sys
from collections import namedtuple
from pathlib import Path

import numba
import pytest

from varsel_engine.numerics import jit
from varsel_engine.numerics.fingerprint import describe, describe_type
from varsel_engine.numerics.kernel_cache import unwritable_reason

SOURCE = """
import types
limits = types.ModuleType("limits")
limits.SHIFT, SCALE = {shift}, {scale}

def made(power):
    @jit.inline
    def callee(x, extra={default}):
        return {sign} SCALE * x**power + limits.SHIFT + extra
    return callee

callee = made({power})

@jit.kernel
def caller(x):
    return callee(x)
"""
USUAL = {"shift": 0.0, "scale": 1.0, "default": 0.0, "sign": "", "power": 1}


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Defines the kernel anew, as another start would, and returns its answer and whether it came from the cache."""
    monkeypatch.setenv("VARSEL_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(jit, "KERNELS", [])

    def start(prefix="", **changes):
        monkeypatch.setattr(jit, "_defined", jit.Counter())
        names = {"jit": jit, "__name__": __name__}
        exec(prefix + SOURCE.format(**USUAL | changes), names)
        return names["caller"](3.0), bool(names["caller"].stats.cache_hits)

    return start


def test_whatever_is_compiled_in_is_in_the_key(fresh):
    assert fresh() == (3, False)
    assert fresh("# Lines have moved.\n\n") == (3, True)
    assert fresh(scale=2.0) == (6, False)
    assert fresh(shift=1.0) == (4, False)
    assert fresh(default=2.0) == (5, False)
    assert fresh(sign="-") == (-3, False)
    assert fresh(power=2) == (9, False)
    assert fresh() == (3, True)


@pytest.mark.parametrize("damage", [lambda _: b"", lambda old: old[:-9], lambda old: old[:999] + b"?!" + old[1001:]])
def test_a_damaged_file_is_a_miss_and_is_replaced(fresh, tmp_path, damage):
    fresh()
    (file,) = (tmp_path / "cache").iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [fresh(), fresh()] == [(3, False), (3, True)]


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_folder_that_is_full_or_read_only_is_still_read(fresh, tmp_path, monkeypatch, code):
    def refuse(path, content):
        path.touch()
        raise OSError(code, "refused")

    fresh()
    monkeypatch.setattr(Path, "write_bytes", refuse)
    assert [fresh(), fresh(scale=2.0), fresh(scale=2.0)] == [(3, True), (6, False), (6, False)]
    assert len(list((tmp_path / "cache").iterdir())) == 1


def test_a_folder_that_cannot_be_made(fresh, tmp_path):
    (tmp_path / "cache").touch()
    assert fresh() == (3, False)
    assert "VARSEL_CACHE_DIR" in unwritable_reason()


def test_without_numbas_private_hooks_a_kernel_is_compiled_plainly(fresh, monkeypatch):
    fresh()
    monkeypatch.setattr(jit, "_private", jit.cache(jit._private.__wrapped__))
    monkeypatch.delitem(sys.modules, "varsel_engine.numerics.routine_compiler")
    # numba needs these two itself, so they are gone only while varsel looks for them.
    with monkeypatch.context() as patch:
        patch.setattr("numba.core.codegen.JITCodeLibrary", object)
        patch.delattr("numba.core.cpu.CPUTargetOptions")
        assert jit._routine_pipeline() == {}
        assert "_nrt" not in jit._declared(lambda: None)
    monkeypatch.delattr("numba.core.compiler.CompileResult._rebuild")
    monkeypatch.delattr("numba.core.compiler.CompileResult._reduce")
    assert [fresh(), fresh()] == [(3, False), (3, False)]


def test_the_installed_numba_has_every_private_hook():
    assert jit._routine_pipeline()
    assert jit._declared(lambda: None).items() >= jit._PRIVATE_OPTIONS.items()


def test_the_order_of_a_tuples_fields_is_in_the_key():
    ab, ba = (numba.typeof(namedtuple("Pair", fields)(1.0, 2.0)) for fields in ("a b", "b a"))
    assert describe_type(ab) != describe_type(ba)


def test_no_kernels_key_holds_an_address():
    """It would differ at every start."""
    assert len(jit.KERNELS) > 15
    assert [kernel for kernel in jit.KERNELS if " at 0x" in describe(kernel.py_func)] == []
