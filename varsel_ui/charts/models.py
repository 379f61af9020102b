"""The most probable models, their terms and their sizes, and what the prior on models implies."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from varsel_engine.base import Flags, Floats, Ints, counted, in_words
from varsel_engine.figures import (
    BLUE,
    GREY,
    INK,
    Figure,
    axis,
    exact_markers,
    figure,
    plotly_lines,
    plotly_text,
    short_names,
    term_axis,
)
from varsel_engine.posterior import Posterior
from varsel_engine.problem import Problem
from varsel_ui.charts.marks import bars, horizontal_bars, in_or_out, scatter

RANKS_SHOWN = 60
_LONGEST_SPELT_OUT = 80
NO_TERMS = "(no terms)"
ALL_OTHERS = "All other models"
_NEGLIGIBLE = 1e-4


def frequency_chart(
    posterior: Posterior, *, exact: Posterior | None = None, previous: Posterior | None = None, most: int = RANKS_SHOWN
) -> Figure:
    """Models from the most probable down, with the exact probabilities of those same models."""
    found, names = posterior.model_list, np.array(posterior.problem.design.names, dtype=object)
    gamma, probability = found.gamma[:most], found.probability[:most]
    ranks = np.arange(1, len(gamma) + 1)
    hover = [
        f"<b>Model {rank}: {chance:.3g}</b><br>{_terms_in_words(names[model])}"
        for rank, chance, model in zip(ranks, probability, gamma, strict=True)
    ]
    name = "Share of draws" if posterior.draws else "Posterior"
    traces = [bars(name, ranks, probability, BLUE, hovertext=hover, hoverinfo="text")]
    before = previous.model_list.probability[:most] if previous else ranks[:0]
    if previous:
        line = {"color": GREY, "width": 1.5, "shape": "hvh"}
        traces.append(scatter("lines", "Before", range(1, len(before) + 1), before, line=line, hoverinfo="skip"))
    if exact:
        traces.append(exact_markers(6 if len(gamma) > 20 else 9) | {"x": ranks, "y": _probabilities_of(gamma, exact)})
    few = max(len(gamma), len(before)) <= 16
    return figure(
        traces,
        showlegend=True,
        hovermode="x",
        bargap=0.15,
        # Room for any usual label, since a margin that has to grow makes Plotly draw twice.
        margin={"l": 60},
        xaxis=axis("Models, most probable first", showgrid=False, tickformat="d", dtick=1 if few else None),
        yaxis=axis("Probability", rangemode="tozero", nticks=5, exponentformat="power"),
        uirevision=posterior.problem.design.response,
    )


def model_picture(posterior: Posterior, terms: Ints, most: int = 10) -> Figure:
    """Terms by models, filled where the term is in."""
    found, every_name = posterior.model_list, posterior.problem.design.names
    names, gamma = [every_name[term] for term in terms], found.gamma[:most, terms].T
    hover = [
        [f"{plotly_text(name, 60)} is {'in' if held else 'out'}" for held in row]
        for name, row in zip(names, gamma, strict=True)
    ]
    cells = in_or_out(gamma, x=range(1, gamma.shape[1] + 1), xgap=3, ygap=3, hovertext=hover, hoverinfo="text")
    ranks = axis("Rank (blue: the term is in)", dtick=1, showgrid=False, side="top")
    return figure([cells], xaxis=ranks, yaxis=term_axis(names) | {"range": [len(names) - 0.5, -0.5]})


def top_models(posterior: Posterior, most: int = 10, exact: Posterior | None = None) -> pd.DataFrame:
    """A table whose probabilities add up to 1: a last row holds all the models that it leaves out."""
    found = posterior.model_list
    gamma = found.gamma[:most]
    columns = {"Probability": found.probability[:most]}
    columns |= {"MC error": found.mcse[:most]} if found.mcse.any() else {}
    columns |= {"Exact": _probabilities_of(gamma, exact)} if exact else {}
    table = pd.DataFrame({"Rank": map(str, range(1, len(gamma) + 1)), **columns})
    table["Terms"] = model_names(gamma, posterior.problem.design.names)
    if found.visited > len(gamma):
        rest = {name: max(1 - values.sum(), 0) for name, values in columns.items() if name != "MC error"}
        table.loc[len(table)] = {"Rank": "", "Terms": ALL_OTHERS, **rest}
    return table


def model_names(models: Flags, names: Sequence[str]) -> list[str]:
    """Each model's terms or, where those run long, how it differs from the first."""
    short = np.array(short_names(names, 32), dtype=object)
    whole = [", ".join(short[model]) or NO_TERMS for model in models]
    if max(map(len, whole)) <= _LONGEST_SPELT_OUT:
        return whole
    described = [in_words(short[models[0]], 12) or NO_TERMS]
    for model in models[1:]:
        changes = {"with": short[model & ~models[0]], "without": short[~model & models[0]]}
        parts = [f"{word} {in_words(terms, 4)}" for word, terms in changes.items() if len(terms)]
        described.append(f"Model 1 {'; '.join(parts)}")
    return described


def _probabilities_of(gamma: Flags, exact: Posterior) -> Floats:
    """The models' exact probabilities, with NaN for one too improbable to be on the exact list."""
    found = exact.model_list
    listed = dict(zip(map(bytes, np.ascontiguousarray(found.gamma)), found.probability, strict=True))
    return np.array([listed.get(bytes(model), np.nan) for model in np.ascontiguousarray(gamma)])


def _terms_in_words(names: np.ndarray) -> str:
    return plotly_lines(f"{counted(len(names), 'term')}: {in_words(names, 60)}") if len(names) else NO_TERMS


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
