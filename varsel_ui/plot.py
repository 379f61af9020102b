"""Shows a figure from `varsel_ui.charts`, and updates it in place: no flicker, and zoom and hover stay."""

from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import streamlit as st
from streamlit.components.v1 import declare_component

from varsel_ui.charts.style import CONFIG, INK, PAPER, Figure, plotly_js, to_json

_component = st.components.v2.component(
    "varsel_plot", js=(Path(__file__).parent / "assets" / "plot.js").read_text("utf-8"), isolate_styles=False
)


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

    data = {
        "figure": to_json(figure),
        "config": CONFIG,
        "height": height,
        "alt": alt,
        "clickable": on_click is not None,
        "library": _library_address(),
        "themed": {"ink": INK, "paper": PAPER},
    }
    _component(key=key, data=data, height=height, on_click_change=clicked)


def preload_plotly() -> None:
    """Have the browser fetch plotly.js now, through a chart that is never shown."""
    plot({"data": [], "layout": {}}, "preload", height=1)


@cache
def _library_address() -> str:
    # Declaring a folder as a first-generation component is the one way to have Streamlit serve files from it.
    folder = declare_component("library", path=plotly_js().parent)
    base = st.get_option("server.baseUrlPath").strip("/")
    return f"{'/' if base else ''}{base}/component/{folder.name}/{plotly_js().name}?v={version('plotly')}"
