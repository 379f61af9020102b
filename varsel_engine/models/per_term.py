"""Settings given by term name, resolved against a design."""

from collections.abc import Iterable, Mapping

import numpy as np

from varsel_engine.base import Floats, PerTerm, VarselError, listed
from varsel_engine.design import Design, find_term


def positions(design: Design, key: str, names: Iterable[str]) -> list[int]:
    try:
        return [find_term(design, name) for name in names]
    except VarselError as error:
        raise VarselError(f"In {key}: {error}") from None


def by_term(design: Design, key: str, value: PerTerm | None, rest: float = np.nan) -> Floats:
    """One number for each term. Without a `rest`, a map must cover them all."""
    if not isinstance(value, Mapping):
        return np.full(len(design.terms), rest if value is None else value)
    values = np.full(len(design.terms), value.get("*", rest))
    named = [name for name in value if name != "*"]
    values[positions(design, key, named)] = [value[name] for name in named]
    missing = [design.terms[position].name for position in np.flatnonzero(np.isnan(values))]
    if missing:
        raise VarselError(f'{key} has no value for {listed(missing)}. Add them, or add "*" for the rest.')
    return values
