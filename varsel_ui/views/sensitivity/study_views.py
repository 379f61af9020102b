"""The views of the study of priors: verdicts, the specification curve, bounds and paths."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from varsel_engine.analysis import Analysis
from varsel_engine.base import Floats, Hyperparameter, Ints, in_words
from varsel_engine.problem import Problem
from varsel_engine.studies.conclusions import Conclusions
from varsel_engine.studies.sensitivity import Study, joined, setting
from varsel_ui.charts.paths import path_chart
from varsel_ui.controls import bound
from varsel_ui.controls.panels import draw_panel, draw_section
from varsel_ui.report import sensitivity
from varsel_ui.report.conclusions import named_priors_panel
from varsel_ui.runtime.plot import plot
from varsel_ui.runtime.session import attempt, notify, workspace
from varsel_ui.text import markdown_text

TERMS = "sensitivity terms"
_TERM = "sensitivity term"
_MOST_LINES = 24
_FACTORS = (1.2, 1.5, 2, 2.5, 3, 4, 5, 7, 10, 20, 50, 100)


def verdicts_view(found: Conclusions) -> None:
    study = found.study
    draw_panel(sensitivity.verdict_panel(study))
    draw_section(sensitivity.both_ways_section(found))
    if found.named_cells:
        draw_panel(named_priors_panel(found))
    if found.done:
        draw_panel(sensitivity.table_panel(study))


def _chosen_term(study: Study) -> int:
    """Draws the choice."""
    names, wanted = study.problem.design.names, st.session_state.get(_TERM)
    term = names.index(wanted) if wanted in names else study.least_settled
    bound.choice("Term", names[term], names, partial(st.session_state.__setitem__, _TERM), "chosen term", width=280)
    return term


def _use_button(label: str, analysis: Analysis | None) -> None:
    keys = ("prior", "model_prior", "noise", "intercept_sd")
    changes = {key: getattr(analysis, key) for key in keys} if analysis else {}
    bound.button(label, _use_prior, changes, "That is now your prior", disabled=not changes)


def _use_prior(changes: Mapping[str, Any], announcement: str) -> None:
    workspace().change(changes)
    notify(f"{announcement}, on every page.")


def _is_finished(study: Study) -> bool:
    if not study.done:
        st.caption("This is shown once every prior has been tried.")
    return study.done


def curve_view(found: Conclusions) -> None:
    study = found.study
    if _is_finished(study):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            term = _chosen_term(study)
            _use_button("Use the nearest prior that flips it", study.flip(term))
        draw_section([[sensitivity.curve_panel(study, term)], [sensitivity.influence_panel(study)]])


def bounds_view(found: Conclusions) -> None:
    study = found.study
    if not _is_finished(study):
        return
    label = "How far each term's prior odds may be off, K"
    bound.slider(label, study.odds_factor, _FACTORS, "study.odds_factor", width=480)
    draw_section(sensitivity.bounds_section(study))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        term = _chosen_term(study)
        _use_button("Use the odds that flip it", study.breakdown_prior(term))
    factor, *moved = study.breakdowns[term]
    names = study.problem.design.names
    ways = [
        f"{way} those of {joined(names[each] for each in terms)}"
        for way, terms in zip(("multiply", "divide"), moved, strict=True)
        if terms
    ]
    if ways:
        st.markdown(
            markdown_text(f"To flip {names[term]}, take the prior odds and a factor of {factor:g}: {'; '.join(ways)}.")
        )


def terms_control(problem: Problem) -> None:
    names = problem.design.names
    st.session_state[TERMS] = [name for name in st.session_state.get(TERMS, []) if name in set(names)]
    st.multiselect(
        "Terms", names, key=TERMS, placeholder="Automatic", max_selections=_MOST_LINES, persist_state="session"
    )


def shown_terms(problem: Problem, inclusion: Floats, most: int) -> Ints:
    """The visitor's choice, or else those that move most. `inclusion` is priors by terms."""
    names = problem.design.names
    if chosen := [names.index(name) for name in st.session_state.get(TERMS, []) if name in names]:
        return np.array(chosen)
    return np.sort(np.argsort(-np.ptp(inclusion, axis=0), kind="stable")[:most])


def terms_note(problem: Problem, terms: Ints) -> str:
    automatic = len(terms) < len(problem.design.terms) and not st.session_state.get(TERMS)
    return f" Shown: the {len(terms)} of {len(problem.design.terms):,} terms that move most." if automatic else ""


def adopt(
    problem: Problem, point: Mapping[str, Any], axes: Mapping[str, Hyperparameter], drawn: Mapping[str, Sequence[float]]
) -> None:
    """Make a clicked point the current prior. `axes` has the setting of "x" and perhaps "y", and `drawn` its values."""
    changes, words = {"prior": problem.prior}, []
    for name, hyperparameter in axes.items():
        if not isinstance(point.get(name), int | float):
            return
        value = float(min(drawn[hyperparameter.key], key=lambda value: abs(value - point[name])))
        changes |= hyperparameter.changes(value)
        words.append(setting(hyperparameter, value))
    attempt(_use_prior, changes, f"Your prior now has {in_words(words)}")


def path_view(study: Study, key: str) -> None:
    path = next(path for path in study.paths if path.hyperparameter.key == key)
    terms = shown_terms(study.problem, path.inclusion, _MOST_LINES)
    terms = terms[np.argsort(-study.current.inclusion[terms], kind="stable")]

    def clicked(point: dict[str, Any]) -> None:
        if point.get("curve") != 0:
            adopt(study.problem, point, {"x": path.hyperparameter}, {key: path.values.tolist()})

    with st.container(gap=None):
        chart = path_chart(path, study.problem.design.names, terms)
        plot(chart, "path", 520, clicked, "Each term's inclusion probability against one setting")
        st.caption(
            "Blue stays in, grey stays out, and other colours cross 0.5. Click a line to make that value your prior."
            + " Whiskers: two Monte Carlo errors." * bool(path.mcse.any())
            + terms_note(study.problem, terms)
        )
