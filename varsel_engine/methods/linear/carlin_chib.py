"""Carlin & Chib's sampler (Dellaportas et al. §2.1): every model has its own coefficients and its own pseudoprior.

Unless one is stated, a model's pseudoprior is its posterior at a pilot estimate of σ². With few models, all of their
coefficients are drawn and the next model from among them. With more, a neighbour is proposed and only its are drawn.
"""

import math
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.methods.linear import conditionals, indicators
from varsel_engine.methods.linear.conditionals import GibbsState, LinearData, weighted_dot
from varsel_engine.methods.linear.pilot import pilot_fit
from varsel_engine.methods.pilot_run import Independent, stated_pseudoprior
from varsel_engine.methods.sampler import Block, Sampler, record
from varsel_engine.models.rules import Rules, log_prior, model_size
from varsel_engine.models.space import ModelSpace
from varsel_engine.numerics.elementary import log_sum_exp
from varsel_engine.numerics.jit import kernel, routine
from varsel_engine.numerics.linear import (
    cholesky,
    copy,
    dependence_term,
    draw_normal,
    fill,
    inverse_seconds,
    marginal_precision,
    normal_log_density,
)
from varsel_engine.problem import Problem
from varsel_engine.targets.linear.nuisance import own_noise_density

_MOST_MODELS_DRAWN_TOGETHER = 64
_MOST_COLUMNS = 300


class Setting(NamedTuple):
    mean: Floats
    sd: Floats
    correlation: Floats
    pilot_variance: float
    stated: Independent
    models: Flags
    """Empty for the Metropolised step."""


class Candidates(NamedTuple):
    chain: GibbsState
    columns: Ints
    beta: Floats
    log_weights: Floats
    log_det: Floats
    """The log determinant of the listed columns' prior correlation."""


def unsupported_reason(problem: Problem) -> str | None:
    if problem.design.rows.x.shape[1] > _MOST_COLUMNS:
        return f"it fits a whole model for every move, which is limited to {_MOST_COLUMNS} columns"
    return conditionals.unsupported_reason(problem, blocks=True, correlation=True)


def drawn_together(space: ModelSpace) -> Flags:
    """Every model if there are few, and otherwise none."""
    few = space.log_count < math.log(_MOST_MODELS_DRAWN_TOGETHER + 0.5)
    return space.every_model() if few else np.zeros((0, len(space.forced)), dtype=bool)


def sampler(problem: Problem) -> Sampler:
    data, target = conditionals.linear_data(problem, blocks=True), conditionals.linear_target(problem)
    space, columns = problem.space, len(data.columns)
    models = drawn_together(space)
    prior, stated = target.prior, stated_pseudoprior(problem, indicators.kuo_mallick)
    setting = Setting(prior.mean, prior.slab, prior.correlation_or_empty, pilot_fit(target).variance, stated, models)

    def init(chain: int, rng: np.random.Generator) -> Candidates:
        state = conditionals.linear_state(problem, data, columns, chain, rng, prior.correlation is not None)
        betas = np.zeros((max(len(models), 1), columns))
        return Candidates(state, np.zeros(columns, dtype=np.int64), betas, np.zeros(len(betas)), np.zeros(1))

    seconds = 0.6 * conditionals.block_seconds(data) + inverse_seconds(len(setting.correlation))
    return Sampler(
        init, _step, (data, setting, space.rules), seconds * (len(models) or len(space.rules.movable)), columns
    )


@routine
def _factor(data: LinearData, setting: Setting, state: Candidates, gamma: Flags, pseudoprior: np.bool_) -> int:
    """Lists the model's columns, factors their pseudoprior or their posterior given σ², and returns their number.

    A literal flag would have it compiled twice, and `np.bool_` avoids that.
    """
    columns, system, last, width = state.columns, state.chain.system, len(data.y) - 1, 0
    used, precision = state.chain.work[0], state.chain.precision
    for term in range(len(gamma)):
        for column in range(data.starts[term], data.starts[term + 1]):
            columns[width], used[column] = column, gamma[term]
            width += gamma[term]
    if len(precision):
        state.log_det[0] = marginal_precision(setting.correlation, used, precision)
    if pseudoprior and len(setting.stated.mean):
        for i in range(width):
            fill(system[i], 0.0)
            system[i, i] = 1 / setting.stated.sd[columns[i]]
            system[i, width] = setting.stated.mean[columns[i]] * system[i, i]
        return width
    variance = setting.pilot_variance if pseudoprior else state.chain.variance[0]
    for i in range(width):
        own, gram = columns[i], data.gram[columns[i]]
        edge = data.columns[own, last] / (variance + data.intercept_extra)
        for j in range(i, width):
            system[i, j] = gram[columns[j]] / variance + edge * data.columns[columns[j], last]
        system[i, width] = gram[len(gram) - 1] / variance + edge * data.y[last]
        for j in range(0 if len(precision) else i, width if len(precision) else i + 1):
            other = columns[j]
            between = (precision[own, other] if len(precision) else 1.0) / (setting.sd[own] * setting.sd[other])
            system[i, j] += between if j >= i else 0.0
            system[i, width] += between * setting.mean[other]
    cholesky(system, width)
    return width


@routine
def _draw_into(state: Candidates, width: int, beta: Floats, rng: np.random.Generator) -> None:
    draw_normal(state.chain.system, width, state.chain.latent, rng)
    fill(beta, 0.0)
    for i in range(width):
        beta[state.columns[i]] = state.chain.latent[i]


@routine
def _log_weight(
    data: LinearData, setting: Setting, rules: Rules, state: Candidates, gamma: Flags, width: int, beta: Floats
) -> float:
    """CompiledLikelihood times prior over pseudoprior, with the pseudoprior just factored."""
    chain, variance = state.chain, state.chain.variance[0]
    total = log_prior(rules, gamma) + own_noise_density(data.noise, model_size(rules, gamma), 1 / variance)
    standardized = chain.work[1]
    fill(standardized, 0.0)
    for i in range(width):
        column = state.columns[i]
        chain.latent[i], standardized[column] = beta[column], (beta[column] - setting.mean[column]) / setting.sd[column]
        total -= math.log(setting.sd[column]) + 0.5 * standardized[column] ** 2
    total += dependence_term(chain.precision, state.log_det[0], standardized)
    conditionals.set_residual(data, beta, chain.residual)
    total -= 0.5 * weighted_dot(data, chain.residual, chain.residual, variance)
    return total - normal_log_density(chain.system, width, chain.latent)


@routine
def _draw_among_all(
    data: LinearData, setting: Setting, rules: Rules, state: Candidates, rng: np.random.Generator, chances: Floats
) -> None:
    chain, weights = state.chain, state.log_weights
    for model in range(len(weights)):
        gamma, current = setting.models[model], True
        for term in range(len(gamma)):
            current &= gamma[term] == chain.gamma[term]
        width = _factor(data, setting, state, gamma, np.bool_(True))
        if current:
            copy(state.beta[model], chain.beta)
        else:
            _draw_into(state, width, state.beta[model], rng)
        weights[model] = _log_weight(data, setting, rules, state, gamma, width, state.beta[model])
    total, left, chosen = log_sum_exp(weights), rng.random(), 0
    for model in range(len(weights)):
        probability = math.exp(weights[model] - total)
        chosen = model if left >= 0 and probability > 0 else chosen
        left -= probability
        for term in rules.movable:
            chances[term] += probability * setting.models[model, term]
    copy(chain.gamma, setting.models[chosen])
    copy(chain.beta, state.beta[chosen])


@routine
def _propose_neighbours(
    data: LinearData, setting: Setting, rules: Rules, state: Candidates, rng: np.random.Generator, chances: Floats
) -> None:
    gamma, beta, proposed = state.chain.gamma, state.chain.beta, state.beta[0]
    width = _factor(data, setting, state, gamma, np.bool_(True))
    current = _log_weight(data, setting, rules, state, gamma, width, beta)
    # Terms are picked at random, since a fixed order of moves that are always accepted would cycle.
    for _ in range(len(rules.movable)):
        term = rules.movable[int(rng.random() * len(rules.movable))]
        gamma[term] = not gamma[term]
        weight = -math.inf
        if log_prior(rules, gamma) > -math.inf:
            width = _factor(data, setting, state, gamma, np.bool_(True))
            _draw_into(state, width, proposed, rng)
            weight = _log_weight(data, setting, rules, state, gamma, width, proposed)
        if math.log(rng.random()) < weight - current:
            current = weight
            copy(beta, proposed)
        else:
            gamma[term] = not gamma[term]
    for term in rules.movable:
        chances[term] = gamma[term]


@kernel
def _step(
    data: LinearData, setting: Setting, rules: Rules, state: Candidates, rng: np.random.Generator, block: Block
) -> None:
    chain = state.chain
    for draw in range(len(block.gamma)):
        _draw_into(state, _factor(data, setting, state, chain.gamma, np.bool_(False)), chain.beta, rng)
        conditionals.draw_variance(data, chain, model_size(rules, chain.gamma), rng)
        if len(setting.models):
            _draw_among_all(data, setting, rules, state, rng, block.chance[draw])
        else:
            _propose_neighbours(data, setting, rules, state, rng, block.chance[draw])
        record(block, draw, chain.gamma, chain.beta, chain.variance[0])
