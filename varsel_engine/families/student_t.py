"""Numbers with heavy tails: y = η + scale × a Student's t error. Ancillary: the log scale."""

import math

import numpy as np

from varsel_engine.base import Floats, Ints
from varsel_engine.families.base import Ancillary, AncillaryDerivatives, Family, Outcome, Values
from varsel_engine.families.compiled import COUNT, ROW_CONSTANT, WEIGHT, Y
from varsel_engine.families.links import IDENTITY, LOG
from varsel_engine.numerics.elementary import exp, log_abs
from varsel_engine.numerics.jit import kernel

_QUARTILE_OF_NORMAL = 0.6745


@kernel
def _compiled(response: Floats, runs: Ints, eta: Floats, out: Floats) -> float:
    y, count, weights, nu, rows = response[Y], response[COUNT], response[WEIGHT], response[ROW_CONSTANT, 0], runs[-1]
    # `exp` saturates, and beyond that the likelihood would grow without limit as the scale fell.
    log_scale, total = max(eta[rows], -150.0), 0.0
    precision = exp(-2 * log_scale)
    for i in range(rows):
        total -= count[i] * (
            log_scale + 0.5 * (nu + 1) * log_abs(1 + precision * weights[i] * (y[i] - eta[i]) ** 2 / nu)
        )
    if len(out):
        slope, curvature, mixed, score, information = out[0], out[1], out[2], 0.0, 0.0
        for i in range(rows):
            residual, own = y[i] - eta[i], precision * weights[i]
            inverse = 1 / (nu + own * residual**2)
            pull = count[i] * (nu + 1) * inverse * own
            slope[i], curvature[i] = pull * residual, pull * (2 * nu * inverse - 1)
            mixed[i] = 2 * nu * inverse * slope[i]
            score += slope[i] * residual - count[i]
            information += mixed[i] * residual
        slope[rows], mixed[rows] = score, information
    return total


class StudentT(Family):
    name, title, regression = "student_t", "Numbers with outliers (Student's t)", "Student's t"
    link, compiled, ancillary = IDENTITY, staticmethod(_compiled), ("(scale)",)
    has_units = takes_weights = has_free_scale = has_degrees_of_freedom = True
    is_concave = False
    cost = 0.6
    standardized_mixture = (0.01, 50)
    ancillary_note = "The scale is the size of a typical error. Unlike a standard deviation, it ignores outliers."

    def __init__(self, degrees_of_freedom: float = 4.0) -> None:
        self.nu = degrees_of_freedom

    def __str__(self) -> str:
        return self.regression

    def row_constant(self, y: Floats) -> Floats:
        return np.full(len(y), self.nu)

    def null_parameters(self, outcome: Outcome, offset: Floats) -> Floats:
        """The median and the median absolute deviation, which outliers cannot move."""
        y = np.repeat(outcome.y, np.broadcast_to(outcome.repeats, len(outcome.y)).astype(int))
        deviations = np.abs(y - np.median(y))
        return np.array([np.median(y), math.log((np.median(deviations) or deviations.mean()) / _QUARTILE_OF_NORMAL)])

    def draw(self, eta: Floats, rng: np.random.Generator, ancillary: Ancillary = (), trials: Values = 1.0) -> Floats:
        return eta + np.exp(ancillary[0]) * rng.standard_t(self.nu, np.shape(eta))

    def log_likelihood(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> Floats:
        squares = _precision(outcome, ancillary) * (outcome.y - eta) ** 2
        # The precision is capped, so the log scale must be too. Otherwise the likelihood rises without limit.
        log_scale = -np.log(LOG.mean(-2 * np.asarray(ancillary[0]))) / 2
        return self.log_constant(outcome) - log_scale - (self.nu + 1) / 2 * np.log1p(squares / self.nu)

    def log_constant(self, outcome: Outcome) -> Values:
        constant = math.lgamma((self.nu + 1) / 2) - math.lgamma(self.nu / 2) - math.log(self.nu * math.pi) / 2
        return constant + np.log(outcome.weights) / 2

    def derivatives(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> tuple[Floats, Floats]:
        residual, precision = outcome.y - eta, _precision(outcome, ancillary)
        inverse = 1 / (self.nu + precision * residual**2)
        pull = (self.nu + 1) * inverse * precision
        return pull * residual, pull * (2 * self.nu * inverse - 1)

    def ancillary_derivatives(self, outcome: Outcome, eta: Floats, ancillary: Ancillary) -> AncillaryDerivatives:
        residual, slope = outcome.y - eta, self.derivatives(outcome, eta, ancillary)[0]
        mixed = 2 * self.nu * slope / (self.nu + _precision(outcome, ancillary) * residual**2)
        score, information = outcome.total(slope * residual - 1), outcome.total(mixed * residual)
        return AncillaryDerivatives(np.array([score]), (outcome.repeats * mixed)[None], np.array([[information]]))


def _precision(outcome: Outcome, ancillary: Ancillary) -> Floats:
    return np.asarray(outcome.weights * LOG.mean(-2 * np.asarray(ancillary[0])))
