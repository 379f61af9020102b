"""Delayed-acceptance moves between models, outside the Gaussian family.

A jump is a reversible run of Gibbs flips and swaps under the surrogate evidence, accepted or rejected by the true
likelihood. Single flips that do not use the surrogate follow, and keep the chain moving where it is inaccurate.
"""

import math
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.design import Design
from varsel_engine.likelihoods.checks import separating_terms
from varsel_engine.methods.glm.surrogate import Surrogate, Swept, clear, evidence_change, new_swept, sweep
from varsel_engine.methods.sampler import move_period
from varsel_engine.methods.starts import dispersed_model
from varsel_engine.models.rules import Rules, log_prior, model_size
from varsel_engine.numerics.elementary import logistic
from varsel_engine.numerics.jit import inline, routine
from varsel_engine.numerics.linear import copy, fill, shuffle_first
from varsel_engine.problem import Problem
from varsel_engine.targets.glm.pilot import is_wide

JUMPS_PER_DRAW = 3
"""The usual number of jumps. With fewer, each may visit the terms more than once, up to this many times."""
_MANY_ROWS_PER_COLUMN = 100
_CLOSE_PAIRS, _ALL_PAIRS = 0.25, 0.35
_JUMPS_BETWEEN_REFRESHES = 32
# Both end within the shortest warm-up, so the kept draws come from one fixed Markov chain.
_SETTLING_JUMPS, _TUNING_DRAWS = 30, 80
_WANTED_ACCEPTANCE, _MOST_FLIPS = 0.5, 8
_LEAST_CONTROLLED_SPAN = 0.9
"""Tuning shortens the jumps where the surrogate is poor, and there its control variate would only add noise."""
_MOST_TERMS_AT_START = 50
_JUMPS, _SPAN, _PER_DRAW, _PROPOSED, _ACCEPTED = range(5)
_FEWEST_PROPOSALS = 200


class JumpState(NamedTuple):
    gamma: Flags
    """The proposal."""
    order: Ints
    swept: Swept
    columns: Ints
    small: Floats
    noise: Floats
    """By term, how far the proposal's last round of Gibbs steps moved it, less how far it was expected to.

    This has the mean 0 whatever the true likelihood, and so serves as a control variate. Where most jumps are accepted,
    subtracting it is nearly as good as Rao–Blackwellising.
    """
    tuning: Floats
    """The number of jumps so far, the visits to each term in one jump, and the jumps in a draw; then the number of
    jumps since tuning ended that proposed another model, and the sum of their chances of acceptance."""


def first_model(problem: Problem, chain: int, rng: np.random.Generator) -> Flags:
    """On a wide table, far fewer terms than would fit the rows perfectly."""
    most_terms = min(_MOST_TERMS_AT_START, problem.design.n_rows // 10) if is_wide(problem.design) else None
    return dispersed_model(problem, chain, rng, most_terms)


def jumps_per_draw(design: Design) -> int:
    """On a long table the surrogate is accurate and the likelihood is costly, so one long jump makes a draw."""
    is_long = design.n_rows >= _MANY_ROWS_PER_COLUMN * design.rows.x.shape[1]
    return 1 if is_long and not separating_terms(design)[0] else JUMPS_PER_DRAW


def new_jump_state(surrogate: Surrogate, rules: Rules, per_draw: int = JUMPS_PER_DRAW) -> JumpState:
    gamma = np.zeros(len(surrogate.partners), dtype=bool)
    widest_move = 2 * int(np.diff(surrogate.starts).max())
    columns, small = np.zeros(widest_move, dtype=np.int64), np.zeros((widest_move, widest_move + 1))
    tuning = np.array([0.0, 1.0, per_draw, 0.0, 0.0])
    return JumpState(gamma, rules.movable.copy(), new_swept(surrogate), columns, small, np.zeros(len(gamma)), tuning)


def acceptance_rate(state: tuple[object, ...]) -> float:
    """The share of a chain's jumps that the true likelihood accepted. NaN while there are too few to judge."""
    (tuning,) = (part.tuning for part in state if isinstance(part, JumpState))
    return tuning[_ACCEPTED] / tuning[_PROPOSED] if tuning[_PROPOSED] >= _FEWEST_PROPOSALS else math.nan


def proposal_seconds(surrogate: Surrogate, columns_in: float = 0.0) -> float:
    """The time for one draw's proposals. Each change of a large model sweeps all of its columns."""
    terms, columns = len(surrogate.partners), len(surrogate.matrix)
    wide = sum(6e-10 * width**3 / move_period(width) for width in np.diff(surrogate.starts).tolist())
    sweeps = 1.5e-10 * min(columns_in, columns - columns_in) * columns_in * columns
    return JUMPS_PER_DRAW * (2e-6 + terms * 2e-7 + 1e-7 * columns**2 / terms + wide + sweeps)


@inline
def moves_in_draw(tuning: Floats) -> int:
    """The shorter tuning has made the jumps, the more single flips follow them."""
    return int(tuning[_PER_DRAW]) + round(min(1 / tuning[_SPAN], _MOST_FLIPS))


@routine
def propose(
    surrogate: Surrogate, rules: Rules, jump: JumpState, start: Flags, move: int, rng: np.random.Generator
) -> float:
    """Sets `jump.gamma`. Returns the log acceptance ratio, less the change in the true evidence."""
    whole, _, _, by_size, starts, partners, flips = surrogate
    gamma, order, swept, columns, small, noise, tuning = jump
    copy(gamma, start)
    prior, gained = log_prior(rules, gamma), 0.0
    if move >= tuning[_PER_DRAW]:
        if len(flips):
            term = flips[int(rng.random() * len(flips))]
            gamma[term] = not gamma[term]
        return log_prior(rules, gamma) - prior
    if tuning[_JUMPS] % _JUMPS_BETWEEN_REFRESHES == 0:
        clear(swept)
    # Out before in, since the two models together may be collinear.
    for wanted in range(2):
        for term in range(len(gamma)):
            if gamma[term] == wanted and swept.is_swept[starts[term]] != wanted:
                for j in range(starts[term], starts[term + 1]):
                    sweep(whole, swept, j)
    # The rounds are of equal length, or the jump would not be reversible.
    size, rounds = model_size(rules, gamma), math.ceil(tuning[_SPAN])
    count = math.ceil(tuning[_SPAN] / rounds * len(order))
    fill(noise, 0.0)
    last_round = (rounds - 1) * count if tuning[_SPAN] > _LEAST_CONTROLLED_SPAN else rounds * count
    for step in range(rounds * count):
        if step % count == 0:
            shuffle_first(order, count, rng)
        first = second = order[step % count]
        kind, which = rng.random(), rng.random()
        if kind < _CLOSE_PAIRS:
            second = partners[first, int(which * which * partners.shape[1])]
        elif kind < _ALL_PAIRS:
            second = order[int(which * len(order))]
        period = move_period(max(starts[first + 1] - starts[first], starts[second + 1] - starts[second]))
        if period > 1 and rng.random() * period >= 1:
            continue
        width, new_size, new_prior = 0, size, prior - rules.by_size[size]
        for turn in range(1 if first == second else 2):
            term = second if turn else first
            gamma[term] = not gamma[term]
            sign = 1 if gamma[term] else -1
            new_size, new_prior = new_size + sign, new_prior + sign * rules.log_odds[term]
            for j in range(starts[term], starts[term + 1]):
                columns[width] = j
                width += 1
        new_prior = log_prior(rules, gamma) if len(rules.parents) else new_prior + rules.by_size[new_size]
        gain = evidence_change(surrogate, swept, columns[:width], small) + by_size[new_size] - by_size[size]
        chance = logistic(gain + new_prior - prior)
        is_taken = rng.random() < chance
        for turn in range((1 if first == second else 2) if step >= last_round else 0):
            term = second if turn else first
            noise[term] += (is_taken - chance) * (1 if gamma[term] else -1)
        if is_taken:
            size, prior, gained = new_size, new_prior, gained + gain
            for j in columns[:width]:
                sweep(whole, swept, j)
        else:
            gamma[first], gamma[second] = swept.is_swept[starts[first]], swept.is_swept[starts[second]]
    # Far from the pilot the surrogate's error can trap a chain, so the first jumps are not charged for its gain.
    return max(-gained, 0.0) if tuning[_JUMPS] < _SETTLING_JUMPS else -gained


@inline
def differs(gamma: Flags, other: Flags) -> bool:
    found = False
    for term in range(len(gamma)):
        found |= gamma[term] != other[term]
    return found


@routine
def accept_or_reject(
    jump: JumpState, gamma: Flags, move: int, log_ratio: float, chance: Floats, rng: np.random.Generator
) -> bool:
    """Accepts the proposal into `gamma`, or rejects it. A jump also adds to `chance`, and tunes the next's length."""
    proposed, order, _, _, _, noise, tuning = jump
    # Both models may be impossible, if rounding has let a collinear one be the start.
    log_ratio = 0.0 if math.isnan(log_ratio) else log_ratio
    accept = logistic(log_ratio)
    if move < tuning[_PER_DRAW]:
        accept = math.exp(min(log_ratio, 0.0))
        for term in order:
            chance[term] += (accept * proposed[term] + (1 - accept) * gamma[term] - noise[term]) / tuning[_PER_DRAW]
        if tuning[_JUMPS] < _TUNING_DRAWS * tuning[_PER_DRAW]:
            longest = JUMPS_PER_DRAW / tuning[_PER_DRAW]
            tuning[_SPAN] = min(tuning[_SPAN] * math.exp(0.15 * (accept - _WANTED_ACCEPTANCE)), longest)
        elif differs(gamma, proposed):
            tuning[_PROPOSED] += 1
            tuning[_ACCEPTED] += accept
        tuning[_JUMPS] += 1
    taken = rng.random() < accept and differs(gamma, proposed)
    if taken:
        copy(gamma, proposed)
    return taken
