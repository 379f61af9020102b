"""The likelihood as kernels see it. Each loop over the rows is free of branches, so that it vectorises."""

import numpy as np
from scipy.special import xlogy

from varsel_engine.arrays import Floats
from varsel_engine.design.response import FAMILIES
from varsel_engine.glm.observations import Observations
from varsel_engine.numerics.elementary import exp, log_abs
from varsel_engine.numerics.jit import inline, routine
from varsel_engine.numerics.linear import add_scaled, copy

_BINOMIAL, _POISSON = FAMILIES.index("binomial"), FAMILIES.index("poisson")


def pass_seconds(data: Observations, columns: float) -> float:
    """Roughly, to add up so many columns and take the likelihood."""
    return 1e-7 + len(data.y) * (1.5e-9 + 1.5e-10 * columns)


def saturated(data: Observations) -> float:
    """What `log_likelihood` would be if every row were fitted exactly."""
    y, trials = data.y, data.trials
    if data.family == _BINOMIAL:
        return float((xlogy(y, y) + xlogy(trials - y, trials - y) - xlogy(trials, trials)).sum())
    return float((xlogy(y, y) - y if data.family == _POISSON else -np.log(y) - 1).sum())


@routine
def predict(columns: Floats, offset: Floats, theta: Floats, eta: Floats) -> None:
    copy(eta, offset)
    waiting = -1
    # Two columns at a time, so that η is loaded and stored half as often.
    for j in range(len(theta)):
        if theta[j] != 0 and waiting < 0:
            waiting = j
        elif theta[j] != 0:
            first, second, a, b = columns[waiting], columns[j], theta[waiting], theta[j]
            for i in range(len(eta)):
                eta[i] += a * first[i] + b * second[i]
            waiting = -1
    if waiting >= 0:
        add_scaled(eta, columns[waiting], theta[waiting])


@routine
def _total(family: int, y: Floats, trials: Floats, eta: Floats) -> float:
    total = 0.0
    if family == _BINOMIAL:
        for i in range(len(y)):
            total += y[i] * eta[i] - trials[i] * (0.5 * (eta[i] + abs(eta[i])) + log_abs(1 + exp(-abs(eta[i]))))
    elif family == _POISSON:
        for i in range(len(y)):
            total += y[i] * eta[i] - exp(eta[i])
    else:
        for i in range(len(y)):
            total -= eta[i] + y[i] * exp(-eta[i])
    return total - 0.5 * eta[len(y)] ** 2


@inline
def log_likelihood(data: Observations, eta: Floats) -> float:
    """Up to a constant, and with the intercept's prior."""
    return _total(data.family, data.y, data.trials, eta)


@inline
def log_likelihood_at(data: Observations, theta: Floats, eta: Floats) -> float:
    """Leaves the linear predictor in `eta`."""
    predict(data.columns, data.offset, theta, eta)
    return _total(data.family, data.y, data.trials, eta)


@routine
def derivatives(family: int, y: Floats, trials: Floats, eta: Floats, slope: Floats, weight: Floats) -> None:
    if family == _BINOMIAL:
        for i in range(len(y)):
            odds = exp(eta[i])
            other = 1 / (1 + odds)
            slope[i], weight[i] = y[i] - trials[i] * (odds * other), trials[i] * (odds * other) * other
    elif family == _POISSON:
        for i in range(len(y)):
            weight[i] = exp(eta[i])
            slope[i] = y[i] - weight[i]
    else:
        for i in range(len(y)):
            weight[i] = y[i] * exp(-eta[i])
            slope[i] = weight[i] - 1
