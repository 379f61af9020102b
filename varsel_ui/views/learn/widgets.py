"""A lesson's controls. Their values are kept by lesson, and outlast a visit to another page."""

from functools import partial
from typing import Any

import streamlit as st

from varsel_ui.controls import bound
from varsel_ui.runtime.session import remembered
from varsel_ui.views.learn.lesson import Control, Lesson, Values

_JUMPS = {"Next draw": 1, "+10 iterations": 30, "+100": 300}


def stop_label(value: float) -> str:
    return f"{value:,.10g}"


def chosen_in(lesson: Lesson) -> dict[str, Any]:
    lessons: dict[str, dict[str, Any]] = remembered("lessons", dict)
    chosen = lessons.setdefault(lesson.slug, {})
    # A tab may have kept a choice from a version of the lesson that had other options.
    for control in lesson.controls:
        if chosen.get(control.key, control.default) not in (*control.options, control.default):
            del chosen[control.key]
    return chosen


def draw_control(lesson: Lesson, control: Control, values: Values) -> None:
    key, value = f"{lesson.slug} {control.key}", values[control.key]
    choose = partial(chosen_in(lesson).__setitem__, control.key)
    if control.kind == "steps":
        _steps(control, value, choose)
    elif control.kind == "seed":
        ends = {"min_value": control.options[0], "max_value": control.options[-1]}
        bound.bound(st.number_input, control.label, value, choose, key, **ends)
    elif control.kind == "buttons":
        bound.bound(st.segmented_control, control.label, value, choose, key, options=control.options, required=True)
    else:
        stops = sorted({*control.options, control.default, value})
        bound.bound(st.select_slider, control.label, value, choose, key, options=stops, format_func=stop_label)


def _steps(control: Control, step: int, choose: Any) -> None:
    last = control.options[-1]
    with st.container(horizontal=True, gap="xsmall"):
        for label, jump in _JUMPS.items():
            st.button(label, on_click=choose, args=(min(step + jump, last),), disabled=step == last)
    with st.container(horizontal=True, gap="xsmall"):
        st.button("Back", on_click=choose, args=(step - 1,), disabled=not step)
        st.button("Start again", on_click=choose, args=(0,), disabled=not step)
