"""A description of everything that numba compiles into a kernel, which names the kernel in the cache.

numba freezes the globals, closure variables and defaults that a function uses, and those of every function that it
calls. The description follows the same names, so it needs no list of files, and ignores comments and line numbers.
"""

import inspect
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types

# These libraries' code is not followed, since their versions are also in the key.
_LIBRARIES = ("numba", "llvmlite", "numpy", "builtins", "math")


def describe(function: FunctionType) -> str:
    return "\n".join(_parts(function, (), {}))


def describe_type(kind: Any) -> str:
    """A type's full name. numba's name for a named tuple leaves out its module and the order of its fields."""
    if isinstance(kind, types.BaseNamedTuple):
        fields = ", ".join(f"{name}: {describe_type(part)}" for name, part in zip(kind.fields, kind, strict=True))
        return f"{_name(kind.instance_class)}({fields})"
    if isinstance(kind, types.BaseTuple):
        return f"({', '.join(map(describe_type, kind))})"
    return str(kind)


def _parts(value: Any, attributes: tuple[str, ...], seen: dict[Any, int]) -> Iterator[str]:
    """Describes a value. `attributes` are the names in the function that uses it, which may be its attributes."""
    # A kernel or an intrinsic stands for the function that it was made from.
    if type(value).__module__.startswith("numba."):
        value = getattr(value, "__wrapped__", value)
    if isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    elif isinstance(value, tuple | list):
        yield f"{_name(type(value))} {getattr(value, '_fields', len(value))}"
        for item in value:
            yield from _parts(item, attributes, seen)
    elif isinstance(value, frozenset | set):
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, dict):
        yield from _parts(list(value.items()), attributes, seen)
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()} {value.co_exceptiontable.hex()} {value.co_names} {value.co_varnames}"
        yield from _parts(value.co_consts, attributes, seen)
    elif isinstance(value, ModuleType | type) or inspect.isroutine(value):
        yield _name(value)
        mark = value if isinstance(value, FunctionType) else (value, attributes)
        if mark in seen:
            yield f"as number {seen[mark]}"
        elif _name(value).partition(".")[0] not in _LIBRARIES:
            seen[mark] = len(seen)
            yield from _contents(value, attributes, seen)
    else:
        yield repr(value)


def _contents(owner: Any, attributes: tuple[str, ...], seen: dict[Any, int]) -> Iterator[str]:
    if isinstance(owner, FunctionType):
        attributes = tuple(_names_in(owner.__code__))
        cells = [cell.cell_contents for cell in owner.__closure__ or ()]
        used = [owner.__code__, owner.__defaults__, vars(owner).get("jit_options"), cells]
        used += [owner.__globals__[name] for name in attributes if name in owner.__globals__]
    elif isinstance(owner, type) and issubclass(owner, tuple):
        used = [getattr(owner, "_fields", ()), getattr(owner, "_field_defaults", {})]
    else:
        used = [getattr(owner, name) for name in attributes if hasattr(owner, name)]
    yield from _parts(used, attributes, seen)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _name(value: Any) -> str:
    return value.__name__ if isinstance(value, ModuleType) else f"{value.__module__}.{value.__qualname__}"
