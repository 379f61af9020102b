"""What is worked out from a finished fit: the tests against the full model, a second pass, and one model."""

import pandas as pd
import streamlit as st

from varsel_engine.posterior import Posterior
from varsel_engine.run import Run
from varsel_engine.studies.against_full import against_full_steps
from varsel_engine.studies.one_model import chosen_problem
from varsel_engine.studies.second_pass import second_problem
from varsel_ui.controls import bound
from varsel_ui.controls.cautions import show_warnings
from varsel_ui.controls.layout import lazy_expander
from varsel_ui.controls.panels import Option, draw_panel
from varsel_ui.report.follow_ups import against_full_panel, one_model_panel, second_pass_panel
from varsel_ui.report.prediction import fitted_panel
from varsel_ui.runtime.session import workspace
from varsel_ui.state.job import Work
from varsel_ui.views.results.on_request import in_background
from varsel_ui.views.results.predict_tab import new_rows_box, new_rows_table

_THRESHOLDS = ("0.1", "0.25", "0.5")
_MODELS = {"Most probable": "best", "Median-probability": "median", "My own terms": None}
_OWN_TERMS = "results own terms"


def follow_ups(posterior: Posterior, count: int) -> None:
    """Further questions under the Models tab, which are worked out only once they are unfolded."""
    lazy_expander("Test each top model against the full one", lambda: _against_full(posterior, count), "against full")
    lazy_expander(
        "Run a second pass, on the terms that survive this one", lambda: _second_pass(posterior), "second pass"
    )


def _against_full(posterior: Posterior, count: int) -> None:
    found: object = in_background("against", (posterior, count), lambda: against_full_steps(posterior, count))
    if isinstance(found, pd.DataFrame):
        draw_panel(against_full_panel(found))


def _second_pass(first: Posterior) -> None:
    table, threshold = workspace().data.table, Option("threshold", "Threshold", list(_THRESHOLDS), _THRESHOLDS[1])
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("Keep the terms, and the groups of stand-ins, whose probability is at least", width="content")
        threshold.draw()

    def work() -> Work[float | Posterior]:
        yield from Run(second_problem(table, first, float(threshold.value))).steps()

    second = in_background("second", (first, threshold.value), work)
    if isinstance(second, Posterior):
        _own_warnings(second, first)
        draw_panel(second_pass_panel(first, second))


def _own_warnings(derived: Posterior, first: Posterior) -> None:
    """Shows the derived fit's new warnings as plain text, since a remedy would change the visitor's analysis."""
    doubt = [derived.verdict.message] * (derived.verdict.status in ("imprecise", "stuck"))
    show_warnings([str(text) for text in (*derived.cautions, *doubt) if text not in first.cautions], "derived")


def one_model_tab(posterior: Posterior) -> None:
    """Coefficients and predictions if a chosen model is true."""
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
    _own_warnings(given, posterior)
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
