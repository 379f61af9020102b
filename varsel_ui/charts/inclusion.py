"""Each term's probability of being in the model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from varsel_engine.base import Floats, Ints
from varsel_engine.figures import (
    BLUE,
    GREY,
    IN_MODEL,
    INK,
    Figure,
    axis,
    exact_markers,
    faded,
    figure,
    plotly_text,
    term_axis,
)
from varsel_engine.posterior import Posterior
from varsel_engine.problem import Problem
from varsel_ui.charts.marks import horizontal_bars, scatter, whiskers


def leading_terms(probability: Floats, most: int, by_probability: bool = False) -> Ints:
    """The positions of the `most` likeliest terms, in the design's order unless `by_probability`."""
    leading = np.argsort(-probability, kind="stable")[:most]
    return leading if by_probability else np.sort(leading)


def inclusion_chart(
    problem: Problem,
    posterior: Posterior | None,
    terms: Ints | None = None,
    *,
    exact: Posterior | None = None,
    previous: Posterior | None = None,
    truth: Mapping[str, float] | None = None,
    narrow: bool = False,
) -> Figure:
    """Bars with two Monte Carlo errors either side, with the prior, the exact answer and the previous answer.

    `terms` are positions, from top to bottom; each point's `customdata` is its term's. Without a posterior only the
    prior and the previous answer are drawn. A `narrow` chart has shorter names and no legend, to stand beside another.
    """
    terms = np.arange(len(problem.design.terms)) if terms is None else terms
    every_name, truth = problem.design.names, truth or {}
    names, rows = [every_name[term] for term in terms], np.arange(len(terms))
    prior = problem.space.implied.inclusion[terms]
    before = previous.inclusion["probability"].reindex(names).to_numpy() if previous else None
    known = exact.estimate.inclusion[terms] if exact else None
    at = {"y": rows, "customdata": terms, "hoverinfo": "skip"}
    size = 7 if len(terms) > 24 else 10

    traces: list[dict[str, Any]] = []
    if posterior:
        chance, error = posterior.estimate.inclusion[terms], posterior.estimate.mcse[terms]
        facts = {"Prior": prior, "Exact": known, "Before": before, "True coefficient": [truth.get(n) for n in names]}
        traces.append(at | _bars(chance, error) | {"hovertext": _hover(names, chance, error, facts)})
        traces.append(at | _printed_values(chance, size))
    if before is not None:
        outline = {"color": faded(GREY, 0.12), "line": {"color": GREY, "width": 1}}
        traces.insert(0, at | horizontal_bars(before, GREY, name="Before", width=0.82, marker=outline, legendrank=1001))
    tick = {"symbol": "line-ns", "size": 1.5 * size, "line": {"color": INK, "width": 1.5}}
    traces.append(at | scatter("markers", "Prior", prior, rows, marker=tick))
    if known is not None:
        traces.append(at | exact_markers(size - 1) | {"x": known})

    def labels(length: int) -> dict[str, Any]:
        rows = term_axis(names, length)
        stars = ["★ " if truth.get(name) else "" for name in names]
        return rows | {"ticktext": [star + text for star, text in zip(stars, rows["ticktext"], strict=True)]}

    title, end, ticks = ("Probability", 1.3, 3) if narrow else (IN_MODEL, 1.15, 5)
    chart = figure(
        traces,
        barmode="overlay",
        showlegend=not narrow,
        hovermode="y",
        xaxis=axis(title, range=[-0.015, end], tickvals=np.linspace(0, 1, ticks), tickangle=0),
        margin={"t": 4 if narrow else 28},
        yaxis=labels(18 if narrow else 30),
        uirevision=f"{problem.design.response} {len(terms)}",
    )
    x_axis = {"title": {"text": "Probability"}, "tickvals": [0, 0.5, 1]}
    compact = {
        "xaxis": x_axis,
        "yaxis": labels(12 if narrow else 17) | {"tickfont": {"size": 12 if len(terms) <= 24 else 10}},
        "legend": {"font": {"size": 11}},
    }
    return chart | {"narrow": {"layout": compact}, "narrow_below": 260 if narrow else 430}


def _bars(chance: Floats, error: Floats) -> dict[str, Any]:
    # A whisker too short to see would be a bare cap, and look like the prior's mark.
    reach = np.where(error > 0.001, 2 * error, np.nan)
    errors = whiskers(chance, reach, visible=bool(error.any()), color=INK, thickness=1, width=4)
    colours = [BLUE if round(value, 2) >= 0.5 else faded(BLUE, 0.5) for value in chance]
    return horizontal_bars(chance, colours, name="Posterior", width=0.58, error_x=errors, hoverinfo="text")


def _printed_values(chance: Floats, size: int) -> dict[str, Any]:
    column = {"type": "scatter", "mode": "text", "x": [1.03] * len(chance), "showlegend": False, "cliponaxis": False}
    texts = [f"{value:.2f}" for value in chance]
    return column | {"text": texts, "textposition": "middle right", "textfont": {"size": size + 3}}


def _hover(names: list[str], chance: Floats, error: Floats, facts: Mapping[str, Any]) -> list[str]:
    texts = []
    for row, name in enumerate(names):
        lines = [f"<b>{plotly_text(name, 80)}</b>", f"Posterior: {chance[row]:.3f}"]
        lines += [f"Monte Carlo error: {error[row]:.3f}"] if error.any() else []
        values = {label: column[row] for label, column in facts.items() if column is not None}
        lines += [
            f"{label}: {value:.3g}" for label, value in values.items() if value is not None and np.isfinite(value)
        ]
        texts.append("<br>".join(lines))
    return texts
