"""The controls of the whole analysis, for any page."""

from contextlib import suppress

import streamlit as st

from varsel_engine.base import VarselError, log_grid
from varsel_engine.design import Design
from varsel_engine.methods import METHODS
from varsel_engine.models import Bernoulli
from varsel_ui.controls import bound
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
from varsel_ui.controls.upload import upload_box
from varsel_ui.controls.variables import variables
from varsel_ui.runtime.session import workspace
from varsel_ui.samples import SAMPLES, parse_sample, sample_name
from varsel_ui.state.workspace import Workspace

_OWN = "own table"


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
        _data_source()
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


def _data_source() -> None:
    """The choice among samples and the visitor's own table, and the upload box."""
    space = workspace()
    titles = {_OWN: f"Your data: {space.own.title}"} if space.own else {}
    titles |= {name: sample.title for name, sample in SAMPLES.items()}
    current = parse_sample(space.data.sample)[0] if space.data.sample else _OWN
    bound.choice("Data set", current, titles, _open, "data set", label_visibility="collapsed")
    with st.container(key="upload"):
        upload_box("Upload a table", Workspace.open_upload, "file", label_visibility="collapsed")
    with st.container(key="messages-simulation"):
        if space.data.sample and SAMPLES[current].simulate:
            _simulation(space.data.sample)


def _open(name: str) -> None:
    space = workspace()
    if name == _OWN:
        space.open_own()
    else:
        space.open_sample(name)


def _simulation(name: str) -> None:
    base, values = parse_sample(name)

    def setter(key: str) -> bound.Apply:
        return lambda new: workspace().change({"sample": sample_name(base, **values | {key: new or 0})})

    with st.expander("Simulation"):
        bound.slider("Rows, n", values["n"], log_grid(20, 2000), setter("n"), "rows", help="How much data.")
        noises, correlations = log_grid(0.1, 20), (0, 0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999)
        bound.slider("Noise, σ", values["noise"], noises, setter("noise"), "sigma", help="The errors' true spread.")
        explained = "How alike the predictors are."
        bound.slider("Correlation", values["correlation"], correlations, setter("correlation"), "rho", help=explained)
        bound.whole_number("Data seed", int(values["seed"]), setter("seed"), "data seed", help="Each gives fresh data.")
