"""The Learn page: the contents, or the lesson that the address names."""

from functools import partial
from pathlib import Path
from time import monotonic
from typing import Any

import streamlit as st

from varsel_engine.base import listed
from varsel_ui.charts.lessons import enlarged
from varsel_ui.controls import bound
from varsel_ui.controls.cautions import show_warnings
from varsel_ui.controls.page import PAGES, show_error
from varsel_ui.runtime.plot import plot
from varsel_ui.runtime.session import jobs, remembered, while_running, workspace
from varsel_ui.state.job import Job
from varsel_ui.text import markdown_text
from varsel_ui.views.learn.compute import Progress, lesson_steps
from varsel_ui.views.learn.lesson import Chart, Lesson, LessonView, Table, Values
from varsel_ui.views.learn.lessons import CHAPTERS, FULL_TITLES, IDEAS, LESSONS
from varsel_ui.views.learn.widgets import ANSWERS_JOB, chosen_in, draw_control, draw_questions

PARAMETER = "lesson"
_LAST, _LARGE, _SHOWN = "last lesson", "large type", "lesson shown"
_HEIGHT, _LARGE_HEIGHT, _LARGER = 300, 460, 1.45
# A step that takes longer than this is likely to be compiling.
_COMPILING_SECONDS = 2.0


def learn_page() -> None:
    st.html(Path(__file__).with_name("page.css"))
    slug = st.query_params.get(PARAMETER)
    if slug in LESSONS:
        st.session_state[_LAST] = slug
        _lesson(LESSONS[slug])
        return
    jobs().discard("lesson")
    jobs().discard(ANSWERS_JOB)
    if slug is not None:
        st.info(markdown_text(f"There is no lesson {listed([slug])}. Choose one below."), icon=":material/help:")
    _contents()


def _go_to(slug: str | None) -> None:
    if slug:
        st.query_params[PARAMETER] = slug
    else:
        st.query_params.pop(PARAMETER, None)


def _link(slug: str | None, label: str, **options: Any) -> None:
    # A page link to the page that is open leaves the address as it was, and the next rerun would go back there.
    options.setdefault("type", "tertiary")
    st.button(label, on_click=_go_to, args=(slug,), **options)


def _large_type() -> None:
    large = st.session_state.get(_LARGE, False)
    # The style sheet enlarges the whole page when it finds this key.
    with st.container(key="large-type" if large else None, width="content"):
        choose, explained = partial(st.session_state.__setitem__, _LARGE), "For a projector or a wide screen."
        bound.toggle("Large type", large, choose, explained, "large")


def _contents() -> None:
    with st.container(key="learn-top", horizontal=True, vertical_alignment="center"):
        st.header("Learn Bayesian variable selection", anchor=False)
        _large_type()
        last = st.session_state.get(_LAST)
        slug = last or next(iter(LESSONS))
        label = f"**{'Back to' if last else 'Start with'}: {FULL_TITLES[slug]}**"
        _link(slug, label, icon=":material/play_arrow:", type="primary")
    ideas, papers = st.columns([5, 4], gap="large")
    with ideas, st.container(key="contents-ideas", gap=None):
        st.subheader("The ideas, a few minutes each", anchor=False)
        for number, lesson in enumerate(CHAPTERS[IDEAS], start=1):
            _link(lesson.slug, f"**{number}\\. {lesson.title}**")
            st.caption(lesson.question)
    with papers, st.container(key="contents-papers", gap=None):
        st.subheader("The papers' tables: printed, exact and sampled", anchor=False)
        for chapter, lessons in list(CHAPTERS.items())[1:]:
            st.markdown(f"**{chapter}**")
            with st.container(horizontal=True):
                for lesson in lessons:
                    _link(lesson.slug, lesson.title, key=f"to {lesson.slug}", help=lesson.question)


def _lesson(lesson: Lesson) -> None:
    values = lesson.values(chosen_in(lesson))
    job = jobs().ensure("lesson", (lesson.slug, *values.items()), lambda: lesson_steps(lesson, values))
    _heading(lesson)
    words, results = st.columns([3, 7], gap="medium")
    with words, st.container(key="lesson-model"):
        st.markdown(lesson.model)
        with st.container(key="lesson-controls"):
            for control in lesson.controls:
                draw_control(lesson, control, values)
        _actions(lesson, values)
    # A moment's wait saves drawing a progress bar for what is all but instant.
    job.wait(0.4)
    with results:
        while_running([job], lambda: _results(lesson, job), every=0.3)
        draw_questions(lesson, values)


def _heading(lesson: Lesson) -> None:
    slugs = list(LESSONS)
    place = slugs.index(lesson.slug)
    with st.container(key="learn-top", horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.header(FULL_TITLES[lesson.slug], anchor=False)
        _large_type()
        _link(None, "All lessons", icon=":material/list:", type="secondary")
        _link(slugs[place - 1], "Previous", icon=":material/chevron_left:", type="secondary", disabled=not place)
        after = slugs[(place + 1) % len(slugs)]
        onward = {"icon": ":material/chevron_right:", "icon_position": "right", "disabled": after == slugs[0]}
        _link(after, "Next", type="secondary", **onward)
    with st.container(key="question"):
        st.markdown(lesson.question)


def _actions(lesson: Lesson, values: Values) -> None:
    with st.container(horizontal=True, gap="xsmall"):
        if st.button("Open in Explore", icon=PAGES["Explore"].icon, type="primary"):
            workspace().open(lesson.explored(values))
            st.switch_page(PAGES["Explore"].script)
        if data := lesson.data(values):
            with st.popover("Change the data"):
                for control in data:
                    draw_control(lesson, control, values)


def _results(lesson: Lesson, job: Job[Progress]) -> None:
    if job.error:
        show_error(job.error)
        return
    progress = job.latest or Progress(0.0, None)
    # The last charts stay up until there are new ones, so that a moved control shows as a change.
    kept: dict[str, LessonView] = remembered(_SHOWN, dict)
    if progress.shown:
        kept[lesson.slug] = progress.shown
    shown, finished = kept.get(lesson.slug), progress.fraction >= 1
    if shown:
        with st.container(key="lesson-panels"):
            for number, (column, panel) in enumerate(zip(st.columns(len(shown.panels)), shown.panels, strict=True)):
                with column:
                    _panel(lesson, panel, f"panel{number}")
    if shown and finished:
        _notice(lesson, shown)
    else:
        st.progress(progress.fraction, _status(job, progress, bool(shown)))


def _status(job: Job[Progress], progress: Progress, has_charts: bool) -> str:
    seen, since = st.session_state.get("lesson progress", (None, 0.0))
    if seen != (job.started, progress.fraction):
        _, since = st.session_state["lesson progress"] = (job.started, progress.fraction), monotonic()
    stale = " The charts still show the last settings." if has_charts and not progress.shown else ""
    if monotonic() - since > _COMPILING_SECONDS:
        return f"Still working. A method compiles on its first use, which takes some seconds.{stale}"
    return "Running: the figures above are provisional." if progress.shown else f"Working it out.{stale}"


def _panel(lesson: Lesson, panel: Chart | Table, key: str = "") -> None:
    st.subheader(panel.title, anchor=False)
    if isinstance(panel, Table):
        st.markdown(panel.markdown())
        return
    # The chart's zoom is reset when the lesson changes.
    layout = panel.figure["layout"]
    chart = panel.figure | {"layout": layout | {"uirevision": f"{lesson.slug} {layout['uirevision']}"}}
    if st.session_state.get(_LARGE):
        plot(enlarged(chart, _LARGER), key, _LARGE_HEIGHT, alt=panel.title)
    else:
        plot(chart, key, _HEIGHT, alt=panel.title)


def _notice(lesson: Lesson, shown: LessonView) -> None:
    with st.container(key="notice"):
        points = "\n".join(f"- {line}" for line in (*shown.remarks, f"**Try this.** {lesson.suggestion}"))
        st.markdown(f"**What to notice**\n{points}")
    with st.container(key="messages-warnings"):
        show_warnings(map(str, shown.warnings))
    with st.container(key="lesson-below"):
        if shown.difference:
            st.markdown(f"**Against print.** {shown.difference}")
        for table in shown.below:
            _panel(lesson, table)
