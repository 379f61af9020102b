"""The fastest sampler outside the Gaussian family: the screen proposes whole models, and the rows have the last word.

A jump keeps the coefficients' standardized distance u from the guide's centre, so that most of the quadratic's error
cancels. Flips of single terms against the true likelihood keep the chain moving wherever the quadratic is poor.
"""

import math

import numpy as np

from varsel_engine.arrays import Floats
from varsel_engine.glm.observations import Observations
from varsel_engine.methods.glm.coefficients import (
    LATENT,
    NOW,
    SPARE,
    THETA,
    TRIAL,
    TRIAL_U,
    TRIED,
    VALUES,
    Chain,
    U,
    draw_coefficients,
    draw_seconds,
    glm_target,
    keep_trial,
    new_chain,
    try_point,
)
from varsel_engine.methods.glm.guide import Guide, colour, factor, guide_of, list_model, list_term
from varsel_engine.methods.glm.likelihood import log_likelihood, pass_seconds
from varsel_engine.methods.glm.pilot import Quadratic
from varsel_engine.methods.glm.screen import (
    JUMPS,
    SPAN,
    Screen,
    Walk,
    differs,
    jump_seconds,
    learn,
    new_walk,
    propose,
    screen_of,
)
from varsel_engine.methods.sampler import Block, Sampler, record
from varsel_engine.models.rules import Rules, model_size, prior_odds
from varsel_engine.numerics.elementary import logistic
from varsel_engine.numerics.jit import inline, kernel
from varsel_engine.numerics.linear import add_scaled, copy, dot, shuffle_first
from varsel_engine.problem import Problem

_JUMPS_PER_DRAW = 3
_SHARE_FLIPPED = 0.15
_SETTLING_JUMPS = 15


def sampler(problem: Problem) -> Sampler:
    target, rules = glm_target(problem), problem.space.rules
    guide = guide_of(target)
    screen = screen_of(target, Quadratic(guide.information, guide.linear))

    def init(chain: int, rng: np.random.Generator) -> tuple[Chain, Walk]:
        return new_chain(problem, chain, rng), new_walk(screen, rules)

    flips = _SHARE_FLIPPED * len(rules.movable) * pass_seconds(target.data, 2)
    seconds = (1 + 0.7 * _JUMPS_PER_DRAW) * draw_seconds(problem) + _JUMPS_PER_DRAW * jump_seconds(screen) + flips
    return Sampler(init, _step, (target.data, guide, screen, rules), seconds, len(target.data.columns), False)


@inline
def _within(guide: Guide, linear: Floats, theta: Floats, first: int, stop: int) -> float:
    """The quadratic as a function of one term's coefficients."""
    total = 0.0
    for j in range(first, stop):
        total += theta[j] * (linear[j] - 0.5 * dot(guide.information[j, first:stop], theta[first:stop]))
    return total


@inline
def _flip(data: Observations, guide: Guide, chain: Chain, term: int, odds: float, rng: np.random.Generator) -> None:
    """Proposes the term's other side, with its coefficients from the guide given all the others."""
    theta, trial, linear, eta = chain.work[THETA], chain.work[TRIAL], chain.work[SPARE], chain.eta[TRIED]
    first, stop, inside, width = guide.starts[term], guide.starts[term + 1], chain.gamma[term], np.int64(0)
    for j in range(first, stop):
        row = guide.information[j]
        linear[j], trial[j] = guide.linear[j] - dot(row, theta) + dot(row[first:stop], theta[first:stop]), 0.0
    gain = -odds if inside else odds
    for new in range(2):
        width = list_term(guide, term, inside != (new == 1), chain.side, chain.columns, np.int64(0))
        gain += (2 * new - 1) * factor(guide, linear, chain.side, chain.columns[:width], chain.system)
    for i in range(width):
        chain.work[TRIAL_U, i] = rng.standard_normal()
    colour(chain.system, chain.work[TRIAL_U, :width], chain.work[VALUES])
    copy(trial[first : first + width], chain.work[VALUES])
    copy(eta, chain.eta[NOW])
    for j in range(first, stop):
        add_scaled(eta, data.columns[j], trial[j] - theta[j])
    tried = log_likelihood(data, eta)
    gain += tried - _within(guide, linear, trial, first, stop)
    gain -= chain.log_likelihood[NOW] - _within(guide, linear, theta, first, stop)
    if rng.random() < logistic(gain):
        chain.gamma[term], chain.log_likelihood[NOW] = not inside, tried
        copy(chain.eta[NOW], eta)
        for j in range(first, stop):
            theta[j] = chain.work[LATENT, j] = trial[j]


@kernel
def _step(
    data: Observations,
    guide: Guide,
    screen: Screen,
    rules: Rules,
    state: tuple[Chain, Walk],
    rng: np.random.Generator,
    block: Block,
) -> None:
    chain, walk = state
    gamma, distance = chain.gamma, chain.work[SPARE]
    for draw in range(len(block.gamma)):
        width, evidence, excess = draw_coefficients(data, guide, chain, rng)
        held, chance = evidence + excess, block.chance[draw]
        for j in range(len(distance)):
            distance[j] = rng.standard_normal()
        for i in range(width):
            distance[chain.columns[i]] = chain.work[U, i]
        for _ in range(_JUMPS_PER_DRAW):
            expected, accept, weight = propose(screen, rules, walk, gamma, rng), 1.0, held
            moved = differs(gamma, walk.gamma)
            if moved:
                width = list_model(guide, walk.gamma, chain.side, chain.columns)
                weight = factor(guide, guide.linear, chain.side, chain.columns[:width], chain.system)
                for i in range(width):
                    chain.work[TRIAL_U, i] = distance[chain.columns[i]]
                weight += try_point(data, guide, chain, width)
                # Far from the pilot the quadratic's error is large and can hold a chain, so the first jumps only climb.
                settling = walk.tuning[JUMPS] < _SETTLING_JUMPS
                accept = math.exp(min(weight - held - (min(expected, 0.0) if settling else expected), 0.0))
            for term in rules.movable:
                chance[term] += (accept * walk.gamma[term] + (1 - accept) * gamma[term]) / _JUMPS_PER_DRAW
            if moved and rng.random() < accept:
                keep_trial(chain, width)
                copy(gamma, walk.gamma)
                held = weight
            learn(walk, accept)

        share = 1.0 if walk.tuning[JUMPS] <= _SETTLING_JUMPS else min(_SHARE_FLIPPED / walk.tuning[SPAN] ** 2, 1.0)
        count = math.ceil(share * len(chain.order))
        shuffle_first(chain.order, count, rng)
        for term in chain.order[:count]:
            odds = prior_odds(rules, gamma, term, model_size(rules, gamma) - gamma[term])
            if abs(odds) < math.inf:
                _flip(data, guide, chain, term, odds, rng)
        record(block, draw, gamma, chain.work[THETA], 1.0)
