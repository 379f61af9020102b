"""What every part of an analysis shares: checked, hashable values, and their form in the analysis file."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import field, fields
from functools import cache
from numbers import Real
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from varsel_engine.base.errors import VarselError, listed, shortened, suggestion

Value = TypeVar("Value")
PerTerm = float | Mapping[str, float]
"""One number for all terms, or a map by term in which "*" stands for the rest."""

# Squares and reciprocals of anything within these bounds stay finite.
_SMALLEST, _LARGEST = 1e-100, 1e100


class FrozenMap(Mapping[str, Value]):
    def __init__(self, items: Mapping[str, Value] | None = None) -> None:
        self._items = dict(items or {})

    def __getitem__(self, key: str) -> Value:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


def checked(default: Any, check: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """A field of `Settings` that holds what `check(key, value, ...)` returns. If its default is None, it takes None."""

    def check_field(key: str, value: object) -> Any:
        return None if value is None and default is None else check(key, value, *arguments, **options)

    return field(default=default, metadata={"check": check_field})


class Settings:
    """The base of the frozen dataclasses that make up an analysis."""

    key: ClassVar[str] = ""
    """The key of these settings in the analysis file."""
    kind: ClassVar[str] = ""

    def __post_init__(self) -> None:
        for name, check in self._checks().items():
            self._check(name, check)

    @classmethod
    @cache
    def _checks(cls) -> dict[str, Callable[[str, object], Any]]:
        """The check of each field that is declared as `checked`."""
        return {each.name: each.metadata["check"] for each in fields(cls) if each.metadata}  # type: ignore[arg-type]

    def _check(self, name: str, check: Callable[..., Any], *arguments: Any, **options: Any) -> None:
        """Replace a field by its checked, hashable form."""
        key = f"{self.key}.{name.rstrip('_')}".lstrip(".")
        object.__setattr__(self, name, check(key, getattr(self, name), *arguments, **options))

    @classmethod
    def field_names(cls) -> dict[str, str]:
        """The keys of the file, and the fields that hold them."""
        return {field.name.rstrip("_"): field.name for field in fields(cls) if field.init}  # type: ignore[arg-type]

    def to_dict(self) -> dict[str, Any]:
        values = {key: plain(getattr(self, name)) for key, name in self.field_names().items()}
        return ({"kind": self.kind} if self.kind else {}) | {k: v for k, v in values.items() if v is not None}

    @classmethod
    def from_dict(cls, document: object) -> Self:
        given = dict(mapping(cls.key or "the analysis", document))
        names = cls.field_names()
        if cls.kind:
            given.pop("kind", None)
        for key in given.keys() - names.keys():
            place = f"{cls.key} '{cls.kind}'" if cls.kind else cls.key or "the analysis"
            remedy = suggestion(key, names) if names else "It has no settings."
            raise VarselError(f"Unknown key {listed([key])} in {place}. {remedy}")
        return cls(**{names[key]: value for key, value in given.items()})


def plain(value: Any) -> Any:
    """The value as JSON would hold it."""
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [plain(item) for item in value]
    return value


def refuse(key: str, value: object, accepted: str) -> VarselError:
    return VarselError(f"{key} must be {accepted}, but is {shortened(repr(value))}.")


def number(
    key: str, value: object, above: float = -math.inf, least: float = -math.inf, most: float = math.inf
) -> float:
    limits = [("greater than", above), ("at least", least), ("at most", most)]
    wording = " and ".join(f"{words} {limit:,.10g}" for words, limit in limits if math.isfinite(limit))
    given: Any = value
    if isinstance(value, bool) or not isinstance(value, Real) or not (given > above and least <= given <= most):
        raise refuse(key, value, f"a number {wording}".strip())
    if given != 0 and not _SMALLEST <= abs(given) <= _LARGEST:
        raise refuse(key, value, f"between {_SMALLEST:g} and {_LARGEST:g} in size")
    return float(given)


def whole_number(key: str, value: object, least: int, most: int) -> int:
    given: Any = value
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= given <= most or given != int(given):
        raise refuse(key, value, f"a whole number from {least:,} to {most:,}")
    return int(given)


def per_term(key: str, value: object, **limits: float) -> PerTerm:
    if isinstance(value, Mapping):
        items = mapping(key, value).items()
        return FrozenMap({term: number(f"{key} of {listed([term])}", item, **limits) for term, item in items})
    return number(key, value, **limits)


def numbers(key: str, value: object, **limits: float) -> tuple[float, ...]:
    items = sequence(key, value, "a list of numbers")
    if not items:
        raise refuse(key, value, "a list of at least one number")
    return tuple(number(f"each entry of {key}", item, **limits) for item in items)


def choice(key: str, value: object, choices: Iterable[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise refuse(key, value, f"one of {listed(choices, 20)}")
    return value


def flag(key: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise refuse(key, value, "true or false")
    return bool(value)


def text(key: str, value: object) -> str:
    if not isinstance(value, str):
        raise refuse(key, value, "text")
    return value


def names(key: str, value: object) -> tuple[str, ...]:
    items = [value] if isinstance(value, str) else sequence(key, value, "a list of term names")
    return tuple(dict.fromkeys(text(f"each entry of {key}", item) for item in items))


def sequence(key: str, value: object, accepted: str) -> Sequence[Any]:
    if isinstance(value, np.ndarray) and value.ndim:
        return list(value.tolist())
    if not isinstance(value, list | tuple | range):
        raise refuse(key, value, accepted)
    return value


def mapping(key: str, value: object) -> Mapping[str, Any]:
    if not isinstance(value, Mapping) or not all(isinstance(name, str) for name in value):
        raise refuse(key, value, "an object with named entries")
    return value


def optional(key: str, value: object, check: Callable[..., Value], *arguments: Any, **options: Any) -> Value | None:
    return None if value is None else check(key, value, *arguments, **options)


def one_kind(key: str, value: object, kinds: Mapping[str, type[Settings]]) -> Any:
    """An instance of one of the kinds, given as itself, as its object in the file, or by its name alone."""
    if isinstance(value, tuple(kinds.values())):
        return value
    document = {"kind": value} if isinstance(value, str) else mapping(key, value)
    return kinds[choice(f"{key}.kind", document.get("kind", next(iter(kinds))), kinds)].from_dict(document)
