"""A Gibbs sampler on the models alone, under the pilot's quadratic. It never looks at the rows, so it is cheap.

Its sweeps are reversible, so where one ends is a valid proposal, which a single look at the rows accepts or refuses.
"""

import math
from typing import NamedTuple

import numpy as np

from varsel_engine.arrays import Flags, Floats, Ints
from varsel_engine.methods.glm.pilot import Quadratic
from varsel_engine.models.rules import Rules, log_prior
from varsel_engine.numerics.elementary import logistic
from varsel_engine.numerics.jit import inline, routine
from varsel_engine.numerics.linear import add_scaled, copy, shuffle_first
from varsel_engine.priors.glm_target import GlmBicTarget, GlmTarget

_PARTNERS, _SHARE_OF_PAIRS = 3, 0.35
_BIC_RIDGE = 1e-7
_JUMPS_BETWEEN_REFRESHES = 32
TUNING_JUMPS = 240
"""Fewer than any warm-up has, so that the kept draws come from one fixed Markov chain."""
_WANTED_ACCEPTANCE = 0.5
JUMPS, SPAN = range(2)


class Screen(NamedTuple):
    matrix: Floats
    """[A | b] by column of x. A model's log evidence is b'A⁻¹b / 2 − weight · log|A| + its columns' constants."""
    weight: float
    constant: Floats
    starts: Ints
    partners: Ints
    """By term, those that can best stand in for it."""


class Walk(NamedTuple):
    gamma: Flags
    """The proposal."""
    order: Ints
    matrix: Floats
    swept: Flags
    columns: Ints
    small: Floats
    tuning: Floats
    """JUMPS so far, and SPAN, the share of the terms that one jump visits."""


def screen_of(target: GlmTarget, quadratic: Quadratic) -> Screen:
    """The intercept, the controls and the spikes are in every model, so they are integrated out once."""
    prior, base, (information, linear) = target.prior, target.base, quadratic
    shared = np.flatnonzero(prior.spike > 0)
    both = np.column_stack([information[:, base:], linear])
    inner = information[np.ix_(shared, shared)] + np.diag(prior.spike[shared] ** -2)
    matrix = both[base:] - information[base:, shared] @ np.linalg.solve(inner, both[shared])
    own = np.maximum(np.diag(matrix), 1e-12 * np.diag(information)[base:] + 1e-300)
    if isinstance(target, GlmBicTarget):
        scale, ridge, centre, weight, constant = own**-0.5, _BIC_RIDGE, 0.0, 0.0, np.full(len(own), -target.penalty)
    else:
        scale, ridge, weight = np.sqrt(prior.slab[base:] ** 2 - prior.spike[base:] ** 2), 1.0, 0.5
        centre = prior.mean[base:] / scale
        constant = -(centre**2) / 2
    starts, movable = target.starts - base, target.space.rules.movable
    closeness = np.abs(matrix[:, :-1]) / np.sqrt(np.outer(own, own))
    closeness = np.maximum.reduceat(np.maximum.reduceat(closeness, starts[:-1], axis=0), starts[:-1], axis=1)
    np.fill_diagonal(closeness, -1)
    partners = movable[np.argsort(-closeness[:, movable], axis=1, kind="stable")[:, :_PARTNERS]]
    matrix *= np.outer(scale, np.append(scale, 1))
    matrix[:, -1] += centre
    matrix[:, :-1] += np.diag(ridge + 1e-10 * own * scale**2)
    return Screen(matrix, weight, constant, starts, np.ascontiguousarray(partners))


def new_walk(screen: Screen, rules: Rules) -> Walk:
    room = 2 * int(np.diff(screen.starts).max())
    return Walk(
        np.zeros(len(screen.partners), dtype=bool),
        rules.movable.copy(),
        screen.matrix.copy(),
        np.zeros(len(screen.matrix), dtype=bool),
        np.zeros(room, dtype=np.int64),
        np.zeros((room, room + 1)),
        np.array([0.0, 1.0]),
    )


def jump_seconds(screen: Screen) -> float:
    terms, columns = len(screen.partners), len(screen.matrix)
    return terms * (1e-7 + 3e-9 * terms + 4e-11 * columns**2)


@routine
def _sweep(matrix: Floats, k: int) -> None:
    """The symmetric sweep operator, which is its own inverse: a swept column has a negative pivot."""
    row, pivot = matrix[k], matrix[k, k]
    for i in range(len(matrix)):
        if i != k:
            entry = matrix[i, k]
            add_scaled(matrix[i], row, -entry / pivot)
            matrix[i, k] = entry / abs(pivot)
    for j in range(len(row)):
        row[j] /= abs(pivot)
    row[k] = -1 / pivot


@inline
def _follow(screen: Screen, walk: Walk, term: int) -> None:
    for j in range(screen.starts[term], screen.starts[term + 1]):
        if walk.swept[j] != walk.gamma[term]:
            _sweep(walk.matrix, j)
            walk.swept[j] = walk.gamma[term]


@inline
def _change(screen: Screen, walk: Walk, first: int, second: int) -> float:
    """In the log evidence, if both terms were flipped. They may be the same term."""
    columns, small, width, total = walk.columns, walk.small, 0, 0.0
    for which in range(1 if first == second else 2):
        term = second if which else first
        for j in range(screen.starts[term], screen.starts[term + 1]):
            columns[width] = j
            width += 1
            total += -screen.constant[j] if walk.swept[j] else screen.constant[j]
    for i in range(width):
        for j in range(i, width):
            small[i, j] = walk.matrix[columns[i], columns[j]]
        small[i, width] = walk.matrix[columns[i], len(walk.matrix)]
    for k in range(width):
        total += 0.5 * small[k, width] ** 2 / small[k, k] - screen.weight * math.log(abs(small[k, k]))
        for i in range(k + 1, width):
            for j in range(i, width + 1):
                small[i, j] -= small[k, i] * small[k, j] / small[k, k]
    return total


@routine
def propose(screen: Screen, rules: Rules, walk: Walk, start: Flags, rng: np.random.Generator) -> float:
    """Walks from `start` to `walk.gamma`, and returns the change in the log evidence."""
    gamma, movable = walk.gamma, rules.movable
    if walk.tuning[JUMPS] % _JUMPS_BETWEEN_REFRESHES == 0:
        for j in range(len(walk.matrix)):
            copy(walk.matrix[j], screen.matrix[j])
            walk.swept[j] = False
    copy(gamma, start)
    for term in range(len(gamma)):
        _follow(screen, walk, term)
    count, prior, gained = math.ceil(walk.tuning[SPAN] * len(movable)), log_prior(rules, gamma), 0.0
    shuffle_first(walk.order, count, rng)
    for first in walk.order[:count]:
        kind, second = rng.random() / _SHARE_OF_PAIRS, first
        if kind < 0.7:
            second = screen.partners[first, int(rng.random() ** 2 * screen.partners.shape[1])]
        elif kind < 1:
            second = movable[int(rng.random() * len(movable))]
        was_first, was_second = gamma[first], gamma[second]
        gamma[first], gamma[second] = not was_first, not was_second
        new_prior = log_prior(rules, gamma)
        change = _change(screen, walk, first, second) if new_prior > -math.inf else 0.0
        if rng.random() < logistic(change + new_prior - prior):
            prior, gained = new_prior, gained + change
            for term in (first, second):
                _follow(screen, walk, term)
        else:
            gamma[first], gamma[second] = was_first, was_second
    return gained


@inline
def differs(gamma: Flags, other: Flags) -> bool:
    found = False
    for term in range(len(gamma)):
        found |= gamma[term] != other[term]
    return found


@inline
def learn(walk: Walk, accept: float) -> None:
    """Counts a jump. Early ones shorten those that follow if they are often refused."""
    if walk.tuning[JUMPS] < TUNING_JUMPS:
        walk.tuning[SPAN] = min(walk.tuning[SPAN] * math.exp(0.15 * (accept - _WANTED_ACCEPTANCE)), 1.0)
    walk.tuning[JUMPS] += 1
