"""The page from top to bottom."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import streamlit as st

from varsel_engine.base import shortened
from varsel_engine.problem import Problem
from varsel_engine.studies.conclusions import Conclusions, stream_conclusions
from varsel_engine.studies.sensitivity import Scope, scope_of, with_fastest_method
from varsel_ui.controls import bound
from varsel_ui.controls.layout import Questions, open_view, title_bar
from varsel_ui.controls.page import stop_with
from varsel_ui.report.wording import design_line
from varsel_ui.runtime.session import jobs, redrawn_if_it_ends, remembered, while_running, workspace
from varsel_ui.state.job import Job
from varsel_ui.text import markdown_text
from varsel_ui.views.sensitivity import answer_views, study_views
from varsel_ui.views.sensitivity.conclusions import assumptions_view, cards
from varsel_ui.views.sensitivity.map_views import evidence_view, map_tab, terms_view, winner_view
from varsel_ui.views.sensitivity.ranges import priors_to_try
from varsel_ui.views.sensitivity.summary import current_conclusions, study_status

TAB = "sensitivity tab"
_STUDY_VIEWS = {
    "Effect": answer_views.focus_view,
    "Verdicts": answer_views.terms_view,
    "Assumptions": assumptions_view,
    "Priors alone": study_views.verdicts_view,
    "Every prior": study_views.curve_view,
    "Each term's odds": study_views.bounds_view,
    "For your paper": answer_views.paper_view,
}
_MAP_VIEWS = {"Two settings": terms_view, "Which model wins": winner_view, "What the data prefer": evidence_view}
_OF_PRIORS = ("Every prior", "Each term's odds", "One setting", *_MAP_VIEWS)
_EVERY = 0.4


def questions(has_focus: bool) -> Questions:
    answer = {"Effect": "The effect of interest", "Verdicts": "The other terms"} if has_focus else {"Verdicts": ""}
    return {
        "What can I report?": answer,
        "Do the assumptions hold?": {"Assumptions": ""},
        "Which priors matter?": {"Priors alone": "Each term"} | {view: view for view in _OF_PRIORS},
        "How do I write it up?": {"For your paper": ""},
    }


def sensitivity_page(problem: Problem) -> None:
    scope, data = scope_of(problem), workspace().data
    # The odds factor changes no prior that is tried, so `current_conclusions` applies it to the same job's result.
    key = data, with_fastest_method(problem).analysis.with_settings({"study.odds_factor": 1})
    study: Job[Conclusions] = jobs().ensure("study", key, lambda: stream_conclusions(data.table, problem))
    # A quick study is drawn once, finished. A longer one is drawn as it stands, and then fills in.
    study.wait(0.35)
    if study.error:
        stop_with(study.error)

    st.html(Path(__file__).with_name("page.css"))
    with st.container(gap=None):
        buttons = title_bar("Which conclusions survive?")
        st.caption(markdown_text(f"{shortened(data.title, 44)}. {design_line(problem.design)}"))

    active: list[Job[Any] | None] = [study]
    with redrawn_if_it_ends(study):
        with open_view(TAB, questions(problem.design.focus is not None)) as view:
            if view in _MAP_VIEWS:
                active.append(map_tab(problem, scope, study, _MAP_VIEWS[view]))
            elif view == "One setting":
                _path_tab(problem, scope, study)
            else:
                _following(study, _STUDY_VIEWS[view], with_cards=view == "Verdicts")
        with buttons:
            with st.container(width="content"):
                _stop_button([job for job in active if job and not job.done])
            priors_to_try(problem, scope)
            answer_views.report_buttons(current_conclusions(study) if study.done else None)


def _following(job: Job[Conclusions], view: Callable[[Conclusions], None], with_cards: bool = False) -> None:
    def draw() -> None:
        found = current_conclusions(job)
        if with_cards:
            cards(found)
        study_status(job, found)
        if found:
            view(found)

    while_running([job], draw, _EVERY)


def _path_tab(problem: Problem, scope: Scope, study: Job[Conclusions]) -> None:
    titles = {each.key: each.title for each in scope.hyperparameters}
    if not titles:
        st.info("This prior has no setting to vary. Choose another kind of prior on the left.")
        return
    wanted: dict[str, str] = remembered("path setting", dict)
    key = wanted["key"] if wanted.get("key") in titles else next(iter(titles))
    left, right = st.columns(2)
    with left:
        bound.choice("Setting", key, titles, lambda key: wanted.update(key=key), "path choice")
    with right:
        study_views.terms_control(problem)
    _following(study, lambda found: study_views.path_view(found.study, key))


def _stop_button(unfinished: list[Job[Any]]) -> None:
    if any(job.running for job in unfinished):
        st.button("Stop", icon=":material/stop:", on_click=_each, args=(unfinished, Job.pause))
    elif unfinished:
        st.button("Go on", icon=":material/play_arrow:", type="primary", on_click=_each, args=(unfinished, Job.resume))


def _each(unfinished: list[Job[Any]], action: Callable[[Job[Any]], None]) -> None:
    for job in unfinished:
        action(job)
