"""A model's evidence under a normal prior: Laplace's approximation, corrected by importance sampling."""

import math

import numpy as np
from scipy.special import log_expit

from varsel_engine.base import Caution, Flags, Floats, Remedy, cached_property
from varsel_engine.likelihoods.checks import separating_terms
from varsel_engine.likelihoods.compiled import CompiledLikelihood, log_likelihood_at
from varsel_engine.likelihoods.newton import Normal, find_mode, with_jitter
from varsel_engine.methods.simulator import ModelByModel
from varsel_engine.numerics.jit import kernel
from varsel_engine.numerics.truncated import log_mass
from varsel_engine.targets.base import Parameters
from varsel_engine.targets.glm.normal import GlmTarget

_REPLICATES = 16
_FEWEST_DRAWS, _FEWEST_FOR_THE_BEST, _MOST_DRAWS = 64, 512, 32768
_SECONDS_FOR_ALL = 0.2
_EVEN_ENOUGH, _MOST_REFITS, _REFIT_DRAWS = 0.5, 4, 2048
_FEWEST_EFFECTIVE_DRAWS, _LEAST_EFFECTIVE_SHARE = 30, 0.02
_HEAVY_SHARE, _HEAVY_DOF = 0.2, 4.0
_LOGISTIC_SCALE = 0.6


class ImportanceModels(ModelByModel):
    """A `Simulator`. Models of negligible probability get few draws."""

    def __init__(self, target: GlmTarget) -> None:
        self._target, self.warnings = target, tuple[Caution, ...]()
        width = target.starts[-1] if target.is_mixture else (target.base + target.starts[-1]) / 2
        per_draw, rows = target.data.pass_seconds(width) + 2e-8 * width, len(target.data.places)
        affordable = _SECONDS_FOR_ALL / per_draw * math.exp(-target.space.log_count)
        self._draws = min(max(affordable, _FEWEST_FOR_THE_BEST), _MOST_DRAWS)
        self.seconds_per_model = 1.2e-3 + rows * (2e-7 + 4e-10 * width**2) + 0.5 * self._draws * per_draw
        if separating_terms(target.design)[0]:
            # Many models then matter, and each one's proposal is refitted.
            self.seconds_per_model *= 3

    @cached_property
    def _reference_weight(self) -> float:
        """The approximate log posterior weight of a probable model, against which the others are judged."""
        target, space = self._target, self._target.space
        mode = target.full_mode
        clear = np.maximum.reduceat(mode.theta**2 / np.diag(np.linalg.inv(mode.precision)), target.starts[:-1]) > 4
        guesses = (space.largest, space.model_from(term for term in space.rules.movable if clear[term]))
        return max(_Model(target, gamma).rough_weight for gamma in guesses)

    def simulate(self, gamma: Flags, rng: np.random.Generator) -> Floats:
        model = _Model(self._target, gamma)
        share = math.exp(min(model.rough_weight - self._reference_weight + 3, 0) / 2)
        matters = share > 0.1
        if matters:
            model.refit(rng)
        count = 2 * _REPLICATES * math.ceil(max(share * self._draws, _FEWEST_DRAWS) / (2 * _REPLICATES))
        log_weights = model.simulate(count, rng)[1]
        needed = max(_FEWEST_EFFECTIVE_DRAWS * (share == 1), _LEAST_EFFECTIVE_SHARE * count * matters)
        if _effective_draws(log_weights) < needed:
            finding = (
                "Some probable models are far from normal in their coefficients, so this approximation may be further "
                "out than its stated error."
            )
            remedies = [] if self._target.prior.bounded.any() else [Remedy("Use a sampler", {"method": "collapsed"})]
            self.warnings = (Caution("poor_approximation", finding, "Use a sampler, or a narrower slab.", remedies),)
        return np.logaddexp.reduce(log_weights.reshape(_REPLICATES, -1), axis=1) - math.log(count / _REPLICATES)

    def draw_from(self, gamma: Flags, count: int, rng: np.random.Generator) -> Parameters:
        model = _Model(self._target, gamma)
        if count > 10:
            model.refit(rng)
        values, log_weights = model.simulate(max(4 * count, _FEWEST_DRAWS), rng)
        order = rng.permutation(len(values))
        picks = np.searchsorted(np.cumsum(_shares(log_weights)[order]), (rng.random() + np.arange(count)) / count)
        theta = np.zeros((count, self._target.starts[-1]))
        theta[:, model.columns] = values[order[np.minimum(picks, len(order) - 1)]]
        return self._target.parameters(gamma, theta, None, rng)


class _Model:
    """One model's proposal and importance weights. Its bounded coefficients come last."""

    def __init__(self, target: GlmTarget, gamma: Flags) -> None:
        columns, prior = target.given(gamma)
        slab, base = target.prior, target.base
        order = np.argsort(slab.bounded[columns], kind="stable")
        self.columns = columns = columns[order]
        bounded = columns[slab.bounded[columns]]
        self._bounded, self._data = len(bounded), target.data.restricted(columns)
        self._likelihood = target.data.compiled._replace(columns=self._data.columns)
        lower, upper = slab.lower[columns], slab.upper[columns]
        self._prior = Normal(prior.mean[order], prior.precision[order][:, order], lower, upper)
        self._constant = np.linalg.slogdet(self._prior.precision[base:, base:] / (2 * math.pi))[1] / 2
        for j in bounded:
            self._constant -= log_mass(
                *((bound[j] - slab.mean[j]) / slab.slab[j] for bound in (slab.lower, slab.upper))
            )
        if target.intercept_sd is not None:
            self._constant -= math.log(target.intercept_sd * math.sqrt(2 * math.pi))

        mode = find_mode(self._data, self._prior, target.full_mode.theta[columns], tolerance=0.005)
        # Against a bound the density falls away like an exponential, whose mean and sd are both 1 / slope.
        slope_at_bound = np.where((mode.theta == self._prior.lower) | (mode.theta == self._prior.upper), mode.slope, 0)
        precision = mode.precision + np.diag(slope_at_bound**2 + 12 / (slab.upper - slab.lower)[columns] ** 2)
        centre = mode.theta + np.linalg.solve(precision, mode.slope - 2 * slope_at_bound)
        self._shape = self._prior._replace(mean=centre, precision=precision)
        laplace = mode.log_density + self._constant - np.linalg.slogdet(precision / (2 * math.pi))[1] / 2
        self.rough_weight = float(laplace + target.space.log_weights(gamma[None])[0])

    def simulate(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        theta, log_density = _draw_proposal(self._shape, self._bounded, count, rng)
        log_weights, gap = np.empty(count), theta - self._prior.mean
        _log_likelihoods(self._likelihood, theta, np.empty(len(self._data.offset)), log_weights)
        log_prior = self._constant - np.einsum("ij,ij->i", gap @ self._prior.precision, gap) / 2
        return theta, log_weights + log_prior - log_density

    def refit(self, rng: np.random.Generator) -> None:
        """Where the posterior is skewed, moves the proposal towards its mean and covariance."""
        if _effective_draws(self.simulate(2 * _FEWEST_DRAWS, rng)[1]) > _EVEN_ENOUGH * 2 * _FEWEST_DRAWS:
            return
        for _ in range(_MOST_REFITS):
            theta, log_weights = self.simulate(_REFIT_DRAWS, rng)
            shares, effective = _shares(log_weights), _effective_draws(log_weights)
            mean, width = shares @ theta, len(self.columns)
            trust = effective / (effective + width**2 / 2 + 2)
            spread = (theta - mean).T * shares @ (theta - mean)
            covariance = trust * spread + (1 - trust) * np.linalg.inv(self._shape.precision)
            centre = mean + (self._shape.mean - mean) * width / (effective + width)
            precision = with_jitter(np.linalg.inv(covariance).astype(float))
            self._shape = self._shape._replace(mean=centre, precision=precision)
            if effective > _EVEN_ENOUGH * _REFIT_DRAWS / 2:
                return


def _shares(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def _effective_draws(log_weights: Floats) -> float:
    return float(1 / (_shares(log_weights) ** 2).sum())


@kernel
def _log_likelihoods(data: CompiledLikelihood, theta: Floats, eta: Floats, out: Floats) -> None:
    for draw in range(len(theta)):
        out[draw] = log_likelihood_at(data, theta[draw], eta)


def _draw_proposal(shape: Normal, bounded: int, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Antithetic draws from a heavy-tailed normal, and their log densities. Only the last `bounded` have bounds."""
    root = np.linalg.inv(np.linalg.cholesky(shape.precision)).T
    free = len(root) - bounded
    z, log_density = _heavy_normal(free, count, rng)
    theta = shape.mean + z @ root[:, :free].T
    # The root is upper triangular, so each of these is cut to its bounds given the later ones.
    for j in range(len(root) - 1, free - 1, -1):
        lower, upper = (np.asarray(bound)[j] for bound in (shape.lower, shape.upper))
        scale = _LOGISTIC_SCALE * root[j, j]
        value, log_own = _cut_logistic((lower - theta[:, j]) / scale, (upper - theta[:, j]) / scale, rng)
        theta += np.outer(_LOGISTIC_SCALE * value, root[:, j])
        log_density += log_own - math.log(_LOGISTIC_SCALE)
    return np.clip(theta, shape.lower, shape.upper) if bounded else theta, log_density - np.log(np.diag(root)).sum()


def _heavy_normal(width: int, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """A standard normal mixed with a t, which keeps the weights bounded."""
    z = rng.standard_normal((count // 2, width))
    heavy = np.flatnonzero(rng.random(len(z)) < _HEAVY_SHARE)
    z[heavy] /= np.sqrt(rng.chisquare(_HEAVY_DOF, len(heavy)) / _HEAVY_DOF)[:, None]
    squares, power = np.einsum("ij,ij->i", z, z), (_HEAVY_DOF + width) / 2
    constant = math.lgamma(power) - math.lgamma(_HEAVY_DOF / 2) - width / 2 * math.log(_HEAVY_DOF * math.pi)
    log_density = np.logaddexp(
        math.log(1 - _HEAVY_SHARE) - (width * math.log(2 * math.pi) + squares) / 2,
        math.log(_HEAVY_SHARE) + constant - power * np.log1p(squares / _HEAVY_DOF),
    )
    return np.stack([z, -z], axis=1).reshape(count, width), np.repeat(log_density, 2)


def _cut_logistic(lower: Floats, upper: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Works in the lower tail, where the distribution function keeps its precision."""
    sign = np.where(lower > -upper, -1.0, 1.0)
    lower, upper = np.minimum(sign * lower, sign * upper), np.maximum(sign * lower, sign * upper)
    below_upper = log_expit(upper)
    within = np.maximum(-np.expm1(log_expit(lower) - below_upper), 1e-300)
    below = np.minimum(below_upper + np.log1p(-within * rng.random(len(lower))), -1e-300)
    above = np.log(-np.expm1(below))
    return sign * (below - above), below + above - below_upper - np.log(within)
