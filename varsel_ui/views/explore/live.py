"""The first screen: the result in a sentence, and the three charts that follow the run."""

from typing import Any

import numpy as np
import streamlit as st

from varsel_engine.base import Caution
from varsel_engine.figures import message_chart
from varsel_engine.posterior import Posterior
from varsel_engine.studies.comparison import checked_agreement
from varsel_ui.charts.inclusion import inclusion_chart, leading_terms
from varsel_ui.charts.models import RANKS_SHOWN, frequency_chart, size_chart
from varsel_ui.charts.prior import prior_chart, term_shape, xi_chart
from varsel_ui.controls import bound
from varsel_ui.controls.cautions import remedy_buttons, show_warnings
from varsel_ui.controls.layout import chart_heading
from varsel_ui.controls.run import run_status
from varsel_ui.report import wording
from varsel_ui.runtime.plot import plot
from varsel_ui.runtime.session import workspace
from varsel_ui.state.fitting import Fitting
from varsel_ui.state.job import Job
from varsel_ui.text import markdown_text

_TALL, _SHORT = 572, 228
# More terms than one panel can label are set in two, and beyond that only the leading ones are shown.
_ONE_PANEL, _TWO_PANELS, _LEADING = 42, 70, 30
_HINT = "Move a slider to see how that depends on the prior, or see Sensitivity for the verdict."


def chosen_term(fitting: Fitting) -> int:
    """The term whose prior is pictured: the user's choice, or else the first."""
    names, wanted = fitting.problem.design.names, st.session_state.get("pictured term")
    return names.index(wanted) if wanted in names else 0


def live_view(fitting: Fitting, job: Job[Posterior]) -> None:
    posterior, previous = fitting.posterior, workspace().previous
    with st.container(key="headline"):
        agreement = checked_agreement(posterior, fitting.exact) if posterior and fitting.done else None
        moved = wording.movement(posterior, previous) if posterior and previous and fitting.done else ""
        if posterior and agreement and agreement.status == "stuck":
            _stuck(posterior, agreement.message)
        elif posterior:
            st.markdown(f"{wording.headline(posterior)} {markdown_text(moved if previous else _HINT)}")
        else:
            st.markdown("Working it out…")
    with st.container(key="status"):
        run_status(fitting, job)
    with st.container(key="messages-warnings"):
        doubt = posterior.agreement.message if posterior else None
        own = posterior.cautions if posterior else fitting.problem.warnings
        every = (*workspace().file_warnings(), *fitting.problem.prior.remarks(), *own)
        warnings = show_warnings(text for text in every if text != doubt)
    # The charts give up the room that a few lines of warnings take, and so stay on the first screen.
    taken = min(22 + 32 * sum(1 + len(text) // 160 for text in warnings), 100) if warnings else 0
    # The style sheet lowers them further on a small screen.
    left, right = st.container(key="charts").columns(2, gap="medium")
    with left, st.container(gap=None, key="terms-panel"):
        _inclusion(fitting, posterior, previous, _TALL - taken)
    with right:
        with st.container(gap=None, key="models-panel"):
            _frequencies(fitting, posterior, previous, _SHORT - taken // 2)
        with st.container(gap=None, key="prior-panel"):
            _prior(fitting, posterior, _SHORT - taken // 2)


def _stuck(posterior: Posterior, caution: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(wording.headline(posterior, stuck=True), width="content")
        if isinstance(caution, Caution):
            analysis = posterior.analysis
            useful = [remedy for remedy in caution.remedies if analysis.with_settings(remedy.settings) != analysis]
            remedy_buttons(useful[:1], "stuck")


def _picture(name: str) -> None:
    st.session_state["pictured term"] = name


def _inclusion(fitting: Fitting, posterior: Posterior | None, previous: Posterior | None, height: int) -> None:
    problem, truth = fitting.problem, workspace().data.truth
    names = problem.design.names
    explained = "Each term's posterior inclusion probability. Click a bar to see that term's prior."
    cut = len(names) > _TWO_PANELS
    title = f"The {_LEADING} likeliest of {len(names):,} terms" if cut else "Which terms matter?"
    chart_heading(title, explained).toggle("Sort", key="sort", persist_state="session")
    standing = posterior or (previous if previous and previous.problem.design is problem.design else None)
    chance = standing.estimate.inclusion if standing else problem.space.implied.inclusion
    terms = leading_terms(chance, _LEADING if cut else len(names), st.session_state["sort"])
    panels = np.array_split(terms, 1 if len(terms) <= _ONE_PANEL else 2)

    def clicked(point: dict[str, Any]) -> None:
        if point.get("customdata") in range(len(names)):
            _picture(names[int(point["customdata"])])

    marks = {"exact": fitting.exact, "previous": previous}
    for number, (column, shown) in enumerate(zip(st.columns(len(panels), gap=None), panels, strict=True)):
        chart = inclusion_chart(problem, posterior, shown, **marks, truth=truth, narrow=len(panels) > 1)
        with column:
            plot(chart, f"inclusion{number or ''}", height, clicked, "Each term's probability of being in the model")
    notes = ["Tick: the prior.", "Outline: before." if previous else ""] if len(panels) > 1 else []
    notes += ["Whiskers: two Monte Carlo errors."] if posterior and posterior.estimate.mcse.any() else []
    notes += ["★ has a real effect."] if truth else []
    if problem.design.dependence and posterior and fitting.done:
        notes += [wording.correlations(posterior)]
    st.caption(" ".join(notes))


def _frequencies(fitting: Fitting, posterior: Posterior | None, previous: Posterior | None, height: int) -> None:
    chart_heading("Which models?", "A steep J means that a few models stand out. Point at a bar to see its terms.")
    chart = frequency_chart(posterior, exact=fitting.exact, previous=previous) if posterior else message_chart("")
    plot(chart, "model-frequencies", height, alt="The models' probabilities, in rank order")
    st.caption(markdown_text(wording.visits(posterior, RANKS_SHOWN)) if posterior else "No models yet.")


def _prior(fitting: Fitting, posterior: Posterior | None, height: int) -> None:
    problem, term = fitting.problem, chosen_term(fitting)
    names = problem.design.names
    # The list of options is sent with every frame, so a long one holds only the current term until the run ends.
    listed = names if len(names) <= _TWO_PANELS or (posterior and posterior.done) else names[term : term + 1]
    explained = "The coefficient's prior when the term is out of the model, and when it is in."
    with chart_heading("What does the prior say?", explained):
        bound.choice("Term", names[term], listed, _picture, "term", label_visibility="collapsed", width=210)
    wide, narrow = st.columns([4, 3], gap="xsmall")
    with wide:
        plot(prior_chart(problem, term), "prior", height, alt="The prior density of the chosen term's coefficient")
    with narrow:
        shape = term_shape(problem, term)
        if shape and shape.spike:
            chart, alt = xi_chart(shape.slab / shape.spike), "Where spike and slab cross, against c"
        else:
            chart, alt = size_chart(problem, posterior), "Prior and posterior model size"
        plot(chart, "beside-prior", height, alt=alt)
    st.caption(markdown_text(wording.prior_reading(problem, term)))
