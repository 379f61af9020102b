"""Runs a lesson's analyses a little at a time, for a background job."""

import threading
from collections.abc import Generator, Iterator, Mapping
from functools import lru_cache
from time import monotonic
from typing import Any, NamedTuple

from varsel_engine.analysis import Analysis
from varsel_engine.base import FrozenMap
from varsel_engine.design import Design
from varsel_engine.posterior import Posterior
from varsel_engine.problem import Problem, build_problem, design_of, design_settings
from varsel_engine.studies.conclusions import Conclusions, stream_conclusions
from varsel_engine.studies.shared_run import SharedRun
from varsel_ui.samples import load_sample
from varsel_ui.state.job import Work
from varsel_ui.views.learn.lesson import Lesson, LessonView, Question, Values

_FRAME_SECONDS = 0.4


class Progress(NamedTuple):
    fraction: float
    shown: LessonView | None
    """What the lesson shows, which is provisional while the fraction is below 1."""


class MarkedAnswer(NamedTuple):
    answer: Any
    """The stop that the student chose."""
    measured: float
    """The question's quantity at that stop."""
    right: list[Any]
    """The stops that answer the question."""


@lru_cache(maxsize=16)
def _design(sample: str, settings: FrozenMap[Any]) -> Design:
    return design_of(load_sample(sample), Analysis(**settings))


def _problem(analysis: Analysis) -> Problem:
    return build_problem(_design(analysis.sample, design_settings(analysis)), analysis)


@lru_cache(maxsize=128)
def _shared_run(analysis: Analysis) -> SharedRun:
    """The one run of an analysis. Lessons use seeded analyses of shipped data, so a whole class can share it."""
    return SharedRun(_problem(analysis))


def _stream(analysis: Analysis) -> Iterator[Conclusions | None]:
    return stream_conclusions(load_sample(str(analysis.sample)), _problem(analysis))


class _Assessment:
    """An assessment that any visitor's job may advance."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._work = _stream(analysis)
        self._lock = threading.Lock()
        self._latest: Conclusions | None = None

    def steps(self) -> Iterator[float]:
        while not (self._latest and self._latest.done):
            with self._lock:
                try:
                    self._latest = next(self._work, None) or self._latest
                except BaseException:
                    # A generator that has raised is spent, and the next visitor would wait on it for ever.
                    self._work = _stream(self._analysis)
                    raise
            yield self._latest.progress if self._latest else 0.0

    def result(self) -> Conclusions:
        for _ in self.steps():
            pass
        assert self._latest is not None
        return self._latest


shared_assessment = lru_cache(maxsize=32)(_Assessment)


def posterior_of(analysis: Analysis) -> Posterior:
    run = _shared_run(analysis)
    for _ in run.turns():
        pass
    assert run.posterior is not None
    return run.posterior


def lesson_steps(lesson: Lesson, values: Values) -> Work[Progress]:
    analyses = lesson.analyses(values)
    drawn_at, shown = monotonic(), None
    results: dict[Any, Posterior] = {}
    for number, (key, analysis) in enumerate(analyses.items()):
        run = _shared_run(analysis)
        viewable = lesson.accumulates or number == len(analyses) - 1
        while not run.done:
            frame_is_due = viewable and monotonic() - drawn_at > _FRAME_SECONDS
            run.advance(snapshot=frame_is_due)
            if frame_is_due and run.posterior:
                shown, drawn_at = lesson.view(values, results | {key: run.posterior}), monotonic()
            yield Progress(min((number + run.progress) / len(analyses), 0.99), shown)
        results[key] = posterior_of(analysis)
    for fraction in lesson.extra_work(values):
        yield Progress(min(fraction, 0.99), None)
    yield Progress(1.0, lesson.view(values, results))


def measure_stops(lesson: Lesson, question: Question) -> Generator[None, None, list[float]]:
    """Returns the question's quantity at every stop of its slider."""
    by_stop, quantity = [], question.quantity
    for stop in lesson.stops(question):
        values, results = lesson.values({**question.given, question.slider: stop}), {}
        for key, analysis in lesson.needed(quantity, values).items():
            yield from (None for _ in _shared_run(analysis).turns())
            results[key] = posterior_of(analysis)
        yield from (None for _ in lesson.extra_work(values))
        by_stop.append(round(float(quantity.measure(values, results)), quantity.digits))
    return by_stop


def mark_answers(lesson: Lesson, answers: Mapping[int, Any]) -> Work[dict[int, MarkedAnswer]]:
    """Marks a student's answers. The answers and the marks are keyed by the question's position."""
    marks: dict[int, MarkedAnswer] = {}
    for number, answer in answers.items():
        question = lesson.questions[number]
        stops, by_stop = lesson.stops(question), (yield from measure_stops(lesson, question))
        right = [stops[place] for place in question.goal(by_stop)]
        marks = marks | {number: MarkedAnswer(answer, by_stop[stops.index(answer)], right)}
        yield marks
