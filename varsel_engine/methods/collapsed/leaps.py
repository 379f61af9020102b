"""Leaps between "the effects are real" and "it is all noise", which under a narrow slab are separate modes.

No path of single flips joins them, since σ² must change a hundredfold on the way. Two short pilot chains, from the
full and the empty model, describe them. If the pilots end far apart, the chain now and then proposes a model and a σ²
from either description, by independence Metropolis–Hastings.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from varsel_engine.arrays import Flags, Floats
from varsel_engine.lazy import cached_property
from varsel_engine.methods.collapsed.moves import Model, State, step
from varsel_engine.methods.collapsed.swept import WEAR
from varsel_engine.methods.sampler import Block
from varsel_engine.models.rules import Rules, log_prior
from varsel_engine.priors.normal_target import NormalTarget

_PILOT_DRAWS = 30
_EARLY_DRAWS, _EARLY_PERIOD, _PERIOD = 100, 10, 50
_MOST_ROWS = 300
_LEAST_CHANCE = 0.002


class Modes(NamedTuple):
    """For each pilot: the movable terms' chances, and the centre and spread of log σ²."""

    chances: Floats
    centre: Floats
    spread: Floats

    def log_density(self, flags: Flags, log_variance: float) -> float:
        of_model = np.log(np.where(flags, self.chances, 1 - self.chances)).sum(axis=1)
        of_variance = -0.5 * ((log_variance - self.centre) / self.spread) ** 2 - np.log(self.spread)
        return float(np.logaddexp.reduce(of_model + of_variance))


def may_need_leaps(target: NormalTarget) -> bool:
    return target.starts[-1] <= _MOST_ROWS and target.starting_variance(1) > 10 * target.starting_variance(0)


class Leaping:
    """Its `step` takes the place of the kernel's."""

    def __init__(self, target: NormalTarget, model: Model, init: Callable[[int, np.random.Generator], State]) -> None:
        self._target, self._model, self._init = target, model, init

    @cached_property
    def _modes(self) -> Modes | None:
        rules, rng, terms = self._target.space.rules, np.random.default_rng(0), len(self._target.offsets)
        chances, log_variances = [], []
        for chain in range(2):
            shape = (_PILOT_DRAWS, terms)
            block = Block(np.zeros(shape, dtype=bool), np.zeros(shape), np.zeros((shape[0], 0)), np.zeros(shape[0]))
            step(self._model._replace(variance_period=1), rules, self._init(chain, rng), rng, block)
            chances.append(block.chance[_PILOT_DRAWS // 3 :, rules.movable].mean(axis=0))
            log_variances.append(np.log(block.variance[_PILOT_DRAWS // 3 :]))
        centre = np.mean(log_variances, axis=1)
        spread = 1.3 * np.maximum(np.std(log_variances, axis=1), math.sqrt(2 / self._target.dof))
        if np.ptp(centre) < 2 * spread.sum():
            return None
        return Modes(np.clip(chances, _LEAST_CHANCE, 1 - _LEAST_CHANCE), centre, spread)

    def step(self, model: Model, rules: Rules, state: State, rng: np.random.Generator, block: Block) -> None:
        if not len(block.gamma) or (modes := self._modes) is None:
            step(model, rules, state, rng, block)
            return
        done = 0
        while done < len(block.gamma):
            period = _EARLY_PERIOD if state.iteration[0] < _EARLY_DRAWS else _PERIOD
            stop = min(done + period - int(state.iteration[0]) % period, len(block.gamma))
            step(model, rules, state, rng, Block._make(part[done:stop] for part in block))
            if state.iteration[0] % period == 0:
                self._try_leap(modes, rules, state, rng)
            done = stop

    def _try_leap(self, modes: Modes, rules: Rules, state: State, rng: np.random.Generator) -> None:
        def log_weight(gamma: Flags, variance: Floats) -> float:
            joint = log_prior(rules, gamma) + self._target.log_joint(gamma, variance)[0]
            return joint - modes.log_density(gamma[rules.movable], math.log(variance[0]))

        mode, gamma = rng.integers(2), state.gamma.copy()
        gamma[rules.movable] = rng.random(len(rules.movable)) < modes.chances[mode]
        variance = np.exp(rng.normal(modes.centre[mode], modes.spread[mode], 1))
        if -rng.exponential() < log_weight(gamma, variance) - log_weight(state.gamma, state.matrix.variance):
            state.gamma[:], state.matrix.variance[:] = gamma, variance
            # The kernel then sweeps afresh.
            state.matrix.counts[WEAR] = 2**40
