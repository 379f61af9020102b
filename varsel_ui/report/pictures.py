"""Draws a chart as a PNG with Matplotlib, for a Word file. Plotly itself would need a browser.

It covers what the report's charts use: points, lines, bands, error bars, horizontal bars, heatmaps and straight lines.
"""

import html
import io
import re
import threading
import warnings
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure as Canvas
from matplotlib.transforms import blended_transform_factory

from varsel_engine.figures import GRID, INK, SERIES, Figure

_POINTS_PER_PIXEL, _DOTS_PER_INCH = 0.56, 200
_STYLE: Any = {
    "font.size": 7.5,
    "text.parse_math": False,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.axisbelow": True,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    **{f"axes.spines.{side}": False for side in ("left", "right", "top", "bottom")},
}
_DASHES = {"dot": ":", "dash": "--", "dashdot": "-."}
# Matplotlib's settings and its cache of fonts are shared by all threads.
_DRAWING = threading.Lock()


def png_bytes(chart: Figure, height: int, inches: float) -> bytes:
    """`height` is the chart's height on a page, in pixels, and `inches` is the picture's width."""
    with _DRAWING, rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas = Canvas((inches, min(height * _POINTS_PER_PIXEL / 72, 8.2)), _DOTS_PER_INCH)
        FigureCanvasAgg(canvas)
        _Drawing(canvas, chart).draw()
        content = io.BytesIO()
        canvas.savefig(content, format="png", bbox_inches="tight", pad_inches=0.04)
    return content.getvalue()


class _Drawing:
    def __init__(self, canvas: Canvas, chart: Figure) -> None:
        self._canvas, self._traces, self._layout = canvas, chart["data"], chart["layout"]
        self._frame = canvas.add_axes((0, 0, 1, 1))
        self._frame.set_axis_off()
        self._plots: dict[tuple[str, str], Axes] = {}

    def draw(self) -> None:
        below: Any = 0.0
        for place, trace in enumerate(self._traces):
            plot, kind = self._plot(trace.get("xaxis", "x"), trace.get("yaxis", "y")), trace.get("type", "scatter")
            if kind == "heatmap":
                _heatmap(plot, trace)
            elif kind == "bar":
                _bars(plot, trace)
            else:
                below = _scatter(plot, trace, SERIES[place % len(SERIES)], below)
        for (across, up), plot in self._plots.items():
            self._set_axis(plot, across, up)
            self._set_axis(plot, up, across)
        for shape in self._layout.get("shapes", ()):
            self._straight_line(shape)
        self._make_room_for_labels()
        self._legend()

    def _axis(self, name: str) -> dict[str, Any]:
        return dict(self._layout.get(f"{name[0]}axis{name[1:]}", {}))

    def _domain(self, name: str) -> tuple[float, float]:
        start, end = self._axis(self._axis(name).get("overlaying", name)).get("domain", (0, 1))
        return start, end - start

    def _plot(self, across: str, up: str) -> Axes:
        if (across, up) not in self._plots:
            (left, width), (bottom, height) = self._domain(across), self._domain(up)
            self._plots[across, up] = self._frame.inset_axes((left, bottom, width, height), facecolor="none")
        return self._plots[across, up]

    def _set_axis(self, plot: Axes, name: str, other: str) -> None:
        settings, is_across = self._axis(name), name[0] == "x"
        axis: Any = plot.xaxis if is_across else plot.yaxis
        if "tickvals" in settings:
            ticks = settings["tickvals"]
            axis.set_ticks(ticks, list(map(_plain, settings.get("ticktext", [f"{tick:g}" for tick in ticks]))))
        if "range" in settings:
            (plot.set_xlim if is_across else plot.set_ylim)(*settings["range"])
        if side := settings.get("side"):
            axis.set_ticks_position(side)
            axis.set_label_position(side)
        shared_with = [pair for pair in self._plots if name in pair]
        is_anchor = settings.get("anchor", shared_with[0][is_across]) == other or len(shared_with) == 1
        if is_anchor:
            axis.set_label_text(_plain(settings.get("title", {}).get("text", "")))
        if not (is_anchor and settings.get("showticklabels", True)):
            axis.set_tick_params(label1On=False, label2On=False)
        if settings.get("showgrid", True) and not self._axis(other).get("overlaying"):
            axis.grid(True, color=_colour(GRID), linewidth=0.5)

    def _straight_line(self, shape: dict[str, Any]) -> None:
        """A shape's ends are in the units of an axis, such as "x2", or shares of its length, as with "x2 domain"."""
        references = shape["xref"], shape["yref"]
        plot = self._plot(*(reference.removesuffix(" domain") for reference in references))
        transform = blended_transform_factory(
            *(plot.transAxes if "domain" in each else plot.transData for each in references)
        )
        x, y = [shape["x0"], shape["x1"]], [shape["y0"], shape["y1"]]
        plot.plot(x, y, transform=transform, scalex=False, scaley=False, **_line(shape, INK))

    def _make_room_for_labels(self) -> None:
        drawn = self._frame.get_tightbbox()
        assert drawn is not None
        box = drawn.transformed(self._canvas.transFigure.inverted())
        left, bottom = max(-box.x0, 0), max(-box.y0, 0)
        width, height = 1 - left - max(box.x1 - 1, 0), 1 - bottom - max(box.y1 - 1, 0)
        self._frame.set_position((left, bottom, max(width, 0.3), max(height, 0.4)))

    def _legend(self) -> None:
        entries = [
            entry for plot in self._plots.values() for entry in zip(*plot.get_legend_handles_labels(), strict=True)
        ]
        if len(entries) > 1 and self._layout.get("showlegend", True):
            handles, labels = zip(*entries, strict=True)
            self._canvas.legend(handles, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=5, frameon=False)


def _plain(text: object) -> str:
    return html.unescape(re.sub(r"<[^>]+>", "", str(text).replace("<br>", "\n")))


def _colour(value: Any) -> Any:
    """Converts a colour of Plotly's, or a list of them."""
    if not isinstance(value, str):
        return [_colour(each) for each in value]
    if not value.startswith("rgb"):
        return value
    red, green, blue, *opacity = map(float, re.findall(r"[\d.]+", value))
    return red / 255, green / 255, blue / 255, *opacity


def _line(item: dict[str, Any], colour: str) -> dict[str, Any]:
    line = item.get("line", {})
    width, dash = line.get("width", 2) * _POINTS_PER_PIXEL, _DASHES.get(line.get("dash"), "-")
    return {"color": _colour(line.get("color", colour)), "linewidth": width, "linestyle": dash}


def _scatter(plot: Axes, trace: dict[str, Any], colour: str, below: Any) -> Any:
    """`below` is the heights of the trace before, to which a band is filled. Returns this trace's heights."""
    y = np.asarray(trace["y"], dtype=float)
    x, mode = np.asarray(trace.get("x", range(len(y))), dtype=float), trace.get("mode", "lines")
    label = _plain(trace.get("name", "")) if trace.get("showlegend", True) else ""
    if trace.get("fill") == "tonexty":
        plot.fill_between(x, below, y, color=_colour(trace["fillcolor"]), linewidth=0, label=label)
        label = ""
    if "lines" in mode:
        plot.plot(x, y, label="" if "markers" in mode else label, **_line(trace, colour))
    for name, errors in ((name, trace[f"error_{name}"]) for name in "xy" if f"error_{name}" in trace):
        reach: Any = {f"{name}err": np.abs([errors.get("arrayminus", errors["array"]), errors["array"]])}
        plot.errorbar(x, y, fmt="none", ecolor=_colour(errors.get("color", INK)), elinewidth=0.7, **reach)
    if "markers" in mode and len(y):
        marker = trace.get("marker", {})
        edge = marker.get("line", {})
        plot.scatter(
            x,
            y,
            (np.asarray(marker.get("size", 6)) * _POINTS_PER_PIXEL) ** 2,
            facecolors=_colour(marker.get("color", colour)),
            edgecolors=_colour(edge.get("color", INK)),
            linewidths=np.asarray(edge.get("width", 0)) * _POINTS_PER_PIXEL,
            alpha=marker.get("opacity"),
            label=label,
            zorder=3,
        )
    for across, up, text in zip(x, y, trace.get("text", ()) if "text" in mode else (), strict=False):
        plot.annotate(_plain(text), (across, up), (4, 0), textcoords="offset points", va="center")
    return y


def _bars(plot: Axes, trace: dict[str, Any]) -> None:
    plot.barh(trace["y"], trace["x"], trace["width"], trace["base"], color=_colour(trace["marker"]["color"]))


def _heatmap(plot: Axes, trace: dict[str, Any]) -> None:
    z = np.asarray(trace["z"], dtype=float)
    shades = LinearSegmentedColormap.from_list("", [(float(at), _colour(shade)) for at, shade in trace["colorscale"]])
    columns = np.arange(z.shape[1] + 1) - 0.5
    for row, values in enumerate(z):
        edges = [row - 0.42, row + 0.42]
        plot.pcolormesh(columns, edges, [values], cmap=shades, vmin=trace.get("zmin"), vmax=trace.get("zmax"))
    for row, texts in enumerate(trace.get("text", ()) if "texttemplate" in trace else ()):
        for column, text in enumerate(texts):
            plot.text(column, row, _plain(text), ha="center", va="center")
