"""Cox's proportional hazards: a row's hazard is exp(η) times a baseline that may be any function of time.

The fit uses the partial likelihood (`likelihoods/cox.py`), from which the baseline has cancelled. To predict, the
baseline is drawn afterwards, given each draw of the coefficients, and `with_baseline` makes the model a full one.
"""

from collections.abc import Iterator
from copy import copy
from typing import Self

import numpy as np

from varsel_engine.base import Flags, Floats
from varsel_engine.families.base import Ancillary, Family, Outcome, Values
from varsel_engine.families.links import LOG_HAZARD


class Cox(Family):
    """With a baseline, the ancillary arguments are its hazards between the knots, which are taken as constant."""

    name, title, regression = "cox", "Times, perhaps censored (Cox)", "Cox"
    link, ratio, is_time = LOG_HAZARD, "hazard ratio", True
    compiled = None
    has_free_baseline, has_own_likelihood = True, True
    cost = 1.5
    requirement = "A time is zero or more"
    ancillary_note = "There is no intercept, since the baseline hazard takes its place."
    knots: Floats = np.zeros(0)

    def __str__(self) -> str:
        return self.regression

    def supports(self, y: Floats) -> Flags:
        return y >= 0

    def null_parameters(self, outcome: Outcome, offset: Floats) -> Floats:
        return np.zeros(1)

    def log_hazard_ratio(self, beta: Floats, ancillary: Ancillary) -> Floats:
        return beta

    def with_baseline(self, knots: Floats) -> Self:
        """The knots run from the start of follow-up to its end."""
        bound = copy(self)
        bound.knots = knots
        return bound

    def cumulative_hazard(self, time: Values, eta: Floats, ancillary: Ancillary = ()) -> Floats:
        """The last hazard goes on beyond the last knot."""
        widths = [*np.diff(self.knots)[:-1], np.inf]
        spans = (np.clip(time - start, 0, width) for start, width in zip(self.knots[:-1], widths, strict=True))
        return self.link.mean(eta) * sum(span * hazard for span, hazard in zip(spans, ancillary, strict=True))

    def _intervals(self, eta: Floats, ancillary: Ancillary) -> Iterator[tuple[float, Floats]]:
        """Each interval's width, and the rows' hazards in it."""
        risk = self.link.mean(eta)
        for width, hazard in zip(np.diff(self.knots), ancillary, strict=True):
            yield width, np.maximum(risk * hazard, 1e-300)

    def mean(self, eta: Floats, ancillary: Ancillary = ()) -> Floats:
        """The mean of the time cut off at the end of follow-up, beyond which the data say nothing."""
        mean, surviving = np.full(eta.shape, self.knots[0]), np.ones(eta.shape)
        for width, hazard in self._intervals(eta, ancillary):
            ending = surviving * -np.expm1(-width * hazard)
            mean, surviving = mean + ending / hazard, surviving - ending
        return mean

    def draw(self, eta: Floats, rng: np.random.Generator, ancillary: Ancillary = (), trials: Values = 1.0) -> Floats:
        """A time beyond the end of follow-up is infinite."""
        time, left = np.full(eta.shape, self.knots[0]), rng.exponential(size=eta.shape)
        for width, hazard in self._intervals(eta, ancillary):
            time, left = time + np.clip(left / hazard, 0, width), left - width * hazard
        return np.where(left > 0, np.inf, time)

    def log_likelihood(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> Floats:
        """The times are a column, and the hazards are by interval and draw."""
        interval = np.searchsorted(self.knots[1:-1], outcome.y[:, 0])
        log_hazard = eta + np.log(np.maximum(np.asarray(ancillary)[interval], 1e-300))
        return outcome.event_observed * log_hazard - self.cumulative_hazard(outcome.y, eta, ancillary)
