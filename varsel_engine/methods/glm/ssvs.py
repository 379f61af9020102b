"""Stochastic search variable selection (Dellaportas et al. §2.2): all coefficients, then each γ in random order."""

from functools import partial

import numpy as np

from varsel_engine.likelihoods.compiled import CompiledLikelihood
from varsel_engine.methods.glm import coefficients
from varsel_engine.methods.glm.coefficients import SPARE, THETA, Chain, draw_coefficients
from varsel_engine.methods.glm.laplace import LaplacePosterior, laplace_posterior
from varsel_engine.methods.sampler import Block, Sampler, record
from varsel_engine.models.rules import Rules, model_size, prior_odds
from varsel_engine.numerics.elementary import logistic
from varsel_engine.numerics.jit import inline, kernel
from varsel_engine.numerics.linear import dot, shuffle_first
from varsel_engine.problem import Problem


def sampler(problem: Problem) -> Sampler:
    target = coefficients.glm_target(problem)
    fixed = (target.data.compiled, laplace_posterior(target), problem.space.rules)
    init = partial(coefficients.new_chain, problem)
    return Sampler(init, _step, fixed, coefficients.draw_seconds(problem), len(target.data.columns), False)


@inline
def _log_density(laplace: LaplacePosterior, chain: Chain, term: int, side: int) -> float:
    """The part of the log prior of θ that involves one term, if in (`side` 1) or out (0). Updates SPARE to match."""
    standardized, first, stop, total = chain.work[SPARE], laplace.starts[term], laplace.starts[term + 1], 0.0
    for j in range(first, stop):
        standardized[j] = chain.work[THETA, j] * laplace.inverse_sd[side, j]
    for j in range(first, stop):
        pull = 0.5 * standardized[j]
        if len(laplace.precision):
            row = laplace.precision[j]
            pull = dot(row, standardized) - 0.5 * dot(row[first:stop], standardized[first:stop])
        total += laplace.log_constant[side, j] - standardized[j] * pull
    return total


@kernel
def _step(
    data: CompiledLikelihood,
    laplace: LaplacePosterior,
    rules: Rules,
    chain: Chain,
    rng: np.random.Generator,
    block: Block,
) -> None:
    gamma, theta, standardized = chain.gamma, chain.work[THETA], chain.work[SPARE]
    size = model_size(rules, gamma)
    for draw in range(len(block.gamma)):
        draw_coefficients(data, laplace, chain, rng)
        for j in range(len(theta)):
            standardized[j] = theta[j] * laplace.inverse_sd[chain.side[j], j]
        shuffle_first(chain.order, len(chain.order), rng)
        for term in chain.order:
            size -= gamma[term]
            odds = prior_odds(rules, gamma, term, size) + _log_density(laplace, chain, term, 1)
            block.chance[draw, term] = chance = logistic(odds - _log_density(laplace, chain, term, 0))
            gamma[term] = rng.random() < chance
            size += gamma[term]
            for j in range(laplace.starts[term], laplace.starts[term + 1]):
                standardized[j] = theta[j] * laplace.inverse_sd[np.int64(gamma[term]), j]
        record(block, draw, gamma, theta, 1.0)
