"""The linear model under the product moment prior.

The prior is N(0, τσ²) times a weight: the product, over the terms that are in, of their mean β²/(τσ²). So the posterior
is that of ridge regression times the same weight, and the evidence is ridge regression's times the weight's mean.
"""

import math
from typing import ClassVar, NamedTuple

import numpy as np

from varsel_engine.base import Caution, Flags, Floats, Ints
from varsel_engine.design.least_squares import residual_variance
from varsel_engine.design.reduced import Reduced, column_starts
from varsel_engine.numerics.jit import inline, routine
from varsel_engine.numerics.linear import add_scaled, copy, dot
from varsel_engine.priors import Moment
from varsel_engine.targets.base import Algebra, Context, Parameters, Target
from varsel_engine.targets.fit_checks import require_flat_intercept
from varsel_engine.targets.linear.nuisance import NoisePrior, base_terms, noise_prior, require_accepted

_MOST_GRAM_COLUMNS = 1000
MOST_COLUMNS_IN = 2000


class RidgeData(NamedTuple):
    columns: Floats
    gram: Floats
    """The columns' cross-products. On a wide table it is empty, and each is worked out when it is needed."""
    with_y: Floats
    total: float
    dof: float
    """The residual degrees of freedom with no terms in, plus the noise prior's ν."""
    tau: float
    starts: Ints
    owners: Ints
    """Each column's term."""
    noise: NoisePrior


class MomentTarget(Target):
    algebra: ClassVar[Algebra] = "moment"

    def __init__(self, prior: Moment, context: Context, data: Reduced) -> None:
        super().__init__(context)
        require_flat_intercept(prior, context)
        require_accepted(prior, context.noise)
        self.data, self.base, self.starts = data, base_terms(data, None, False), column_starts(self.design)
        noise = noise_prior(context.noise, data.scales.variance_unit, len(self.space.rules.by_size))
        columns = np.ascontiguousarray(data.x.T)
        gram = np.ascontiguousarray(data.gram[:-1, :-1]) if len(columns) <= _MOST_GRAM_COLUMNS else np.zeros((0, 0))
        owners, dof = np.repeat(np.arange(len(self.design.terms)), np.diff(self.starts)), float(data.dof + noise.nu)
        self.ridge = RidgeData(columns, gram, columns @ data.y, data.total, dof, prior.tau, self.starts, owners, noise)
        self.has_variances = dof > 2
        if self.design.focus:
            finding = "This prior pushes weak confounders away from 0, which biases the effect of interest."
            self.warnings += (Caution("biased_focus", finding, "Choose another prior."),)

    def parameters(
        self, gamma: Flags, beta: Floats | None, variance: Floats | None, rng: np.random.Generator
    ) -> Parameters:
        assert beta is not None
        assert variance is not None
        return self.base.draw(beta, variance, rng)

    def slab_density(self, term: int, grid: Floats) -> Floats:
        units, width = self.data.scales, self.design.terms[term].width
        spread = math.sqrt(self.ridge.tau * residual_variance(self.design) / units.variance_unit)
        sd = spread * units.coefficient_unit[self.starts[term]]
        squares = (np.asarray(grid) / sd) ** 2
        return (squares + width - 1) / width * np.exp(-squares / 2) / (sd * math.sqrt(2 * math.pi))


class Ridge(NamedTuple):
    """One model's ridge posterior, β ~ N(mean, σ² inverse), with a value of β. A term's columns stand together."""

    columns: Ints
    """The model's columns, and in the last place their number."""
    inverse: Floats
    mean: Floats
    beta: Floats
    products: Floats
    slopes: Floats


def new_ridge(data: RidgeData) -> Ridge:
    most = min(len(data.columns), MOST_COLUMNS_IN)
    return Ridge(np.zeros(most + 1, dtype=np.int64), np.zeros((most, most)), *np.zeros((4, most)))


@routine
def copy_ridge(target: Ridge, source: Ridge) -> None:
    count = target.columns[-1] = source.columns[-1]
    for i in range(count):
        target.columns[i], target.mean[i], target.beta[i] = source.columns[i], source.mean[i], source.beta[i]
        copy(target.inverse[i, :count], source.inverse[i])


@inline
def _cross_product(data: RidgeData, first: int, second: int) -> float:
    return data.gram[first, second] if len(data.gram) else dot(data.columns[first], data.columns[second])


@routine
def add_column(data: RidgeData, ridge: Ridge, column: int, variance: float, normal: float) -> float:
    """Returns the column's log Bayes factor under the normal prior, given σ².

    Its β is set `normal` standard deviations from its mean, and the others move by their regression on it.
    """
    columns, inverse, mean, beta, products, slopes = ridge
    count = columns[-1]
    for i in range(count):
        products[i] = _cross_product(data, columns[i], column)
    for i in range(count):
        slopes[i] = dot(products[:count], inverse[i])
    precision = max(_cross_product(data, column, column) - dot(slopes[:count], products), 0.0) + 1 / data.tau
    own_mean = (data.with_y[column] - dot(products[:count], mean)) / precision
    own_beta = own_mean + normal * math.sqrt(variance / precision)
    for i in range(count):
        add_scaled(inverse[i, :count], slopes, slopes[i] / precision)
        inverse[i, count] = inverse[count, i] = -slopes[i] / precision
        mean[i], beta[i] = mean[i] - slopes[i] * own_mean, beta[i] - slopes[i] * own_beta
    columns[count], inverse[count, count], mean[count], beta[count] = column, 1 / precision, own_mean, own_beta
    columns[-1] = count + 1
    return 0.5 * (own_mean**2 * precision / variance - math.log(data.tau * precision))


@routine
def remove_column(data: RidgeData, ridge: Ridge, place: int, variance: float) -> float:
    """Undoes `add_column` for the column in this place, and returns the same log Bayes factor."""
    columns, inverse, mean, beta, _, slopes = ridge
    count, spread, own_mean, own_beta = columns[-1] - 1, inverse[place, place], mean[place], beta[place]
    for i in range(count):
        slopes[i] = inverse[place, i + (i >= place)] / spread
    for i in range(count):
        old = i + (i >= place)
        columns[i], mean[i], beta[i] = columns[old], mean[old] - slopes[i] * own_mean, beta[old] - slopes[i] * own_beta
        for j in range(count):
            inverse[i, j] = inverse[old, j + (j >= place)] - spread * slopes[i] * slopes[j]
    columns[-1] = count
    return 0.5 * (own_mean**2 / (spread * variance) - math.log(data.tau / spread))


@routine
def ridge_residual(data: RidgeData, ridge: Ridge, of_beta: bool | np.bool_) -> float:
    """|y − Xβ|² + |β|²/τ, at the model's β or else at its mean."""
    columns, total = ridge.columns[: ridge.columns[-1]], data.total
    for i in range(len(columns)):
        total -= ridge.mean[i] * data.with_y[columns[i]]
    total = max(total, 1e-14 * data.total)
    for i in range(len(columns) if of_beta else 0):
        gap = ridge.beta[i] - ridge.mean[i]
        total += gap * gap * (_cross_product(data, columns[i], columns[i]) + 1 / data.tau)
        for j in range(i):
            total += 2 * gap * (ridge.beta[j] - ridge.mean[j]) * _cross_product(data, columns[i], columns[j])
    return total
