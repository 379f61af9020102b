"""Widgets that hold no state of their own: each shows the value it is given, and reports what the user changes.

So whatever sets the workspace also sets every control, and a control that nobody touched changes nothing.
`apply` is a key of the analysis file, such as "prior.c", or a function of the new value. If it raises a
`VarselError`, the page says why and the widget goes back. Further keywords go to Streamlit's widget.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd
import streamlit as st

from varsel_engine.base import VarselError, listed
from varsel_engine.design import number_text
from varsel_ui.runtime.session import attempt, remembered, workspace

Apply = str | Callable[[Any], object]
Widget = Callable[..., Any]
Titles = Mapping[Any, str] | Sequence[str]
"""The title of each option, or options that are their own titles."""
VERSION_MARK = "##"
"""A widget's own key is the given one, perhaps followed by this mark and a number. The test fixtures allow for it."""
_LATEST_STOPS = 2


def bound(widget: Widget, label: str, value: Any, apply: Apply, key: str = "", **options: Any) -> None:
    """Any Streamlit input, such as `st.toggle` or `st.number_input`. `key` is needed where `apply` is a function."""
    key = key or str(apply)
    labels = hash(tuple(map(options.get("format_func", str), options.get("options", ()))))
    records: dict[str, tuple[int, int, Any]] = remembered("widgets", dict)
    version, *shown = records.get(key, (0, labels, value))
    # A value set from elsewhere gets a new widget. Were the old one overwritten, a message from the browser that was
    # already on its way would bring back the old value, and pass for the user's own change.
    version += shown != [labels, value]
    records[key] = version, labels, value
    widget_key = f"{key}{VERSION_MARK}{version}" if version else key

    def changed() -> None:
        # Streamlit also calls this when a late message mentions a widget that it has since dropped.
        current, _, old = records[key]
        if current == version and (new := st.session_state.get(widget_key, old)) != old:
            records[key] = version, labels, new
            attempt(_set, apply, new)

    widget(label, key=widget_key, on_change=changed, **_starting_at(widget, value, options), **options)


def _set(apply: Apply, new: Any) -> None:
    if isinstance(apply, str):
        workspace().change({apply: new})
    else:
        apply(new)


def _starting_at(widget: Widget, value: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    parameters = inspect.signature(widget).parameters
    if "index" in parameters:
        return {"index": None if value is None else list(options["options"]).index(value)}
    return {"default" if "default" in parameters else "value": value}


def one_of(widget: Widget, label: str, value: Any, titles: Titles, apply: Apply, key: str = "", **options: Any) -> None:
    """A widget that picks one of some options, such as `st.pills`."""
    shown = _by_option(titles)
    bound(widget, label, value, apply, key, options=list(shown), format_func=shown.get, **options)


def _by_option(titles: Titles) -> dict[Any, str]:
    return dict(titles) if isinstance(titles, Mapping) else {text: text for text in titles}


def choice(label: str, value: Any, titles: Titles, apply: Apply, key: str = "", **options: Any) -> None:
    """A select box, which also offers `value` if that is not among the options."""
    shown = _by_option(titles)
    shown.setdefault(value, str(value))
    one_of(st.selectbox, label, value, shown, apply, key, **options)


def toggle(label: str, value: bool, apply: Apply, explained: str, key: str = "") -> None:
    bound(st.toggle, label, value, apply, key, help=explained)


def button(label: str, action: Callable[..., object], *arguments: Any, **options: Any) -> None:
    """A button that calls `action` with the arguments. If that is refused, the page says why."""
    st.button(label, on_click=attempt, args=(action, *arguments), **options)


def several(
    label: str, values: Sequence[str], names: Iterable[str], apply: Apply, key: str = "", **options: Any
) -> None:
    bound(st.multiselect, label, list(values), apply, key, options=list(dict.fromkeys([*names, *values])), **options)


def slider(label: str, value: float, grid: Iterable[float], apply: Apply, key: str = "", **options: Any) -> None:
    """A slider over the values of `grid`, with a stop of its own for a `value` that is off the grid.

    Its first such stop and its latest ones stay after it has moved, so that it can be moved back.
    """
    stops = {number_label(stop): float(stop) for stop in grid}
    seen = workspace().slider_stops
    off_grid = list(dict.fromkeys([*seen.get(key or str(apply), ()), *([] if value in stops.values() else [value])]))
    seen[key or str(apply)] = off_grid = off_grid[:1] + off_grid[1:][-_LATEST_STOPS:]
    stops |= {number_label(stop): float(stop) for stop in (*off_grid, value)}
    titles = {stop: number_label(stop) for stop in sorted(stops.values())}
    one_of(st.select_slider, label, float(value), titles, apply, key, **options)


def number(label: str, value: float | None, apply: Apply, key: str = "", **options: Any) -> None:
    """A box for any number. Emptying it applies None, which Streamlit's own number box cannot always do."""
    _typed(label, "" if value is None else number_text(value), float, apply, key, **options)


def whole_number(label: str, value: int | None, apply: Apply, key: str = "", **options: Any) -> None:
    """A box for a whole number, which stays exact however large it is."""
    _typed(label, "" if value is None else str(value), lambda text: int(text.replace(",", "")), apply, key, **options)


def _typed(label: str, shown: str, parse: Callable[[str], float], apply: Apply, key: str, **options: Any) -> None:
    def enter(text: str) -> None:
        try:
            new = parse(text) if text.strip() else None
        except ValueError:
            wanted = "a number, such as 0.5" if parse is float else "a whole number"
            raise VarselError(f"{listed([label])} must be {wanted}, but is {listed([text])}.") from None
        try:
            _set(apply, new)
        except VarselError as error:
            if new is None and "None" in str(error):
                raise VarselError(f"{listed([label])} cannot be empty. Type a number, such as {shown}.") from None
            raise

    bound(st.text_input, label, shown, enter, key or str(apply), **options)


def editor(frame: pd.DataFrame, apply: Callable[[dict[int, dict[str, Any]]], object], key: str, **options: Any) -> None:
    """An editable table. `apply` gets the cells that differ from `frame`, as {row position: {column: value}}."""
    version, base = st.session_state.get(f"{key} base", (0, None))
    edits = st.session_state.get(f"{key} {version}", {}).get("edited_rows", {})
    # The widget lays its edits over the table it first got. It is replaced only when that is no longer the truth,
    # since a new one forgets how far it was scrolled.
    if base is None or not _edited(base, edits).equals(frame.astype(object).where(frame.notna(), None)):
        version, base = st.session_state[f"{key} base"] = version + 1, frame

    def report() -> None:
        if st.session_state[f"{key} base"][0] != version:
            return
        rows = st.session_state[f"{key} {version}"]["edited_rows"]
        now, changed = _edited(frame, {}), _edited(base, rows)
        cells = {int(row): {name: changed[name].iloc[int(row)] for name in frame} for row in rows}
        differing = {row: {k: v for k, v in new.items() if v != now[k].iloc[row]} for row, new in cells.items()}
        attempt(apply, {row: new for row, new in differing.items() if new})

    st.data_editor(base, key=f"{key} {version}", on_change=report, **options)


def _edited(frame: pd.DataFrame, edits: Mapping[Any, Mapping[str, Any]]) -> pd.DataFrame:
    result = frame.astype(object).where(frame.notna(), None)
    for row, cells in edits.items():
        for column, value in cells.items():
            result.iloc[int(row), result.columns.get_loc(column)] = value
    return result


def number_label(value: float) -> str:
    return f"{value:,.6g}"
