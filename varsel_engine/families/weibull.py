"""Times, perhaps censored, with log time = η + an extreme-value error / shape. Ancillary: the log shape."""

import math

import numpy as np
from scipy.special import gammaln

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.families.base import Ancillary, AncillaryDerivatives, Family, Outcome, Values
from varsel_engine.families.compiled import (
    COUNT,
    EVENT_OBSERVED,
    ROW_CONSTANT,
    RowValues,
    by_row,
)
from varsel_engine.families.links import LOG
from varsel_engine.numerics.elementary import exp
from varsel_engine.numerics.jit import inline, kernel
from varsel_engine.numerics.linear import dot


@inline
def _row(y: float, trials: float, event_observed: float, log_y: float, eta: float, shape: float) -> RowValues:
    z = shape * (log_y - eta)
    hazard = exp(z)
    return event_observed * z - hazard, shape * (hazard - event_observed), shape * shape * hazard


@kernel
def _compiled(response: Floats, runs: Ints, eta: Floats, out: Floats) -> float:
    log_y, event_observed, count, rows = response[ROW_CONSTANT], response[EVENT_OBSERVED], response[COUNT], runs[-1]
    shape, events = exp(eta[rows]), dot(event_observed, count)
    total = by_row(_row, response, eta, out, shape) + events * eta[rows]
    if len(out) > 1:
        slope, weight, mixed, score, information = out[0], out[1], out[2], events, events
        for i in range(rows):
            gap = log_y[i] - eta[i]
            mixed[i], score, information = -weight[i] * gap, score - slope[i] * gap, information + weight[i] * gap**2
        slope[rows], mixed[rows] = score, information
    return total


class Weibull(Family):
    name, title, regression = "weibull", "Times, perhaps censored (Weibull)", "Weibull"
    link, ratio, is_time = LOG, "time ratio", True
    compiled, ancillary = staticmethod(_compiled), ("(shape)",)
    takes_random_intercept = True
    cost = 0.5
    has_free_scale = True
    ancillary_note = "A shape above 1 means that the hazard rises with time, and one below 1 that it falls."
    requirement = "A Weibull response is above zero"

    def __str__(self) -> str:
        return self.regression

    def supports(self, y: Floats) -> Flags:
        return y > 0

    def null_parameters(self, outcome: Outcome, offset: Floats) -> Floats:
        log_y, rows = np.log(outcome.y), outcome.total(1.0)
        variance = outcome.total((log_y - outcome.total(log_y) / rows) ** 2) / rows
        shape = math.pi / math.sqrt(6 * variance)
        hazard = np.logaddexp.reduce(shape * log_y + np.log(outcome.repeats))
        return np.array([(hazard - math.log(outcome.total(outcome.event_observed))) / shape, math.log(shape)])

    def log_hazard_ratio(self, beta: Floats, ancillary: Ancillary) -> Floats:
        return -beta * np.exp(ancillary[0])

    def mean(self, eta: Floats, ancillary: Ancillary = ()) -> Floats:
        return self.link.mean(eta + gammaln(1 + np.exp(-ancillary[0])))

    def latent_variance(self, mean: float, ancillary: Ancillary) -> Values:
        return np.asarray(np.pi**2 / 6 * np.exp(-2 * ancillary[0]))

    def draw(self, eta: Floats, rng: np.random.Generator, ancillary: Ancillary = (), trials: Values = 1.0) -> Floats:
        return self.link.mean(eta + np.log(rng.exponential(size=np.shape(eta))) * np.exp(-ancillary[0]))

    def _standardized(self, outcome: Outcome, eta: Floats, ancillary: Ancillary) -> tuple[Floats, Floats, Floats]:
        """The shape, the log cumulative hazard z, and that hazard."""
        shape = self.link.mean(np.asarray(ancillary[0]))
        z = shape * (np.log(outcome.y) - eta)
        return shape, z, self.link.mean(z)

    def log_likelihood(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> Floats:
        _, z, hazard = self._standardized(outcome, eta, ancillary)
        return outcome.event_observed * (z + ancillary[0]) - hazard + self.log_constant(outcome)

    def log_constant(self, outcome: Outcome) -> Values:
        return -outcome.event_observed * np.log(outcome.y)

    def derivatives(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> tuple[Floats, Floats]:
        shape, _, hazard = self._standardized(outcome, eta, ancillary)
        return shape * (hazard - outcome.event_observed), shape**2 * hazard

    def ancillary_derivatives(self, outcome: Outcome, eta: Floats, ancillary: Ancillary) -> AncillaryDerivatives:
        (shape, z, hazard), event_observed = self._standardized(outcome, eta, ancillary), outcome.event_observed
        score = outcome.total(event_observed + (event_observed - hazard) * z)
        information = outcome.total(event_observed + hazard * z**2)
        mixed = -shape * outcome.repeats * hazard * z
        return AncillaryDerivatives(np.array([score]), mixed[None], np.array([[information]]))
