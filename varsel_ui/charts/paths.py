"""Inclusion against one setting, beside bars that follow a slider without asking the server."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np

from varsel_engine.base import Hyperparameter, Ints
from varsel_engine.figures import (
    BLUE,
    GREY,
    GRID,
    IN_MODEL,
    INK,
    Figure,
    axis,
    faded,
    figure,
    half_line,
    plotly_text,
    style,
    term_axis,
)
from varsel_engine.studies.sensitivity import ERRORS_TO_CALL, Path, number, setting
from varsel_ui.charts.marks import horizontal_bars, scatter

VIVID = (style.ORANGE, style.GREEN, style.PINK, style.RED, "#8c6bd1", "#a6761d", "#86a800")
"""Colours for series, without the blue and grey that stand for in and out."""
_PATH_WIDTH = 0.6


def is_logarithmic(hyperparameter: Hyperparameter) -> bool:
    return hyperparameter.scale.floor == 0 and (
        math.isinf(hyperparameter.scale.ceiling) or hyperparameter.high < hyperparameter.scale.ceiling / 2
    )


def hyperparameter_axis(hyperparameter: Hyperparameter, ticks: int, title: bool = True) -> dict[str, Any]:
    low, high = hyperparameter.low, hyperparameter.high
    logarithmic = is_logarithmic(hyperparameter)
    spaced = (np.geomspace if logarithmic else np.linspace)(low, high, ticks)
    digits = 3 if not logarithmic else 1 if high >= 20 * low else 2
    values = sorted({low, high, *(float(f"{value:.{digits}g}") for value in spaced[1:-1])})
    return axis(
        (hyperparameter.title + (f" ({hyperparameter.units})" if hyperparameter.units else "")) * title,
        type="log" if logarithmic else "linear",
        tickvals=values,
        ticktext=[number(value) for value in values],
        tickangle=0,
        fixedrange=True,
    )


def path_chart(path: Path, names: Sequence[str], terms: Ints) -> Figure:
    """Inclusion against one setting, with a colour for each term that crosses 0.5. A point's `x` is the setting."""
    inclusion, errors = path.inclusion[:, terms], ERRORS_TO_CALL * path.mcse[:, terms]
    above, vivid = inclusion >= 0.5, cycle(VIVID)
    crossing = [column.any() and not column.all() for column in above.T]
    colours = [next(vivid) if c else BLUE if a else GREY for c, a in zip(crossing, above[0], strict=True)]
    whiskers = {"visible": bool(errors.any()), "thickness": 1, "width": 0}
    hover = f"<b>%{{fullData.name}}</b><br>%{{y:.2f}} at {path.hyperparameter.symbol} = %{{x}}<extra></extra>"
    lines = []
    for column, (term, colour, crosses) in enumerate(zip(terms, colours, crossing, strict=True)):
        line = {"color": colour, "width": 2.6} if crosses else {"color": faded(colour, 0.75), "width": 1.6}
        trace = scatter("lines", plotly_text(names[term], 60), path.values, inclusion[:, column], line=line)
        lines.append(trace | {"error_y": whiskers | {"array": errors[:, column]}, "hovertemplate": hover})

    def moving(step: int) -> list[dict[str, Any]]:
        error = whiskers | {"array": errors[step], "color": INK}
        return [{"x": inclusion[step], "error_x": error}, {"x": [path.values[step]] * 2}]

    bars = horizontal_bars(None, colours, name="Bars", y=np.arange(len(terms)), xaxis="x2", yaxis="y2", width=0.6)
    bars["hovertemplate"] = "%{x:.3f}<extra></extra>"
    cursor = scatter("lines", "Cursor", None, [0, 1], line={"color": faded(GREY, 0.45), "width": 7}, hoverinfo="skip")
    yours = scatter("lines+text", "Your prior", [path.hyperparameter.current] * 2, [0, 1], hoverinfo="skip")
    yours |= {"line": {"color": INK, "width": 1.2}, "text": ["", "your prior"], "textposition": "top center"}
    yours["cliponaxis"] = False
    ends = np.array([path.hyperparameter.low, path.hyperparameter.high])
    chart = figure(
        [*(fixed | now for fixed, now in zip((bars, cursor), moving(path.here), strict=True)), yours, *lines],
        showlegend=False,
        margin={"t": 22},
        xaxis=hyperparameter_axis(path.hyperparameter, 5)
        | {"domain": [0, _PATH_WIDTH], "range": np.log10(ends) if is_logarithmic(path.hyperparameter) else ends},
        yaxis=axis(IN_MODEL, range=[-0.01, 1.01], tickvals=[0, 0.25, 0.5, 0.75, 1], fixedrange=True),
        xaxis2=axis("At the slider", domain=[_PATH_WIDTH + 0.05, 1], range=[0, 1], tickvals=[0, 0.5, 1], anchor="y2"),
        yaxis2=term_axis([names[term] for term in terms], 30) | {"anchor": "x2", "side": "right"},
        shapes=[half_line("y", "x"), half_line("x2", "y2")],
        sliders=[_slider(path)],
        uirevision=f"{path.hyperparameter.key} {path.hyperparameter.current} {len(path.values)}",
    )
    frames = [{"name": str(step), "data": moving(step), "traces": [0, 1]} for step in range(len(path.values))]
    # With no room for the bars, which name the lines, a legend does.
    hidden, legend = {"visible": False}, {"y": 0, "yanchor": "bottom", "font": {"size": 11}}
    alone = {"xaxis": {"domain": [0, 1]}, "xaxis2": hidden, "yaxis2": hidden, "sliders": [], "legend": legend}
    narrow = alone | {"showlegend": True, "shapes": [half_line("y", "x")]}
    traces = {0: hidden, 1: hidden, 2: {"showlegend": False}}
    return chart | {"frames": frames, "narrow": {"data": traces, "layout": narrow}}


def _slider(path: Path) -> dict[str, Any]:
    at_once = {"mode": "immediate", "frame": {"duration": 0, "redraw": False}, "transition": {"duration": 0}}
    steps = [
        {"method": "animate", "label": setting(path.hyperparameter, value), "args": [[str(step)], at_once]}
        for step, value in enumerate(path.values)
    ]
    return {
        "steps": steps,
        "active": path.here,
        "len": _PATH_WIDTH,
        "pad": {"t": 46},
        "currentvalue": {"prefix": "Drag to move the bars:  ", "font": {"color": INK, "size": 13}, "offset": 4},
        # The axis above is its scale, so its own labels are hidden.
        "font": {"color": "rgba(0,0,0,0)", "size": 1},
        "ticklen": 0,
        "minorticklen": 0,
        "bgcolor": GREY,
        "activebgcolor": BLUE,
        "bordercolor": GRID,
        "transition": {"duration": 0},
    }
