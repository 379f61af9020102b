"""The interface of a sampler. `chains.Chains` runs any of them."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats
from varsel_engine.models.rules import Rules
from varsel_engine.numerics.jit import inline
from varsel_engine.numerics.linear import copy


class Block(NamedTuple):
    """Consecutive draws of one chain, one to a row."""

    gamma: Flags
    chance: Floats
    """Each term's probability of being in, given the rest of the state; its average is the estimate of inclusion."""
    beta: Floats
    """The coefficients, in working units. It has no columns where they are integrated out."""
    variance: Floats


class Sampler(NamedTuple):
    init: Callable[[int, np.random.Generator], Any]
    """A chain's first state, given its number. The state is arrays, which `step` changes in place."""
    step: Callable[..., None]
    """The kernel `step(*fixed, state, rng, block)`, which fills the block. Its draws must not depend on block sizes."""
    fixed: tuple[Any, ...]
    seconds_per_draw: float
    """A rough guess, which sets the default number of draws."""
    beta_width: int = 0
    draws_variance: bool = True
    warm_up: int = 100
    """Enough where the chains' agreement will be checked, and the run lengthened until they do agree."""
    acceptance_rate: Callable[[Any], float] | None = None
    """Reads the acceptance rate from a chain's state, where proposals come from an approximation that may fail."""
    patience: float = 1.0
    """How many times longer than usual an automatic run may go on, for a sampler that serves the largest problems."""
    seconds_at: Callable[[float, Sequence[Any]], float] | None = None
    """A better estimate of a draw's time, from the mean number of terms in so far and from the chains' states."""
    take_over: Callable[[Any, float], None] | None = None
    """Adapts a state that this sampler left on other data of the same shape, and sets its σ². None if it cannot."""
    variance_spacing: float = 0.0
    """The step of the grid to which log σ² keeps, or 0 if it has none."""


@inline
def move_period(width: int) -> int:
    """A move of a term costs the cube of its width, so a wide one is tried only once in so many sweeps."""
    return max(width // 12, 1)


@inline
def record(block: Block, draw: int, gamma: Flags, beta: Floats, variance: float) -> None:
    copy(block.gamma[draw], gamma)
    copy(block.beta[draw], beta)
    block.variance[draw] = variance


def draw_block(sampler: Sampler, state: Any, rng: np.random.Generator, forced: Flags, length: int) -> Block:
    """Advances one chain by so many draws."""
    shape = (length, len(forced))
    block = Block(np.empty(shape, dtype=bool), np.empty(shape), np.empty((length, sampler.beta_width)), np.ones(length))
    # A kernel does not write the chances of the terms that cannot move.
    block.chance[:] = forced
    sampler.step(*sampler.fixed, state, rng, block)
    return block


def with_rules(sampler: Sampler, rules: Rules) -> Sampler:
    """A copy of the sampler that runs under another prior on models."""
    return sampler._replace(fixed=tuple(rules if isinstance(part, Rules) else part for part in sampler.fixed))
