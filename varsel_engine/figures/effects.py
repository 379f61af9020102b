"""Charts of effects: a forest plot beside the probabilities, and the specification curve of the focus."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from varsel_engine.base import Floats, capitalised, settings, shortened
from varsel_engine.design import Design
from varsel_engine.figures.labels import plotly_lines, plotly_text
from varsel_engine.figures.style import BLUE, GREEN, GREY, INK, ORANGE, PAPER, PINK, Figure, axis, faded, figure
from varsel_engine.figures.verdicts import half_line, kinds_of, rows_axis, spans
from varsel_engine.posterior.effects import Scale, effect_scale
from varsel_engine.studies.conclusions import Version
from varsel_engine.studies.effects import FocusEffect, scale_phrase
from varsel_engine.studies.effects.adjustment import NORMAL_POINT
from varsel_engine.studies.effects.table import FOCUS, HELD, has_same_scale
from varsel_engine.studies.effects.wording import rounding, unit_text
from varsel_engine.studies.sensitivity.points import Point
from varsel_engine.studies.sensitivity.wording import chance, name

_COLOURS = {FOCUS: GREEN, "supported": BLUE, "undecided": ORANGE, HELD: GREEN, "unsupported": GREY}
_RATIO_TICKS = (
    (1, 10, 100, 1000),
    (1, 3, 10, 30),
    (1, 2, 4, 8, 16),
    (1, 1.5, 2, 3),
    (1, 1.25, 1.5, 2),
    (1, 1.1, 1.2, 1.3),
)


def forest_chart(effects: pd.DataFrame, design: Design) -> Figure:
    """For rows of `readable_effects`: each term's probability on the left, and its effect on the
    right. A dot is the starting prior and a bar spans all priors."""
    scale, phrase = effect_scale(design), shortened(scale_phrase(design), 44)
    title = capitalised(phrase)
    rows, names = np.arange(len(effects)), list(effects.index)
    colours = [_COLOURS[conclusion] for conclusion in effects["conclusion"]]
    columns = ["effect", "effect_lower", "effect_upper", "overall_lowest", "overall_highest"]
    mean, lower, upper, lowest, highest = (
        _linear(effects[columns].to_numpy().T, scale) * effects["text_unit"].to_numpy()
    )
    hover = [_hover(row) for row in effects.itertuples()]
    marker = {"color": colours, "size": 8 if len(effects) > 24 else 10, "line": {"color": INK, "width": 1}}
    dots = {"type": "scatter", "mode": "markers", "y": rows, "marker": marker, "hovertext": hover, "hoverinfo": "text"}
    whiskers = {"array": upper - mean, "arrayminus": mean - lower, "color": INK, "thickness": 1.2, "width": 0}
    low, high = (effects[f"probability_{end}"].to_numpy() for end in ("lowest", "highest"))
    traces = [
        spans("Probability, over the priors", low, high, colours, radius=3),
        dots | {"name": "Probability", "x": effects["probability"].to_numpy(), "cliponaxis": False},
        spans("Effect, over the priors", lowest, highest, colours, radius=3) | {"xaxis": "x2", "yaxis": "y2"},
        dots | {"name": "Effect", "x": mean, "error_x": whiskers, "xaxis": "x2", "yaxis": "y2"},
    ]
    left, words = rows_axis(names, 34), list(effects["estimate"])
    top = {"side": "top", "tickangle": 0, "fixedrange": True}
    ends = _forest_range(np.array([lower, upper, lowest, highest]))
    chart = figure(
        traces,
        showlegend=False,
        barmode="overlay",
        xaxis=axis("Probability in", domain=[0, 0.36], tickvals=[0, 0.5, 1], range=[-0.04, 1.04], **top),
        xaxis2=axis(plotly_text(title, 60), domain=[0.42, 1], anchor="y2", **_effect_ticks(ends, scale), **top),
        yaxis=left,
        yaxis2=left | {"anchor": "x2", "side": "right", "ticktext": words, "ticklabelstandoff": 8},
        shapes=[half_line("x", "y"), half_line("x2", "y2", at=0.0, width=1.3)],
    )
    short = {"xaxis": {"title": {"text": "Probability"}}, "xaxis2": {"title": {"text": "Effect"}}}
    narrow = {"yaxis": rows_axis(names, 14), "yaxis2": {"showticklabels": False}} | short
    return chart | {"narrow": {"layout": narrow}, "narrow_below": 620}


def _linear(values: Any, scale: Scale) -> Floats:
    """Ratios are drawn by their logs, on an axis whose ticks name the ratios."""
    with np.errstate(divide="ignore"):
        return np.log(values) if scale.is_ratio else np.asarray(values)


def _forest_range(points: Floats) -> tuple[float, float]:
    """It holds 0 and every interval, but for a few that are far wider than the rest, as for a level with no events."""
    sizes = np.fmax.reduce(np.abs(points))
    sizes = sizes[np.isfinite(sizes)]
    limit = 6 * float(np.quantile(sizes, 0.7)) if len(sizes) else 1.0
    shown = np.append(points[np.abs(points) <= limit], 0)
    margin = 0.06 * (np.ptp(shown) or 1.0)
    return float(shown.min() - margin), float(shown.max() + margin)


def _effect_ticks(ends: tuple[float, float], scale: Scale) -> dict[str, Any]:
    if not scale.is_ratio:
        return {"range": list(ends)}
    ticks = [
        1.0,
        *(float(f"{math.exp(0.8 * end):.4g}") for end in np.clip(ends, -50, 50) if abs(end) > np.ptp(ends) / 4),
    ]
    for steps in _RATIO_TICKS:
        inside = [
            tick
            for tick in {*steps, *(float(f"{1 / step:.2g}") for step in steps)}
            if ends[0] <= math.log(tick) <= ends[1]
        ]
        if len(inside) >= 4:
            ticks = inside
            break
    return {"range": list(ends), "tickvals": np.log(sorted(ticks)), "ticktext": [f"{tick:g}" for tick in sorted(ticks)]}


def _hover(row: Any) -> str:
    lines = [
        f"<b>{plotly_text(row.Index, 80)}</b>: {row.conclusion}",
        f"Probability: {chance(row.probability)}",
        f"Over all priors: {chance(row.probability_lowest)} to {chance(row.probability_highest)}",
    ]
    if row.span:
        lines += [f"Effect: {row.estimate}", f"Over all priors: {row.span}"]
    return "<br>".join([*lines, plotly_lines(row.because)])


def focus_curve(focus: FocusEffect, label: str | None = None) -> Figure:
    """One coefficient of the focus under every prior of every version on its scale, sorted by size.

    Each specification has its interval, and beneath it its version and its kinds of prior.
    """
    label = focus.labels[0] if label is None else settings.choice("term", label, focus.labels)
    scale, column = focus.scale, focus.labels.index(label)
    specifications = sorted(_specifications(focus, column), key=lambda each: each[0])
    unit = float(focus.effects["text_unit"][label])
    mean, sd = unit * np.array([each[:2] for each in specifications]).reshape(-1, 2).T
    places, text = np.arange(len(mean)), rounding(focus.effects.loc[label], scale.is_ratio)
    several = len({each[2] for each in specifications}) > 1
    strips: dict[tuple[int, str], Floats] = defaultdict(lambda: np.full(len(mean), np.nan))
    hover = []
    for place, (value, _, version, point) in enumerate(specifications):
        rejected = "" if version.has_vote else " (rejected)"
        for group, kind in enumerate([(version.name + rejected) * several, *kinds_of(version.study.problem, point)]):
            if kind:
                strips[group, kind][place] = group
        hover.append(
            f"{text(float(scale.shown(np.asarray(value))))}: {plotly_lines(f'{version.name}, under {name(point)}')}"
        )
    keys = sorted(strips, key=lambda key: (key[0], np.mean(mean[np.isfinite(strips[key])])))
    own = [place for place, each in enumerate(specifications) if each[2] is focus.version and each[3] == Point()]
    band = {"type": "scatter", "mode": "lines", "x": places, "line": {"width": 0}, "hoverinfo": "skip"}
    dots = {"type": "scatter", "mode": "markers", "hoverinfo": "text"}
    colours = [GREY if several and not each[2].has_vote else BLUE for each in specifications]
    ring = {"color": PAPER, "size": 11, "line": {"color": INK, "width": 2}}
    traces = [
        band | {"name": "Lower end", "y": mean - NORMAL_POINT * sd, "showlegend": False},
        band
        | {"name": "95% interval", "y": mean + NORMAL_POINT * sd, "fill": "tonexty", "fillcolor": faded(BLUE, 0.18)},
        dots
        | {"name": "Each prior", "x": places, "y": mean, "hovertext": hover, "marker": {"color": colours, "size": 5}},
        dots
        | {"name": "Starting prior", "x": own, "y": mean[own], "hovertext": ["The starting prior"], "marker": ring},
    ]
    heights = [0.0, *(mean - NORMAL_POINT * sd), *(mean + NORMAL_POINT * sd)]
    marks = (("Unadjusted", focus.adjustment.unadjusted, ORANGE), ("Fully adjusted", focus.adjustment.full, PINK))
    for title, table, colour in marks:
        if table is not None and np.isfinite(height := unit * float(_linear(table["effect"][label], scale))):
            line = {"color": colour, "width": 2, "dash": "dash"}
            ends = {"x": [-2, len(mean) + 1], "y": [height, height], "line": line}
            traces.append(band | ends | {"name": f"{title}: {text(table['effect'][label])}"})
            heights.append(height)
    strip = {"type": "heatmap", "yaxis": "y2", "showscale": False, "hoverinfo": "skip", "ygap": 3, "zmin": 0, "zmax": 2}
    traces.append(strip | {"z": [strips[key] for key in keys], "colorscale": [[0, GREEN], [0.5, GREY], [1, GREY]]})
    margin, split = 0.06 * np.ptp(heights), min(0.034 * len(keys), 0.5)
    ticks = _effect_ticks((min(heights) - margin, max(heights) + margin), scale)
    across = {"anchor": "y2", "range": [-2, len(mean) + 1], "showgrid": False, "showticklabels": False, "ticks": ""}
    return figure(
        traces,
        hovermode="x",
        legend={"traceorder": "normal"},
        xaxis=axis("Priors, sorted by the estimate", **across),
        yaxis=axis(
            scale.noun.capitalize() + f" per {unit_text(unit)}" * (unit != 1),
            domain=[split + 0.03, 1],
            fixedrange=True,
            **ticks,
        ),
        yaxis2=rows_axis([kind for _, kind in keys], 40)
        | {"domain": [0, split], "tickfont": {"size": 11}, "ticks": ""},
        shapes=[half_line("y", "x", at=0.0, width=1.3)],
    )


def _specifications(focus: FocusEffect, column: int) -> list[tuple[float, float, Version, Point]]:
    """The estimate and its standard deviation, before any exponential, under each prior of each version."""
    found = []
    for version in focus.conclusions.versions:
        places = focus.places_in(version)
        if (
            has_same_scale(version, focus.conclusions.versions[0])
            and list(focus.effects_in(version).index) == focus.labels
        ):
            for point, cell in version.study.tried.items():
                if cell.effects and cell.effects.sd is not None and np.isfinite(cell.effects.sd[-1, places[column]]):
                    found.append(
                        (cell.effects.mean[-1, places[column]], cell.effects.sd[-1, places[column]], version, point)
                    )
    return found
