"""The evidence under a slab with bounds: that without them, times the posterior's mass within them over the prior's.

The posterior's mass is simulated a coefficient at a time, each cut to its bounds given the earlier ones (the method of
Geweke, Hajivassiliou and Keane), on randomly shifted lattice points.
"""

import math

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri_exp, softmax

from varsel_engine.base import Caution, Flags, Floats, Ints, cached_property
from varsel_engine.design import by_column
from varsel_engine.methods.simulator import ModelByModel
from varsel_engine.targets.base import Parameters
from varsel_engine.targets.linear.normal import NormalTarget

_REPLICATES, _POINTS, _PILOT_POINTS = 8, 512, 8


class BoundedModels(ModelByModel):
    warnings: tuple[Caution, ...] = ()

    def __init__(self, target: NormalTarget) -> None:
        self._target, prior = target, target.prior
        self._lower, self._upper = prior.lower / prior.slab, prior.upper / prior.slab
        centre = prior.mean / prior.slab
        self._log_prior_mass = _truncated(self._lower - centre, self._upper - centre, np.array(0.5))[0]
        self.seconds_per_model = 1e-3 + 4e-4 * len(centre)

    @cached_property
    def _nodes(self) -> tuple[Floats, Floats]:
        def rough_log_joint(gamma: Flags, variances: Floats) -> Floats:
            return _Model(self, gamma, variances, self._target.rotated.matrices(variances)).pilot

        variances = np.exp(self._target.nodes(log_joint=rough_log_joint))
        return variances, self._target.rotated.matrices(variances)

    def simulate(self, gamma: Flags, rng: np.random.Generator) -> Floats:
        variances, matrices = self._nodes
        log_weights = _Model(self, gamma, variances, matrices).simulate(rng)[0].reshape(_REPLICATES, -1)
        return logsumexp(log_weights, axis=1) + math.log(math.log(variances[1] / variances[0]) / _POINTS)

    def draw_from(self, gamma: Flags, count: int, rng: np.random.Generator) -> Parameters:
        (variances, matrices), target = self._nodes, self._target
        model = _Model(self, gamma, variances, matrices)
        log_weights, nodes, u = model.simulate(rng)
        picks = rng.choice(len(u), count, p=softmax(log_weights))
        beta, gammas = np.zeros((count, len(self._lower))), np.tile(gamma, (count, 1))
        beta[:, model.columns] = u[picks] * target.prior.slab[model.columns]
        return target.base.draw(beta, target.redraw_variance(gammas, beta, variances[nodes[picks]], rng), rng)


class _Model:
    """One model's posterior without the bounds, at each quadrature node, for coefficients in units of their slab."""

    def __init__(self, models: BoundedModels, gamma: Flags, variances: Floats, matrices: Floats) -> None:
        target = models._target
        columns = np.flatnonzero(by_column(target.design, gamma))
        covariance = np.linalg.inv(matrices[:, columns[:, None], columns])
        mean = (covariance @ matrices[:, columns, -1:])[..., 0]
        self.log_joint = target.log_joint(gamma, variances, matrices) - models._log_prior_mass[columns].sum()
        # The tightest bounds go first, which keeps the weights even.
        likeliest = int(self.log_joint.argmax())
        sd, centre = np.sqrt(np.diag(covariance[likeliest])), mean[likeliest]
        lower, upper = (models._lower[columns] - centre) / sd, (models._upper[columns] - centre) / sd
        masses = _truncated(lower, upper, np.array(0.5))[0]
        order = np.argsort(masses, kind="stable")
        self.columns, self.mean = columns[order], mean[:, order]
        self.root = np.linalg.cholesky(covariance[:, order[:, None], order])
        self.lower, self.upper = models._lower[self.columns], models._upper[self.columns]

        points = np.tile(_lattice(_PILOT_POINTS, len(columns), np.full((1, len(columns)), 0.3)), (len(variances), 1))
        log_weights = self._draw_within_bounds(np.repeat(np.arange(len(variances)), _PILOT_POINTS), points)[0]
        self.pilot = logsumexp(log_weights.reshape(-1, _PILOT_POINTS), axis=1) - math.log(_PILOT_POINTS)

    def simulate(self, rng: np.random.Generator) -> tuple[Floats, Ints, Floats]:
        """Log weights, the nodes, which are picked in proportion to the pilot's estimate, and the coefficients."""
        dimensions = len(self.columns) + 1
        points, shares = _lattice(_POINTS, dimensions, rng.random((_REPLICATES, dimensions))), softmax(self.pilot)
        nodes = np.minimum(np.searchsorted(np.cumsum(shares), points[:, 0]), len(shares) - 1)
        log_weights, u = self._draw_within_bounds(nodes, points[:, 1:])
        return log_weights - np.log(shares[nodes]), nodes, u

    def _draw_within_bounds(self, nodes: Ints, points: Floats) -> tuple[Floats, Floats]:
        log_weights, u = self.log_joint[nodes], self.mean[nodes]
        for j in range(len(self.columns)):
            sd = self.root[nodes, j, j]
            log_mass, z = _truncated((self.lower[j] - u[:, j]) / sd, (self.upper[j] - u[:, j]) / sd, points[:, j])
            log_weights += log_mass
            u[:, j:] += self.root[nodes, j:, j] * z[:, None]
        return log_weights, np.clip(u, self.lower, self.upper)


def _lattice(count: int, dimensions: int, shifts: Floats) -> Floats:
    """For each shift, `count` points that step by roots of primes. A tent transform makes integrands periodic."""
    numbers = np.arange(2, 10 * dimensions + 10)
    primes = [number for number in numbers if (number % numbers[: number - 2]).all()][:dimensions]
    points = (np.arange(count)[:, None] * np.sqrt(primes) + shifts[:, None]) % 1
    return np.clip(np.abs(2 * points - 1), 1e-12, 1 - 1e-12).reshape(count * len(shifts), dimensions)


def _truncated(lower: Floats, upper: Floats, share: Floats) -> tuple[Floats, Floats]:
    """The log mass of a standard normal between the bounds, and a quantile of it. Works in the lower tail."""
    flipped = lower > -upper
    lower, upper = np.where(flipped, -upper, lower), np.where(flipped, -lower, upper)
    below_upper = log_ndtr(upper)
    within = np.maximum(-np.expm1(log_ndtr(lower) - below_upper), 1e-300)
    quantile = ndtri_exp(below_upper + np.log1p(-within * np.where(flipped, share, 1 - share)))
    return below_upper + np.log(within), np.where(flipped, -quantile, quantile)
