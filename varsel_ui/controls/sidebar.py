"""The controls of the whole analysis, for any page."""

from contextlib import suppress

import streamlit as st

from varsel_engine.base import VarselError
from varsel_engine.design import Design
from varsel_engine.methods import METHODS
from varsel_engine.models import Bernoulli
from varsel_ui.controls.data import data_source
from varsel_ui.controls.dependence import intraclass_slider
from varsel_ui.controls.kinds import shown_prior
from varsel_ui.controls.layout import lazy_expander
from varsel_ui.controls.method import method_choice, method_details, pseudoprior_controls
from varsel_ui.controls.model_prior import chances_by_term, model_prior_controls, model_prior_details
from varsel_ui.controls.prior import prior_controls
from varsel_ui.controls.prior_details import prior_details
from varsel_ui.controls.resetting import prior_buttons, reset_everything
from varsel_ui.controls.saving import save_and_share
from varsel_ui.controls.term_table import settings_by_term, term_table_button
from varsel_ui.controls.variables import variables
from varsel_ui.runtime.session import workspace


def sidebar(*, response: bool = True, prior: bool = True, method: bool = True) -> None:
    """Draw the chosen sections. They work even while the analysis cannot run, so that it can be mended.

    A folded section is drawn only while it is open. In a test, open one with `session_state[its title] = True`.
    """
    space = workspace()
    design = problem = None
    with suppress(VarselError):
        design = space.design()
        problem = space.problem()
    with st.sidebar:
        explained = "Choose a sample or a simulation. Or upload a CSV, Excel, SPSS, Stata, SAS, R or Parquet file."
        st.subheader("Data", anchor=False, help=explained)
        data_source()
        if response:
            lazy_expander("Response and predictors", lambda: variables(design))
        if prior:
            with st.container(key="prior-section"):
                _prior_section(design)
        if method:
            explained = "How the answer is computed. Under one prior, all methods aim at the same answer."
            st.subheader("Method", anchor=False, help=explained)
            method_choice(problem)
            if (chosen := METHODS.get(space.analysis.method)) and chosen.takes_pseudoprior:
                lazy_expander("Pseudoprior", pseudoprior_controls)
            lazy_expander("Draws, chains and seed", lambda: method_details(problem))
        lazy_expander("Save, open or share", save_and_share)
        lazy_expander("Start again", reset_everything)


def _prior_section(design: Design | None) -> None:
    space, current = workspace(), shown_prior(design)
    explained = "What you believe about the effects before seeing the data. Choose a kind, then its settings."
    with st.container(key="prior-heading", horizontal=True, vertical_alignment="center"):
        st.subheader("Prior", anchor=False, help=explained)
        prior_buttons()
    with st.container():
        prior_controls(current, design)
    with st.container():
        intraclass_slider(current, design)
        model_prior_controls(design)
    with st.container():
        if design and isinstance(model_prior := space.model_prior, Bernoulli):
            lazy_expander("A chance for each term, pᵢ", lambda: chances_by_term(model_prior, design))
        if design and settings_by_term(current):
            term_table_button()
        rare = current.takes_intercept_sd or any(choice.rarely_changed for choice in current.choices())
        if rare or space.analysis.noise.nu or space.analysis.intercept_sd or (design and design.centring):
            lazy_expander("More about the prior", lambda: prior_details(current, design))
    lazy_expander("Model size and rules", lambda: model_prior_details(design))
