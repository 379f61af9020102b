"""Counts with the mean μ = exp(η) and the variance μ + αμ². Ancillary: log α."""

import math

import numpy as np
from scipy.special import expit, gammaln

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.families.base import Ancillary, Family, Outcome, Values
from varsel_engine.families.compiled import (
    RowValues,
    Y,
    by_row,
    rows_in,
    stirling_error,
    stirling_errors,
    with_dispersion,
)
from varsel_engine.families.links import LOG
from varsel_engine.families.poisson import Poisson
from varsel_engine.numerics.elementary import exp, log_abs
from varsel_engine.numerics.jit import inline, kernel, routine


@inline
def _row(y: float, trials: float, event_observed: float, log_y: float, eta: float, size: float) -> RowValues:
    excess = exp(eta) / size
    # Below this, 1 + excess would lose digits that a large size then magnifies.
    series, whole = excess * (1 - excess * (1 / 2 - excess * (1 / 3 - excess / 4))), log_abs(1 + excess)
    other = 1 / (1 + excess)
    fitted = (y + size) * (excess * other)
    return y * eta - (y + size) * (series if excess < 1e-3 else whole), y - fitted, fitted * other


@routine
def _total(response: Floats, runs: Ints, eta: Floats, out: Floats, log_dispersion: float) -> float:
    size = exp(-log_dispersion)
    total, at_size = by_row(_row, response, eta, out, size), stirling_error(size)
    for run in range(len(runs) - 1):
        y = response[Y, runs[run]]
        rising = (y + size - 0.5) * math.log1p(y / size) - y + stirling_error(y + size) - at_size
        total += rows_in(response, runs[run], runs[run + 1]) * rising
    return total


@kernel
def _compiled(response: Floats, runs: Ints, eta: Floats, out: Floats) -> float:
    return with_dispersion(_total, response, runs, eta, out)


class NegativeBinomial(Family):
    name, title, regression = "negative_binomial", "Counts, overdispersed (negative binomial)", "Negative binomial"
    link, ratio, takes_exposure, groups_rows = LOG, "rate ratio", True, True
    compiled, ancillary = staticmethod(_compiled), ("(dispersion)",)
    takes_random_intercept = True
    ancillary_note = "Under a dispersion of α, a count with the mean μ has the variance μ + αμ²."
    requirement = "A negative binomial response is a count (0, 1, 2, ...)"

    def supports(self, y: Floats) -> Flags:
        return Poisson().supports(y)

    def null_parameters(self, outcome: Outcome, offset: Floats) -> Floats:
        intercept = super().null_parameters(outcome, offset)[0]
        mean = self.link.mean(intercept + offset)
        excess = outcome.total((outcome.y - mean) ** 2 - mean)
        return np.array([intercept, math.log(max(excess, outcome.total(mean) / 10) / outcome.total(mean**2))])

    def latent_variance(self, mean: float, ancillary: Ancillary) -> Values:
        return np.asarray(np.log1p(1 / mean + np.exp(ancillary[0])))

    def draw(self, eta: Floats, rng: np.random.Generator, ancillary: Ancillary = (), trials: Values = 1.0) -> Floats:
        mean = rng.gamma(np.exp(-ancillary[0]), self.link.mean(eta + ancillary[0]))
        return Poisson().draw(self.link.predictor(mean), rng)

    def log_likelihood(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> Floats:
        y, size = outcome.y, self.link.mean(-np.asarray(ancillary[0]))
        rising = (y + size - 0.5) * np.log1p(y / size) - y + stirling_errors(y + size) - stirling_errors(size)
        return rising + y * eta - (y + size) * np.logaddexp(0, eta + ancillary[0]) + self.log_constant(outcome)

    def log_constant(self, outcome: Outcome) -> Values:
        return -gammaln(outcome.y + 1)

    def derivatives(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> tuple[Floats, Floats]:
        fitted = (outcome.y + np.exp(-ancillary[0])) * expit(eta + ancillary[0])
        return outcome.y - fitted, fitted * expit(-eta - ancillary[0])
