"""Shows a setting that is one number or a map by term as a slider, or as a column of a table."""

import statistics
from collections.abc import Mapping

from varsel_engine.base import PerTerm
from varsel_engine.design import Design
from varsel_engine.stale_terms import term_name


def own_values(value: PerTerm | None) -> dict[str, float]:
    return {name: item for name, item in value.items() if name != "*"} if isinstance(value, Mapping) else {}


def shared_value(value: PerTerm | None, rest: float | None = None) -> float | None:
    """The value for terms that have none of their own. `rest` is the engine's default for them, if it has one."""
    return value.get("*", rest) if isinstance(value, Mapping) else value


def slider_value(value: PerTerm, rest: float | None = None) -> float:
    """The shared value, or the geometric mean where every term has its own."""
    shared = shared_value(value, rest)
    return float(f"{statistics.geometric_mean(own_values(value).values() or [1]):.6g}") if shared is None else shared


def moved(value: PerTerm | None, new: float | None) -> PerTerm | None:
    """The setting with a new shared value, and with the terms' own values kept."""
    own = own_values(value)
    if not own:
        return new
    return own if new is None else own | {"*": new}


def slid(value: PerTerm, new: float) -> PerTerm:
    """The setting after its slider has moved to `new`. If every term has its own value, all of them are scaled."""
    own = own_values(value)
    if own and shared_value(value) is None:
        factor = new / statistics.geometric_mean(own.values())
        return {name: item * factor for name, item in own.items()}
    return own | {"*": new} if own else new


def column(design: Design, value: PerTerm | None) -> list[float | None]:
    """Each term's own value, or None."""
    own = {term_name(design, name): item for name, item in own_values(value).items()}
    return [own.get(name) for name in design.names]


def with_cell(
    design: Design, value: PerTerm | None, term: str, new: float | None, rest: float | None
) -> PerTerm | None:
    """The setting with one term's value set, or cleared by None. A cleared term with no shared value gets `rest`."""
    own = {name: item for name, item in own_values(value).items() if term_name(design, name) != term}
    shared = shared_value(value, rest if new is None else None)
    own |= {} if new is None else {term: new}
    if not own:
        return shared
    return own if shared is None else own | {"*": shared}
