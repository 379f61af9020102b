"""The charts that only lessons need."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from varsel_engine.base import Flags, Floats
from varsel_engine.figures import BLUE, GREY, IN_MODEL, INK, ORANGE, Figure, axis, figure, plotly_text, style, term_axis
from varsel_engine.posterior import Posterior
from varsel_ui.charts.marks import bars, horizontal_bars, in_or_out, scatter, shaded_curve

_COLOURS = {"Printed": GREY, "Exact": ORANGE, "Collapsed": ORANGE, "Sampled": BLUE}
_DOTTED = {"color": INK, "width": 1.5, "dash": "dot"}


def paired_bars(labels: Sequence[str], series: Mapping[str, Sequence[float | None]], title: str) -> Figure:
    """A row for each label, with a bar from each series that has any values."""
    drawn = {name: values for name, values in series.items() if any(value is not None for value in values)}
    traces = []
    for number, (name, values) in enumerate(drawn.items()):
        colour = _COLOURS.get(name, style.SERIES[number % len(style.SERIES)])
        traces.append(horizontal_bars(values, colour, name=name, y=range(len(labels)), hovertemplate="%{x:.3f}"))
    x_axis = axis(title, rangemode="tozero", tickangle=0, nticks=6)
    return figure(traces, showlegend=True, bargap=0.25, xaxis=x_axis, yaxis=term_axis(labels, 34))


def stops_chart(stops: Sequence[float], series: Mapping[str, Any], here: float, x_title: str, y_title: str) -> Figure:
    """Probabilities against a slider's stops, which are spaced evenly as they are on the slider."""
    places = range(len(stops))
    ticks = {"tickvals": places, "ticktext": [f"{stop:g}" for stop in stops]}
    return curves_chart(places, series, stops.index(here), axis(x_title, **ticks), y_title)


def curves_chart(
    x: Sequence[Any], series: Mapping[str, Any], here: Any, x_axis: dict[str, Any], y_title: str
) -> Figure:
    """Probabilities against a setting, with a dotted line where the setting now stands."""
    traces = [
        scatter("lines+markers", name, x, y, marker={"size": 5}, line={"width": 2.5}, hovertemplate="%{y:.3f}")
        for name, y in series.items()
    ]
    y_axis = axis(y_title, range=[-0.03, 1.03])
    return figure(traces, showlegend=True, shapes=[_dotted_line(here)], xaxis=x_axis, yaxis=y_axis)


def _dotted_line(x: Any) -> dict[str, Any]:
    return {"type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1, "line": _DOTTED}


def intervals_chart(estimates: pd.DataFrame, colours: Sequence[str]) -> Figure:
    """A row for each estimate's `mean`, `lower` and `upper`, with a dotted line at 0."""
    mean, lower, upper = estimates[["mean", "lower", "upper"]].to_numpy().T
    reach = {"array": upper - mean, "arrayminus": mean - lower, "color": GREY, "width": 0, "thickness": 2.5}
    dots = scatter("markers", "Estimate", mean, range(len(mean)), marker={"color": colours, "size": 13}, error_x=reach)
    dots["hovertemplate"] = "%{x:.2f}<extra></extra>"
    x_axis, y_axis = axis("Effect, with its 95% interval"), term_axis(list(estimates.index))
    return figure([dots], shapes=[_dotted_line(0)], xaxis=x_axis, yaxis=y_axis)


def columns_chart(posterior: Posterior, truth: Mapping[str, float]) -> Figure:
    """Inclusion probabilities of too many terms to name, coloured by whether the effect is real."""
    names, chance = np.array(posterior.problem.design.names), posterior.estimate.inclusion
    real = np.array([bool(truth.get(name)) for name in names])
    traces = []
    for name, chosen, colour in (("Real effect", real, BLUE), ("No effect", ~real, ORANGE)):
        trace = bars(name, np.flatnonzero(chosen) + 1, chance[chosen], colour, width=0.8)
        labels = list(map(plotly_text, names[chosen]))
        traces.append(trace | {"hovertext": labels, "hovertemplate": "%{hovertext}: %{y:.3f}<extra></extra>"})
    y_axis = axis(IN_MODEL, range=[0, 1.03])
    return figure(traces, showlegend=True, barmode="overlay", xaxis=axis("Column", showgrid=False), yaxis=y_axis)


def marginals_chart(spike: float, slab: float, threshold: float) -> Figure:
    """The density of a t statistic when its term is out and when it is in, given both standard deviations."""
    t = np.linspace(-8, 8, 201)
    traces = []
    for name, sd, colour in (("If the term is out", spike, ORANGE), ("If it is in", slab, BLUE)):
        density = np.exp(-0.5 * (t / sd) ** 2) / (sd * np.sqrt(2 * np.pi))
        traces.append(shaded_curve(name, t, density, colour))
    at = [-threshold, -threshold, None, threshold, threshold]
    traces.append(scatter("lines", "Crossing", at, [0, 0.4, None, 0, 0.4], line=_DOTTED, hoverinfo="skip"))
    x_axis = axis("Estimate, in standard errors (t)", showgrid=False, range=[-8, 8], dtick=2)
    return figure(traces, showlegend=True, xaxis=x_axis, yaxis=axis("Density", range=[0, 0.42]))


def ellipses_chart(shapes: Mapping[str, tuple[Floats, Floats]], names: Sequence[str], reach: float) -> Figure:
    """For two coefficients, each normal distribution's contour at two standard deviations, by mean and covariance."""
    turn = np.linspace(0, 2 * np.pi, 121)
    traces = []
    for (name, (mean, covariance)), colour in zip(shapes.items(), style.SERIES, strict=False):
        x, y = mean[:, None] + 2 * np.linalg.cholesky(covariance) @ np.array([np.cos(turn), np.sin(turn)])
        traces.append(shaded_curve(name, x, y, colour, "toself"))
    x_axis, y_axis = (axis(f"Coefficient of {name}", range=[-reach, reach], zeroline=True) for name in names)
    return figure(traces, showlegend=True, xaxis=x_axis, yaxis=y_axis)


def noise_chart(beliefs: Mapping[str, tuple[float, float]]) -> Figure:
    """Densities of log σ, each by its degrees of freedom and sum of squares; flat if it has none."""
    sigma = np.geomspace(0.08, 20, 401)
    traces = []
    for (name, (dof, squares)), colour in zip(beliefs.items(), (BLUE, GREY, ORANGE), strict=True):
        ratio = squares / dof / sigma**2 if dof else np.ones(len(sigma))
        density = np.exp(dof / 2 * (np.log(ratio) - ratio + 1)) * (1 if dof else 0.1)
        traces.append(shaded_curve(name, sigma, density, colour))
    ticks = {"type": "log", "tickvals": [0.1, 0.3, 1, 3, 10], "showgrid": False}
    y_axis = axis("Density, scaled", showticklabels=False, range=[0, 1.05])
    return figure(traces, showlegend=True, xaxis=axis("The noise's standard deviation, σ", **ticks), yaxis=y_axis)


def band_chart(
    names: Sequence[str], values: Floats, half_width: float, band: str, x_axis: dict[str, Any], **marks: Any
) -> Figure:
    """A point for each term, over a shaded band about zero.

    `marks` may hold `errors` for whiskers, `filled` to tell the terms that are in, and `before` for earlier values.
    """
    rows, low, high = np.arange(len(names)), -1, len(names)
    filled: Flags = marks.get("filled", np.ones(len(names), dtype=bool))
    corners = np.array([-1, 1, 1, -1]) * half_width, [low, low, high, high]
    traces = [scatter("none", band, *corners, fill="toself", fillcolor=style.faded(ORANGE, 0.2), hoverinfo="skip")]
    if (before := marks.get("before")) is not None:
        hollow = {"symbol": "circle-open", "size": 11, "color": GREY}
        traces.append(scatter("markers", "Before", before, rows, marker=hollow))
    look = {"size": 14 if "filled" in marks else 8, "color": [BLUE if held else GREY for held in filled]}
    points = scatter("markers", "Now", values, rows, marker=look, showlegend=False)
    points["hovertemplate"] = "%{x:.3g}<extra></extra>"
    traces.append(points | ({"error_x": {"array": marks["errors"], "color": INK}} if "errors" in marks else {}))
    return figure(traces, showlegend=True, xaxis=x_axis, yaxis=term_axis(names) | {"showgrid": True})


def switches_chart(names: Sequence[str], gamma: Flags, width: int) -> Figure:
    """A grid of terms by the last `width` iterations, filled where the term was in."""
    first = max(len(gamma) - width, 0)
    cells = in_or_out(gamma[first:].T, x0=first, dx=1, ygap=6, hoverinfo="skip")
    x_axis = axis("Iteration (blue: in)", showgrid=False, range=[first - 0.5, first + width - 0.5])
    return figure([cells], xaxis=x_axis, yaxis=term_axis(names), uirevision=first)


def with_exact_line(chart: Figure, value: float) -> Figure:
    """A chart of running estimates, with the value that they should all reach."""
    ends = [0, max(trace["x"][-1] for trace in chart["data"])]
    line = scatter("lines", "Exact", ends, [value] * 2, line=_DOTTED)
    chains = [trace | {"showlegend": False} for trace in chart["data"]]
    return chart | {"data": [*chains, line]}


def enlarged(part: Any, times: float, in_font: bool = False) -> Any:
    """A figure with all its type larger."""
    if isinstance(part, list):
        return [enlarged(item, times) for item in part]
    if not isinstance(part, dict):
        return part
    inner = {key: enlarged(value, times, key.endswith("font")) for key, value in part.items()}
    if "t" in inner.get("margin", {}):
        inner["margin"] = inner["margin"] | {"t": inner["margin"]["t"] * times}
    return inner | {"size": part["size"] * times} if in_font and "size" in part else inner
