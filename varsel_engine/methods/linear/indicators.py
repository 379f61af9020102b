"""The Gibbs sampler for y = Σ γ β x + noise, in which an excluded β is drawn from a pseudoprior.

Kuo & Mallick's sampler and Gibbs variable selection differ only in that pseudoprior.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Floats
from varsel_engine.methods.linear import conditionals
from varsel_engine.methods.linear.conditionals import GibbsState, LinearData, noise_odds, weighted_dot
from varsel_engine.methods.linear.pilot import pilot_fit
from varsel_engine.methods.pilot_run import stated_pseudoprior
from varsel_engine.methods.sampler import Block, Sampler, record
from varsel_engine.models.rules import Rules, model_size, prior_odds
from varsel_engine.numerics.elementary import logistic
from varsel_engine.numerics.jit import kernel, routine
from varsel_engine.numerics.linear import add_scaled, dependence_term, fill, inverse_seconds, marginal_precision
from varsel_engine.problem import Problem


class Slabs(NamedTuple):
    """The first row is for a term that is out, the second for one that is in."""

    mean: Floats
    inverse_sd: Floats
    precision: Floats
    """R⁻¹, where the excluded coefficients are correlated too."""
    correlation: Floats
    """R, where only those that are in are correlated; otherwise empty."""


def kuo_mallick(problem: Problem) -> Sampler:
    """Kuo & Mallick's first algorithm (§2): an excluded coefficient is drawn from its prior."""
    prior = conditionals.linear_target(problem).prior
    return _sampler(problem, prior.mean, prior.slab, np.zeros((0, 0)))


def gvs(problem: Problem) -> Sampler:
    """Dellaportas et al. §2.4: an excluded coefficient is drawn near its estimate in the full model."""
    target, stated = conditionals.linear_target(problem), stated_pseudoprior(problem, kuo_mallick)
    pseudoprior = stated if len(stated.mean) else pilot_fit(target)
    return _sampler(problem, pseudoprior.mean, pseudoprior.sd, target.prior.correlation_or_empty)


def _sampler(problem: Problem, pseudo_mean: Floats, pseudo_sd: Floats, correlation: Floats) -> Sampler:
    data, prior = conditionals.linear_data(problem, blocks=True), conditionals.linear_target(problem).prior
    mean, sd = np.array([pseudo_mean, prior.mean]), np.array([pseudo_sd, prior.slab])
    fixed = (data, Slabs(mean, 1 / sd, conditionals.prior_precision(problem), correlation), problem.space.rules)
    init = partial(conditionals.linear_state, problem, data, len(prior.slab), correlated=bool(len(correlation)))
    seconds = 1.3 * conditionals.block_seconds(data) + len(problem.design.terms) * inverse_seconds(len(correlation))
    return conditionals.gibbs_sampler(init, _step, fixed, seconds)


@routine
def _dependence(slabs: Slabs, state: GibbsState) -> float:
    """What correlation adds to the log prior of the columns in use. Leaves their precision in the state."""
    used, standardized = state.work[0], state.work[4]
    for j in range(len(state.latent)):
        standardized[j] = used[j] * (state.latent[j] - slabs.mean[1, j]) * slabs.inverse_sd[1, j]
    return dependence_term(state.precision, marginal_precision(slabs.correlation, used, state.precision), standardized)


@kernel
def _step(
    data: LinearData, slabs: Slabs, rules: Rules, state: GibbsState, rng: np.random.Generator, block: Block
) -> None:
    gamma, beta, latent, residual, starts = state.gamma, state.beta, state.latent, state.residual, data.starts
    used, centre, inverse_sd, effect = state.work[0], state.work[1], state.work[2], state.work[3, : len(data.y)]
    size, correlated = model_size(rules, gamma), len(slabs.correlation) > 0
    precision, dependence, flipped = state.precision if correlated else slabs.precision, 0.0, 0.0
    for draw in range(len(block.gamma)):
        for term in range(len(gamma)):
            side = 1 if gamma[term] else 0
            for j in range(starts[term], starts[term + 1]):
                used[j], centre[j], inverse_sd[j] = side, slabs.mean[side, j], slabs.inverse_sd[side, j]
        if correlated:
            marginal_precision(slabs.correlation, used, precision)
        conditionals.draw_all_coefficients(data, precision, state, used, centre, inverse_sd, rng)
        if correlated:
            dependence = _dependence(slabs, state)
        for j in range(len(beta)):
            beta[j] = used[j] * latent[j]
        conditionals.draw_variance(data, state, size, rng)

        variance = state.variance[0]
        for term in rules.movable:
            size -= gamma[term]
            odds = prior_odds(rules, gamma, term, size) + noise_odds(data, size, variance)
            fill(effect, 0.0)
            for j in range(starts[term], starts[term + 1]):
                add_scaled(effect, data.columns[j], latent[j])
                outside = (latent[j] - slabs.mean[0, j]) * slabs.inverse_sd[0, j]
                inside = (latent[j] - slabs.mean[1, j]) * slabs.inverse_sd[1, j]
                odds += math.log(slabs.inverse_sd[1, j] / slabs.inverse_sd[0, j]) + 0.5 * (outside**2 - inside**2)
            odds += weighted_dot(data, effect, residual, variance)
            odds += (gamma[term] - 0.5) * weighted_dot(data, effect, effect, variance)
            if correlated:
                fill(used[starts[term] : starts[term + 1]], 1.0 - gamma[term])
                flipped = _dependence(slabs, state)
                odds += (1 - 2 * gamma[term]) * (flipped - dependence)
            block.chance[draw, term] = chance = logistic(odds)
            if (rng.random() < chance) != gamma[term]:
                gamma[term], dependence = not gamma[term], flipped
                add_scaled(residual, effect, -1.0 if gamma[term] else 1.0)
                for j in range(starts[term], starts[term + 1]):
                    beta[j] = latent[j] if gamma[term] else 0.0
            if correlated:
                fill(used[starts[term] : starts[term + 1]], 1.0 * gamma[term])
            size += gamma[term]
        record(block, draw, gamma, beta, variance)
