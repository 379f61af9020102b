"""The terms against the versions of the model, and the picture of a check that failed."""

from textwrap import wrap
from typing import Any

import numpy as np

from varsel_engine.base import Ints
from varsel_engine.figures.labels import plotly_lines, plotly_text
from varsel_engine.figures.style import BLUE, GREY, INK, ORANGE, PAPER, RED, Figure, axis, faded, figure
from varsel_engine.figures.verdicts import rows_axis
from varsel_engine.studies.assumptions import Picture
from varsel_engine.studies.conclusions import SUPPORTED, UNDECIDED, UNSUPPORTED, Conclusions, Version
from varsel_engine.studies.sensitivity.verdicts import HELD, IN, OUT, UNSETTLED
from varsel_engine.studies.sensitivity.wording import chance, share

CONCLUSION_COLOURS = {SUPPORTED: BLUE, UNDECIDED: ORANGE, UNSUPPORTED: GREY, HELD: GREY}
_SIDES = {IN: faded(BLUE, 0.5), UNSETTLED: faded(ORANGE, 0.5), OUT: faded(GREY, 0.3), HELD: faded(GREY, 0.3)}
_NO_VOTE = faded(GREY, 0.07)
_MOST_POINTS = 1500


def versions_chart(found: Conclusions, most: int | None = None) -> Figure:
    """A grid of probabilities under the starting prior. In a version with a vote, the colour is the priors' verdict."""
    terms, versions, colours = found.in_order(most), found.versions, [*_SIDES.values(), _NO_VOTE]
    entries = [[_entry(version, term) for version in versions] for term in terms.index]
    shades, texts, hovers = ([[entry[part] for entry in row] for row in entries] for part in range(3))
    grid = {
        "type": "heatmap",
        "z": shades,
        "zmin": -0.5,
        "zmax": len(colours) - 0.5,
        "colorscale": [[(place + end) / len(colours), own] for place, own in enumerate(colours) for end in (0, 1)],
        "showscale": False,
        "text": texts,
        "texttemplate": "%{text}",
        "textfont": {"color": INK, "size": 13 if len(terms) <= 24 else 10},
        "hovertext": hovers,
        "hoverinfo": "text",
        "xgap": 4,
        "ygap": 2,
    }
    left, width = rows_axis(list(terms.index), 32), max(110 // len(versions), 16)
    words = [f'<span style="color:{CONCLUSION_COLOURS[each]}"><b>{each}</b></span>' for each in terms["conclusion"]]
    across = axis(side="top", showgrid=False, fixedrange=True, tickangle=0, tickvals=list(range(len(versions))))
    # A second axis is drawn only if some trace uses it.
    anchor = {"type": "scatter", "x": [0], "y": [0], "yaxis": "y2", "opacity": 0, "hoverinfo": "skip"}
    chart = figure(
        [grid, anchor],
        showlegend=False,
        xaxis=across
        | {"ticktext": [_heading(found, each, width) for each in versions], "range": [-0.5, len(versions) - 0.5]},
        yaxis=left,
        yaxis2=left | {"overlaying": "y", "side": "right", "ticktext": words, "ticklabelstandoff": 8},
    )
    headings = {
        "ticktext": [_heading(found, each, max(36 // len(versions), 8)) for each in versions],
        "tickfont": {"size": 9},
    }
    narrow = {"xaxis": headings, "yaxis": rows_axis(list(terms.index), 12), "yaxis2": {"showticklabels": False}}
    return chart | {"narrow": {"layout": narrow}}


def _heading(found: Conclusions, version: Version, width: int) -> str:
    """Where the best version has several repairs, they have columns of their own and are not listed again."""
    name, count = version.name, len(found.best.repairs)
    if count > 1 and name.startswith(found.best.name):
        name = ("Both repairs" if count == 2 else f"All {count} repairs") + name.removeprefix(found.best.name)
    lines = "<br>".join(map(plotly_text, wrap(name, width, max_lines=4, placeholder=" …")))
    return f"<b>{lines}</b>" if version.has_vote else f"{lines}<br><i>rejected</i>"


def _entry(version: Version, term: str) -> tuple[int, str, str]:
    """The shade, the text and the hover text of one cell."""
    title = f"<b>{plotly_text(term, 60)}</b><br>{plotly_lines(version.name)}<br>"
    if term not in version.sides:
        return len(_SIDES), "–", f"{title}It is not a candidate in this version."
    row = version.study.verdicts.loc[term]
    text = chance(row["probability"])
    if not version.has_vote:
        return len(_SIDES), text, f"{title}Starting prior: {text}<br>The data reject this version, so it has no vote."
    spread = f"All priors tried: {chance(row['lowest'])} to {chance(row['highest'])}"
    hover = f"{title}Starting prior: {text}<br>{spread}<br>{share(row['share_in'])} of the priors put it in"
    return list(_SIDES).index(version.sides[term]), text, hover


def check_chart(picture: Picture) -> Figure:
    shown, marked = _thinned(picture), list(picture.marked)
    dots = {"color": faded(BLUE, 0.75 if len(shown) < 100 else 0.4), "size": 8 if len(shown) < 100 else 5}
    points: dict[str, Any] = {"type": "scatter", "mode": "markers", "showlegend": False, "hoverinfo": "x+y"}
    traces = [points | {"x": picture.x[shown], "y": picture.y[shown], "marker": dots}]
    for line in picture.lines:
        style = {"color": GREY, "dash": "dash", "width": 2} if line.is_assumed else {"color": ORANGE, "width": 3}
        ends = {"x": line.x, "y": line.y, "line": style, "hoverinfo": "skip"}
        traces.append({"type": "scatter", "mode": "lines", "name": plotly_text(line.name)} | ends)
    if marked:
        ring = {"color": RED, "size": 10, "line": {"color": PAPER, "width": 1}}
        is_right = picture.x[marked] > (picture.x.min() + picture.x.max()) / 2
        labels = {
            "mode": "markers+text",
            "text": list(map(plotly_text, picture.marked.values())),
            "textposition": np.where(is_right, "middle left", "middle right").tolist(),
        }
        traces.append(points | labels | {"x": picture.x[marked], "y": picture.y[marked], "marker": ring})
    titles = axis(plotly_text(picture.x_title, 70)), axis(plotly_text(picture.y_title, 44))
    return figure(traces, xaxis=titles[0], yaxis=titles[1], showlegend=bool(picture.lines), uirevision=picture.x_title)


def _thinned(picture: Picture) -> Ints:
    """Evenly spaced points, and always the most extreme ones."""
    every = np.arange(len(picture.x))
    if len(every) <= _MOST_POINTS:
        return every
    extremes = [np.argsort(values)[np.r_[:40, -40:0]] for values in (picture.x, picture.y)]
    return np.unique(np.concatenate([every[:: -(-len(every) // _MOST_POINTS)], *extremes]))
