"""What questions are made of: quantities to measure at each stop of a slider, and goals that pick the right stop."""

from collections.abc import Callable, Sequence
from typing import Any

from varsel_engine.posterior import Posterior
from varsel_ui.views.learn.lesson import Goal, Quantity
from varsel_ui.views.learn.published.column import Model, probability_of


def run_quantity(name: str, measure: Callable[[Posterior], Any], digits: int = 2, run: Any = None) -> Quantity:
    return Quantity(name, lambda values, results: measure(*results.values()), digits, run)


def inclusion_of(term: str, run: Any = None) -> Quantity:
    return run_quantity(f"the probability of {term}", lambda found: found.inclusion.loc[term, "probability"], run=run)


def model_probability(model: Model, label: str) -> Quantity:
    return run_quantity(f"the probability of the model '{label}'", lambda found: probability_of(model, found).value, 3)


def _where(holds: Callable[[float], bool], place: int) -> Goal:
    return lambda by_stop: [[stop for stop, value in enumerate(by_stop) if holds(value)][place]]


def first_above(level: float) -> Goal:
    return _where(lambda value: value > level, 0)


def first_below(level: float) -> Goal:
    return _where(lambda value: value < level, 0)


def last_above(level: float) -> Goal:
    return _where(lambda value: value > level, -1)


def last_below(level: float) -> Goal:
    return _where(lambda value: value < level, -1)


def nearest(level: float) -> Goal:
    return lambda by_stop: highest([-abs(value - level) for value in by_stop])


def highest(by_stop: Sequence[float]) -> list[int]:
    return [stop for stop, value in enumerate(by_stop) if value == max(by_stop)]
