"""Sliders that take a published analysis away from the paper's prior."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from varsel_engine import Analysis, NormalMixture, SpikeSlab
from varsel_ui.views.learn.lesson import Control


class LessonSlider(NamedTuple):
    control: Control
    """The slider, whose default is the paper's setting."""
    apply: Callable[[Analysis, Any], Analysis]


def setting(key: str, control: Control) -> LessonSlider:
    """A slider that sets one key of the analysis file."""
    return LessonSlider(control, lambda analysis, value: analysis.with_settings({key: value}))


def _widened(analysis: Analysis, times: float) -> Analysis:
    prior = analysis.prior
    assert isinstance(prior, NormalMixture | SpikeSlab)
    key = "c" if isinstance(prior, NormalMixture) else "sd"
    now = getattr(prior, key)
    new = {term: times * value for term, value in now.items()} if isinstance(now, Mapping) else times * now
    return analysis.with_settings({f"prior.{key}": new})


def width(*stops: float) -> LessonSlider:
    return LessonSlider(Control("width", "Slab width, in multiples of the above", stops, 1), _widened)


WIDTH = width(0.1, 0.25, 0.5, 1, 2, 4, 10, 30)
CHANCE = setting(
    "model_prior.p",
    Control("chance", "Prior chance that a term is in, p", (0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9), 0.5),
)
