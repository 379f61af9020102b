"""Patterns of missing cells as a grid."""

from collections.abc import Sequence

from varsel_engine.base import Ints
from varsel_engine.figures import GRID, ORANGE, Figure, axis, figure, term_axis
from varsel_ui.charts.marks import BARE_AXIS, heatmap


def gaps_chart(names: Sequence[str], missing: Ints, rows: Ints) -> Figure:
    """A grid of the patterns in `missing`, which is names by patterns. `rows` counts the rows with each pattern."""
    cells = heatmap(missing, 0, 1, [[0, GRID], [1, ORANGE]], name="Missing", showscale=False, hoverinfo="skip")
    counts = [f"{count:,}" for count in rows]
    x_axis = axis("Rows with the pattern", tickvals=list(range(len(rows))), ticktext=counts) | BARE_AXIS
    y_axis = term_axis(names, 18) | BARE_AXIS | {"range": [len(names) - 0.5, -0.5]}
    return figure([cells], xaxis=x_axis, yaxis=y_axis, margin={"t": 8}, uirevision=str(hash(tuple(names))))
