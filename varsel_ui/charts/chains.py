"""Each chain's estimates and draws, to show whether chains from different starts agree."""

from typing import Any

import numpy as np

from varsel_engine.base import Floats, Ints
from varsel_engine.figures import IN_MODEL, SERIES, Figure, axis, faded, figure, plotly_text, term_axis
from varsel_engine.methods import ChainSummary
from varsel_ui.charts.marks import scatter

_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "star")
_MOST_POINTS = 150
_MOST_TRACED = 2400


def chains_by_term_chart(chains: ChainSummary, names: list[str], terms: Ints) -> Figure:
    """Each chain's own inclusion probabilities."""
    traces = [
        _chain(number) | {"mode": "markers", "x": inclusion[terms], "y": range(len(terms)), "hovertemplate": "%{x:.3f}"}
        for number, inclusion in enumerate(chains.inclusion)
    ]
    x_axis = axis(IN_MODEL, range=[-0.03, 1.03])
    rows = term_axis([names[term] for term in terms]) | {"showgrid": True}
    return figure(traces, xaxis=x_axis, yaxis=rows, showlegend=len(traces) <= len(SERIES))


def running_chart(chains: ChainSummary, term: int) -> Figure:
    """One term's estimate in each chain, as the draws add up."""
    count = len(chains.running_draws)
    kept = np.unique(np.linspace(0, count - 1, min(count, _MOST_POINTS)).astype(int))
    traces = [
        _chain(number) | {"mode": "lines", "x": chains.running_draws[kept], "y": running[kept, term]}
        for number, running in enumerate(chains.running_inclusion)
    ]
    estimate = axis("Estimated probability so far", range=[-0.03, 1.03])
    return figure(traces, xaxis=axis("Draws"), yaxis=estimate, showlegend=len(traces) <= len(SERIES))


def _chain(number: int) -> dict[str, Any]:
    colour = SERIES[number % len(SERIES)]
    marker = {"color": colour, "symbol": f"{_SYMBOLS[number % len(_SYMBOLS)]}-open", "size": 9, "line": {"width": 1.5}}
    return {"type": "scatter", "name": f"Chain {number + 1}", "marker": marker, "line": {"color": colour}}


def trace_chart(values: Floats, numbers: Ints, title: str) -> Figure:
    """A trace plot. `values` holds the chains end to end, and `numbers` the draws at which each was kept."""
    chains = values.reshape(-1, len(numbers))
    kept = np.s_[:: max(values.size // _MOST_TRACED, 1)]
    traces = []
    for number, chain in enumerate(chains):
        line = {"color": faded(SERIES[number % len(SERIES)], 0.7), "width": 1}
        traces.append(scatter("lines", f"Chain {number + 1}", numbers[kept], chain[kept], line=line))
    shown = len(traces) <= len(SERIES)
    return figure(traces, xaxis=axis("Draw"), yaxis=axis(plotly_text(title, 34)), showlegend=shown, uirevision=title)
