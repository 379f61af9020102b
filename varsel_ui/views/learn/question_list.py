"""The questions that end a lesson. A student answers with a slider, and the page works out whether that is right."""

from typing import Any

import streamlit as st

from varsel_ui.controls.page import show_error
from varsel_ui.runtime.session import jobs, remembered, while_running
from varsel_ui.state.job import Job
from varsel_ui.views.learn.compute import MarkedAnswer, mark_answers
from varsel_ui.views.learn.lesson import Lesson, Question, Values
from varsel_ui.views.learn.widgets import chosen_in, stop_label

JOB = "answers"


def _answers(lesson: Lesson) -> dict[int, Any]:
    """The slider's value when each question was last checked."""
    lessons: dict[str, dict[int, Any]] = remembered("answers given", dict)
    return lessons.setdefault(lesson.slug, {})


def draw_questions(lesson: Lesson, values: Values) -> None:
    answers = dict(_answers(lesson))
    job = jobs().ensure(JOB, (lesson.slug, *answers.items()), lambda: mark_answers(lesson, answers))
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
