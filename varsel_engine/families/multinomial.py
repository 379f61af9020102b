"""Unordered outcomes: each level has a linear predictor, and its chance is proportional to that one's exponential.

K levels leave K − 1 free predictors. They are orthonormal contrasts divided by √2, as for a category among the terms,
so independent coefficients give every log odds between two levels the same prior, whichever level is the reference.
In the methods here, η has the contrasts along its first axis.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import log_softmax, softmax

from varsel_engine.base import Floats
from varsel_engine.families.base import Ancillary, Family, Outcome, Values
from varsel_engine.families.links import LEVEL_LOGIT


class Multinomial(Family):
    name, title, regression = "multinomial", "One of several unordered levels", "Multinomial logistic"
    link, ratio = LEVEL_LOGIT, "odds ratio"
    compiled = None
    is_nominal, has_own_likelihood = True, True
    cost = 0.8
    ancillary_note = "Each coefficient is for the log odds of one level against the reference level, named in brackets."
    standardized_mixture = (0.025, 100)

    def with_levels(self, levels: Sequence[str]) -> Family:
        """The first level is the reference."""
        bound, rank, column = Multinomial(), np.arange(len(levels))[:, None], np.arange(1, len(levels))
        bound.levels, bound.equations = tuple(levels), tuple(f" [{level} vs {levels[0]}]" for level in levels[1:])
        bound.contrasts = ((rank == column) * column - (rank < column)) / np.sqrt(2.0 * column * (column + 1))
        return bound

    def null_parameters(self, outcome: Outcome, offset: Floats) -> Floats:
        return (
            2 * np.log(np.bincount(outcome.y.astype(int), outcome.repeats * np.ones(len(outcome.y)))) @ self.contrasts
        )

    def reported(self, parameters: Floats) -> Floats:
        return parameters

    def level_chances(self, eta: Floats, ancillary: Ancillary) -> Iterator[Floats]:
        return iter(softmax(np.tensordot(self.contrasts, eta, 1), axis=0))

    def draw(self, eta: Floats, rng: np.random.Generator, ancillary: Ancillary = (), trials: Values = 1.0) -> Floats:
        return np.argmax(rng.gumbel(np.tensordot(self.contrasts, eta, 1)), axis=0).astype(float)

    def log_likelihood(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> Floats:
        log_chances = log_softmax(np.tensordot(self.contrasts, eta, 1), axis=0)
        return np.take_along_axis(log_chances, outcome.y.astype(int)[None], axis=0)[0]
