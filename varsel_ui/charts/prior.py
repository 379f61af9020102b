"""The prior on one term's coefficient, beside what the data say about it."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from varsel_engine.base import Floats
from varsel_engine.design import Design, scales
from varsel_engine.figures import BLUE, GREY, INK, ORANGE, Figure, axis, figure, message_chart, plotly_text
from varsel_engine.likelihoods import full_fit
from varsel_engine.priors import NormalPrior, crossing, xi
from varsel_engine.problem import Problem
from varsel_ui.charts.marks import Trace, scatter, shaded_curve


class Shape(NamedTuple):
    """A normal prior on one coefficient, in its own units. `spike` and `slab` are standard deviations."""

    spike: float
    slab: float
    mean: float = 0.0
    lower: float = -math.inf
    upper: float = math.inf


class PointEstimate(NamedTuple):
    value: float
    standard_error: float | None


def term_shape(problem: Problem, term: int) -> Shape | None:
    """The prior on the term's first coefficient, or None if that prior is not normal."""
    if not isinstance(problem.prior, NormalPrior):
        return None
    column = problem.design.terms[term].columns.start
    columns, unit = problem.prior.columns(problem.design), scales(problem.design).coefficient_unit[column]
    return Shape(*(float(getattr(columns, name)[column] * unit) for name in Shape._fields))


def term_estimate(design: Design, term: int) -> PointEstimate | None:
    """The full model's estimate of the term's first coefficient, with a standard error if the term has no other."""
    fit, described = full_fit(design), design.terms[term]
    if fit is None or design.family.is_nominal:
        return None
    error = float(abs(described.readout[0, 0]) * fit.standard_error[described.columns][0])
    return PointEstimate(
        float(described.readout[0] @ fit.estimate[described.columns]), error if described.width == 1 else None
    )


def prior_chart(problem: Problem, term: int) -> Figure:
    """The picture that belongs to the problem's prior."""
    design = problem.design
    estimate, label = term_estimate(design, term), design.terms[term].labels[0]
    if shape := term_shape(problem, term):
        return spike_and_slab_chart(shape, estimate, label)
    unit = float(scales(design).coefficient_unit[design.terms[term].columns.start])
    grid = np.linspace(-1, 1, 161) * max(_reach(estimate), 2.5 * unit)
    if problem.prior.form == "non_local":
        grid = _grid_around_humps(problem, term, unit, _reach(estimate))
    density = problem.target.slab_density(term, grid)
    if density is None:
        return message_chart("BIC has no prior to draw.<br>It charges each term a fixed<br>penalty, log(n).")
    return _densities([_point_mass(density), _curve("Slab: in", BLUE, grid, density)], estimate, label)


def _grid_around_humps(problem: Problem, term: int, unit: float, least_reach: float) -> Floats:
    """The humps follow the noise and τ, so they may lie far inside or outside the usual view."""
    tried = unit * np.geomspace(1e-8, 1e4, 241)
    density = np.asarray(problem.target.slab_density(term, tried))
    edge, steps = tried[density > 1e-3 * density.max()][-1], np.linspace(-1, 1, 121)
    return np.unique([*(edge * steps), *(max(edge, least_reach) * steps)])


def spike_and_slab_chart(shape: Shape, estimate: PointEstimate | None = None, label: str = "") -> Figure:
    """The spike and slab, drawn as square roots of their densities so that the slab shows beside a tall spike."""
    cross = float(crossing(shape.spike, shape.slab / shape.spike)) if shape.spike else 0.0
    centre = min(max(shape.mean, shape.lower), shape.upper)
    whole = abs(centre) + 2.5 * shape.slab
    # Beside a spike of some width, the view stays close enough for the crossing to be seen.
    near = max(_reach(estimate), 2 * cross) if estimate else 12 * cross
    reach = max(_reach(estimate), min(whole, 1.5 * near) if cross else whole)
    close_up = np.linspace(-5, 5, 61)
    edges = [np.nextafter(edge, side) for edge in (shape.lower, shape.upper) for side in (-np.inf, np.inf)]
    grid = np.concatenate(
        [np.linspace(-reach, reach, 101), close_up * shape.spike, centre + close_up * shape.slab, edges]
    )
    grid = np.unique(grid[np.abs(grid) <= reach])
    slab = _normal(grid, shape.mean, shape.slab, shape.lower, shape.upper)
    if not cross:
        return _densities([_point_mass(slab), _curve("Slab: in", BLUE, grid, slab)], estimate, label)
    curves = [_curve("Spike: out", ORANGE, grid, _normal(grid, 0, shape.spike)), _curve("Slab: in", BLUE, grid, slab)]
    crossings = np.array([-cross, cross])
    ring = {"symbol": "circle-open", "color": INK, "size": 8, "line": {"width": 1.5}}
    points = scatter("markers", "Crossing", crossings, np.sqrt(_normal(crossings, 0, shape.spike)), marker=ring)
    points |= {"showlegend": False, "hovertemplate": "They cross at %{x:.3g}<extra></extra>"}
    return _densities([*curves, points], estimate, label)


def xi_chart(c: float) -> Figure:
    """Where spike and slab cross, in units of τ, as c grows."""
    ratios = np.geomspace(min(1.05, c), max(1e4, 2 * c), 60)
    hover = "ξ(%{x:,.3~r}) = %{y:.2f}<extra></extra>"
    curve = scatter("lines", "ξ", ratios, xi(ratios), line={"color": GREY}, hovertemplate=hover)
    crossing_now = float(xi(c))
    here = curve | {"mode": "markers", "x": [c], "y": [crossing_now], "marker": {"color": BLUE, "size": 11}}
    heading = f"Crossing: ξ({c:,.6g}) = {crossing_now:.2f}"
    title = {"text": heading, "font": {"size": 12}, "x": 0.5, "y": 1, "pad": {"t": 10}}
    powers = [10.0**power for power in range(0, 13, 1 if c < 1e5 else 3)]
    ratio_axis = axis("Slab-to-spike ratio, c", type="log", nticks=4, tickformat="~s", tickangle=0, tickvals=powers)
    return figure(
        [curve, here], showlegend=False, title=title, xaxis=ratio_axis, yaxis=axis("Multiples of τ", rangemode="tozero")
    )


def _reach(estimate: PointEstimate | None) -> float:
    return 1.1 * (abs(estimate.value) + 2 * (estimate.standard_error or 0)) if estimate else 0.0


def _normal(x: Floats, mean: float, sd: float, lower: float = -math.inf, upper: float = math.inf) -> Floats:
    low, high = (lower - mean) / sd, (upper - mean) / sd
    low, high = (-high, -low) if low > 0 else (low, high)  # The lower tail keeps its precision.
    with np.errstate(all="ignore"):
        log_mass = log_ndtr(high) + np.log1p(-np.exp(log_ndtr(low) - log_ndtr(high)))
        density = np.exp(-0.5 * ((x - mean) / sd) ** 2 - log_mass) / (sd * math.sqrt(2 * math.pi))
    return np.where((lower <= x) & (x <= upper), density, 0.0)


def _curve(name: str, colour: str, x: Floats, density: Floats) -> Trace:
    return shaded_curve(name, x, np.sqrt(density), colour)


def _point_mass(slab: Floats) -> Trace:
    top = 1.6 * math.sqrt(slab.max())
    return scatter("lines", "Zero: out", [0, 0], [0, top], line={"color": ORANGE, "width": 4}, hoverinfo="skip")


def _estimate_marker(estimate: PointEstimate, y: float) -> Trace:
    spread = f" ± {2 * estimate.standard_error:.3g} (two standard errors)" if estimate.standard_error else ""
    return scatter("markers+text", "Estimate", [estimate.value], [y], showlegend=False, hoverinfo="text") | {
        "text": ["estimate"],
        "textposition": "top center",
        "textfont": {"size": 12},
        "marker": {"color": INK, "size": 8},
        "error_x": {"array": [2 * (estimate.standard_error or 0)], "color": INK, "thickness": 1.5, "width": 3},
        "hovertext": [f"With every term in:<br>{estimate.value:.3g}{spread}"],
    }


def _densities(traces: list[Trace], estimate: PointEstimate | None, label: str) -> Figure:
    if estimate:
        traces = [*traces, _estimate_marker(estimate, 0.7 * max(np.max(trace["y"]) for trace in traces))]
    title = f"Coefficient of {plotly_text(label, 28)}" if label else "Coefficient"
    return figure(
        traces,
        showlegend=True,
        margin={"l": 28, "r": 20},
        xaxis=axis(title, showgrid=False, showline=True, tickangle=0, exponentformat="power"),
        yaxis=axis("√density", showticklabels=False, showgrid=False, rangemode="tozero"),
        uirevision=plotly_text(label) or "kept",
    )
