"""Kuo & Mallick's sampler and Gibbs variable selection (Dellaportas et al. §2.3, §2.4), for η = Σ γ β x."""

from functools import partial

import numpy as np

from varsel_engine.likelihoods.compiled import CompiledLikelihood, log_likelihood
from varsel_engine.methods.glm import coefficients
from varsel_engine.methods.glm.coefficients import LATENT, NOW, THETA, TRIED, Chain, draw_coefficients
from varsel_engine.methods.glm.laplace import LaplacePosterior, dependence, laplace_posterior
from varsel_engine.methods.pilot_run import stated_pseudoprior
from varsel_engine.methods.sampler import Block, Sampler, record
from varsel_engine.models.rules import Rules, model_size, prior_odds
from varsel_engine.numerics.elementary import logistic
from varsel_engine.numerics.jit import kernel
from varsel_engine.numerics.linear import add_scaled, copy, fill, inverse_seconds
from varsel_engine.problem import Problem


def kuo_mallick(problem: Problem) -> Sampler:
    """An excluded coefficient is drawn from its prior."""
    return _sampler(problem, laplace_posterior(coefficients.glm_target(problem)))


def gvs(problem: Problem) -> Sampler:
    """An excluded coefficient is drawn from its posterior in the full model."""
    target = coefficients.glm_target(problem)
    mean, sd = stated_pseudoprior(problem, kuo_mallick)
    if not len(mean):
        mean, sd = target.full_mode.theta, np.sqrt(np.diag(np.linalg.inv(target.full_mode.precision)))
    return _sampler(problem, laplace_posterior(target, (mean, sd)))


def _sampler(problem: Problem, laplace: LaplacePosterior) -> Sampler:
    target, rules = coefficients.glm_target(problem), problem.space.rules
    per_term = target.data.pass_seconds(2) + 2 * inverse_seconds(len(laplace.correlation))
    seconds = coefficients.draw_seconds(problem) + len(rules.movable) * per_term
    init = partial(coefficients.new_chain, problem)
    return Sampler(init, _step, (target.data.compiled, laplace, rules), seconds, len(target.data.columns), False)


@kernel
def _step(
    data: CompiledLikelihood,
    laplace: LaplacePosterior,
    rules: Rules,
    chain: Chain,
    rng: np.random.Generator,
    block: Block,
) -> None:
    gamma, theta, latent, starts = chain.gamma, chain.work[THETA], chain.work[LATENT], laplace.starts
    eta, flipped, size = chain.eta[NOW], chain.eta[TRIED], model_size(rules, gamma)
    for draw in range(len(block.gamma)):
        draw_coefficients(data, laplace, chain, rng)
        for term in rules.movable:
            size -= gamma[term]
            odds, sign = prior_odds(rules, gamma, term, size), -1.0 if gamma[term] else 1.0
            chance = 1.0 if gamma[term] else 0.0
            if abs(odds) < np.inf:
                copy(flipped, eta)
                for j in range(starts[term], starts[term + 1]):
                    # Excluded coefficients that are correlated were drawn with the others.
                    if not gamma[term] and not len(laplace.precision):
                        latent[j] = laplace.mean[0, j] + rng.standard_normal() / laplace.inverse_sd[0, j]
                    add_scaled(flipped, data.columns[j], sign * latent[j])
                    for side in range(2):
                        shape = latent[j] * (laplace.mean[side, j] - 0.5 * latent[j]) * laplace.inverse_sd[side, j] ** 2
                        odds += (2 * side - 1) * (laplace.log_constant[side, j] + shape)
                for side in range(2 if len(laplace.correlation) else 0):
                    fill(chain.side[starts[term] : starts[term + 1]], side)
                    odds += (2 * side - 1) * dependence(laplace, chain.side, latent, chain.scratch)
                tried = log_likelihood(data, flipped)
                chance = logistic(odds + sign * (tried - chain.log_likelihood[NOW]))
                if (rng.random() < chance) != gamma[term]:
                    gamma[term], chain.log_likelihood[NOW] = not gamma[term], tried
                    copy(eta, flipped)
                    for j in range(starts[term], starts[term + 1]):
                        theta[j] = latent[j] if gamma[term] else 0.0
                fill(chain.side[starts[term] : starts[term + 1]], gamma[term])
            block.chance[draw, term] = chance
            size += gamma[term]
        record(block, draw, gamma, theta, 1.0)
