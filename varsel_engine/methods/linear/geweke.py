"""Geweke's sampler: γ and β together, one term at a time, by the conditional Bayes factor (his equation 2.8)."""

import math
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats
from varsel_engine.design import by_column
from varsel_engine.methods.linear import conditionals
from varsel_engine.methods.linear.conditionals import GibbsState, LinearData, draw_variance, noise_odds, weighted_dot
from varsel_engine.methods.sampler import Block, Sampler, record
from varsel_engine.models.rules import Rules, model_size, prior_odds
from varsel_engine.numerics.elementary import logistic
from varsel_engine.numerics.jit import inline, kernel
from varsel_engine.numerics.linear import add_scaled, cholesky, draw_normal, fill
from varsel_engine.numerics.truncated import draw_between, log_mass
from varsel_engine.problem import Problem


class Slab(NamedTuple):
    mean: Floats
    sd: Floats
    lower: Floats
    upper: Floats
    bounded: Flags
    """Only terms of one column have bounds."""
    log_constant: Floats
    """The log of each column's prior density at 0, without the √2π."""
    movable: Flags
    """Whether each term may enter or leave."""


def sampler(problem: Problem) -> Sampler:
    data, target = conditionals.linear_data(problem, blocks=False), conditionals.linear_target(problem)
    prior, rules = target.prior, problem.space.rules
    movable = np.isin(np.arange(len(problem.design.terms)), rules.movable)
    masses = list(map(log_mass, (prior.lower - prior.mean) / prior.slab, (prior.upper - prior.mean) / prior.slab))
    constant = -np.log(prior.slab) - 0.5 * (prior.mean / prior.slab) ** 2 - masses
    slab = Slab(prior.mean, prior.slab, prior.lower, prior.upper, prior.bounded, constant, movable)

    def init(chain: int, rng: np.random.Generator) -> GibbsState:
        state = conditionals.linear_state(problem, data, int(np.diff(data.starts).max()), chain, rng)
        used = np.flatnonzero(by_column(problem.design, state.gamma))
        if 0 < len(used) <= min(len(target.data.y), 1000):
            # From least squares, since a coefficient at a time would take long to get there among collinear columns.
            estimate = np.linalg.lstsq(target.data.x[:, used], target.data.y, rcond=1e-6)[0]
            state.beta[used] = np.clip(estimate, prior.lower[used], prior.upper[used])
            state.residual[:] = data.y - state.beta @ data.columns
        return state

    seconds = 3e-7 + len(prior.slab) * (1e-7 + 6e-10 * len(data.y))
    return conditionals.gibbs_sampler(init, _step, (data, slab, rules), seconds)


@inline
def _log_bayes_factor(data: LinearData, slab: Slab, state: GibbsState, first: int, width: int) -> float:
    """A term's log Bayes factor given σ² and the other coefficients. Leaves its posterior in `state.system`."""
    system, variance, total = state.system, state.variance[0], 0.0
    for i in range(width):
        column, precision = data.columns[first + i], slab.sd[first + i] ** -2
        for j in range(i, width):
            system[i, j] = weighted_dot(data, column, data.columns[first + j], variance)
        system[i, i] += precision
        system[i, width] = weighted_dot(data, column, state.residual, variance) + precision * slab.mean[first + i]
    cholesky(system, width)
    for i in range(width):
        total += slab.log_constant[first + i] + 0.5 * system[i, width] ** 2 - math.log(system[i, i])
    if slab.bounded[first]:
        root, centre = system[0, 0], system[0, 1]
        total += log_mass(slab.lower[first] * root - centre, slab.upper[first] * root - centre)
    return total


@inline
def _draw_term(slab: Slab, system: Floats, first: int, beta: Floats, rng: np.random.Generator) -> None:
    if slab.bounded[first]:
        root, centre, lower, upper = system[0, 0], system[0, 1], slab.lower[first], slab.upper[first]
        value = (centre + draw_between(lower * root - centre, upper * root - centre, rng)) / root
        beta[0] = min(max(value, lower), upper)
    else:
        draw_normal(system, len(beta), beta, rng)


@kernel
def _step(
    data: LinearData, slab: Slab, rules: Rules, state: GibbsState, rng: np.random.Generator, block: Block
) -> None:
    gamma, size = state.gamma, model_size(rules, state.gamma)
    for draw in range(len(block.gamma)):
        for term in range(len(gamma)):
            if not slab.movable[term] and not gamma[term]:
                continue
            first = data.starts[term]
            beta = state.beta[first : data.starts[term + 1]]
            if gamma[term]:
                for i in range(len(beta)):
                    add_scaled(state.residual, data.columns[first + i], beta[i])
            odds = _log_bayes_factor(data, slab, state, first, len(beta))
            if slab.movable[term]:
                size -= gamma[term]
                odds += prior_odds(rules, gamma, term, size) + noise_odds(data, size, state.variance[0])
                block.chance[draw, term] = chance = logistic(odds)
                gamma[term] = rng.random() < chance
                size += gamma[term]
            fill(beta, 0.0)
            if gamma[term]:
                _draw_term(slab, state.system, first, beta, rng)
                for i in range(len(beta)):
                    add_scaled(state.residual, data.columns[first + i], -beta[i])
        draw_variance(data, state, size, rng)
        record(block, draw, gamma, state.beta, state.variance[0])
