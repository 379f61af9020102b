"""The settings of each page that a link carries besides the analysis. Imports no Streamlit."""

from collections.abc import Mapping
from typing import Any

_LONGEST_TEXT = 300

PAGE_SETTINGS: dict[str, dict[str, tuple[str, type]]] = {
    "Explore": {"sort": ("sort", bool), "term": ("pictured term", str), "tab": ("details", str)},
    "Results": {
        "tab": ("results tab", str),
        "coefficient": ("results coefficient", str),
        "units": ("results units", str),
        "models": ("results models", str),
        "given": ("results given", str),
        "followed": ("results followed", str),
        "folds": ("results folds", str),
    },
}
"""By page, and by the name in the link, which never changes: the key in the session's state, and its type.

A link can set nothing else, and a page must cope with any value of that type.
"""


def view_of(page: str, state: Mapping[Any, Any]) -> dict[str, Any]:
    known = PAGE_SETTINGS.get(page, {}).items()
    return {name: state[key] for name, (key, kind) in known if key in state and _is_a(kind, state[key])}


def state_from(page: str, view: Mapping[str, Any]) -> dict[str, Any]:
    """Passes over what it does not know, so that a link outlives a change to the page."""
    return {key: view[name] for name, (key, kind) in PAGE_SETTINGS.get(page, {}).items() if _is_a(kind, view.get(name))}


def _is_a(kind: type, value: object) -> bool:
    return type(value) is kind and len(str(value)) <= _LONGEST_TEXT
