"""Charts of pairs of terms."""

import numpy as np
import pandas as pd

from varsel_engine.figures import BLUE, GREY, IN_MODEL, ORANGE, Figure, axis, faded, figure, plotly_text, term_axis
from varsel_ui.charts.marks import heatmap, scatter


def joint_chart(joint: pd.DataFrame) -> Figure:
    """The probability that both terms of each pair are in the model."""
    names, both = list(joint.index), joint.to_numpy()
    chance, labels = np.diag(both), [plotly_text(name, 60) for name in names]
    hover = [
        [
            f"<b>{first}</b> and <b>{second}</b><br>Both in: {both[row, column]:.3f}"
            f"<br>If they were unrelated: {chance[row] * chance[column]:.3f}"
            if row != column
            else f"<b>{first}</b><br>In: {chance[row]:.3f}"
            for column, second in enumerate(labels)
        ]
        for row, first in enumerate(labels)
    ]
    top = 1 if chance.max() > 0.5 else max(chance.max(), 0.01)
    scale, colour_bar = [[0, faded(BLUE, 0.05)], [1, faded(BLUE, 1)]], {"thickness": 10, "outlinewidth": 0, "len": 0.6}
    cells = heatmap(both, 0, top, scale, colorbar=colour_bar, hovertext=hover, hoverinfo="text")
    rows, ends = term_axis(names, 22), [-0.5, len(names) - 0.5]
    x_axis = rows | {"range": ends, "tickangle": -45, "tickfont": {"size": 11}}
    return figure([cells], xaxis=x_axis, yaxis=rows | {"range": ends[::-1]}, margin={"t": 8})


def conditional_chart(conditional: pd.DataFrame, given: str) -> Figure:
    """How each other term's probability moves as the given one goes in or out."""
    rows, name = np.arange(len(conditional)), plotly_text(given, 22)
    gaps = np.full(len(rows), np.nan)
    ends = np.column_stack([conditional["if_in"], conditional["if_out"], gaps]).ravel()
    line = {"color": GREY, "width": 2}
    traces = [scatter("lines", "Change", ends, np.repeat(rows, 3), line=line, showlegend=False, hoverinfo="skip")]
    for state, colour, symbol in (("in", BLUE, "circle"), ("out", ORANGE, "diamond")):
        marker = {"color": colour, "size": 10, "symbol": symbol}
        points = scatter("markers", f"If {name} is {state}", conditional[f"if_{state}"], rows, marker=marker)
        traces.append(points | {"hovertemplate": "%{x:.3f}<extra></extra>"})
    y_axis = term_axis(list(conditional.index)) | {"showgrid": True}
    return figure(traces, showlegend=True, xaxis=axis(IN_MODEL, range=[-0.03, 1.03]), yaxis=y_axis)
