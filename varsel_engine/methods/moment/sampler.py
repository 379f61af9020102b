"""Flips and swaps under the product moment prior, with the coefficients integrated out of all but the prior's weight.

A term that enters draws its coefficients from their marginal posterior under the normal prior, and the other
coefficients move by their regression on them. That is an exact collapsed move for ridge regression, so only the change
in the weight is left to correct for. Taking a term out and putting it back in renews its coefficients.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from varsel_engine.base.arrays import Flags, Floats, Ints
from varsel_engine.design import by_column
from varsel_engine.design.checks.collinearity import close_pairs
from varsel_engine.methods.sampler import Block, Sampler, record
from varsel_engine.methods.starts import dispersed_model, unsupported_sizes
from varsel_engine.models.rules import Rules, model_size, prior_odds, term_odds
from varsel_engine.numerics.jit import inline, kernel, routine
from varsel_engine.numerics.linear import fill
from varsel_engine.problem import Problem
from varsel_engine.targets.linear.moment import (
    MOST_COLUMNS_IN,
    MomentTarget,
    Ridge,
    RidgeData,
    add_column,
    copy_ridge,
    new_ridge,
    remove_column,
    ridge_residual,
)
from varsel_engine.targets.linear.nuisance import own_noise_density

_NONE = np.int64(-1)
_RANDOM_SWAPS, _MOST_TERMS_AT_START = 3, 50


class Chain(NamedTuple):
    gamma: Flags
    beta: Floats
    """By column of x."""
    now: Ridge
    trial: Ridge


def unsupported_reason(problem: Problem) -> str | None:
    if problem.space.implied.inclusion @ np.diff(problem.target.starts) > MOST_COLUMNS_IN:
        return f"its models hold up to {MOST_COLUMNS_IN:,} columns, and the model prior expects more"
    return unsupported_sizes(problem, swaps=True)


def new_chain(target: MomentTarget, gamma: Flags) -> Chain:
    """It starts from the ridge estimates."""
    data, chosen = target.ridge, by_column(target.design, gamma)
    beta, own = np.zeros(len(chosen)), data.columns[chosen]
    beta[chosen] = np.linalg.solve(own @ own.T + np.eye(len(own)) / data.tau, data.with_y[chosen]) + 1e-9
    return Chain(gamma.copy(), beta, new_ridge(data), new_ridge(data))


def sampler(problem: Problem) -> Sampler:
    target, rules = cast(MomentTarget, problem.target), problem.space.rules
    pairs = close_pairs(problem.design).terms
    pairs, width = np.ascontiguousarray(pairs[np.isin(pairs, rules.movable).all(axis=1)]), int(target.starts[-1])
    most_terms = _MOST_TERMS_AT_START if width > min(target.data.dof, MOST_COLUMNS_IN) else None

    def init(chain: int, rng: np.random.Generator) -> Chain:
        return new_chain(target, dispersed_model(problem, chain, rng, most_terms))

    usual = min(float(problem.space.implied.inclusion @ np.diff(target.starts)), 12 * np.diff(target.starts).mean())
    product = 1e-9 if len(target.ridge.gram) else 2e-10 * len(target.data.y)
    seconds = 1e-6 + (width + 3 * usual) * (1.5e-7 + usual * (2e-8 + product + 1e-9 * usual))
    return Sampler(init, step, (target.ridge, rules, pairs), seconds, width)


@routine
def _log_weight(data: RidgeData, ridge: Ridge, variance: float) -> float:
    """The log of what the prior has beyond the normal density."""
    total, product, place = 0.0, 1.0, 0
    while place < ridge.columns[-1]:
        term, squares = data.owners[ridge.columns[place]], 0.0
        width = data.starts[term + 1] - data.starts[term]
        for i in range(place, place + width):
            squares += ridge.beta[i] ** 2
        product, place = product * squares / (width * data.tau * variance), place + width
        if not 1e-100 < product < 1e100:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@routine
def _move(
    data: RidgeData, chain: Chain, leaving: int, entering: int, odds: float, variance: float, rng: np.random.Generator
) -> float:
    """Proposes that one term leave and one enter; either may be none. Returns the chance of acceptance.

    `odds` is the change in the log prior of the model.
    """
    now, trial = chain.now, chain.trial
    first, stop = (data.starts[entering], data.starts[entering + 1]) if entering >= 0 else (0, 0)
    if not odds > -math.inf or (entering != leaving and now.columns[-1] + stop - first > len(now.mean)):
        return 0.0
    copy_ridge(trial, now)
    for place in range(now.columns[-1] - 1 if leaving >= 0 else -1, -1, -1):
        if data.owners[now.columns[place]] == leaving:
            odds -= remove_column(data, trial, place, variance)
    for column in range(first, stop):
        odds += add_column(data, trial, column, variance, rng.standard_normal())
    chance = math.exp(min(odds + _log_weight(data, trial, variance) - _log_weight(data, now, variance), 0.0))
    if not rng.random() < chance:
        return chance
    copy_ridge(now, trial)
    if leaving >= 0:
        chain.gamma[leaving] = False
    if entering >= 0:
        chain.gamma[entering] = True
    return chance


@inline
def _random_term(rules: Rules, gamma: Flags, is_in: bool, rng: np.random.Generator) -> int:
    count = 0
    for term in rules.movable:
        count += gamma[term] == is_in
    left = int(rng.random() * count)
    for term in rules.movable:
        left -= gamma[term] == is_in
        if left < 0:
            return term
    return -1


@routine
def _rebuild(data: RidgeData, chain: Chain) -> int:
    """Factors the model afresh, so that rounding errors cannot pile up. Returns the number of its terms."""
    now, terms = chain.now, 0
    now.columns[-1] = 0
    for term in range(len(chain.gamma)):
        terms += chain.gamma[term]
        for column in range(data.starts[term], data.starts[term + 1] if chain.gamma[term] else 0):
            add_column(data, now, column, 1.0, 0.0)
    for place in range(now.columns[-1]):
        now.beta[place] = chain.beta[now.columns[place]]
    return terms


@kernel
def step(data: RidgeData, rules: Rules, pairs: Ints, chain: Chain, rng: np.random.Generator, block: Block) -> None:
    gamma, now, size = chain.gamma, chain.now, model_size(rules, chain.gamma)
    for draw in range(len(block.gamma)):
        terms = _rebuild(data, chain)
        squares = ridge_residual(data, now, np.bool_(True)) + data.noise.squares[size]
        variance = 0.5 * squares / rng.standard_gamma(0.5 * (data.dof + now.columns[-1]) + terms)
        for term in rules.movable:
            was_in = gamma[term]
            others = size - was_in
            odds = prior_odds(rules, gamma, term, others) + own_noise_density(data.noise, others + 1, 1 / variance)
            odds -= own_noise_density(data.noise, others, 1 / variance)
            leaving, entering = (term, _NONE) if was_in else (_NONE, term)
            chance = _move(data, chain, leaving, entering, -odds if was_in else odds, variance, rng)
            block.chance[draw, term], size = 1 - chance if was_in else chance, others + gamma[term]
        for swap in range(len(pairs) + _RANDOM_SWAPS):
            if swap < len(pairs):
                leaving, entering = pairs[swap, 1 - gamma[pairs[swap, 0]]], pairs[swap, 0 + gamma[pairs[swap, 0]]]
            else:
                leaving, entering = _random_term(rules, gamma, True, rng), _random_term(rules, gamma, False, rng)
            if min(leaving, entering) >= 0 and gamma[leaving] and not gamma[entering]:
                odds, gamma[leaving] = -term_odds(rules, gamma, leaving), False
                odds, gamma[leaving] = odds + term_odds(rules, gamma, entering), True
                _move(data, chain, leaving, entering, odds, variance, rng)
        for term in range(len(gamma)):
            if gamma[term]:
                _move(data, chain, term, term, 0.0, variance, rng)
        fill(chain.beta, 0.0)
        for place in range(now.columns[-1]):
            chain.beta[now.columns[place]] = now.beta[place]
        record(block, draw, gamma, chain.beta, variance)
