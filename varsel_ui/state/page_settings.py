"""The settings of each page that a link or a reload carries besides the analysis. Neither can set anything else."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from varsel_engine.base import VarselError, settings
from varsel_ui.state.comparison_plan import read_runs, write_runs
from varsel_ui.state.data import Data

_MOST_TERMS = 24


class Setting(NamedTuple):
    key: str
    """The key in the session's state. The page must cope with any value that passes `read`."""
    read: Callable[[str, object], Any] = settings.text
    """Validates the value from a link, like the checks in `settings`, and raises a `VarselError` if it is unusable."""
    write: Callable[[Any, Data], Any] = lambda value, data: value


def _texts(key: str, value: object) -> dict[str, str]:
    return {name: settings.text(key, text) for name, text in settings.mapping(key, value).items()}


def _lessons(key: str, value: object) -> dict[str, dict[str, Any]]:
    return {slug: dict(settings.mapping(key, chosen)) for slug, chosen in settings.mapping(key, value).items()}


def _results_tab(key: str, value: object) -> str:
    """Older links call the Report tab by another name."""
    return "Report" if value == "Take away" else settings.text(key, value)


# The keys are the page and the setting's name in a link, which must never change.
PAGE_SETTINGS = {
    "Explore": {
        "tab": Setting("details"),
        "sort": Setting("sort", settings.flag),
        "term": Setting("pictured term"),
        "slow": Setting("slow motion", settings.flag),
    },
    "Sensitivity": {
        "tab": Setting("sensitivity tab"),
        "terms": Setting("sensitivity terms", lambda key, value: list(settings.names(key, value))[:_MOST_TERMS]),
        "term": Setting("sensitivity term"),
        "contrast": Setting("results contrast"),
        "setting": Setting("path setting", _texts),
        "axes": Setting("map axes", _texts),
    },
    "Compare": {"runs": Setting("compare plan", read_runs, write_runs), "level": Setting("level", settings.number)},
    "Learn": {
        "large": Setting("large type", settings.flag),
        "lessons": Setting("lessons", _lessons, lambda value, data: {slug: own for slug, own in value.items() if own}),
    },
    "Results": {
        "tab": Setting("results tab", _results_tab),
        "terms": Setting("results own terms", settings.names),
        **{
            name: Setting(f"results {name}")
            for name in ("coefficient", "units", "models", "given", "followed", "folds", "one", "threshold")
        },
    },
}


def view_of(page: str, state: Mapping[Any, Any], data: Data) -> dict[str, Any]:
    known = PAGE_SETTINGS.get(page, {}).items()
    written = {name: setting.write(state[setting.key], data) for name, setting in known if state.get(setting.key)}
    return {name: value for name, value in written.items() if value}


def state_from(page: str, view: Mapping[str, Any]) -> dict[str, Any]:
    """The session's state for a link's view. Unusable settings are skipped, so old links survive changes to a page."""
    state = {}
    for name, setting in PAGE_SETTINGS.get(page, {}).items():
        with suppress(VarselError):
            state[setting.key] = setting.read(name, view.get(name))
    return state
