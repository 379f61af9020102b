"""Jumps between two modes that a narrow slab can create: real effects with a small σ², and none with a large one.

No path of single flips joins them, since σ² must change a hundredfold on the way. Where pilot chains have found two
such modes, the chain now and then proposes a model and a σ² from either, by independence Metropolis–Hastings.
"""

import math
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats
from varsel_engine.models.rules import Rules, log_prior
from varsel_engine.numerics.jit import inline, routine

_EARLY_DRAWS, _EARLY_PERIOD, _PERIOD = 100, 4, 12


class Modes(NamedTuple):
    """For each of two modes, or of none: the movable terms' chances, and the centre and spread of log σ²."""

    chances: Floats = np.zeros((0, 0))
    centre: Floats = np.zeros(0)
    spread: Floats = np.zeros(0)


@inline
def is_due(modes: Modes, iteration: int) -> bool:
    period = _EARLY_PERIOD if iteration < _EARLY_DRAWS else _PERIOD
    return len(modes.centre) > 0 and iteration % period == period - 1


@inline
def propose(modes: Modes, rules: Rules, gamma: Flags, rng: np.random.Generator) -> float:
    """Redraws the movable terms, and returns log σ²."""
    mode = int(2 * rng.random())
    for place in range(len(rules.movable)):
        gamma[rules.movable[place]] = rng.random() < modes.chances[mode, place]
    return modes.centre[mode] + modes.spread[mode] * rng.standard_normal()


@routine
def log_weight(modes: Modes, rules: Rules, offsets: Floats, gamma: Flags, log_variance: float) -> float:
    """The log of the parts of the posterior that a step in σ² alone leaves out, over the proposal's density."""
    weight, first, second = log_prior(rules, gamma), 0.0, 0.0
    for term in range(len(gamma)):
        weight += offsets[term] * gamma[term]
    for mode in range(2):
        distance = (log_variance - modes.centre[mode]) / modes.spread[mode]
        first, second = second, -0.5 * distance * distance - math.log(modes.spread[mode])
        for place in range(len(rules.movable)):
            chance = modes.chances[mode, place]
            second += math.log(chance if gamma[rules.movable[place]] else 1 - chance)
    return weight - max(first, second) - math.log(1 + math.exp(-abs(first - second)))
