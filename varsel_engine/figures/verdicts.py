"""How far each term's probability ranges over the priors tried, or over a box of prior odds, and what moves it."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from varsel_engine.base import Floats
from varsel_engine.figures.labels import plotly_lines, plotly_text
from varsel_engine.figures.style import (
    BLUE,
    GREY,
    IN_MODEL,
    INK,
    ORANGE,
    PAPER,
    PINK,
    RED,
    SKY,
    Figure,
    axis,
    faded,
    figure,
    term_axis,
)
from varsel_engine.problem import Problem
from varsel_engine.studies.sensitivity import Study
from varsel_engine.studies.sensitivity.points import Point
from varsel_engine.studies.sensitivity.verdicts import GRADES
from varsel_engine.studies.sensitivity.wording import chance, kind_name, name, share

COLOURS = dict(zip(GRADES, (BLUE, SKY, ORANGE, PINK, GREY, GREY), strict=True))
_LONGEST_REASON = 72


def half_line(along: str, other: str, at: float = 0.5, width: float = 1) -> dict[str, Any]:
    """A shape on the axis `along`, by default at the probability 0.5, across the whole of the `other`."""
    here, there = along[0], other[0]
    ends = {f"{here}0": at, f"{here}1": at, f"{there}0": 0, f"{there}1": 1}
    line = {"color": INK, "width": width, "dash": "dot"}
    return {"type": "line", f"{here}ref": along, f"{there}ref": f"{other} domain", "line": line, **ends}


def rows_axis(names: Sequence[str], label_length: int = 26) -> dict[str, Any]:
    """An axis of terms on which even a few rows fill the chart."""
    return term_axis(names, label_length) | {"range": [len(names) - 0.4, -0.6], "fixedrange": True}


def _ranges(
    table: pd.DataFrame, colours: list[str], words: list[str], hover: list[str], *more: dict[str, Any], **layout: Any
) -> Figure:
    """A row for each term: a bar from `lowest` to `highest`, a dot at its `probability`, and words on the right."""
    rows, names = np.arange(len(table)), list(table.index)
    dots = {
        "type": "scatter",
        "mode": "markers",
        "name": "Your prior",
        "y": rows,
        "yaxis": "y2",
        "x": table["probability"].to_numpy(),
        "marker": {"color": colours, "size": 9 if len(table) > 24 else 12, "line": {"color": INK, "width": 1.2}},
        "hovertext": hover,
        "hoverinfo": "text",
        "cliponaxis": False,
    }
    left = rows_axis(names, 40)
    ticks = {"tickvals": [0, 0.25, 0.5, 0.75, 1], "range": [-0.02, 1.02], "side": "top", "fixedrange": True}
    chart = figure(
        [spans("Lowest to highest", table["lowest"], table["highest"], colours), *more, dots],
        showlegend=False,
        hovermode="y",
        barmode="overlay",
        xaxis=axis(IN_MODEL, **ticks),
        yaxis=left,
        yaxis2=left | {"overlaying": "y", "side": "right", "ticktext": words, "ticklabelstandoff": 10},
        shapes=[half_line("x", "y")],
        **layout,
    )
    narrow = {"yaxis": rows_axis(names, 18), "yaxis2": {"showticklabels": False}, "xaxis": {"tickvals": [0, 0.5, 1]}}
    return chart | {"narrow": {"layout": narrow}, "narrow_below": 800}


def spans(title: str, low: Any, high: Any, colours: list[str], radius: int = 4) -> dict[str, Any]:
    """A bar in each row, from `low` to `high`."""
    marker = {"color": [faded(colour, 0.5) for colour in colours], "cornerradius": radius}
    ends = {"y": np.arange(len(colours)), "base": np.asarray(low), "x": np.asarray(high - low), "width": 0.56}
    return {"type": "bar", "orientation": "h", "name": title, "marker": marker, "hoverinfo": "skip"} | ends


def kinds_of(problem: Problem, point: Point) -> list[str]:
    """The kinds of a point's priors, on coefficients and on models, as labels."""
    changed = {key: other for other in point.others for key in other.changes}
    on_coefficients = kind_name(changed["prior"]) if "prior" in changed else problem.prior.phrase
    own = f"{problem.analysis.model_prior.phrase} on models"
    on_models = kind_name(changed["model_prior"]) if "model_prior" in changed else own
    return [kind.removeprefix("the ").removeprefix("a ") for kind in (on_coefficients, on_models)]


def verdict_chart(verdicts: pd.DataFrame) -> Figure:
    """A study's `verdicts`, with the share of priors under which each term is in, and where it flips."""
    colours, words, hover = [COLOURS[grade] for grade in verdicts["grade"]], [], []
    for colour, row in zip(colours, verdicts.itertuples(), strict=True):
        part = {0: "none", 1: "all"}.get(row.share_in, share(row.share_in))
        coloured = f'<span style="color:{colour}"><b>{part} of the priors</b></span>'
        words.append(f"{coloured}   {plotly_text(row.why, _LONGEST_REASON)}")
        hover.append(
            f"<b>{plotly_text(row.Index, 80)}</b>: {row.grade}<br>Your prior: {chance(row.probability)}<br>"
            f"All priors tried: {chance(row.lowest)} to {chance(row.highest)}"
            + (f"<br>{plotly_lines(row.flip_detail or row.why)}" if row.why else "")
            + (f"<br>Monte Carlo error: at most {row.mcse:.3f}" if row.mcse else "")
        )
    return _ranges(verdicts, colours, words, hover)


def bounds_chart(bounds: pd.DataFrame, exact: bool) -> Figure:
    """A study's `bounds`, with the narrower range from each term's own odds inside."""
    colours = [BLUE if row.lowest > 0.5 else GREY if row.highest < 0.5 else ORANGE for row in bounds.itertuples()]
    words = [
        f"flips {'at' if exact else 'by'} K = <b>{factor:,.3g}</b>"
        if factor > 0
        else f"no flip {'up to K = 1,000' if exact else 'found'}"
        for factor in bounds["breakdown"]
    ]
    hover = [
        f"<b>{plotly_text(row.Index, 80)}</b><br>All odds: {chance(row.lowest)} to {chance(row.highest)}<br>"
        f"Its own odds alone: {chance(row.own_lowest)} to {chance(row.own_highest)}"
        for row in bounds.itertuples()
    ]
    return _ranges(
        bounds, colours, words, hover, spans("Own odds", bounds["own_lowest"], bounds["own_highest"], colours)
    )


def dependence_chart(dependence: pd.DataFrame) -> Figure:
    """A study's `dependence`, without each term's own odds, which would drown the rest."""
    slopes, names = dependence.to_numpy() + np.diag(np.full(len(dependence), np.nan)), list(dependence.index)
    hover = [
        [f"Doubling the odds of {plotly_text(column, 40)}<br>moves {plotly_text(row, 40)}" for column in names]
        for row in names
    ]
    limit = max(float(np.abs(np.nan_to_num(slopes)).max()) * np.log(2), 0.02)
    look = {
        "zmin": -limit,
        "zmax": limit,
        "colorscale": [[0, ORANGE], [0.5, faded(GREY, 0.08)], [1, BLUE]],
        "xgap": 2,
        "ygap": 2,
    }
    heat = {
        "type": "heatmap",
        "z": slopes * np.log(2),
        "text": hover,
        "hoverongaps": False,
        "colorbar": {"thickness": 12},
    }
    heat["hovertemplate"] = "%{text} by about %{z:+.2f}<extra></extra>"
    across = term_axis(names, 16) | {
        "range": [-0.5, len(names) - 0.5],
        "title": {"text": "Double this term's prior odds"},
    }
    return figure([heat | look], xaxis=across, yaxis=rows_axis(names, 22), margin={"t": 4})


def specification_curve(study: Study, term: int) -> Figure:
    """Every prior, sorted by the term's probability, above its kinds (dots) and its settings (darker is larger)."""
    order = np.argsort(study.events[:, term], kind="stable")
    every, chances = list(study.tried), study.events[order, term]
    points = [every[place] for place in order]
    kinds: dict[str, Floats] = defaultdict(lambda: np.full(len(points), np.nan))
    values: dict[str, Floats] = defaultdict(lambda: np.full(len(points), np.nan))
    for place, point in enumerate(points):
        for kind in kinds_of(study.problem, point):
            kinds[kind][place] = 1
        changed = {key for other in point.others for key in other.changes}
        kept = (
            (each, each.current) for each in study.scope.hyperparameters if each.key.partition(".")[0] not in changed
        )
        for each, value in (*kept, *point.settings):
            values[each.title][place] = np.diff(each.scale.stretch([each.low, value]))[0] / np.ptp(
                each.scale.stretch([each.low, each.high])
            )
    labels = sorted(kinds, key=lambda label: (label.endswith("on models"), np.nanmean(kinds[label] * chances)))
    strip = {"type": "heatmap", "yaxis": "y2", "showscale": False, "hoverinfo": "skip", "ygap": 3, "zmin": 0, "zmax": 1}
    hover = [f"{chance(value)} under {plotly_lines(name(point))}" for value, point in zip(chances, points, strict=True)]
    dots = {"type": "scatter", "mode": "markers", "hoverinfo": "text"}
    ring = {"color": PAPER, "size": 13, "line": {"color": INK, "width": 2}}
    traces = [
        dots
        | {
            "name": "Priors",
            "y": chances,
            "hovertext": hover,
            "marker": {"color": np.where(chances > 0.5, BLUE, GREY), "size": 6},
        },
        dots
        | {
            "name": "Your prior",
            "x": [int(order.argmin())],
            "y": study.events[:1, term],
            "hovertext": ["Your prior"],
            "marker": ring,
        },
        strip | {"z": [kinds[label] for label in labels], "colorscale": [[0, GREY], [1, GREY]]},
        strip | {"z": list(values.values()), "y0": len(labels), "colorscale": [[0, faded(ORANGE, 0.12)], [1, RED]]},
    ]
    return figure(
        traces,
        showlegend=False,
        hovermode="x",
        margin={"t": 8},
        xaxis=axis(
            "The priors, from the least favourable to the most",
            anchor="y2",
            range=[-2, len(points) + 1],
            showgrid=False,
            showticklabels=False,
        ),
        yaxis=axis("Probability in", domain=[0.63, 1], range=[-0.03, 1.05], tickvals=[0, 0.5, 1], fixedrange=True),
        yaxis2=rows_axis([*labels, *values], 40) | {"domain": [0, 0.6], "tickfont": {"size": 11}},
        shapes=[half_line("y", "x")],
    )


def influence_chart(influence: pd.Series) -> Figure:
    """A study's `influence`, strongest first."""
    bars = {
        "type": "bar",
        "orientation": "h",
        "name": "Share",
        "x": influence.to_numpy(),
        "y": np.arange(len(influence)),
        "width": 0.56,
        "marker": {"color": GREY},
        "text": [f"{value:.0%}" for value in influence],
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "skip",
    }
    across = axis("Share of the variation in all terms' probabilities", range=[0, 1], tickformat=".0%", fixedrange=True)
    return figure([bars], margin={"t": 4}, xaxis=across, yaxis=rows_axis(list(influence.index), 40))


def averaged_chart(names: Sequence[str], averaged: np.ndarray, current: np.ndarray) -> Figure:
    """Inclusion averaged over a map's priors, beside that under the current one."""
    at = {"y": np.arange(len(names)), "hovertemplate": "%{x:.3f}"}
    marker = {"color": PAPER, "size": 9, "line": {"color": INK, "width": 1.5}}
    return figure(
        [
            at | {"type": "bar", "orientation": "h", "name": "Averaged over the map", "x": averaged, "width": 0.56},
            at | {"type": "scatter", "mode": "markers", "name": "Your prior", "x": current, "marker": marker},
        ],
        hovermode="y",
        xaxis=axis(IN_MODEL, range=[0, 1.02], tickvals=[0, 0.25, 0.5, 0.75, 1]),
        yaxis=term_axis(names, 30),
        shapes=[half_line("x", "y")],
    )
