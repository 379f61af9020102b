"""What a lesson is: some words, controls, the analyses that they choose, a view of the results, and questions."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from varsel_engine.analysis import Analysis
from varsel_engine.base import FrozenMap
from varsel_engine.figures import Figure
from varsel_engine.posterior import Posterior

Values = Mapping[str, Any]
"""The controls' values, by key."""
Results = Mapping[Any, Posterior]
"""The posteriors, by the keys of the lesson's analyses."""


class Control(NamedTuple):
    key: str
    label: str
    options: Sequence[Any]
    default: Any
    kind: Literal["slider", "buttons", "steps", "seed"] = "slider"


class Chart(NamedTuple):
    title: str
    figure: Figure


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def markdown(self, labels: int = 1) -> str:
        """The table in Markdown. The first `labels` columns hold words, and the rest figures."""
        rule = [":--"] * labels + ["--:"] * (len(self.header) - labels)
        return "\n".join(f"| {' | '.join(row)} |" for row in (self.header, rule, *self.rows))


class LessonView(NamedTuple):
    """What a lesson shows for one set of results."""

    panels: Sequence[Chart | Table]
    remarks: Sequence[str]
    """What to notice, in Markdown, worked out from the results so that it stays true as the controls move."""
    difference: str = ""
    """How our figures differ from the printed ones."""
    warnings: Sequence[str] = ()
    below: Sequence[Table] = ()


class Quantity(NamedTuple):
    """A figure that the lesson shows."""

    name: str
    measure: Callable[[Values, Results], float]
    digits: int = 2
    """The decimals that the lesson shows, since a student can go only by those."""
    run: Any = None
    """The key of the analysis that it needs, or `EVERY_RUN`. None is the exact one, or the one that Explore opens."""


EVERY_RUN = object()
Goal = Callable[[Sequence[float]], list[int]]
"""Picks the right stop of a slider, or several that tie, given a quantity at every stop."""


class Question(NamedTuple):
    text: str
    slider: str
    """The key of the control that answers it."""
    quantity: Quantity
    goal: Goal
    given: Values = FrozenMap()
    """The values that the other controls must have, where these are not their defaults."""


@dataclass(frozen=True)
class Lesson:
    slug: str
    """The lesson's name in its link, Learn?lesson=SLUG. A slug must never change."""
    title: str
    question: str
    model: str
    """The statistical model, in Markdown with LaTeX."""
    controls: Sequence[Control]
    analyses: Callable[[Values], Mapping[Any, Analysis]]
    view: Callable[[Values, Results], LessonView]
    suggestion: str
    """What to try, and the point that it makes."""
    questions: Sequence[Question]
    opens: Callable[[Values], Any] = lambda values: "exact"
    """The key of the analysis that opens in Explore."""
    data: Callable[[Values], Sequence[Control]] = lambda values: ()
    """The controls for the lesson's simulated data."""
    accumulates: bool = False
    """Whether the view can be drawn from the first few results."""
    extra_work: Callable[[Values], Iterable[float]] = lambda values: ()
    """Further work that the view and the questions need, in steps that each give the fraction done."""

    def values(self, chosen: Values) -> dict[str, Any]:
        """Every control's value: the visitor's choice, or else the default."""
        values = {control.key: chosen.get(control.key, control.default) for control in self.controls}
        return {control.key: chosen.get(control.key, control.default) for control in self.data(values)} | values

    def explored(self, values: Values) -> Analysis:
        return self.analyses(values)[self.opens(values)]

    def stops(self, question: Question) -> Sequence[Any]:
        return next(control.options for control in self.controls if control.key == question.slider)

    def set_up(self, question: Question, values: Values) -> dict[str, Any]:
        """The changes to other controls that the question needs."""
        free = {question.slider, *(control.key for control in self.controls if control.kind == "steps")}
        wanted = self.values(question.given)
        return {key: value for key, value in wanted.items() if key not in free and values.get(key) != value}

    def needed(self, quantity: Quantity, values: Values) -> Mapping[Any, Analysis]:
        analyses = self.analyses(values)
        if quantity.run is EVERY_RUN:
            return analyses
        key = quantity.run or ("reference" if "reference" in analyses else self.opens(values))
        return {key: analyses[key]}
