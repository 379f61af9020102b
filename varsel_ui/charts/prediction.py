"""What was observed against what the model expects."""

from typing import Any

import numpy as np
import pandas as pd

from varsel_engine.base import Floats
from varsel_engine.figures import BLUE, GREY, ORANGE, Figure, axis, faded, figure, plotly_text
from varsel_ui.charts.marks import scatter


def observed_chart(labels: pd.Index, fitted: Floats, observed: Floats, response: str, binary: bool) -> Figure:
    ends = [min(fitted.min(), observed.min()), max(fitted.max(), observed.max())]
    diagonal = scatter("lines", "Equal", ends, ends, line={"color": GREY, "width": 1}, hoverinfo="skip")
    traces = [diagonal | {"showlegend": False}, _rows(labels, fitted, observed)]
    return _against_fitted(traces, fitted, observed, binary, f"Observed {plotly_text(response, 30)}")


def residual_chart(labels: pd.Index, fitted: Floats, observed: Floats, binary: bool) -> Figure:
    residuals = observed - fitted
    chart = _against_fitted([_rows(labels, fitted, residuals)], fitted, residuals, binary, "Observed − fitted")
    chart["layout"]["yaxis"] |= {"zeroline": True, "zerolinecolor": GREY}
    return chart


def _rows(labels: pd.Index, x: Floats, y: Floats) -> dict[str, Any]:
    hover = [f"Row {plotly_text(label, 30)}" for label in labels]
    marker = {"color": faded(BLUE, 0.8 if len(x) < 400 else 0.45), "size": 8 if len(x) < 150 else 6}
    return scatter("markers", "Rows", x, y, marker=marker, hovertext=hover, hoverinfo="x+y+text")


def _against_fitted(traces: list[dict[str, Any]], fitted: Floats, y: Floats, binary: bool, title: str) -> Figure:
    """Single yes-or-no outcomes are hard to read, so they also get the means of groups with similar fitted values."""
    if binary:
        groups = np.array_split(np.argsort(fitted), int(np.clip(len(fitted) // 20, min(2, len(fitted)), 10)))
        means = [fitted[group].mean() for group in groups], [y[group].mean() for group in groups]
        marker = {"color": ORANGE, "size": 10, "symbol": "diamond"}
        traces = [*traces, scatter("lines+markers", "Mean of like rows", *means, marker=marker, line={"width": 1.5})]
    x_axis = axis("Fitted probability" if binary else "Fitted")
    return figure(traces, showlegend=binary, xaxis=x_axis, yaxis=axis(title))
