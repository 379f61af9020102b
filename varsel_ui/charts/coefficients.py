"""How large each effect is, with the probability that sits at zero."""

from typing import Any

import numpy as np

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.design import Design, by_coefficient, scales, thin_levels
from varsel_engine.figures import BLUE, GREY, INK, ORANGE, Figure, axis, faded, figure, plotly_text, term_axis
from varsel_engine.posterior import Posterior
from varsel_ui.charts.marks import bars
from varsel_ui.text import per_cent

_BINS = 36


def column_chances(posterior: Posterior) -> Floats:
    """The inclusion probability of each candidate coefficient's term."""
    return by_coefficient(posterior.problem.design, posterior.estimate.inclusion)


def effects_chart(posterior: Posterior, columns: Ints, own_units: bool) -> Figure:
    """A forest plot of the candidates' `columns`, which are also the points' `customdata`."""
    design, draws = posterior.problem.design, posterior.coefficient_draws
    unit = np.ones(len(columns)) if own_units else _typical_steps(posterior)[columns]
    average = posterior.coefficients.iloc[draws.first_candidate + columns]
    given, chance = posterior.coefficients_if_included.iloc[columns], column_chances(posterior)[columns]
    mean, lower, upper = (given[name].to_numpy() * unit for name in ("mean", "lower", "upper"))
    hover = [
        f"<b>{plotly_text(name, 80)}</b><br>In the model: {per_cent(p)}<br>In its own units, averaged: {overall:.4g}"
        + (f"<br>If it is in: {row.mean:.4g} ({row.lower:.4g} to {row.upper:.4g})" if np.isfinite(row.lower) else "")
        for name, p, overall, row in zip(given.index, chance, average["mean"], given.itertuples(), strict=True)
    ]
    at = {"type": "scatter", "mode": "markers", "y": range(len(columns)), "customdata": columns, "hoverinfo": "skip"}
    largest = 20 if len(columns) <= 24 else 15
    whiskers = {"array": upper - mean, "arrayminus": mean - lower, "color": faded(BLUE, 0.6), "width": 0}
    traces: list[dict[str, Any]] = [
        {
            "name": "Out: 0" if posterior.problem.prior.out_is_zero else "Out: near 0",
            "x": np.zeros(len(columns)),
            "marker": _disc(ORANGE, largest * np.sqrt(1 - chance)),
        },
        {
            "name": "In: 95% range",
            "x": mean,
            "marker": _disc(BLUE, largest * np.sqrt(chance)),
            "error_x": whiskers | {"thickness": 2.5},
        },
        {
            "name": "Average",
            "x": average["mean"].to_numpy() * unit,
            "marker": {"symbol": "line-ns", "size": 0.7 * largest, "line": {"color": INK, "width": 1.5}},
            "hovertext": hover,
            "hoverinfo": "text",
        },
    ]
    subject = design.family.link.scale.format(plotly_text(design.response, 24))
    title = "Coefficient, in its own units" if own_units else f"Effect of a typical step on<br>{subject}"
    x_range = _range_without_thin(thin_columns(design)[columns], lower, upper)
    chart = figure(
        [at | trace for trace in traces],
        showlegend=True,
        legend={"itemsizing": "constant"},
        hovermode="y",
        xaxis=axis(title, zeroline=True, zerolinecolor=GREY, **x_range),
        yaxis=term_axis(list(given.index), 30),
        uirevision=f"{design.response} {len(columns)} {own_units}",
    )
    return chart | {"narrow": {"layout": {"xaxis": {"title": {"text": "Coefficient" if own_units else "Effect"}}}}}


def thin_columns(design: Design) -> Flags:
    """Whether each coefficient compares a level with very few rows or no events, and so may be huge."""
    found = []
    for term in design.terms:
        thin = np.zeros(1, dtype=bool)
        for levels in (thin_levels(category, design.family) for category in term.categories):
            thin = np.logical_or.outer(thin, levels[1:] | levels[0]).ravel()
        found.append(np.full(term.width, thin.any()) if term.curved else thin)
    return np.repeat(np.concatenate(found), design.n_equations)


def _range_without_thin(thin: Flags, lower: Floats, upper: Floats) -> dict[str, Any]:
    """An axis range that ignores the intervals of thin levels, which would squeeze the others."""
    ends = np.array([lower, upper])
    if not (sound := ~thin & np.isfinite(lower)).any() or not thin.any():
        return {}
    low, high = min(ends[0, sound].min(), 0), max(ends[1, sound].max(), 0)
    margin = (high - low) / 4
    start = max(min(np.nanmin(ends), 0), low - margin)
    stop = min(max(np.nanmax(ends), 0), high + margin)
    return {"range": [start - margin / 8, stop + margin / 8]}


def _disc(colour: str, sizes: Floats) -> dict[str, Any]:
    return {"color": colour, "size": sizes, "opacity": 0.85, "line": {"width": 0}}


def _typical_steps(posterior: Posterior) -> Floats:
    """A typical change in each predictor: one standard deviation of a number, or a change of level."""
    design = posterior.problem.design
    units, categorical = scales(design), by_coefficient(design, np.array([term.categorical for term in design.terms]))
    return np.where(categorical, 1, np.repeat(units.scale[units.n_controls : -1], design.n_equations))


def distribution_chart(posterior: Posterior, column: int) -> Figure:
    """One candidate coefficient's posterior. The bars and the stem at zero share one scale, and add up to 1."""
    draws, chance = posterior.coefficient_draws, column_chances(posterior)[column]
    values, included = draws.values[:, draws.first_candidate + column], draws.included[:, column]
    low, high = np.quantile(values, [0.001, 0.999])
    low, high = (min(low, 0), max(high, 0)) if not included.all() else (low, high)
    width = (high - low) / _BINS or 1.0
    # Bins are centred on multiples of the width, so that one is centred on zero.
    steps = np.round(np.clip(values, low, high) / width)

    def histogram(name: str, chosen: np.ndarray, share: float, colour: str) -> dict[str, Any]:
        bins, counts = np.unique(steps[chosen], return_counts=True)
        heights = share * counts / max(int(counts.sum()), 1)
        hover = "%{x:.3g}: %{y:.3f}<extra></extra>"
        return bars(name, bins * width, heights, colour, width=0.92 * width, hovertemplate=hover)

    traces = [histogram(f"In ({per_cent(chance)})", included, chance, BLUE)]
    if not posterior.problem.prior.out_is_zero:
        traces.append(histogram(f"Out: small, but not 0 ({per_cent(1 - chance)})", ~included, 1 - chance, ORANGE))
    elif not included.all() or 1 - chance > 0.001:
        stem = {"line": {"color": ORANGE, "width": 4}, "marker": {"color": ORANGE, "size": [0, 12], "opacity": 1}}
        name = f"Out: exactly 0 ({per_cent(1 - chance)})"
        traces.append({"type": "scatter", "name": name, "x": [0, 0], "y": [0, 1 - chance], "hoverinfo": "y"} | stem)
    label = draws.labels[draws.first_candidate + column]
    return figure(
        traces,
        barmode="stack",
        showlegend=True,
        legend={"traceorder": "normal"},
        xaxis=axis(f"Coefficient of {plotly_text(label, 40)}", showgrid=False),
        yaxis=axis("Probability", rangemode="tozero", nticks=5),
        uirevision=label,
    )
