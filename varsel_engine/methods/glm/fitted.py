"""BIC and the g-priors outside the Gaussian family: enumeration, or delayed-acceptance Metropolis (see `moves`)."""

import math
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from varsel_engine.base import Caution, Flags, Floats, Ints
from varsel_engine.likelihoods.compiled import CompiledLikelihood
from varsel_engine.likelihoods.fit import fit_terms
from varsel_engine.methods.glm import moves
from varsel_engine.methods.glm.moves import JumpState, accept_or_reject, differs, moves_in_draw, propose
from varsel_engine.methods.glm.surrogate import Surrogate, surrogate_of_fits
from varsel_engine.methods.sampler import Block, Sampler
from varsel_engine.models.rules import Rules
from varsel_engine.numerics.jit import inline, kernel
from varsel_engine.numerics.linear import copy
from varsel_engine.problem import Problem
from varsel_engine.targets.base import Parameters
from varsel_engine.targets.glm.fits import GlmFitTarget
from varsel_engine.targets.glm.maximum import Fitter, Scratch, Weighing, log_weight, maximise, new_scratch

_REMEMBERED = 2**14
_FITS, _DRAWS = range(2)


class FittedModels:
    """A `Simulator` whose estimates have no error."""

    warnings: tuple[Caution, ...] = ()

    def __init__(self, target: GlmFitTarget) -> None:
        self._target = target
        self.seconds_per_model = target.fit_seconds((target.base + target.starts[-1]) / 2)

    def log_evidence(self, gammas: Flags, rngs: object) -> Floats:
        return np.repeat(self._target.log_weights(self._target.summaries(gammas))[:, None], 2, axis=1)

    def draw(self, gammas: Flags, counts: Ints, rng: np.random.Generator) -> Parameters:
        target = self._target
        drawn = target.parameters(np.repeat(gammas, counts, axis=0), None, None, rng)
        if len(gammas) > 1 or not target.weighing.penalty or target.unbounded or target.design.family.ancillary:
            return drawn
        # Under BIC one model's posterior mean is its maximum, which a reader will compare with another program's.
        base, beta = np.split(fit_terms(target.design, gammas[0]).coefficients, [target.base])
        return drawn._replace(
            base=drawn.base + base - drawn.base.mean(axis=0), beta=drawn.beta + beta - drawn.beta.mean(axis=0)
        )


class Memory(NamedTuple):
    """The weights of models met lately. A model's key is the exclusive or of a random number for each term in."""

    term_keys: Ints
    keys: Ints
    weights: Floats
    summary: Floats
    counts: Ints
    """The numbers of fits and of draws so far. A remembered model needs no fit."""


State = tuple[Flags, Memory, Scratch, JumpState]


def sampler(problem: Problem) -> Sampler:
    target, rules = cast(GlmFitTarget, problem.target), problem.space.rules
    surrogate = surrogate_of_fits(target)
    term_keys = np.random.default_rng(0).integers(2**63, size=len(problem.design.terms))
    jumps = moves.jumps_per_draw(problem.design)

    def init(chain: int, rng: np.random.Generator) -> State:
        memory = Memory(term_keys, np.full(_REMEMBERED, -1), np.zeros(_REMEMBERED), np.zeros(4), np.zeros(2, int))
        gamma, scratch = moves.first_model(problem, chain, rng), new_scratch(target.data.compiled, target.fitter)
        return gamma, memory, scratch, moves.new_jump_state(surrogate, rules, jumps)

    def seconds_at(terms: float, states: Sequence[State] = ()) -> float:
        fits, draws = sum((memory.counts for _, memory, _, _ in states), np.array([jumps, 1]))
        columns = terms * float(np.diff(target.starts).mean())
        return fits / draws * target.fit_seconds(target.base + columns) + moves.proposal_seconds(surrogate, columns)

    seconds = seconds_at(min(len(problem.design.terms), 12))
    fixed = (target.data.compiled, target.fitter, target.weighing, surrogate, rules)
    return Sampler(init, _step, fixed, seconds, 0, False, acceptance_rate=moves.acceptance_rate, seconds_at=seconds_at)


@inline
def _weight(
    data: CompiledLikelihood, fitter: Fitter, weighing: Weighing, memory: Memory, scratch: Scratch, gamma: Flags
) -> float:
    key = 0
    for term in range(len(gamma)):
        key ^= memory.term_keys[term] if gamma[term] else 0
    place = key % _REMEMBERED
    if memory.keys[place] != key:
        maximise(data, fitter, scratch, gamma, memory.summary)
        memory.keys[place], memory.weights[place] = key, log_weight(weighing, memory.summary)
        memory.counts[_FITS] += 1
    return memory.weights[place]


@kernel
def _step(
    data: CompiledLikelihood,
    fitter: Fitter,
    weighing: Weighing,
    surrogate: Surrogate,
    rules: Rules,
    state: State,
    rng: np.random.Generator,
    block: Block,
) -> None:
    gamma, memory, scratch, jump = state
    for draw in range(len(block.gamma)):
        current = _weight(data, fitter, weighing, memory, scratch, gamma)
        for move in range(moves_in_draw(jump.tuning)):
            rest_of_ratio, weight = propose(surrogate, rules, jump, gamma, move, rng), current
            if rest_of_ratio > -math.inf and differs(gamma, jump.gamma):
                weight = _weight(data, fitter, weighing, memory, scratch, jump.gamma)
            if accept_or_reject(jump, gamma, move, rest_of_ratio + weight - current, block.chance[draw], rng):
                current = weight
        copy(block.gamma[draw], gamma)
        memory.counts[_DRAWS] += 1
