"""Flips and swaps under the product moment prior, with the coefficients integrated out of all but the prior's weight.

A term that enters draws its coefficients from their marginal posterior under the normal prior, and the other
coefficients move by their regression on them. That is an exact collapsed move for ridge regression, so only the change
in the weight is left to correct for. Taking a term out and putting it back in renews its coefficients.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.design import by_column, close_pairs
from varsel_engine.methods.sampler import Block, Sampler, record
from varsel_engine.methods.starts import dispersed_model, unsupported_sizes
from varsel_engine.models.rules import Rules, log_prior, model_size, prior_odds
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

_NONE: int = np.int64(-1)  # type: ignore[assignment]
_RANDOM_SWAPS, _MOST_PAIRS, _MOST_TERMS_AT_START = 3, 100, 50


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

    usual = min(float(problem.space.implied.inclusion @ np.diff(target.starts)), 60 * np.diff(target.starts).mean())
    product = 1e-9 if len(target.ridge.gram) else 2e-10 * len(target.data.y)
    seconds = 1e-6 + (width + 3 * usual) * (1.5e-7 + usual * (2e-8 + product + 1.5e-9 * usual))
    seconds += min(len(pairs), _MOST_PAIRS) * (3e-7 + 6e-9 * width + 3e-9 * usual**2)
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
    data: RidgeData, chain: Chain, first: int, second: int, odds: float, variance: float, rng: np.random.Generator
) -> float:
    """Proposes to flip one or two terms, or given one term twice, to renew it. Returns the chance of acceptance.

    `odds` is the change in the log prior of the model.
    """
    now, trial, gamma = chain.now, chain.trial, chain.gamma
    if not odds > -math.inf:
        return 0.0
    copy_ridge(trial, now)
    for place in range(now.columns[-1] - 1, -1, -1):
        owner = data.owners[now.columns[place]]
        if owner in (first, second):
            odds -= remove_column(data, trial, place, variance)
    for turn in range(1 if second < 0 else 2):
        term = second if turn else first
        enters = turn == 1 if first == second else not gamma[term]
        for column in range(data.starts[term], data.starts[term + 1] if enters else 0):
            if trial.columns[-1] == len(trial.mean):
                return 0.0
            odds += add_column(data, trial, column, variance, rng.standard_normal())
    chance = math.exp(min(odds + _log_weight(data, trial, variance) - _log_weight(data, now, variance), 0.0))
    if rng.random() < chance:
        copy_ridge(now, trial)
        gamma[first] = not gamma[first]
        if second >= 0:
            gamma[second] = not gamma[second]
    return chance


@inline
def _pair_odds(data: RidgeData, rules: Rules, gamma: Flags, first: int, second: int, variance: float) -> float:
    """The change in the log prior if both terms were flipped."""
    total = 0.0
    for sign in (-1.0, 1.0):
        total += sign * (
            log_prior(rules, gamma) + own_noise_density(data.noise, model_size(rules, gamma), 1 / variance)
        )
        gamma[first], gamma[second] = not gamma[first], not gamma[second]
    return total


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
            chance = _move(data, chain, term, _NONE, -odds if was_in else odds, variance, rng)
            block.chance[draw, term], size = 1 - chance if was_in else chance, others + gamma[term]
        # Close terms stand in for each other, and two that matter only by their difference must move together.
        for swap in range(min(len(pairs), _MOST_PAIRS) + _RANDOM_SWAPS):
            if swap < _RANDOM_SWAPS:
                first, second = _random_term(rules, gamma, True, rng), _random_term(rules, gamma, False, rng)
            else:
                pair = pairs[swap - _RANDOM_SWAPS if len(pairs) <= _MOST_PAIRS else int(rng.random() * len(pairs))]
                first, second = pair[0], pair[1]
            if min(first, second) >= 0:
                _move(
                    data, chain, first, second, _pair_odds(data, rules, gamma, first, second, variance), variance, rng
                )
        size = model_size(rules, gamma)
        for term in range(len(gamma)):
            if gamma[term]:
                _move(data, chain, term, term, 0.0, variance, rng)
        fill(chain.beta, 0.0)
        for place in range(now.columns[-1]):
            chain.beta[now.columns[place]] = now.beta[place]
        record(block, draw, gamma, chain.beta, variance)
