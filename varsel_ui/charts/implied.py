"""What the model prior and its rules imply, by size and by term."""

import numpy as np

from varsel_engine.base import Ints
from varsel_engine.figures import BLUE, GREY, INK, Figure, axis, figure, term_axis
from varsel_engine.posterior import Posterior
from varsel_engine.problem import Problem
from varsel_ui.charts.marks import bars, horizontal_bars, scatter

_NEGLIGIBLE = 1e-4


def size_chart(problem: Problem, posterior: Posterior | None = None) -> Figure:
    """The prior on the number of free terms, over the posterior if there is one. Negligible sizes are left out."""
    prior = problem.space.implied.sizes
    after = posterior.estimate.sizes if posterior else np.zeros(len(prior))
    seen = np.flatnonzero(np.maximum(prior / prior.max(), after) > _NEGLIGIBLE)
    sizes = np.arange(seen[0], seen[-1] + 1)
    mode, line = "lines+markers" if len(sizes) < 40 else "lines", {"color": INK, "width": 1.2}
    traces = [bars("Posterior", sizes, after[sizes], BLUE, hovertemplate="%{y:.3f}")] if posterior else []
    traces.append(scatter(mode, "Prior", sizes, prior[sizes], line=line, marker={"size": 4}, hovertemplate="%{y:.3f}"))
    title = "Number of free terms" if problem.analysis.always else "Number of terms"
    x_axis = axis(title, showgrid=False, tickangle=0, dtick=1 if len(sizes) < 8 else None)
    y_axis = axis("Probability", rangemode="tozero", nticks=5)
    return figure(traces, showlegend=True, hovermode="x unified", xaxis=x_axis, yaxis=y_axis)


def implied_inclusion_chart(problem: Problem, terms: Ints) -> Figure:
    names, chance = problem.design.names, problem.space.implied.inclusion[terms]
    trace = horizontal_bars(chance, GREY, texttemplate="%{x:.3~f}", textposition="outside", hoverinfo="skip")
    x_axis = axis("Prior probability of being in the model", range=[0, 1.1])
    return figure([trace], xaxis=x_axis, yaxis=term_axis([names[term] for term in terms]))
