"""The views that give the answer: the conclusions with their effects, and the text and files for a paper."""

from functools import partial

import streamlit as st

from varsel_engine.run import Run
from varsel_engine.studies.conclusions import Conclusions
from varsel_engine.studies.effects import FocusEffect, focus_effect
from varsel_engine.studies.write_up import methods_text, references, results_text
from varsel_ui.controls.layout import lazy_expander
from varsel_ui.controls.panels import Option, download, draw_panel, heading
from varsel_ui.report import answer
from varsel_ui.report.document import FORMATS, Source, finished_report
from varsel_ui.runtime.session import workspace
from varsel_ui.text import markdown_text
from varsel_ui.views.sensitivity.conclusions import reasons_view


def terms_view(found: Conclusions) -> None:
    """What goes under the cards."""
    if not found.fault:
        draw_panel(answer.forest_panel(found))
        reasons_view(found)
    if found.done and not found.fault:
        lazy_expander("The effects as a table", lambda: draw_panel(answer.effects_panel(found)), "effects table")


def focus_view(found: Conclusions) -> None:
    focus = focus_effect(found)
    if focus is None or not found.done:
        st.caption("The effect is shown once every prior and every version of the model has been tried.")
        return
    with st.container(key="focus-answer"):
        st.markdown(markdown_text(focus.sentence))
    if not focus.is_untrusted:
        with st.spinner("Fitting the unadjusted and the fully adjusted models…"):
            _focus_details(focus)


def _focus_details(focus: FocusEffect) -> None:
    shown = Option("contrast", "Contrast", focus.labels)
    draw_panel(answer.curve_panel(focus, shown.value), shown if len(focus.labels) > 1 else None)
    lines = [focus.other_versions, focus.comparison(shown.value), focus.robustness_sentence(shown.value), focus.caveat]
    st.markdown("\n".join(f"- {markdown_text(line)}" for line in lines if line))
    draw_panel(answer.adjustments_panel(focus, shown.value))


def paper_view(found: Conclusions) -> None:
    if not found.done:
        st.caption("This is shown once every prior has been tried.")
        return
    st.caption("The button in the corner of each text copies it. The report has all of these, as HTML or for Word.")
    with st.container(key="paragraph"):
        for column, title, text in zip(
            st.columns(2), ("Methods", "Results"), (methods_text, results_text), strict=True
        ):
            with column:
                heading(title)
                st.code(text(found), language=None, wrap_lines=True)
    draw_panel(answer.priors_panel(found))
    with st.container(key="references"):
        heading("References")
        st.code("\n".join(references(found)), language=None, wrap_lines=True)


def report_buttons(found: Conclusions | None) -> None:
    data, fitting = workspace().data, workspace().fitting()
    source = Source(data.title, data.file, data.story, tuple(workspace().file_warnings()))

    def make(extension: str) -> bytes:
        assert found is not None
        posterior = fitting.posterior if fitting.done and fitting.posterior else Run(fitting.problem).result()
        return FORMATS[extension](finished_report(posterior, source, found))

    waiting = found is None
    download("Report", partial(make, "html"), "report.html", type="primary", disabled=waiting, help="One HTML file.")
    download("Word", partial(make, "docx"), "report.docx", disabled=waiting, help="The same report, as a Word file.")
