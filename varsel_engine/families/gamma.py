"""Amounts above zero with the mean exp(η), whose spread grows with it. Ancillary: the log shape."""

import math

import numpy as np
from scipy.special import polygamma

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.families.base import Ancillary, Family, Outcome, Values
from varsel_engine.families.compiled import (
    RowValues,
    by_row,
    rows_in,
    stirling_error,
    stirling_errors,
    with_dispersion,
)
from varsel_engine.families.links import LOG
from varsel_engine.numerics.elementary import exp
from varsel_engine.numerics.jit import inline, kernel, routine


@inline
def _row(y: float, trials: float, event_observed: float, log_y: float, eta: float, shape: float) -> RowValues:
    relative = exp(log_y - eta)
    return shape * (1 + log_y - eta - relative), shape * (relative - 1), shape * relative


@routine
def _total(response: Floats, runs: Ints, eta: Floats, out: Floats, log_shape: float) -> float:
    shape = exp(log_shape)
    return by_row(_row, response, eta, out, shape) + rows_in(response, 0, runs[-1]) * (
        0.5 * log_shape - stirling_error(shape)
    )


@kernel
def _compiled(response: Floats, runs: Ints, eta: Floats, out: Floats) -> float:
    return with_dispersion(_total, response, runs, eta, out)


class Gamma(Family):
    name, title, regression = "gamma", "Costs and other skewed amounts (gamma)", "Gamma"
    link, ratio = LOG, "ratio of means"
    compiled, ancillary = staticmethod(_compiled), ("(shape)",)
    takes_random_intercept = True
    cost = 0.5
    has_free_scale = True
    ancillary_note = "Under a shape of k, a value's standard deviation is its mean over √k."
    requirement = "A gamma response is above zero"

    def supports(self, y: Floats) -> Flags:
        return y > 0

    def null_parameters(self, outcome: Outcome, offset: Floats) -> Floats:
        intercept = super().null_parameters(outcome, offset)[0]
        misfit = intercept - outcome.total(np.log(outcome.y)) / outcome.total(1.0)
        return np.array([intercept, -math.log(2 * max(misfit, 1e-12))])

    def latent_variance(self, mean: float, ancillary: Ancillary) -> Values:
        return np.asarray(polygamma(1, np.exp(ancillary[0])))

    def draw(self, eta: Floats, rng: np.random.Generator, ancillary: Ancillary = (), trials: Values = 1.0) -> Floats:
        return rng.gamma(np.exp(ancillary[0]), self.link.mean(eta - ancillary[0]))

    def log_likelihood(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> Floats:
        shape, gap = self.link.mean(np.asarray(ancillary[0])), np.log(outcome.y) - eta
        own = ancillary[0] / 2 - stirling_errors(shape) + self.log_constant(outcome)
        return own - shape * (np.expm1(np.minimum(gap, 300)) - gap)

    def log_constant(self, outcome: Outcome) -> Values:
        return -np.log(outcome.y) - math.log(2 * math.pi) / 2

    def derivatives(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> tuple[Floats, Floats]:
        weight = outcome.y * self.link.mean(ancillary[0] - eta)
        return weight - np.exp(ancillary[0]), weight
