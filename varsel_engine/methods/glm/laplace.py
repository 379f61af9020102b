"""Each model's Laplace approximation, from the pilot's quadratic: θ = U⁻¹(c + u) for standard normal u."""

import math
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.numerics.jit import routine
from varsel_engine.numerics.linear import cholesky, dependence_term, dot, marginal_precision
from varsel_engine.targets.glm.normal import GlmTarget


class LaplacePosterior(NamedTuple):
    """Where an array has two rows, the first is for a term that is out and the second for one that is in."""

    information: Floats
    linear: Floats
    starts: Ints
    mean: Floats
    inverse_sd: Floats
    log_constant: Floats
    """The log prior density at 0, without the powers of 2π."""
    precision: Floats
    """R⁻¹, where the excluded coefficients are correlated too; otherwise empty."""
    correlation: Floats
    """R, where only those that are in are correlated; otherwise empty."""
    is_mixture: bool
    """Whether the coefficients of an excluded term still enter the likelihood."""


def laplace_posterior(target: GlmTarget, outside: tuple[Floats, Floats] | None = None) -> LaplacePosterior:
    """`outside` is the mean and sd of a pseudoprior. Without one, an excluded coefficient has the spike or the slab."""
    prior = target.prior
    outside_mean, outside_sd = outside or (prior.mean, prior.spike if target.is_mixture else prior.slab)
    mean, inverse_sd = np.array([outside_mean, prior.mean]), 1 / np.array([outside_sd, prior.slab])
    log_constant = np.log(np.where(inverse_sd > 0, inverse_sd, 1)) - (mean * inverse_sd) ** 2 / 2
    none, correlation = np.zeros((0, 0)), prior.correlation_or_empty
    precision, correlation = (none, correlation) if outside else (np.linalg.inv(correlation).astype(float), none)
    return LaplacePosterior(
        *target.quadratic, target.starts, mean, inverse_sd, log_constant, precision, correlation, target.is_mixture
    )


def factor_seconds(width: float) -> float:
    return 2e-7 + 6e-8 * width + 2e-9 * width**2 + 2.5e-11 * width**3


@routine
def list_model(laplace: LaplacePosterior, gamma: Flags, side: Ints, columns: Ints) -> int:
    """Lists the columns whose coefficients are drawn together, notes which are in, and returns their number."""
    starts, lists_all = laplace.starts, laplace.is_mixture or len(laplace.precision) > 0
    width = starts[0]
    for term in range(len(gamma)):
        for j in range(starts[term], starts[term + 1]):
            side[j], columns[width] = gamma[term], j
            width += gamma[term] or lists_all
    return width


@routine
def dependence(laplace: LaplacePosterior, side: Ints, theta: Floats, scratch: Floats) -> float:
    """What correlation adds to the log prior of the coefficients that are in. Their precision is left in `scratch`."""
    size = len(laplace.correlation)
    precision, used, standardized = scratch[:size], scratch[size], scratch[size + 1]
    for j in range(size):
        used[j] = side[j]
        standardized[j] = side[j] * ((theta[j] if len(theta) else 0.0) - laplace.mean[1, j]) * laplace.inverse_sd[1, j]
    return dependence_term(precision, marginal_precision(laplace.correlation, used, precision), standardized)


@routine
def factor(laplace: LaplacePosterior, side: Ints, columns: Ints, system: Floats, scratch: Floats) -> float:
    """Leaves [U | c] in `system`. Returns the quadratic's log evidence, unless excluded coefficients are correlated."""
    information, linear, _, mean, inverse_sd, log_constant, precision, correlation, is_mixture = laplace
    width, total = len(columns), 0.0
    if len(correlation):
        # The density at 0 completes `log_constant`.
        total, precision = dependence(laplace, side, linear[:0], scratch), scratch[: len(correlation)]
    for i in range(width):
        a, row = columns[i], system[i]
        own, scale = information[a], inverse_sd[side[a], a]
        for j in range(i, width):
            row[j] = own[columns[j]]
        row[width] = linear[a]
        total += log_constant[side[a], a]
        if len(precision):
            row[width] *= is_mixture | side[a]
            for j in range(width):
                b = columns[j]
                between = scale * precision[a, b] * inverse_sd[side[b], b]
                row[width] += between * mean[side[b], b]
                row[j] = (row[j] if j >= i and (is_mixture or side[a] & side[b]) else 0.0) + between
        else:
            row[i] += scale * scale
            row[width] += scale * scale * mean[side[a], a]
    cholesky(system, width)
    for i in range(width):
        total += 0.5 * system[i, width] ** 2 - math.log(system[i, i])
    return total


@routine
def quadratic_at(information: Floats, linear: Floats, columns: Ints, theta: Floats) -> float:
    """θ must be 0 outside these columns."""
    total = 0.0
    for a in columns:
        total += theta[a] * (linear[a] - 0.5 * dot(information[a], theta))
    return total
