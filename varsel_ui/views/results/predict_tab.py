"""The Prediction tab: the fit, the held-out error, and new rows."""

import warnings
from dataclasses import replace

import pandas as pd
import streamlit as st

from varsel_engine.base import VarselError
from varsel_engine.posterior import ExtrapolationWarning, Posterior, extrapolation_warning
from varsel_engine.studies.cross_validation import HeldOut, held_out_steps
from varsel_engine.table import EVERY_COLUMN, AmbiguousFile, Reading, ReadOptions, needs_means, read_upload
from varsel_ui.controls.cautions import show_warnings
from varsel_ui.controls.page import show_error
from varsel_ui.controls.panels import Option, draw_panel, draw_section, heading
from varsel_ui.controls.upload import upload_box
from varsel_ui.report.prediction import (
    HELD_OUT_TITLE,
    fit_section,
    fitted_panel,
    held_out_panel,
    new_curves_panel,
    new_rows_panel,
)
from varsel_ui.report.snippet import as_run
from varsel_ui.runtime.session import remembered, workspace
from varsel_ui.state.workspace import Workspace
from varsel_ui.text import markdown_text
from varsel_ui.views.results.on_request import on_request

_FOLDS = (5, 10)
# The page shows this warning itself. In the server's log it would give away a visitor's column names.
warnings.filterwarnings("ignore", category=ExtrapolationWarning)


def predict_tab(posterior: Posterior) -> None:
    design = posterior.problem.design
    draw_section(fit_section(posterior))
    if not design.has_means:
        st.markdown(markdown_text(needs_means("Predicting new rows")))
        return
    left, right = st.columns(2, gap="medium")
    if not design.unobserved:
        with left:
            _held_out(posterior)
    with left if design.unobserved else right, st.container(gap="xsmall"):
        new_rows_box("Predict new rows")
    new_rows_table(posterior)
    if not design.unobserved:
        draw_panel(fitted_panel(posterior))


def new_rows_box(title: str) -> None:
    heading(title)
    st.markdown("Upload a table with the same predictors. It need not have the response.")
    upload_box("New rows", _keep, "new rows", label_visibility="collapsed")


def new_rows_table(posterior: Posterior) -> None:
    with st.container():
        if file := workspace().new_rows:
            _new_rows(posterior, *file)


def _keep(space: Workspace, name: str, content: bytes) -> None:
    space.new_rows = name, content


def known_held_out(posterior: Posterior) -> HeldOut | None:
    """If the visitor has had it worked out."""
    owner, found = st.session_state.get("held out", (None, None))
    return found if owner is posterior else None


def _held_out(posterior: Posterior) -> None:
    table, analysis = workspace().data.table, as_run(posterior)
    splits = Option("folds", "Splits", [f"{folds} splits" for folds in _FOLDS])
    folds, place = _FOLDS[splits.position], st.container(gap="xsmall")
    found: object = on_request(
        "held out", (posterior, folds), "Estimate the held-out error", lambda: held_out_steps(table, analysis, folds)
    )
    with place:
        if isinstance(found, HeldOut):
            st.session_state["held out"] = posterior, found
            draw_panel(held_out_panel(found), splits)
            return
        with heading(HELD_OUT_TITLE):
            splits.draw()
        st.markdown(f"Redoes the whole analysis {folds} times, each without some rows, and predicts those.")


def _new_rows(posterior: Posterior, name: str, content: bytes) -> None:
    try:
        table = _read(name, content)
        if table is None:
            return
        owner, rows, predictions, far = st.session_state.get("predictions", (None, None, None, None))
        if owner is not posterior or not table.equals(rows):
            predictions = posterior.predict(table)
            far = extrapolation_warning(posterior.problem.design, posterior.problem.design.encode(table))
            st.session_state["predictions"] = posterior, table, predictions, far
    except VarselError as error:
        show_error(f"{name}: {error}")
        return
    show_warnings([far] if far else [], "far-rows")
    draw_panel(new_rows_panel(posterior, predictions, name))
    if posterior.problem.design.family.is_time:
        draw_panel(new_curves_panel(posterior, table))


def _read(name: str, content: bytes) -> pd.DataFrame | None:
    """Columns keep the fitted table's types and codes for missing, which a few rows might not show."""
    fitted = workspace().data.table
    try:
        reading = _reading(name, content, ReadOptions())
    except AmbiguousFile as error:
        if not error.choices:
            raise
        label = st.radio(markdown_text(error), list(error.choices), index=None, format_func=markdown_text)
        if label is None:
            return None
        reading = _reading(name, content, error.choices[label])
    text = {column: "text" for column in reading.table if column in fitted and fitted[column].dtype.kind not in "iuf"}
    codes = upload.reading.codes if (upload := workspace().data.upload) else {}
    codes = {column: own for column, own in codes.items() if column == EVERY_COLUMN or column in reading.table}
    types, missing = dict(reading.options.types) | text, reading.options.missing_by_column | codes
    meanings = upload.reading.options.meanings if upload else ()
    if text or codes or meanings:
        reading = _reading(name, content, replace(reading.options, types=types, missing=missing, meanings=meanings))
    show_warnings((warning.finding for warning in reading.warnings), "new-rows")
    return reading.table


def _reading(name: str, content: bytes, options: ReadOptions) -> Reading:
    """The page reruns often, and the file may be large."""
    known: dict[ReadOptions, Reading]
    file, known = remembered("new rows read", lambda: (None, {}))
    if file is not content:
        st.session_state["new rows read"] = content, (known := {})
    if options not in known:
        known[options] = read_upload(content, options, name=name)
    return known[options]
