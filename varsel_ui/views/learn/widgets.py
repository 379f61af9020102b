"""A lesson's controls, whose values outlast a visit to another page, and the questions that end it.

A student answers with a slider, and the page works out whether that is right.
"""

from functools import partial
from typing import Any

import streamlit as st

from varsel_ui.controls import bound
from varsel_ui.controls.page import show_error
from varsel_ui.runtime.session import jobs, remembered, while_running
from varsel_ui.state.job import Job
from varsel_ui.views.learn.compute import MarkedAnswer, mark_answers
from varsel_ui.views.learn.lesson import Control, Lesson, Question, Values

_JUMPS = {"Next draw": 1, "+10 iterations": 30, "+100": 300}
ANSWERS_JOB = "answers"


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


def _answers(lesson: Lesson) -> dict[int, Any]:
    """The slider's value when each question was last checked."""
    lessons: dict[str, dict[int, Any]] = remembered("answers given", dict)
    return lessons.setdefault(lesson.slug, {})


def draw_questions(lesson: Lesson, values: Values) -> None:
    answers = dict(_answers(lesson))
    job = jobs().ensure(ANSWERS_JOB, (lesson.slug, *answers.items()), lambda: mark_answers(lesson, answers))
    job.wait(0.4)
    with st.container(key="lesson-questions"):
        st.subheader("Your turn: move the slider to your answer, then check it", anchor=False)
        for number, question in enumerate(lesson.questions):
            words, button = st.columns([6, 1], vertical_alignment="center")
            with words:
                st.markdown(f"**{number + 1}.** {question.text}")
                if number in answers:
                    _watch(job, question, number)
            with button:
                _button(lesson, number, values)


def _button(lesson: Lesson, number: int, values: Values) -> None:
    question, key = lesson.questions[number], f"question {number + 1}"
    if unlike := lesson.set_up(question, values):
        explained = "Puts the other controls where this question needs them."
        st.button("Set up", key, explained, chosen_in(lesson).update, (unlike,), width="stretch")
    else:
        answer = number, values[question.slider]
        st.button("Check", key, on_click=_answers(lesson).__setitem__, args=answer, width="stretch")


def _watch(job: Job[dict[int, MarkedAnswer]], question: Question, number: int) -> None:
    def draw() -> None:
        if job.error:
            show_error(job.error)
        elif mark := (job.latest or {}).get(number):
            st.markdown(_feedback(question, mark))
        else:
            st.markdown(":gray[Checking: working out every stop of the slider.]")

    while_running([job], draw, every=0.3)


def _feedback(question: Question, mark: MarkedAnswer) -> str:
    quantity = question.quantity
    found = f"At {stop_label(mark.answer)}, {quantity.name} is {mark.measured:,.{quantity.digits}f}."
    if mark.answer in mark.right:
        return f":green[:material/check_circle: **Right.** {found}]"
    side = "left" if mark.right[0] < mark.answer else "right"
    return f":orange[:material/cancel: **Not yet.** {found} Look further {side}.]"
