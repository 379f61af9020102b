"""Probit regression: y events among a number of trials, each with the chance Φ(η)."""

import math
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import erfcx, log_ndtr

from varsel_engine.base import Floats, Ints
from varsel_engine.families.base import Ancillary, Outcome, Values
from varsel_engine.families.binomial import Binomial
from varsel_engine.families.compiled import (
    RowValues,
    by_row,
)
from varsel_engine.families.links import PROBIT
from varsel_engine.numerics.elementary import exp, log_abs
from varsel_engine.numerics.jit import inline, kernel

_ROOT_2_PI, _KNEE, _DEGREE = math.sqrt(2 * math.pi), 4.0, 20


def _mills_ratio(x: Floats) -> Floats:
    """Φ(−x) / φ(x)."""
    return erfcx(x / math.sqrt(2)) * _ROOT_2_PI / 2


def _smooth_part(s: Any) -> Any:
    return _mills_ratio(_KNEE * (1 - s) / (1 + s)) * 2 / (1 + s)


# A polynomial in place of erfc, so that the loops vectorise. Its relative error is below 1e-12.
_SERIES = chebyshev.cheb2poly(chebyshev.chebinterpolate(_smooth_part, _DEGREE))[::-1].copy()


@inline
def _row(y: float, trials: float, event_observed: float, log_y: float, eta: float, _: float) -> RowValues:
    x, ratio = abs(eta), 0.0
    t = _KNEE / (_KNEE + x)
    for place in range(_DEGREE + 1):
        ratio = ratio * (2 * t - 1) + _SERIES[place]
    ratio *= t
    density, unlikely = exp(-0.5 * x * x) / _ROOT_2_PI, y if eta < 0 else trials - y
    likely, steep, gentle = trials - unlikely, 1 / ratio, density / (1 - density * ratio)
    own = unlikely * (log_abs(ratio / _ROOT_2_PI) - 0.5 * x * x) + likely * log_abs(1 - density * ratio)
    slope = likely * gentle - unlikely * steep
    return own, -slope if eta < 0 else slope, likely * gentle * (gentle + x) + unlikely * steep * abs(steep - x)


@kernel
def _compiled(response: Floats, runs: Ints, eta: Floats, out: Floats) -> float:
    return by_row(_row, response, eta, out)


class Probit(Binomial):
    title, regression = "Yes or no (probit)", "Probit"
    link, ratio = PROBIT, None
    compiled = staticmethod(_compiled)
    cost = 1.6
    standardized_mixture = (0.015, 100)

    def latent_variance(self, mean: float, ancillary: Ancillary) -> Values:
        return 1.0

    def deviance(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> Floats:
        y, trials = outcome.y, outcome.trials
        return 2 * (self.log_saturated(outcome) - y * log_ndtr(eta) - (trials - y) * log_ndtr(-eta))

    def derivatives(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> tuple[Floats, Floats]:
        y, others = outcome.y, outcome.trials - outcome.y
        up, down = (1 / _mills_ratio(np.maximum(x, -35)) for x in (-eta, eta))
        weight = y * up * np.maximum(up + eta, 0) + others * down * np.maximum(down - eta, 0)
        return y * up - others * down, weight

    def pearson(self, outcome: Outcome, eta: Floats) -> tuple[Floats, float]:
        return Binomial().pearson(outcome, log_ndtr(eta) - log_ndtr(-eta))
