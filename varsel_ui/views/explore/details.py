"""Below the first screen: the top models, the chains, and what the model prior implies."""

import math
from collections.abc import Callable
from functools import partial

import streamlit as st

from varsel_engine.base import Ints
from varsel_engine.posterior import Posterior
from varsel_engine.studies.comparison import checked_agreement
from varsel_ui.charts.chains import chains_by_term_chart, running_chart
from varsel_ui.charts.inclusion import leading_terms
from varsel_ui.charts.models import implied_inclusion_chart, model_picture, size_chart, top_models
from varsel_ui.runtime.plot import plot
from varsel_ui.state.fitting import Fitting
from varsel_ui.text import markdown_text, message_text

TABS = ("Top models", "Do the chains agree?", "What the prior implies")
_MOST_TERMS, _LEADING, _MOST_MODELS = 70, 30, 10


def details(fitting: Fitting) -> None:
    posterior = fitting.posterior
    tabs = st.tabs(TABS, key="details", on_change="rerun")
    if posterior is None:
        return
    count = len(posterior.problem.design.terms)
    terms = leading_terms(posterior.estimate.inclusion, count if count <= _MOST_TERMS else _LEADING)
    height = 90 + max(len(terms), 8) * (21 if len(terms) <= 24 else 15)
    views: list[Callable[..., None]] = [
        partial(_models, exact=fitting.exact),
        partial(_chains, exact=fitting.exact),
        _implied,
    ]
    for tab, view in zip(tabs, views, strict=True):
        if tab.open:
            with tab:
                view(posterior, terms, height)
                if len(terms) < count:
                    st.caption(f"The picture shows the {len(terms)} likeliest of {count:,} terms.")


def _models(posterior: Posterior, terms: Ints, height: int, exact: Posterior | None) -> None:
    table = top_models(posterior, _MOST_MODELS, exact)
    left, right = st.columns([5, 3], gap="medium")
    left = left.container(key="top-models-table")
    shown = {name: table[name].map(_probability) for name in table.select_dtypes("number")}
    # Unlike a data frame, a plain table wraps its text, but it also reads Markdown.
    left.table(table.assign(**shown, Terms=table["Terms"].map(markdown_text)), hide_index=True, border="horizontal")
    with right:
        plot(model_picture(posterior, terms, _MOST_MODELS), "model-picture", height, alt="The terms of each top model")


def _probability(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.1e}" if 0 < value < 0.0002 else f"{value:.4f}"


def _chains(posterior: Posterior, terms: Ints, height: int, exact: Posterior | None) -> None:
    st.markdown(message_text(checked_agreement(posterior, exact).message))
    chains, names = posterior.estimate.chains, posterior.problem.design.names
    if chains is None:
        st.caption("This method runs no chains. Choose a sampler in the sidebar to watch some.")
        return
    worst = int(posterior.estimate.mcse.argmax())
    left, right = st.columns(2, gap="medium")
    with left:
        st.caption("Each chain's own answer. They started far apart, and should end on top of one another.")
        plot(
            chains_by_term_chart(chains, names, terms),
            "chains_by_term",
            height,
            alt="Each chain's inclusion probabilities",
        )
    with right:
        switches = int(chains.switches[:, worst].sum())
        st.caption(markdown_text(f"The least precise term, {names[worst]}, went in or out {switches:,} times."))
        plot(running_chart(chains, worst), "running", min(height, 400), alt="Each chain's estimate as draws add up")


def _implied(posterior: Posterior, terms: Ints, height: int) -> None:
    problem = posterior.problem
    sizes = problem.space.implied.sizes
    expected, after = (float(shares @ range(len(sizes))) for shares in (sizes, posterior.estimate.sizes))
    held = ", besides those always in" if problem.analysis.always else ""
    st.markdown(
        f"With all its rules applied, the prior expects **{expected:,.1f}** terms{held}. "
        f"After seeing the data, expect **{after:,.1f}**."
    )
    left, right = st.columns(2, gap="medium")
    with left:
        plot(implied_inclusion_chart(problem, terms), "implied-terms", height, alt="Each term's prior probability")
    with right:
        plot(size_chart(problem, posterior), "implied-sizes", min(height, 400), alt="Prior and posterior model size")
