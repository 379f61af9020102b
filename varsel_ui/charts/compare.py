"""Several runs side by side. A method keeps its colour and its mark in every chart, table and comparison."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from varsel_engine.base import Floats, Ints
from varsel_engine.figures import GREY, IN_MODEL, INK, Figure, axis, figure, plotly_text, style, term_axis
from varsel_engine.studies.comparison import RunStatus, error_trace, switching_rates, trusted
from varsel_ui.charts.marks import horizontal_bars, scatter, whiskers


class RunStyle(NamedTuple):
    colour: str
    mark: str
    symbol: str
    """Plotly's name for the mark."""


# There is one style for each method, in the order of the registry.
_STYLES = (
    RunStyle("#8e6bd0", "◆", "diamond"),
    RunStyle(style.ORANGE, "■", "square"),
    RunStyle(style.BLUE, "●", "circle"),
    RunStyle(style.PINK, "▼", "triangle-down"),
    RunStyle(style.GREEN, "▲", "triangle-up"),
    RunStyle(style.RED, "★", "star"),
    RunStyle(style.SKY, "✚", "cross"),
    RunStyle("#9a8a1f", "✖", "x"),
)
_BAND = 0.48
_LEAST_ERROR = 1e-5


def run_style(place: int) -> RunStyle:
    return _STYLES[place % len(_STYLES)]


def terms_to_show(statuses: Sequence[RunStatus], count: int, most: int) -> Ints:
    """The positions of the terms to draw. If there are too many, half are the likeliest and half the most disputed."""
    if count <= most or not statuses:
        return np.arange(min(count, most))
    chances = np.array([status.posterior.estimate.inclusion for status in trusted(statuses)])
    likeliest = np.argsort(-chances.mean(axis=0), kind="stable")[: most // 2]
    disputed = np.argsort(-np.ptp(chances, axis=0), kind="stable")
    return np.sort(np.append(likeliest, disputed[~np.isin(disputed, likeliest)][: most - len(likeliest)]))


def side_by_side_chart(statuses: Sequence[RunStatus], names: Sequence[str], terms: Ints) -> Figure:
    """Each run's inclusion probabilities, with lines for the exact answer and the prior if all runs share them."""
    traces = []
    for order, status in enumerate(statuses):
        chance, error = status.posterior.estimate.inclusion[terms], status.posterior.estimate.mcse[terms]
        # A stuck run's whiskers would span the chart, and hide the others.
        reach = np.where((error > 0.004) & (not status.stuck), 2 * error, np.nan)
        errors = whiskers(chance, reach, width=0, color=run_style(status.style).colour, thickness=1.2)
        values = [f"{c:.3f} ± {e:.3f}" if error.any() else f"{c:.3f}" for c, e in zip(chance, error, strict=True)]
        dots = _dots(status, chance, order, len(statuses), [names[term] for term in terms], values)
        traces.append(dots | {"error_x": errors, "showlegend": False})
    if statuses and (exact := statuses[0].exact) and all(status.exact is exact for status in statuses):
        traces.append(_rule("Exact", exact.estimate.inclusion[terms], {"color": INK, "width": 1}))
    priors = [status.posterior.problem.space.implied.inclusion[terms] for status in statuses]
    if priors and np.ptp(priors, axis=0).max() < 1e-9:
        traces.insert(0, _rule("Prior", priors[0], {"color": GREY, "width": 1.5, "dash": "2px,2px"}))
    x_axis = axis(IN_MODEL, range=[-0.03, 1.03], tickvals=np.linspace(0, 1, 5))
    return _by_term(traces, names, terms, x_axis)


def switching_chart(statuses: Sequence[RunStatus], names: Sequence[str], terms: Ints) -> Figure:
    traces = []
    for order, status in enumerate(statuses):
        if (rates := switching_rates(status.posterior)) is not None:
            values = [f"{100 * rate:.2g} switches per 100 draws" for rate in rates[terms]]
            shown = [names[term] for term in terms]
            traces.append(_dots(status, 100 * rates[terms], order, len(statuses), shown, values))
    x_axis = axis("Switches per 100 draws (no mark: none)", **_log_scale([trace["x"] for trace in traces]))
    return _by_term(traces, names, terms, x_axis)


def error_chart(statuses: Sequence[RunStatus]) -> Figure:
    """A line for each sampler. A run that enumerates is a vertical line at the time it took."""
    traces: list[dict[str, Any]] = []
    for status in statuses:
        seconds, error, measured = error_trace(status)
        line = {"color": run_style(status.style).colour, "width": 2, "dash": "solid" if measured else "dot"}
        if not status.posterior.draws:
            upright = {"x": [status.posterior.cpu_seconds] * 2, "y": [0, 1], "yaxis": "y2", "hoverinfo": "name+x"}
            traces.append(_run(status) | upright | {"mode": "lines", "line": line | {"dash": "dash"}})
        elif len(seconds):
            run = _run(status)
            run["marker"]["size"] = [0] * (len(seconds) - 1) + [12]
            hover = "%{y:.2g} after %{x:.2g} s"
            where = {"x": seconds, "y": np.maximum(error, _LEAST_ERROR), "hovertemplate": hover}
            traces.append(run | where | {"mode": "lines+markers", "line": line})
    if not traces:
        return style.message_chart("Warming up…")
    x_axis = axis("CPU seconds", **_log_scale([trace["x"] for trace in traces]))
    errors = [trace["y"] for trace in traces if "yaxis" not in trace]
    y_axis = axis("Typical error in a term's probability", **_log_scale(errors))
    full_height = {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True}
    return figure(traces, showlegend=True, xaxis=x_axis, yaxis=y_axis, yaxis2=full_height, uirevision="error")


def cost_chart(statuses: Sequence[RunStatus]) -> Figure:
    """The CPU time of each run, for runs that all enumerate and so have no error to trace."""
    seconds = [status.posterior.cpu_seconds for status in statuses]
    colours, hover = [run_style(status.style).colour for status in statuses], "%{x:.2g} s<extra></extra>"
    cost = horizontal_bars(seconds, colours, name="CPU seconds", y=range(len(seconds)), width=0.45, hovertemplate=hover)
    rows = term_axis([status.label for status in statuses])
    return figure([cost], xaxis=axis("CPU seconds", rangemode="tozero", nticks=5), yaxis=rows, uirevision="cost")


def _log_scale(series: Sequence[Floats]) -> dict[str, Any]:
    """Ticks at 1 and 3 times the powers of ten, or at the powers alone where those are many."""
    values = np.concatenate([[], *series])
    steps = (1,) if (values > 0).any() and values.max() > 2000 * values[values > 0].min() else (1, 3)
    ticks = [float(f"{step}e{power}") for power in range(-6, 5) for step in steps]
    labels = [np.format_float_positional(tick, trim="-") for tick in ticks]
    return {"type": "log", "tickvals": ticks, "ticktext": labels, "tickangle": 0}


def _run(status: RunStatus) -> dict[str, Any]:
    """The attributes that a run's traces share. A stuck run's marks are hollow."""
    stuck, colour = status.stuck, run_style(status.style).colour
    edge = {"color": colour, "width": 1.5} if stuck else {"color": style.PAPER, "width": 0.5}
    marker = {"symbol": run_style(status.style).symbol + "-open" * stuck, "color": colour, "line": edge, "opacity": 1}
    return {"type": "scatter", "name": plotly_text(status.label) + " (stuck)" * stuck, "marker": marker}


def _dots(status: RunStatus, x: Floats, order: int, runs: int, names: list[str], values: list[str]) -> dict[str, Any]:
    """One run's dots. Each run has its own height within a term's row, so that equal values do not overlap."""
    run, offset = _run(status), (order - (runs - 1) / 2) * min(0.16, 0.72 / runs)
    run["marker"]["size"] = 13 if len(names) <= 8 else 9
    hover = [f"<b>{plotly_text(name, 80)}</b><br>{run['name']}: {v}" for name, v in zip(names, values, strict=True)]
    return run | {"mode": "markers", "x": x, "y": np.arange(len(x)) + offset, "hovertext": hover, "hoverinfo": "text"}


def _rule(name: str, values: Floats, line: dict[str, Any]) -> dict[str, Any]:
    heights = (np.arange(len(values))[:, None] + [-_BAND, _BAND, np.nan]).ravel()
    return scatter("lines", name, np.repeat(values, 3), heights, line=line, hoverinfo="skip")


def _by_term(traces: list[dict[str, Any]], names: Sequence[str], terms: Ints, x_axis: dict[str, Any]) -> Figure:
    band = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "layer": "below", "line": {"width": 0}}
    bands = [
        band | {"y0": y - 0.5, "y1": y + 0.5, "fillcolor": style.faded(GREY, 0.1)} for y in range(0, len(terms), 2)
    ]
    rows = term_axis([names[term] for term in terms], 22) | {"range": [len(terms) - 0.5, -0.5]}
    revision = f"{x_axis['title']['text']} {len(terms)}"
    return figure(traces, xaxis=x_axis, yaxis=rows, shapes=bands, showlegend=True, uirevision=revision)
