"""Shows a figure from `varsel_ui.charts`, and updates it in place: no flicker, and zoom and hover stay."""

from collections.abc import Callable
from time import time
from typing import Any

import streamlit as st

from varsel_engine.figures import CONFIG, INK, PAPER, Figure, to_json
from varsel_ui.runtime.plot_loader import loader_script, script

_SCRIPT = script("export.js", "plot.js")
_component = st.components.v2.component("varsel_plot", js=loader_script() + _SCRIPT, isolate_styles=False)


def plot(
    figure: Figure, key: str, height: int = 320, on_click: Callable[[dict[str, Any]], None] | None = None, alt: str = ""
) -> None:
    """Draw a figure, with its `frames` and `layout.sliders` if it has them.

    The zoom stays until `layout.uirevision` changes. `on_click` is a callback, and gets the point's `x`, `y`,
    `customdata`, `curve` and `point`; they come from the browser, so check them. In a browser test the chart is
    `.st-key-KEY .js-plotly-plot`.
    """

    def clicked() -> None:
        point = st.session_state[key].get("click")
        if on_click and isinstance(point, dict):
            on_click(point)

    content = to_json(figure)
    data = {
        "figure": content,
        "stamp": _stamp(key, hash((content, height))),
        "config": CONFIG,
        "height": height,
        "alt": alt,
        "clickable": on_click is not None,
        "themed": {"ink": INK, "paper": PAPER},
    }
    _component(key=key, data=data, height=height, on_click_change=clicked)


def _stamp(key: str, content: int) -> float:
    """A chart's version number. It is a time, so that it still grows when a tab reconnects to a new session."""
    stamps: dict[str, tuple[int, float]] = st.session_state.setdefault("chart stamps", {})
    last, stamp = stamps.get(key, (None, 0.0))
    if content != last:
        stamps[key] = content, max(time(), stamp + 1e-3)
    return stamps[key][1]
