"""The Results page below its heading: a summary, and a tab for each question."""

from typing import Any

import streamlit as st

from varsel_engine.base import Caution
from varsel_engine.posterior import Agreement, Posterior
from varsel_ui.controls.cautions import remedy_buttons, show_warnings
from varsel_ui.controls.layout import open_view
from varsel_ui.controls.panels import Option, draw_section
from varsel_ui.report import wording
from varsel_ui.report.diagnostics import RELIABILITY, diagnostics_section, reliability
from varsel_ui.report.effects import effects_section, telling_column
from varsel_ui.report.models import MODEL_COUNTS, models_section
from varsel_ui.report.together import stand_in_sentence, telling_term, together_section
from varsel_ui.runtime.session import workspace
from varsel_ui.text import markdown_text, message_text
from varsel_ui.views.results.follow_ups import follow_ups, one_model_tab
from varsel_ui.views.results.predict_tab import predict_tab
from varsel_ui.views.results.report_tab import report_tab

_BOXES = {
    "exact": (st.success, ":material/check:"),
    "agree": (st.success, ":material/check:"),
    "imprecise": (st.warning, ":material/warning:"),
    "stuck": (st.error, ":material/error:"),
}


def summary(posterior: Posterior) -> None:
    """Any doubt about the run stands above every tab."""
    verdict = reliability(posterior, workspace().fitting().exact)
    headline = wording.headline(posterior, stuck=verdict.status == "stuck")
    st.markdown(f"{headline} {markdown_text(stand_in_sentence(posterior))}")
    if facts := posterior.dependence_facts:
        st.caption(markdown_text(" ".join(facts)))
    with st.container(key="messages-warnings"):
        if not posterior.done:
            st.info(f"Paused after {posterior.draws:,} draws a chain, so these results are provisional.")
        if verdict.status in ("imprecise", "stuck"):
            _reliability(verdict)
        warnings = [*workspace().file_warnings(), *posterior.cautions]
        show_warnings([text for text in warnings if text != verdict.message])


def tabs(posterior: Posterior | None) -> None:
    """Drawn even without a result, so that the open tab stays open while the next one is computed."""
    with open_view("results tab", QUESTIONS) as view:
        if posterior:
            _VIEWS[view](posterior)


def _reliability(verdict: Agreement) -> None:
    status, message = verdict
    box, icon = _BOXES[status]
    box(f"**{RELIABILITY[status]}.** {message_text(message)}", icon=icon)
    if isinstance(message, Caution):
        with st.container(horizontal=True):
            remedy_buttons(message.remedies, "verdict")


def _coefficients(posterior: Posterior) -> None:
    labels = list(posterior.coefficients_if_included.index)
    pictured = Option("coefficient", "Coefficient", labels, labels[telling_column(posterior)])
    units = Option("units", "Scale", ["Per typical step", "In own units"])

    def clicked(point: dict[str, Any]) -> None:
        if point.get("customdata") in range(len(labels)):
            pictured.choose(labels[int(point["customdata"])])

    section = effects_section(posterior, pictured.position, own_units=bool(units.position))
    draw_section(section, {"effects": units, "distribution": pictured}, {"effects": clicked})


def _models(posterior: Posterior) -> None:
    count = Option("models", "Models to list", [f"Top {count}" for count in MODEL_COUNTS])
    draw_section(models_section(posterior, MODEL_COUNTS[count.position]), {"models": count})
    follow_ups(posterior, MODEL_COUNTS[count.position])


def _together(posterior: Posterior) -> None:
    given = Option("given", "Term", posterior.problem.design.names, telling_term(posterior))
    draw_section(together_section(posterior, given.value), {"conditional_inclusion": given})


def _diagnostics(posterior: Posterior) -> None:
    verdict = reliability(posterior, workspace().fitting().exact)
    if verdict.status in ("exact", "agree") and not workspace().fitting().awaits_exact:
        _reliability(verdict)
    names = posterior.problem.design.names
    followed = Option("followed", "Term", names, names[posterior.estimate.mcse.argmax()])
    draw_section(diagnostics_section(posterior, followed.position), {"trace": followed})


QUESTIONS = {
    "How large are the effects?": {"Coefficients": "Averaged over the models", "One model": "In one model"},
    "Which models are likely?": {"Models": "The top models", "Terms together": "Terms together"},
    "How well does it predict?": {"Prediction": "Prediction"},
    "Can I report it?": {"Report": "The report and the script", "Diagnostics": "Checks on the sampler"},
}
_VIEWS = {
    "Coefficients": _coefficients,
    "Models": _models,
    "One model": one_model_tab,
    "Terms together": _together,
    "Diagnostics": _diagnostics,
    "Prediction": predict_tab,
    "Report": report_tab,
}
