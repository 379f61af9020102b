"""The controls for the priors to try. Each sets a part of the analysis's `study`."""

from functools import partial

import streamlit as st

from varsel_engine.base import Hyperparameter
from varsel_engine.priors import REACHES, Range
from varsel_engine.problem import Problem
from varsel_engine.studies.sensitivity import Scope, kind_of, other_priors
from varsel_ui.controls import bound
from varsel_ui.runtime.session import workspace

_GREATER_EFFORT = 5


def priors_to_try(problem: Problem, scope: Scope) -> None:
    popover = st.popover("Priors to try", icon=":material/tune:", key="Priors to try", on_change="rerun")
    if popover.open:
        with popover, st.container(width=500, gap="xsmall"):
            _scope_controls(problem, scope)


def _scope_controls(problem: Problem, scope: Scope) -> None:
    chosen, change = problem.analysis.study, workspace().change
    names = {kind_of(other): other.name for other in other_priors(problem)}

    def try_only(kinds: list[str]) -> None:
        change({"study.leave_out": list({*chosen.leave_out, *names} - set(kinds))})

    def set_effort(greater: bool) -> None:
        change({"study.effort": _GREATER_EFFORT if greater else 1})

    title, reaches = "How far from your prior", {reach: reach.capitalize() for reach in REACHES}
    explained = "Widths go up and down by a factor of 2, 5 or 10. A range that you typed stays as it is."
    bound.one_of(st.segmented_control, title, chosen.reach, reaches, "study.reach", required=True, help=explained)
    for hyperparameter in scope.hyperparameters:
        _range_controls(hyperparameter, by_hand=hyperparameter.key in chosen.ranges)
    if chosen.ranges:
        st.button("Forget the ranges that I typed", on_click=change, args=({"study.ranges": {}},))
    tried = [kind_of(other) for other in scope.alternatives]
    bound.several(
        "Other priors to try", tried, names, try_only, "other priors", placeholder="None", format_func=names.get
    )
    title, explained = "Count unreasonable priors too", "Such as a spike wider than a standard error."
    bound.toggle(title, chosen.count_unreasonable, "study.count_unreasonable", explained)
    title, explained = "Take five times as long", "Where there are many terms: more priors and smaller errors."
    bound.toggle(title, chosen.effort > 1, set_effort, explained, "study.effort")


def _range_controls(hyperparameter: Hyperparameter, by_hand: bool) -> None:
    def move(end: str, value: float) -> None:
        moved = hyperparameter.within(**{"low": hyperparameter.low, "high": hyperparameter.high, end: value})
        typed = {moved.key: Range(moved.low, moved.high, moved.units or None)}
        workspace().change({"study.ranges": {**workspace().analysis.study.ranges, **typed}})

    label, low, high = st.columns([2, 1, 1], vertical_alignment="center", gap="xsmall")
    label.markdown(hyperparameter.title + (" :gray-badge[typed]" if by_hand else ""))
    for column, end in ((low, "low"), (high, "high")):
        with column:
            title, key = f"{hyperparameter.title}: {end} end", f"range {hyperparameter.key} {end}"
            bound.number(title, getattr(hyperparameter, end), partial(move, end), key, label_visibility="collapsed")
