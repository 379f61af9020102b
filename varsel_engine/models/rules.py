"""The model prior as arrays, and compiled functions of it."""

import math
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.numerics.jit import inline, kernel, routine


class Rules(NamedTuple):
    """A model's log prior, up to a constant, is the sum of its terms' `log_odds`, the `by_size` of its size, and the
    `stay_out` of every term whose required terms are all in. A model that lacks a required term is not allowed."""

    movable: Ints
    """The terms that can be either in or out, each after those that it requires."""
    uncounted: int
    """The number of terms that are `always` in. A model's size leaves them out."""
    log_odds: Floats
    by_size: Floats
    stay_out: Floats
    parent_starts: Ints
    parents: Ints
    """Term j requires parents[parent_starts[j]:parent_starts[j + 1]]."""
    child_starts: Ints
    children: Ints


@inline
def model_size(rules: Rules, gamma: Flags) -> int:
    size = -rules.uncounted
    for term in range(len(gamma)):
        size += gamma[term]
    return size


@inline
def _has_parents(rules: Rules, gamma: Flags, term: int, apart_from: int) -> bool:
    for link in range(rules.parent_starts[term], rules.parent_starts[term + 1]):
        if not gamma[rules.parents[link]] and rules.parents[link] != apart_from:
            return False
    return True


@inline
def term_odds(rules: Rules, gamma: Flags, term: int) -> float:
    """The prior log odds of a term given the others, sizes aside. Infinite where a requirement leaves no choice."""
    odds = rules.log_odds[term]
    if not _has_parents(rules, gamma, term, -1):
        return -math.inf
    for link in range(rules.child_starts[term], rules.child_starts[term + 1]):
        child = rules.children[link]
        if gamma[child]:
            return math.inf
        if rules.stay_out[child] != 0 and _has_parents(rules, gamma, child, term):
            odds += rules.stay_out[child]
    return odds


@inline
def prior_odds(rules: Rules, gamma: Flags, term: int, others: int) -> float:
    """The prior log odds of a term, given the rest of an allowed model, which has the size `others`."""
    return term_odds(rules, gamma, term) + (rules.by_size[others + 1] - rules.by_size[others])


@routine
def log_prior(rules: Rules, gamma: Flags) -> float:
    total = rules.by_size[model_size(rules, gamma)]
    for term in range(len(gamma)):
        if _has_parents(rules, gamma, term, -1):
            total += rules.stay_out[term] + (rules.log_odds[term] if gamma[term] else 0.0)
        elif gamma[term]:
            return -math.inf
    return total


@kernel
def sample_prior(rules: Rules, gamma: Flags, rng: np.random.Generator, sweeps: int, ins: Floats, sizes: Floats) -> None:
    """Add up each term's chance of being in, and count the sizes, over Gibbs sweeps of the prior alone."""
    size = model_size(rules, gamma)
    for _ in range(sweeps):
        for term in rules.movable:
            size -= gamma[term]
            chance = 1 / (1 + math.exp(-prior_odds(rules, gamma, term, size)))
            gamma[term] = rng.random() < chance
            size += gamma[term]
            ins[term] += chance
        sizes[size] += 1
