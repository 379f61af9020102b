"""George & McCulloch's Gibbs sampler (equations 13 to 16): β as a block, then σ², then each γ in random order."""

from functools import partial
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Floats
from varsel_engine.methods.linear import conditionals
from varsel_engine.methods.linear.conditionals import GibbsState, LinearData, noise_odds
from varsel_engine.methods.sampler import Block, Sampler, record
from varsel_engine.models.rules import Rules, model_size, prior_odds
from varsel_engine.numerics.elementary import logistic
from varsel_engine.numerics.jit import inline, kernel
from varsel_engine.numerics.linear import copy, dot, fill, shuffle_first
from varsel_engine.problem import Problem


class Mixture(NamedTuple):
    inverse_spike: Floats
    inverse_slab: Floats
    log_c: Floats
    precision: Floats
    correlated: bool


def sampler(problem: Problem) -> Sampler:
    data, prior = conditionals.linear_data(problem, blocks=True), conditionals.linear_target(problem).prior
    precision, columns = conditionals.prior_precision(problem), len(prior.slab)
    log_c = np.log(prior.slab / prior.spike)
    mixture = Mixture(1 / prior.spike, 1 / prior.slab, log_c, precision, prior.correlation is not None)
    init = partial(conditionals.linear_state, problem, data, columns)
    return conditionals.gibbs_sampler(
        init, _step, (data, mixture, problem.space.rules), conditionals.block_seconds(data)
    )


@inline
def slab_odds(prior: Mixture, beta: Floats, standardized: Floats, first: int, stop: int) -> float:
    """The log density of β with one term's columns in the slab, less that with them in the spike."""
    if stop - first == 1 and not prior.correlated:
        wide, narrow = beta[first] * prior.inverse_slab[first], beta[first] * prior.inverse_spike[first]
        return 0.5 * (narrow * narrow - wide * wide) - prior.log_c[first]
    odds = 0.0
    for j in range(first, stop):
        wide, narrow = beta[j] * prior.inverse_slab[j], beta[j] * prior.inverse_spike[j]
        odds -= prior.log_c[j]
        for k in range(first, stop):
            both = wide * prior.inverse_slab[k] - narrow * prior.inverse_spike[k]
            odds -= 0.5 * prior.precision[j, k] * both * beta[k]
        if prior.correlated:
            row = prior.precision[j]
            odds -= (wide - narrow) * (dot(row[:first], standardized) + dot(row[stop:], standardized[stop:]))
    return odds


@kernel
def _step(
    data: LinearData, prior: Mixture, rules: Rules, state: GibbsState, rng: np.random.Generator, block: Block
) -> None:
    gamma, beta, starts = state.gamma, state.beta, data.starts
    used, centre, inverse_sd, standardized = state.work[0], state.work[1], state.work[2], state.work[3]
    fill(used, 1.0)
    size = model_size(rules, gamma)
    for draw in range(len(block.gamma)):
        for term in range(len(gamma)):
            for j in range(starts[term], starts[term + 1]):
                inverse_sd[j] = prior.inverse_slab[j] if gamma[term] else prior.inverse_spike[j]
        conditionals.draw_all_coefficients(data, prior.precision, state, used, centre, inverse_sd, rng)
        copy(beta, state.latent)
        conditionals.draw_variance(data, state, size, rng)

        for j in range(len(beta)):
            standardized[j] = beta[j] * inverse_sd[j]
        shuffle_first(state.order, len(state.order), rng)
        for term in state.order:
            size -= gamma[term]
            odds = prior_odds(rules, gamma, term, size) + noise_odds(data, size, state.variance[0])
            chance = logistic(odds + slab_odds(prior, beta, standardized, starts[term], starts[term + 1]))
            gamma[term] = rng.random() < chance
            size += gamma[term]
            block.chance[draw, term] = chance
            for j in range(starts[term], starts[term + 1] if prior.correlated else 0):
                standardized[j] = beta[j] * (prior.inverse_slab[j] if gamma[term] else prior.inverse_spike[j])
        record(block, draw, gamma, beta, state.variance[0])
