"""The mode of a likelihood times a normal prior, by Newton's method."""

from typing import NamedTuple

import numpy as np

from varsel_engine.base import Floats
from varsel_engine.likelihoods.base import Likelihood

_MOST_STEPS, _MOST_HALVINGS = 200, 40
QUADRATURE_GAIN = 1e-2
_JITTER = 1e-13


class Normal(NamedTuple):
    """A normal prior, which may be improper and may be cut to bounds."""

    mean: Floats
    precision: Floats
    lower: Floats | float = -np.inf
    upper: Floats | float = np.inf


class Mode(NamedTuple):
    theta: Floats
    log_density: float
    """Minus half the deviance, less half the squared distance from the prior's mean."""
    slope: Floats
    """The gradient, which is nearly 0 except against a bound."""
    precision: Floats


def with_jitter(precision: Floats) -> Floats:
    """Adds a little to the diagonal, so that the matrix is positive definite despite rounding."""
    return precision + np.diag(_JITTER * np.diag(precision))


def positive_curvature(data: Likelihood, matrix: Floats) -> Floats:
    """Where a log likelihood is not concave, takes the size of each curvature, so that Newton's steps go uphill."""
    if data.family.is_concave and data.is_row_sum:
        return with_jitter(matrix)
    root = np.sqrt(np.maximum(np.abs(np.diag(matrix)), 1e-300))
    sizes, directions = np.linalg.eigh(matrix / np.outer(root, root))
    return np.asarray(directions * np.maximum(np.abs(sizes), _JITTER) @ directions.T * np.outer(root, root))


def find_mode(data: Likelihood, prior: Normal, start: Floats | None = None, tolerance: float = 1e-4) -> Mode:
    """Stops when a full step would gain less than about `tolerance` in the log density."""

    def log_density_at(theta: Floats) -> float:
        gap = theta - prior.mean
        return -data.half_deviance(theta) - float(gap @ prior.precision @ gap) / 2

    starts = [np.clip(guess, prior.lower, prior.upper) for guess in (data.null_start(), start) if guess is not None]
    log_density, theta = max(((log_density_at(guess), guess) for guess in starts), key=lambda pair: pair[0])
    for _ in range(_MOST_STEPS):
        score, information = data.score_and_information(theta)
        slope = score - prior.precision @ (theta - prior.mean)
        precision = positive_curvature(data, information + prior.precision)
        free = np.where(slope > 0, theta < prior.upper, theta > prior.lower)
        step = np.zeros(len(theta))
        step[free] = np.linalg.solve(precision[free][:, free], slope[free])
        if slope @ step < 2 * tolerance:
            break
        # A slope found by quadrature is not exactly that of the value, so the last small gain may be out of reach.
        is_last = not data.is_row_sum and slope @ step < 2 * QUADRATURE_GAIN
        for _ in range(2 if is_last else _MOST_HALVINGS):
            trial = np.clip(theta + step, prior.lower, prior.upper)
            if (reached := log_density_at(trial)) > log_density:
                theta, log_density = trial, reached
                break
            step /= 2
        else:
            break
    return Mode(theta, log_density, slope, precision)
