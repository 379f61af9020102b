"""A cache whose entries live exactly as long as their design."""

from collections.abc import Callable, Hashable
from functools import wraps
from threading import Lock
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

from varsel_engine.design.design import Design

Function = TypeVar("Function", bound=Callable[..., Any])
_KEPT_PER_DESIGN = 8


def per_design(function: Function) -> Function:
    """Cache `function(design, *hashables)`. A result that referred to its design would keep both alive for ever."""
    results: WeakKeyDictionary[Design, dict[Hashable, Any]] = WeakKeyDictionary()
    lock = Lock()

    @wraps(function)
    def cached(design: Design, *arguments: Hashable) -> Any:
        with lock:
            kept = results.setdefault(design, {})
            if arguments in kept:
                return kept[arguments]
        result = function(design, *arguments)
        with lock:
            if len(kept) >= _KEPT_PER_DESIGN:
                del kept[next(iter(kept))]
            return kept.setdefault(arguments, result)

    return cast(Function, cached)
