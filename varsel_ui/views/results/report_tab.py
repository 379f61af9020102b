"""The Report tab: the report, the draws, the analysis and its link, and a script."""

from functools import partial

import streamlit as st

from varsel_engine.posterior import Posterior
from varsel_ui.controls.panels import download, heading
from varsel_ui.controls.saving import save_and_share
from varsel_ui.report.document import FORMATS, Source, report_steps
from varsel_ui.report.files import arviz_code, csv_bytes, draws_json
from varsel_ui.report.panels import Report
from varsel_ui.report.snippet import snippet
from varsel_ui.runtime.session import workspace
from varsel_ui.state.data import PASTED_MATRIX, PASTED_TABLE
from varsel_ui.text import markdown_text
from varsel_ui.views.results.on_request import on_request
from varsel_ui.views.results.predict_tab import known_held_out


def report_tab(posterior: Posterior) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        _report(posterior)
        heading("The settings")
        save_and_share("results")
    with right:
        _script(posterior)
        heading("The draws")
        st.markdown("For your own plots and checks. Each table has its CSV button beside it.")
        download("Draws for ArviZ", lambda: draws_json(posterior), "draws.json")
        with st.expander("Read them in Python"):
            st.code(arviz_code(f"{workspace().data.stem}-draws.json"), wrap_lines=True)


def _report(posterior: Posterior) -> None:
    data, held_out = workspace().data, known_held_out(posterior)
    source = Source(data.title, data.file, data.story, tuple(workspace().file_warnings()))
    heading("A report")
    st.markdown(
        "It begins with what you can report under every prior, with the effects and the checks of assumptions. "
        "Methods and Results follow, and an appendix. The picture of a failed check shows values of single rows."
    )
    with st.container():
        key = posterior, id(held_out)
        report = on_request(
            "report", key, "Make the report", lambda: report_steps(posterior, source, data.table, held_out)
        )
        if isinstance(report, Report):
            with st.container(horizontal=True):
                download("Download the report", partial(FORMATS["html"], report), "report.html", type="primary")
                download("As a Word file", partial(FORMATS["docx"], report), "report.docx")


def _script(posterior: Posterior) -> None:
    data = workspace().data
    name = data.file
    heading("The same numbers in Python")
    with st.container(key="snippet"):
        st.code(snippet(posterior, name, known_held_out(posterior)), wrap_lines=True)
    if name:
        st.caption(markdown_text(f"Run it in the folder that holds {name}."))
    if data.upload and name in (PASTED_TABLE, PASTED_MATRIX):
        download("What you pasted", partial(bytes, data.upload.content), data.upload.name, prefixed=False)
    if name and not data.upload:
        download("The data", lambda: csv_bytes(data.table, index=False), name, prefixed=False)
