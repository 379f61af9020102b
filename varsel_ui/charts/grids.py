"""Grids of the data: correlations, and the patterns of missing cells."""

from collections.abc import Sequence

import numpy as np

from varsel_engine.base import Floats, Ints
from varsel_engine.figures import (
    BLUE,
    GREY,
    GRID,
    INK,
    ORANGE,
    Figure,
    axis,
    faded,
    figure,
    plotly_text,
    short_names,
    term_axis,
)
from varsel_ui.charts.marks import BARE_AXIS, heatmap

_MOST_WITH_NUMBERS = 8
# The scale is translucent in the middle, so that a correlation of 0 is blank in both themes.
_SCALE = ((0, ORANGE), (0.499, faded(ORANGE, 0.04)), (0.5, faded(GREY, 0.04)), (0.501, faded(BLUE, 0.04)), (1, BLUE))
_COLOUR_BAR = {"thickness": 10, "len": 0.45, "x": 0.86, "y": 1, "yanchor": "top", "outlinewidth": 0, "dtick": 0.5}


def correlation_chart(names: Sequence[str], matrix: Floats, has_response: bool = True) -> Figure:
    """A heatmap of correlations. The first name has the first column, and stands out if it is the response."""
    rows, columns = names[1:], names[:-1]
    lower = np.where(np.tri(len(rows), dtype=bool), matrix[1:, :-1], np.nan)
    cells = heatmap(lower.round(3), -1, 1, _SCALE, name="Correlation", colorbar=dict(_COLOUR_BAR)) | {
        "text": [[f"{plotly_text(row, 60)}<br>{plotly_text(column, 60)}" for column in columns] for row in rows],
        "hovertemplate": "%{text}<br><b>%{z:.2f}</b><extra></extra>",
        "hoverongaps": False,
    }
    if len(rows) <= _MOST_WITH_NUMBERS:
        cells |= {"texttemplate": "%{z:.2f}", "textfont": {"color": INK, "size": 10}}
    size = 12 if len(rows) <= 16 else 10
    plain = BARE_AXIS | {"tickfont": {"size": size}}
    labels = list(map(plotly_text, short_names(columns, 18)))
    labels[0] = f"<b>{labels[0]}</b>" if has_response else labels[0]
    x_axis = axis(tickvals=list(range(len(columns))), ticktext=labels, tickangle=-45 if len(rows) <= 8 else -90) | plain
    y_axis = term_axis(rows, 18) | plain | {"range": [len(rows) - 0.5, -0.5]}
    return figure([cells], xaxis=x_axis, yaxis=y_axis, margin={"t": 8}, uirevision=str(hash(tuple(names))))


def gaps_chart(names: Sequence[str], missing: Ints, rows: Ints) -> Figure:
    """A grid of the patterns in `missing`, which is names by patterns. `rows` counts the rows with each pattern."""
    cells = heatmap(missing, 0, 1, [[0, GRID], [1, ORANGE]], name="Missing", showscale=False, hoverinfo="skip")
    counts = [f"{count:,}" for count in rows]
    x_axis = axis("Rows with the pattern", tickvals=list(range(len(rows))), ticktext=counts) | BARE_AXIS
    y_axis = term_axis(names, 18) | BARE_AXIS | {"range": [len(names) - 0.5, -0.5]}
    return figure([cells], xaxis=x_axis, yaxis=y_axis, margin={"t": 8}, uirevision=str(hash(tuple(names))))
