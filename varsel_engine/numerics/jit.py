"""How kernels are compiled. Whichever of numba's private hooks is missing, plain compiling takes its place."""

import logging
from collections import Counter
from collections.abc import Callable
from functools import cache
from pkgutil import resolve_name
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from varsel_engine.numerics.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

KERNELS: list[Any] = []
"""Every kernel that has been imported."""
_OPTIONS = {
    # Sums may be reordered, so that they vectorise, but infinities keep their meaning.
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
}
# Kernels allocate nothing. Without reference counts, threads that share an array do not contend for it.
_PRIVATE_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}
_defined: Counter[tuple[str, str]] = Counter()


def kernel(function: Function) -> Function:
    """A compiled function that Python calls. It releases the GIL, and its callers supply all of its memory."""
    compiled = numba.njit(**_declared(function, nogil=True))(function)
    compiled._cache = KernelCache(cast(Any, function))
    KERNELS.append(compiled)
    return compiled


def routine(function: Function) -> Function:
    """A function for kernels to call."""
    return register_jitable(**_routine_pipeline(), **_declared(function))(function)


def inline(function: Function) -> Function:
    """A `routine` that is short enough, or called often enough, to be inlined into its callers."""
    return register_jitable(**_routine_pipeline(), **_declared(function, forceinline=True))(function)


def _declared(function: Any, **options: Any) -> dict[str, Any]:
    """The function's options, which it keeps for the cache's key."""
    # numba tells closures of one name apart by a counter, which could coincide in kernels from different processes.
    name = function.__module__, function.__qualname__
    _defined[name] += 1
    if function.__closure__:
        function.__qualname__ += f"_{_defined[name]}"
    known = _private("numba.core.cpu:CPUTargetOptions")
    private = {name: value for name, value in _PRIVATE_OPTIONS.items() if hasattr(known, name)}
    function.jit_options = _OPTIONS | private | options
    return dict(function.jit_options)


def _routine_pipeline() -> dict[str, Any]:
    compiler = _private("varsel_engine.numerics.routine_compiler:RoutineCompiler")
    return {"pipeline_class": compiler} if compiler else {}


@cache
def _private(name: str) -> Any:
    """The object named as "module:attribute", or None if it needs something that this numba lacks."""
    try:
        return resolve_name(name)
    except (ImportError, AttributeError):
        logging.getLogger(__name__).warning("This numba does not support %s, so compiling is slower.", name)
        return None
