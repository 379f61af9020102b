"""Times whose mean is exp(η), some of them perhaps censored."""

import numpy as np
from scipy.special import xlogy

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.families.base import Ancillary, Family, Outcome, Overdispersion, Values
from varsel_engine.families.compiled import (
    RowValues,
    by_row,
)
from varsel_engine.families.links import LOG
from varsel_engine.numerics.elementary import exp
from varsel_engine.numerics.jit import inline, kernel


@inline
def _row(y: float, trials: float, event_observed: float, log_y: float, eta: float, _: float) -> RowValues:
    relative = y * exp(-eta)
    return -event_observed * eta - relative, relative - event_observed, relative


@kernel
def _compiled(response: Floats, runs: Ints, eta: Floats, out: Floats) -> float:
    return by_row(_row, response, eta, out)


class Exponential(Family):
    name, title, regression = "exponential", "Times, with a constant hazard (exponential)", "Exponential"
    link, ratio, is_time = LOG, "ratio of mean times", True
    compiled = staticmethod(_compiled)
    takes_random_intercept = True
    cost = 0.4
    requirement = "An exponential response is above zero"
    overdispersion = Overdispersion("weibull", "Set the family to 'weibull', which estimates the spread.")

    def supports(self, y: Floats) -> Flags:
        return y > 0

    def null_parameters(self, outcome: Outcome, offset: Floats) -> Floats:
        return np.log([outcome.total(outcome.y) / outcome.total(outcome.event_observed)])

    def log_hazard_ratio(self, beta: Floats, ancillary: Ancillary) -> Floats:
        return -beta

    def latent_variance(self, mean: float, ancillary: Ancillary) -> Values:
        return np.pi**2 / 6

    def draw(self, eta: Floats, rng: np.random.Generator, ancillary: Ancillary = (), trials: Values = 1.0) -> Floats:
        return rng.exponential(self.link.mean(eta))

    def deviance(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> Floats:
        return 2 * (outcome.y * self.link.mean(-eta) + outcome.event_observed * eta + self.log_saturated(outcome))

    def log_saturated(self, outcome: Outcome) -> Values:
        return -xlogy(outcome.event_observed, outcome.y) - outcome.event_observed

    def derivatives(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> tuple[Floats, Floats]:
        relative = outcome.y * self.link.mean(-eta)
        return relative - outcome.event_observed, relative

    def pearson(self, outcome: Outcome, eta: Floats) -> tuple[Floats, float]:
        """A residual's variance is the chance that its time ends."""
        share = float(np.mean(outcome.event_observed))
        return self.derivatives(outcome, eta)[0] ** 2 / share, 8 / share
