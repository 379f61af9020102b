"""Heatmaps over two settings. A point's `x` and `y` are the settings' values."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from varsel_engine.base import Floats, Hyperparameter, Ints, in_words
from varsel_engine.figures import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    Figure,
    faded,
    figure,
    plotly_lines,
    plotly_text,
    short_names,
)
from varsel_engine.studies.sensitivity import Cell, Sweep
from varsel_ui.charts.paths import VIVID, hyperparameter_axis

PANELS_ACROSS = 4
_NEUTRAL, _DARK, _LIGHT = "#f0f2f4", "#10151c", "#fefefe"
_OUT_TO_IN = ((0, "#737d8a"), (0.5, _NEUTRAL), (1, "#1a6fb5"))
_WORSE_TO_BEST = ((0, faded(GREEN, 0.06)), (0.6, faded(GREEN, 0.4)), (1, faded(GREEN, 1)))
_WINNERS = (BLUE, *VIVID)
_WORST_FACTOR = 1000


class Map(NamedTuple):
    swept: Sweep
    across: Hyperparameter
    up: Hyperparameter

    def grid(self, value: Callable[[Cell], Any], missing: Any = np.nan) -> Any:
        """Each cell's `value`, as rows by columns. A cell that is still to come copies the nearest that is done."""
        outcomes, width = self.swept.outcomes, len(self.swept.over[self.across.key])
        done = np.array([position for position, outcome in enumerate(outcomes) if outcome is not None])
        rows, columns = np.divmod(np.arange(len(outcomes)), width)
        nearest = np.hypot(rows[:, None] - rows[done], columns[:, None] - columns[done]).argmin(axis=1)
        cells = self.swept.cells
        values = np.array([value(cells[position]) if position in cells else missing for position in done])
        return values[nearest].reshape(-1, width, *values.shape[1:])

    def heatmap(self, z: Floats, hover: str, **settings: Any) -> dict[str, Any]:
        where = f"{self.across.symbol} = %{{x}}, {self.up.symbol} = %{{y}}"
        values = {"x": self.swept.over[self.across.key], "y": self.swept.over[self.up.key], "z": z}
        hovering = {"hovertemplate": f"{hover}<br>{where}<extra></extra>", "hoverongaps": False}
        return {"type": "heatmap", **values, **hovering, **settings}

    def marker(self, name: str = "Your prior", at: tuple[float, float] | None = None, **look: Any) -> dict[str, Any]:
        x, y = at or (self.across.current, self.up.current)
        marker = {"color": _LIGHT, "size": 11, "line": {"color": _DARK, "width": 2}} | look
        point = {"x": [x], "y": [y], "marker": marker, "hoverinfo": "skip", "cliponaxis": False}
        return {"type": "scatter", "mode": "markers", "name": name, **point}

    def axes(self, ticks: int, titles: tuple[bool, bool] = (True, True)) -> list[dict[str, Any]]:
        """The x and y axes, which reach half a cell beyond the outer values."""
        found = []
        for hyperparameter, title in zip((self.across, self.up), titles, strict=True):
            scale = hyperparameter_axis(hyperparameter, ticks, title)
            values = np.array(self.swept.over[hyperparameter.key])
            values = np.log10(values) if scale["type"] == "log" else values
            found.append(scale | {"range": 1.5 * values[[0, -1]] - 0.5 * values[[1, -2]], "showgrid": False})
        return found


def term_maps(chart: Map, terms: Ints) -> Figure:
    """A panel for each term, with its 0.5 contour."""
    names, blank = chart.swept.problem.design.names, np.full(len(terms), np.nan)
    inclusion = chart.grid(lambda cell: cell.inclusion[terms], blank).round(4)
    errors = chart.grid(lambda cell: cell.mcse[terms], blank).round(3)
    sampled = any(cell.mcse.any() for cell in chart.swept.cells.values())
    columns = panels_across(len(terms))
    rows = math.ceil(len(terms) / columns)
    traces, titles, short = [], [], short_names([names[term] for term in terms], 28)
    layout: dict[str, Any] = {}
    for panel, term in enumerate(terms):
        suffix, z, (row, column) = str(panel + 1) * bool(panel), inclusion[:, :, panel], divmod(panel, columns)
        on = {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"}
        hover = "<b>%{fullData.name}</b>: %{z:.2f}" + " ± %{customdata}" * sampled
        heat = chart.heatmap(z, hover, name=plotly_text(names[term], 60), coloraxis="coloraxis", **on)
        traces.append(heat | ({"customdata": errors[:, :, panel]} if sampled else {}))
        # A contour through mostly borrowed values would look more exact than it is.
        if chart.swept.progress > 0.5 and np.nanmin(z) < 0.5 < np.nanmax(z):
            traces.append({key: heat[key] for key in "xyz"} | _HALF_CONTOUR | on)
        traces.append(chart.marker(size=9) | on)
        x, y = chart.axes(3, (panel + columns >= len(terms), False))
        y["title"] = {"text": chart.up.symbol.removeprefix("the ") * (column == 0), "standoff": 4, "font": {"size": 15}}
        y["ticks"] = ""
        top, small = 1 - row / rows, {"tickfont": {"size": 11}}
        x |= {"domain": [(column + 0.05) / columns, (column + 0.95) / columns], "anchor": on["yaxis"]}
        y |= {"domain": [top - 0.85 / rows, top - 0.16 / rows], "anchor": on["xaxis"], "showticklabels": column == 0}
        layout |= {f"xaxis{suffix}": x | small, f"yaxis{suffix}": y | small}
        place = {"xref": f"x{suffix} domain", "yref": f"y{suffix} domain", "x": 0.5, "y": 1, "yanchor": "bottom"}
        titles.append(place | {"text": f"<b>{plotly_text(short[panel])}</b>", "showarrow": False})
    bar = {"tickvals": [0, 0.5, 1], "ticktext": ["0 out", "0.5", "1 in"], "lenmode": "pixels", "len": 150}
    bar |= {"thickness": 12, "y": 1 - 0.1 / rows, "yanchor": "top", "outlinewidth": 0}
    colours = {"colorscale": _OUT_TO_IN, "cmin": 0, "cmax": 1, "colorbar": bar}
    return figure(traces, showlegend=False, margin={"t": 6}, coloraxis=colours, annotations=titles, **layout)


def panels_across(count: int) -> int:
    return 2 if count in (1, 2, 4) else 3 if count <= 9 and count not in (7, 8) else PANELS_ACROSS


_HALF_CONTOUR = {
    "type": "contour",
    "contours": {"start": 0.5, "end": 0.5, "size": 1, "coloring": "none"},
    "line": {"color": ORANGE, "width": 2.5},
    "hoverinfo": "skip",
    "connectgaps": False,
}


def winner_map(chart: Map) -> Figure:
    """A colour for each of the models that win most often."""
    names, cells = short_names(chart.swept.problem.design.names, 28), chart.swept.cells.values()
    counts = Counter(cell.best for cell in cells if cell.best_is_clear)
    leading = sorted((model for model, _ in counts.most_common(len(_WINNERS))), key=len)
    colours = [*_WINNERS[: len(leading)], GREY, faded(GREY, 0.25)]

    def shade(cell: Cell) -> int:
        if not cell.best_is_clear:
            return len(leading) + 1
        return leading.index(cell.best) if cell.best in leading else len(leading)

    def hover(cell: Cell) -> str:
        doubt = "" if cell.best_is_clear else ", within Monte Carlo error of the next"
        return f"{_model_label(cell.best, names)}<br>Probability {cell.best_probability:.2f}{doubt}"

    z = chart.grid(shade)
    scale = [((step + side) / len(colours), colour) for step, colour in enumerate(colours) for side in (0, 1)]
    look = {"colorscale": scale, "zmin": -0.5, "zmax": len(colours) - 0.5, "showscale": False}
    labels = [*(_model_label(model, names) for model in leading), "Another model", "No clear winner"]
    legend = [
        chart.marker(label, color=colour, symbol="square", size=15, line={"width": 0}) | {"x": [None], "y": [None]}
        for step, (label, colour) in enumerate(zip(labels, colours, strict=True))
        if (z == step).any()
    ]
    heat = chart.heatmap(z, "%{text}", name="Winner", text=chart.grid(hover, ""), **look)
    x, y = chart.axes(5)
    beside = {"orientation": "v", "x": 0.54, "xref": "paper", "yref": "paper", "itemclick": False}
    below = {"orientation": "h", "x": 0, "xref": "container", "y": 0, "yanchor": "bottom", "yref": "container"}
    return figure(
        [heat, *legend, chart.marker()], xaxis=x | {"domain": [0, 0.52]}, yaxis=y, legend=beside, margin={"t": 8}
    ) | {"narrow": {"layout": {"xaxis": {"domain": [0, 1]}, "legend": below | {"font": {"size": 10}}}}}


def _model_label(model: Sequence[int], names: Sequence[str]) -> str:
    if not model:
        return "No terms (the empty model)"
    return plotly_lines(in_words((names[term] for term in model), 14))


def evidence_map(chart: Map) -> Figure:
    """A map of each prior's marginal likelihood, relative to the best. The sweep must have `evidence`."""
    assert chart.swept.evidence is not None
    logs = chart.grid(lambda cell: cell.log_evidence)
    z = (logs - np.nanmax(logs)) / math.log(10)
    up, across = chart.swept.evidence["weight"].idxmax()
    bar = {"tickvals": [0, -1, -2, -3], "ticktext": ["best", "1/10", "1/100", "1/1,000<br>or less"], "thickness": 12}
    look = {"colorscale": _WORSE_TO_BEST, "zmin": -math.log10(_WORST_FACTOR)}
    hover = "Marginal likelihood: %{customdata:.2g} of the best"
    heat = chart.heatmap(z, hover, name="Evidence", customdata=10**z, zmax=0, colorbar=bar, **look)
    best = chart.marker("Best supported", (across, up), symbol="star", size=17, color=ORANGE, line={"color": GREEN})
    x, y = chart.axes(5)
    return figure([heat, best, chart.marker()], xaxis=x, yaxis=y)
