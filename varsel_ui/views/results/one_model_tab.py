"""The One model tab: coefficients and predictions if a chosen model is true."""

import streamlit as st

from varsel_engine.posterior import Posterior
from varsel_engine.run import Run
from varsel_engine.studies.one_model import chosen_problem
from varsel_ui.controls import bound
from varsel_ui.controls.panels import Option, draw_panel
from varsel_ui.report.follow_ups import one_model_panel
from varsel_ui.report.prediction import fitted_panel
from varsel_ui.state.job import Work
from varsel_ui.views.results.follow_ups import own_warnings
from varsel_ui.views.results.on_request import in_background
from varsel_ui.views.results.predict_tab import new_rows_box, new_rows_table

_MODELS = {"Most probable": "best", "Median-probability": "median", "My own terms": None}
_OWN_TERMS = "results own terms"


def one_model_tab(posterior: Posterior) -> None:
    design, which = posterior.problem.design, Option("one", "Model", list(_MODELS))
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("The other views average over models. To report a single equation, choose one:", width="content")
        which.draw()
    with st.container():
        model = _MODELS[which.value] or _own_terms(posterior)

    def work() -> Work[float | Posterior]:
        yield from Run(chosen_problem(posterior, model)).steps()

    with st.container():
        given = in_background("one model", (posterior, model), work)
    if not isinstance(given, Posterior):
        return
    own_warnings(given, posterior)
    draw_panel(one_model_panel(given, posterior))
    if design.has_means:
        with st.container(gap="xsmall", width=560):
            new_rows_box("Predict new rows with it")
        new_rows_table(given)
    if not design.unobserved:
        draw_panel(fitted_panel(given))


def _own_terms(posterior: Posterior) -> tuple[str, ...]:
    names = posterior.problem.design.names
    wanted = st.session_state.get(_OWN_TERMS, posterior.median_model)
    terms = tuple(name for name in wanted if name in names)
    bound.several(
        "Terms in the model", terms, names, lambda new: st.session_state.update({_OWN_TERMS: new}), "own terms"
    )
    return terms
