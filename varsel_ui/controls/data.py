"""The choice of data."""

import streamlit as st

from varsel_engine.base import log_grid
from varsel_ui.controls import bound
from varsel_ui.controls.upload import upload_box
from varsel_ui.runtime.session import workspace
from varsel_ui.samples import SAMPLES, parse_sample, sample_name
from varsel_ui.state.workspace import Workspace

_OWN = "own table"


def data_source() -> None:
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
