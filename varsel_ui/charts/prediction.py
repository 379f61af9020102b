"""What was observed against what the model expects."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.figures import BLUE, GREY, ORANGE, SERIES, Figure, axis, faded, figure, plotly_text
from varsel_ui.charts.marks import scatter

_MOST_STEPS = 300


def observed_chart(labels: pd.Index, fitted: Floats, observed: Floats, response: str, binary: bool) -> Figure:
    ends = [min(fitted.min(), observed.min()), max(fitted.max(), observed.max())]
    traces = [_diagonal(ends), _rows(labels, fitted, observed)]
    return _against_fitted(traces, fitted, observed, binary, f"Observed {plotly_text(response, 30)}")


def residual_chart(labels: pd.Index, fitted: Floats, observed: Floats, binary: bool) -> Figure:
    residuals = observed - fitted
    chart = _against_fitted([_rows(labels, fitted, residuals)], fitted, residuals, binary, "Observed − fitted")
    chart["layout"]["yaxis"] |= {"zeroline": True, "zerolinecolor": GREY}
    return chart


def martingale_chart(labels: pd.Index, log_ratio: Floats, residuals: Floats, is_event: Flags) -> Figure:
    """Events lie above the censored rows by construction, so only the means of similar rows can show a misfit."""
    events, censored = (_rows(labels[own], log_ratio[own], residuals[own]) for own in (is_event, ~is_event))
    censored["marker"] |= {"color": faded(GREY, 0.8), "symbol": "circle-open"}
    traces = [events | {"name": "Event"}, *[censored | {"name": "Censored"}] * (not is_event.all())]
    return figure(
        [*traces, _group_means(log_ratio, residuals)],
        showlegend=True,
        xaxis=axis("Fitted log hazard ratio"),
        yaxis=axis("Events: observed − expected", zeroline=True, zerolinecolor=GREY),
    )


def survival_chart(curves: Mapping[str, pd.DataFrame], time: str, observed: Sequence[pd.Series] = ()) -> Figure:
    """Each named curve with its band, and beside it any observed curve as dotted steps."""
    traces = []
    for place, (name, curve) in enumerate(curves.items()):
        colour, times = SERIES[place % len(SERIES)], curve.index.to_numpy()
        band = scatter("lines", name, [*times, *times[::-1]], [*curve["lower"], *curve["upper"].iloc[::-1]])
        unlisted = {"showlegend": False, "hoverinfo": "skip", "legendgroup": name}
        traces.append(band | unlisted | {"fill": "toself", "fillcolor": faded(colour, 0.15), "line": {"width": 0}})
        line = {"color": colour, "width": 2.5}
        traces.append(
            scatter("lines", plotly_text(name, 30), times, curve["mean"].to_numpy(), line=line, legendgroup=name)
        )
        if observed:
            steps = {"color": colour, "width": 1.5, "dash": "dot", "shape": "hv"}
            seen = observed[place].iloc[np.unique(np.linspace(0, len(observed[place]) - 1, _MOST_STEPS).astype(int))]
            traces.append(scatter("lines", name, seen.index.to_numpy(), seen.to_numpy(), line=steps) | unlisted)
    share = axis("Chance of no event yet", range=[0, 1.02], tickformat=".0%")
    return figure(traces, showlegend=True, xaxis=axis(plotly_text(time, 30)), yaxis=share)


def calibration_chart(levels: Sequence[str], fitted: Floats, observed: Ints) -> Figure:
    """For each level of an unordered response, its share in groups of rows with a similar fitted probability."""
    traces = [_diagonal([0, 1])]
    for place, level in enumerate(levels):
        means = _group_means(fitted[:, place], 1.0 * (observed == place))
        colour = SERIES[place % len(SERIES)]
        traces.append(
            means | {"name": plotly_text(level, 20), "marker": {"color": colour, "size": 8}, "line": {"color": colour}}
        )
    return figure(traces, showlegend=True, xaxis=axis("Fitted probability"), yaxis=axis("Observed share"))


def _diagonal(ends: list[float]) -> dict[str, Any]:
    return scatter("lines", "Equal", ends, ends, line={"color": GREY, "width": 1}, hoverinfo="skip", showlegend=False)


def _group_means(fitted: Floats, y: Floats) -> dict[str, Any]:
    groups = np.array_split(np.argsort(fitted), int(np.clip(len(fitted) // 20, min(2, len(fitted)), 10)))
    means = [fitted[group].mean() for group in groups], [y[group].mean() for group in groups]
    marker = {"color": ORANGE, "size": 10, "symbol": "diamond"}
    return scatter("lines+markers", "Mean of like rows", *means, marker=marker, line={"width": 1.5})


def _rows(labels: pd.Index, x: Floats, y: Floats) -> dict[str, Any]:
    hover = [f"Row {plotly_text(label, 30)}" for label in labels]
    marker = {"color": faded(BLUE, 0.8 if len(x) < 400 else 0.45), "size": 8 if len(x) < 150 else 6}
    return scatter("markers", "Rows", x, y, marker=marker, hovertext=hover, hoverinfo="x+y+text")


def _against_fitted(traces: list[dict[str, Any]], fitted: Floats, y: Floats, binary: bool, title: str) -> Figure:
    """Single yes-or-no outcomes are hard to read, so they also get the means of groups with similar fitted values."""
    traces = [*traces, _group_means(fitted, y)] if binary else traces
    x_axis = axis("Fitted probability" if binary else "Fitted")
    return figure(traces, showlegend=binary, xaxis=x_axis, yaxis=axis(title))
