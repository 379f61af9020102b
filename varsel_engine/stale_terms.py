"""Settings that name terms, read against a design that may have lost some of them."""

from collections.abc import Mapping
from typing import Any

from varsel_engine.analysis import Analysis
from varsel_engine.base import VarselError
from varsel_engine.design import Design, find_term


def term_name(design: Design, name: str) -> str | None:
    """The design's own spelling of a candidate's name, or None if it has no such candidate."""
    try:
        return design.terms[find_term(design, name)].name
    except VarselError:
        return None


def stale_term_changes(design: Design, analysis: Analysis) -> dict[str, Any]:
    """The changes that would rid the analysis of settings for terms it no longer has. Empty if there are none."""
    document, changes = analysis.to_dict(), {}

    def tidied(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {name: tidied(item) for name, item in value.items() if name == "*" or term_name(design, name)}
        return [name for name in value if term_name(design, name)] if isinstance(value, list) else value

    named: dict[str, Any] = {key: document[key] for key in ("always", "requires") if key in document}
    for part in ("prior", "model_prior", "pseudoprior"):
        named |= {f"{part}.{key}": value for key, value in document.get(part, {}).items() if isinstance(value, Mapping)}
    if set_aside := document.get("prior", {}).get("set_aside"):
        named["prior.set_aside"] = set_aside
    for path, value in named.items():
        if (kept := tidied(value)) != value:
            changes[path] = kept
    return changes
