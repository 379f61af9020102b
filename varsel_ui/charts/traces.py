"""Trace plots: one quantity along each chain."""

import numpy as np

from varsel_engine.base import Floats, Ints
from varsel_engine.figures import SERIES, Figure, axis, faded, figure, plotly_text
from varsel_ui.charts.marks import scatter

_MOST_POINTS = 2400


def trace_chart(values: Floats, numbers: Ints, title: str) -> Figure:
    """A trace plot. `values` holds the chains end to end, and `numbers` the draws at which each was kept."""
    chains = values.reshape(-1, len(numbers))
    kept = np.s_[:: max(values.size // _MOST_POINTS, 1)]
    traces = []
    for number, chain in enumerate(chains):
        line = {"color": faded(SERIES[number % len(SERIES)], 0.7), "width": 1}
        traces.append(scatter("lines", f"Chain {number + 1}", numbers[kept], chain[kept], line=line))
    shown = len(traces) <= len(SERIES)
    return figure(traces, xaxis=axis("Draw"), yaxis=axis(plotly_text(title, 34)), showlegend=shown, uirevision=title)
