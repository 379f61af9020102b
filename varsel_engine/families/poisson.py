"""Counts whose mean is exp(η)."""

import numpy as np
from scipy.special import gammaln, xlogy

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.families.base import Ancillary, Family, Outcome, Overdispersion, Values
from varsel_engine.families.compiled import (
    RowValues,
    by_row,
)
from varsel_engine.families.links import LOG
from varsel_engine.numerics.elementary import exp
from varsel_engine.numerics.jit import inline, kernel

_LARGEST_EXACT_COUNT = 1e15


@inline
def _row(y: float, trials: float, event_observed: float, log_y: float, eta: float, _: float) -> RowValues:
    mean = exp(eta)
    return y * eta - mean, y - mean, mean


@kernel
def _compiled(response: Floats, runs: Ints, eta: Floats, out: Floats) -> float:
    return by_row(_row, response, eta, out)


class Poisson(Family):
    name, title, regression = "poisson", "Counts (Poisson)", "Poisson"
    link, ratio, takes_exposure = LOG, "rate ratio", True
    compiled = staticmethod(_compiled)
    takes_random_intercept = True
    cost = 0.4
    requirement = "A poisson response is a count (0, 1, 2, ...)"
    overdispersion = Overdispersion(
        "negative_binomial", "Set the family to 'negative_binomial', which estimates the spread."
    )

    def supports(self, y: Floats) -> Flags:
        return (y >= 0) & (y == np.floor(y))

    def latent_variance(self, mean: float, ancillary: Ancillary) -> Values:
        return float(np.log1p(1 / mean))

    def draw(self, eta: Floats, rng: np.random.Generator, ancillary: Ancillary = (), trials: Values = 1.0) -> Floats:
        mean = self.link.mean(eta)
        return np.where(mean < _LARGEST_EXACT_COUNT, rng.poisson(np.minimum(mean, _LARGEST_EXACT_COUNT)), mean)

    def deviance(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> Floats:
        y = outcome.y
        return 2 * (y * (np.log(np.maximum(y, 1)) - eta) + (self.link.mean(eta) - y))

    def log_saturated(self, outcome: Outcome) -> Values:
        return xlogy(outcome.y, outcome.y) - outcome.y

    def log_constant(self, outcome: Outcome) -> Values:
        return -gammaln(outcome.y + 1)

    def derivatives(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> tuple[Floats, Floats]:
        mean = self.link.mean(eta)
        return outcome.y - mean, mean
