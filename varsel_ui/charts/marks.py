"""Plotly traces as plain dictionaries. Further keywords are Plotly's own attributes."""

from typing import Any

import numpy as np

from varsel_engine.base import Flags, Floats
from varsel_engine.figures import BLUE, GRID, faded

Trace = dict[str, Any]
BARE_AXIS = {"showgrid": False, "showline": False, "fixedrange": True, "ticks": ""}
"""The axis of a grid of cells, which needs only its labels."""


def scatter(mode: str, name: str, x: Any, y: Any, **more: Any) -> Trace:
    return {"type": "scatter", "mode": mode, "name": name, "x": x, "y": y} | more


def shaded_curve(name: str, x: Any, y: Any, colour: str, fill: str = "tozeroy") -> Trace:
    return scatter(
        "lines", name, x, y, line={"color": colour}, fill=fill, fillcolor=faded(colour, 0.2), hoverinfo="skip"
    )


def whiskers(probability: Floats, reach: Floats, **more: Any) -> dict[str, Any]:
    """Error bars that stop at 0 and 1."""
    return {"array": np.minimum(reach, 1 - probability), "arrayminus": np.minimum(reach, probability)} | more


def bars(name: str, x: Any, y: Any, colour: str, **more: Any) -> Trace:
    return {"type": "bar", "name": name, "x": x, "y": y, "marker": {"color": colour}} | more


def horizontal_bars(x: Any, colour: str | list[str], **more: Any) -> Trace:
    return {"type": "bar", "orientation": "h", "x": x, "marker": {"color": colour}} | more


def heatmap(z: Any, low: float, high: float, scale: Any, **more: Any) -> Trace:
    return {"type": "heatmap", "z": z, "zmin": low, "zmax": high, "colorscale": scale, "xgap": 2, "ygap": 2} | more


def in_or_out(gamma: Flags, **more: Any) -> Trace:
    """A grid that is filled where a term is in."""
    return heatmap(gamma.astype(int), 0, 1, [[0, GRID], [1, BLUE]], showscale=False, **more)
