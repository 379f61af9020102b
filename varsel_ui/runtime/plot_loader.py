"""How the browser gets plotly.js. Light to import, so that it can be sent before the engine is loaded."""

import inspect
import json
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path

import streamlit as st
from streamlit.components.v1 import declare_component

from varsel_ui.charts.library import plotly_js


def script(*names: str) -> str:
    return "".join((Path(__file__).parents[1] / "assets" / name).read_text("utf-8") for name in names)


@cache
def loader_script() -> str:
    """JavaScript that defines `plotly()`, a promise of the library."""
    # Streamlit asks `inspect` for the caller's module. Without this entry, that looks up the file of every loaded
    # module.
    inspect.modulesbyfile[__file__] = __name__
    # Declaring a folder as a first-generation component is the one way to have Streamlit serve files from it.
    folder = declare_component("library", path=plotly_js().parent)
    address = f"component/{folder.name}/{plotly_js().name}?v={version('plotly')}"
    return f"{script('root.js', 'library.js')}\nconst plotly = () => loadPlotly(appRoot() + {json.dumps(address)});\n"


def preload_plotly() -> None:
    """Have the browser fetch the library now, and with it Streamlit's code for showing components."""
    _preloader()(key="preload")


@cache
def _preloader() -> Callable[..., object]:
    once = "export default () => void (window.varselRehearsal ??= plotly().then(rehearse, () => {}));"
    return st.components.v2.component("varsel_preload", js=loader_script() + once)
