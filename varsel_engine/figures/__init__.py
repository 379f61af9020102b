"""Charts as plain dictionaries, which need no Plotly: the look that all share, and those of a verdict."""

from varsel_engine.figures.assumptions import CONCLUSION_COLOURS, check_chart, versions_chart
from varsel_engine.figures.effects import focus_curve, forest_chart
from varsel_engine.figures.labels import abridged, plotly_lines, plotly_text, short_names
from varsel_engine.figures.style import (
    BLUE,
    CONFIG,
    GREEN,
    GREY,
    GRID,
    IN_MODEL,
    INK,
    ORANGE,
    PAPER,
    SERIES,
    Figure,
    axis,
    exact_markers,
    faded,
    figure,
    message_chart,
    term_axis,
    to_json,
)
from varsel_engine.figures.verdicts import averaged_chart, half_line, verdict_chart
