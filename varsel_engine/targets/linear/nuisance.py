"""The noise variance, the intercept and the controls of a linear model: what every Gaussian target integrates out."""

import math
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import gammaln

from varsel_engine.base import Floats, Ints, VarselError, in_code
from varsel_engine.design.reduced import Reduced
from varsel_engine.numerics.jit import inline
from varsel_engine.priors.base import ZERO_OR_SLAB, Noise, Prior
from varsel_engine.targets.base import Parameters


class NoisePrior(NamedTuple):
    """The log density of log σ² is constant[size] − (nu + more_nu[size])/2 log σ² − squares[size] / 2σ²."""

    nu: float
    """The least ν of any size."""
    more_nu: Floats
    squares: Floats
    constant: Floats

    def log_own(self, size: int | Ints, variances: Floats) -> Floats:
        """The part of that log density which depends on the size."""
        return self.constant[size] - (self.more_nu[size] * np.log(variances) + self.squares[size] / variances) / 2


@lru_cache(maxsize=16)
def noise_prior(noise: Noise, variance_unit: float, n_sizes: int) -> NoisePrior:
    nu, guess = noise.by_size(n_sizes)
    squares = nu * guess / variance_unit
    constant = nu / 2 * np.log(squares / 2) - gammaln(nu / 2) if noise.nu else np.zeros(n_sizes)
    return NoisePrior(float(nu.min()), nu - nu.min(), squares, constant)


def require_accepted(prior: Prior, noise: Noise) -> None:
    if prior.accepts(noise):
        return
    if prior.takes_noise:
        raise VarselError(f"This prior, {prior.title}, needs one ν for all sizes. Give one, or use {ZERO_OR_SLAB}.")
    raise VarselError(
        f"This prior, {prior.title}, has no setting for the noise. Set ν to 0, or use the g-prior{in_code('g_prior')}."
    )


@inline
def own_noise_density(noise: NoisePrior, size: int, precision: float) -> float:
    """`NoisePrior.log_own` for kernels, given 1/σ²."""
    total = noise.constant[size] - 0.5 * noise.squares[size] * precision
    return total + 0.5 * noise.more_nu[size] * math.log(precision) if noise.more_nu[size] else total


class BaseTerms:
    """Under flat priors, (intercept, controls) / sd(y) is N(level − slopes β, σ² root root') given a working β."""

    def __init__(self, data: Reduced, intercept_sd: float | None, zero_intercept: bool) -> None:
        units, count = data.scales, len(data.base_rows)
        self._units, self._zero_intercept = units, zero_intercept
        self.intercept_variance = math.inf if intercept_sd is None else (intercept_sd / units.scale[-1]) ** 2
        shifts = units.centre / units.scale
        to_raw = np.diag([1, *(1 / units.scale[: count - 1])])
        to_raw[0, 1:] = -shifts[: count - 1]
        self.root = to_raw @ np.linalg.inv(data.base_rows[:, :count])
        solved = self.root @ data.base_rows[:, count:]
        solved[0] += shifts[count - 1 :]
        self.slopes, self.level = solved[:, :-1], solved[:, -1]

    def intercept_observation(self) -> tuple[Floats, float, float]:
        """A proper intercept acts as one more row (x, y), whose variance exceeds σ² by the third value."""
        size = float(np.linalg.norm(self.root[0]))
        return self.slopes[0] / size, self.level[0] / size, self.intercept_variance / size**2

    @property
    def log_intercept_jacobian(self) -> float:
        """The log of the factor by which `intercept_observation` rescales the intercept, if its prior is proper."""
        return -math.log(np.linalg.norm(self.root[0])) if math.isfinite(self.intercept_variance) else 0.0

    def draw(self, beta: Floats, variance: Floats, rng: np.random.Generator) -> Parameters:
        errors = rng.standard_normal((len(beta), len(self.level))) @ self.root.T
        base = self.level - beta @ self.slopes.T + np.sqrt(variance)[:, None] * errors
        if math.isfinite(self.intercept_variance):
            from_prior = math.sqrt(self.intercept_variance) * rng.standard_normal(len(beta))
            base -= self._gain(variance[:, None]) * (base[:, 0] - from_prior)[:, None]
        scale, base[:, 0] = self._units.scale[-1], base[:, 0] * (not self._zero_intercept)
        return Parameters(base * scale, beta * self._units.coefficient_unit, variance * self._units.variance_unit)

    def means(self, beta: Floats, variances: Floats) -> Floats:
        """The means of `moments` for many models, each at its own σ²."""
        base = self.level - beta @ self.slopes.T
        base -= self._gain(variances) * base[:, :1]
        return np.hstack([base * self._units.scale[-1], beta * self._units.coefficient_unit])

    def moments(self, mean: Floats, covariance: Floats, variance: float) -> tuple[Floats, Floats]:
        """Converts the moments of a working β, given σ², to those of (intercept, controls, β) in raw units."""
        count, gain = len(self.level), self._gain(np.array(variance))
        linear = np.vstack([np.outer(gain, self.slopes[0]) - self.slopes, np.eye(len(mean))])
        whole_mean, whole = linear @ mean, linear @ covariance @ linear.T
        whole_mean[:count] += self.level - gain * self.level[0]
        spread = variance * self.root @ self.root.T
        whole[:count, :count] += spread - np.outer(gain, spread[0])
        unit = np.concatenate([np.full(count, self._units.scale[-1]), self._units.coefficient_unit])
        return whole_mean * unit, whole * np.outer(unit, unit)

    def _gain(self, variance: Floats) -> Floats:
        with_intercept = self.root @ self.root[0]
        return variance * with_intercept / (variance * with_intercept[0] + self.intercept_variance)


_BASE_TERMS: WeakKeyDictionary[Reduced, tuple[float | None, BaseTerms]] = WeakKeyDictionary()


def base_terms(data: Reduced, intercept_sd: float | None, zero_intercept: bool) -> BaseTerms:
    """The last result is kept with the data, since a study binds hundreds of priors to them."""
    last = _BASE_TERMS.get(data)
    if last is None or last[0] != intercept_sd:
        last = _BASE_TERMS[data] = intercept_sd, BaseTerms(data, intercept_sd, zero_intercept)
    return last[1]
