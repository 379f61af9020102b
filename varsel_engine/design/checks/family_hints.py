"""Signs that the response calls for another family than the one that was guessed."""

import numpy as np

from varsel_engine.base.arrays import Floats
from varsel_engine.base.cautions import Caution
from varsel_engine.base.errors import in_words, listed
from varsel_engine.design.expressions import Column, Expression
from varsel_engine.design.response.family import family_remedy
from varsel_engine.design.response.ordering import MOST_LEVELS, natural_order
from varsel_engine.design.response.values import Response
from varsel_engine.design.values.interpreter import Interpreter
from varsel_engine.design.values.spread import skewness
from varsel_engine.families import POISSON

_FEWEST_ROWS, _HIGHEST_RATING = 30, 10
_SKEWED_COUNTS, _SKEWED_AMOUNTS = 1.0, 2.0


def family_hints(interpreter: Interpreter, written: tuple[Expression, ...], response: Response) -> list[Caution]:
    if len(written) > 1 or not isinstance(written[0], Column):
        return []
    name, found = listed([response.name]), None
    if response.family.has_event:
        levels = interpreter.labels(written[0]).levels
        if 2 < len(levels) <= MOST_LEVELS and natural_order(interpreter, written[0], levels):
            found = f"{name} has {len(levels)} ordered levels, and cutting it in two loses information.", ["ordinal"]
        elif 2 < len(levels) <= MOST_LEVELS:
            found = (
                f"{name} has {len(levels)} levels, and cutting it in two loses information.",
                ["multinomial"],
            )
    elif response.family.has_units and len(response.y) >= _FEWEST_ROWS:
        found = _by_values(name, response.y)
    if found is None:
        return []
    advice = f"Consider setting the family to {in_words(map(repr, found[1]), last='or')}."
    return [Caution("family_hint", found[0], advice, map(family_remedy, found[1]))]


def _by_values(name: str, y: Floats) -> tuple[str, list[str]] | None:
    low, high, whole = y.min(), y.max(), POISSON.supports(y).all()
    is_rating = whole and low <= 1 and high <= _HIGHEST_RATING and len(np.unique(y)) > (high - low) / 2
    if whole and low <= 5 and skewness(y) > _SKEWED_COUNTS and not (is_rating and low == 1):
        finding = (
            f"{name} looks like counts, whose spread grows with their size. The linear model takes it as constant."
        )
        return finding, ["negative_binomial", *["ordinal"] * bool(is_rating)]
    if is_rating:
        finding = f"{name} looks like a rating from {low:g} to {high:g}. The linear model takes its steps as equal."
        return finding, ["ordinal", *["negative_binomial"] * bool(low == 0)]
    if low > 0 and skewness(y) > max(_SKEWED_AMOUNTS, 2 * abs(skewness(np.log(y)))):
        return f"{name} is above zero and very skewed, so a few large values dominate the linear model.", ["gamma"]
    return None
