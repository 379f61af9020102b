"""The collapsed sampler's moves: a Gibbs flip of each term, swaps of terms, and a Metropolis step for σ².

log σ² keeps to an even grid, fine enough that sums over it equal integrals. A chain therefore returns to the same few
values, and the swept matrix that it left at each needs only the terms that have changed since.
"""

import math
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.methods.linear.collapsed import mode_jumps, wide_flips
from varsel_engine.methods.linear.collapsed.mode_jumps import Modes
from varsel_engine.methods.linear.collapsed.swept import (
    ACTIVE,
    SKIPPED,
    UPDATES,
    Swept,
    evaluate_toggle,
    one_of,
    reset,
    toggle,
)
from varsel_engine.methods.linear.collapsed.trial import Trial, eliminate_trial
from varsel_engine.methods.linear.collapsed.wide_flips import WideFlips
from varsel_engine.methods.sampler import Block, move_period
from varsel_engine.models.rules import Rules, log_prior, model_size, prior_odds, term_odds
from varsel_engine.numerics.elementary import exp, log_abs
from varsel_engine.numerics.jit import inline, kernel, routine
from varsel_engine.numerics.linear import copy
from varsel_engine.targets.linear.evidence import (
    INTRINSIC,
    NORMAL,
    Evidence,
    Source,
    score_by_residual,
    score_given_variance,
    score_intrinsic,
)
from varsel_engine.targets.overlap import Overlap, is_ruled_out

_NO_TERM = -1
_WIDE_FLIP_PERIOD = 10
SHORTEST_STRIDE = 1.6
"""The least step in log σ², in its standard deviations given the model. About 40% of such steps are accepted."""
_TRAVELLING_DRAWS = 16
"""In so many first draws, each accepted step of σ² lengthens the next, since its start may be far off."""
_METROPOLIS_SHARE = 0.8
"""0 accepts moves as Gibbs does. 1 is Metropolis, which mixes faster but swaps two identical columns periodically."""


class Model(NamedTuple):
    evidence: Evidence
    source: Source
    starts: Ints
    offsets: Floats
    swaps: Ints
    """In each row, a term and the one or more terms that can stand in for it, padded with −1."""
    random_swaps: int
    spacing: float
    """The spacing of the grid for log σ², or 0 where σ² is integrated out."""
    variance_period: int
    settling_draws: int
    """In so many first draws, all within the warm-up, σ² takes a step every time and the steps' length is tuned."""
    plain_dof: float
    """Degrees of freedom of σ² beyond those of the source's loadings."""
    overlap: Overlap
    wide_flips: WideFlips
    modes: Modes = Modes()


class NoiseState(NamedTuple):
    point: Ints
    """log σ² over the grid's spacing."""
    stride: Floats
    """The step in log σ². Its sign is the direction, which only a rejection reverses (Gustafson's guided walk)."""
    held: Ints
    """The point of each swept matrix. A point's place is its remainder."""


class CollapsedState(NamedTuple):
    gamma: Flags
    matrices: Swept
    trial: Trial
    iteration: Ints
    """The number of draws so far, and then the number of rows that their moves have toggled."""
    noise: NoiseState
    rows: Ints
    block: Floats
    found: Floats
    basis: Floats
    random_pair: Ints


@inline
def _list_rows(model: Model, gamma: Flags, slot: Ints, flipped: Ints, rows: Ints) -> tuple[int, int]:
    """Returns how many rows a move toggles, and by how many it adds to the active ones if none is skipped."""
    starts, count = model.starts, 0
    # On a wide table nearly every move tries to add one column, and the loops below would cost it a third more.
    if len(flipped) == 1 and not gamma[flipped[0]] and starts[flipped[0] + 1] == starts[flipped[0]] + 1:
        rows[0] = starts[flipped[0]]
        return 1, 1
    for term in flipped:
        # Backwards, so that a correlated coefficient never lacks its multiplier.
        for row in range(starts[term + 1] - 1 if gamma[term] else -1, starts[term] - 1, -1):
            rows[count] = row
            count += slot[row] >= 0
    removed = count
    # A row that was skipped may no longer repeat the others.
    for term in model.overlap.terms[: len(model.overlap.terms) if removed else 0]:
        stays = gamma[term]
        for other in flipped:
            stays &= other != term
        for row in range(starts[term], starts[term + 1] if stays else 0):
            rows[count] = row
            count += slot[row] < 0
    for term in flipped:
        for row in range(starts[term], 0 if gamma[term] else starts[term + 1]):
            rows[count] = row
            count += 1
    return count, count - 2 * removed


@inline
def _flip(gamma: Flags, flipped: Ints) -> None:
    for term in flipped:
        gamma[term] = not gamma[term]


@inline
def _swap_size(gamma: Flags, swap: Ints) -> int:
    """The number of terms in a row of `swaps`, or 0 unless all the stand-ins are on the other side from the first."""
    count = 1
    while count < len(swap) and swap[count] != _NO_TERM:
        if gamma[swap[count]] == gamma[swap[0]]:
            return 0
        count += 1
    return count


@inline
def _swap_odds(model: Model, rules: Rules, gamma: Flags, flipped: Ints) -> float:
    """The change in the log prior and in the terms' offsets. One term for another needs no sum over all terms."""
    if len(flipped) > 2:
        odds = -log_prior(rules, gamma)
        _flip(gamma, flipped)
        odds += log_prior(rules, gamma)
        _flip(gamma, flipped)
    else:
        leaving, entering = (flipped[0], flipped[1]) if gamma[flipped[0]] else (flipped[1], flipped[0])
        odds = -term_odds(rules, gamma, leaving)
        gamma[leaving] = False
        odds += term_odds(rules, gamma, entering)
        gamma[leaving] = True
    for term in flipped:
        odds += -model.offsets[term] if gamma[term] else model.offsets[term]
    return odds


@inline
def _score(evidence: Evidence, found: Floats, rows: int, size: int, variance: float) -> float:
    if evidence.kind == NORMAL:
        return score_given_variance(evidence, found[0, 0], found[1, 0], size, 1 / variance)
    if evidence.kind == INTRINSIC:
        return score_intrinsic(evidence, found[0], found[1], rows, found[2])
    return score_by_residual(evidence, found[0, 0], rows, size)


@inline
def _variance_step(dof: float, stride: float, rng: np.random.Generator) -> int:
    """A step in log σ², in points of the grid: about `stride` standard deviations, and never 0."""
    length = abs(stride) * math.sqrt(2 / max(dof, 2.0)) * (4 if rng.random() < 0.05 else 1)
    return max(int(length + rng.random()), 1) * (1 if stride > 0 else -1)


@inline
def _next_stride(stride: float, accepted: bool, settling: bool, iteration: int) -> float:
    if settling:
        length = abs(stride) * (1.2 if accepted else 0.9)
    elif iteration <= _TRAVELLING_DRAWS:
        length = abs(stride) * 1.7 if accepted and iteration < _TRAVELLING_DRAWS else 0.0
    else:
        length = abs(stride)
    return math.copysign(max(length, SHORTEST_STRIDE), stride if accepted else -stride)


@inline
def _log_variance_density(model: Model, variance: float) -> float:
    total = model.plain_dof * math.log(variance)
    extra = model.source.extra
    for k in range(len(extra)):
        total += log_abs(variance + extra[k])
    return -0.5 * total


@inline
def _is_held(noise: NoiseState, point: int) -> bool:
    return noise.held[point % len(noise.held)] == point


@routine
def _changed_rows(starts: Ints, gamma: Flags, slot: Ints, rows: Ints) -> int:
    """Lists those that a swept matrix must toggle to reach the model, and returns their number."""
    count = 0
    # Backwards, so that a correlated coefficient never lacks its multiplier.
    for term in range(len(gamma) - 1, -1, -1):
        if not gamma[term] and slot[starts[term]] >= 0:
            for row in range(starts[term + 1] - 1, starts[term] - 1, -1):
                rows[count] = row
                count += 1
    for term in range(len(gamma)):
        if gamma[term] and slot[starts[term]] < 0:
            for row in range(starts[term], starts[term + 1]):
                rows[count] = row
                count += 1
    return count


@kernel
def step(model: Model, rules: Rules, state: CollapsedState, rng: np.random.Generator, block: Block) -> None:
    """Each heavy routine is called from few places, and none from another, which keeps compiling short."""
    evidence, source, starts, movable = model.evidence, model.source, model.starts, rules.movable
    gamma, trial, rows, found, noise = state.gamma, state.trial, state.rows, state.found, state.noise
    size, last = model_size(rules, gamma), starts[-1]
    for draw in range(len(block.gamma)):
        mode_jump = mode_jumps.is_due(model.modes, state.iteration[0])
        settling = state.iteration[0] < model.settling_draws
        wide_flip = not mode_jump and len(model.wide_flips.terms) > 0 and state.iteration[0] % _WIDE_FLIP_PERIOD == 1
        is_due = state.iteration[0] % model.variance_period == 0 or state.iteration[0] <= _TRAVELLING_DRAWS
        proposing = mode_jump or wide_flip or settling or (evidence.kind == NORMAL and is_due)
        # One pass for the state as it is, and another if a new σ² or a mode jump is accepted.
        while True:
            point = noise.point[0]
            matrix = one_of(state.matrices, point % len(noise.held))
            stale = not _is_held(noise, point) or matrix.counts[UPDATES] > 100 + 20 * matrix.counts[ACTIVE]
            if stale:
                noise.held[point % len(noise.held)], matrix.variance[0] = point, math.exp(point * model.spacing)
                reset(source, matrix)
            if stale or (not proposing and evidence.kind == NORMAL):
                for row in rows[: _changed_rows(starts, gamma, matrix.slot, rows)]:
                    if matrix.diagonal[0, row] > evidence.least_pivot:
                        toggle(source, matrix, row)
            if stale:
                matrix.counts[UPDATES] = 0
            for node in range(len(matrix.log_det)):
                found[0, node], found[1, node] = matrix.diagonal[node, last], matrix.log_det[node]
            variance = matrix.variance[0]
            current = _score(evidence, found, matrix.counts[ACTIVE], size, variance)
            if not proposing:
                break
            copy(trial.gamma, gamma)
            gain, proposing = -current - _log_variance_density(model, variance), False
            if mode_jump:
                # A point stands for the interval around it, which the proposal's density covers.
                here = (point + rng.random() - 0.5) * model.spacing
                there = mode_jumps.propose(model.modes, rules, trial.gamma, rng)
                gain += mode_jumps.log_weight(model.modes, rules, model.offsets, trial.gamma, there)
                gain -= mode_jumps.log_weight(model.modes, rules, model.offsets, gamma, here)
                point = math.floor(there / model.spacing + 0.5)
            elif wide_flip:
                shift, odds = wide_flips.propose(model.wide_flips, rules, model.offsets, trial.gamma, evidence.dof, rng)
                point, gain = point + round(shift / model.spacing), gain + odds
            else:
                dof = evidence.dof - matrix.counts[ACTIVE] / (1 if source.ridge else 2)
                point += _variance_step(dof, noise.stride[0] / model.spacing, rng)
            new_variance, new_size = math.exp(point * model.spacing), model_size(rules, trial.gamma)
            if _is_held(noise, point):
                there_held = one_of(state.matrices, point % len(noise.held))
                count = _changed_rows(starts, trial.gamma, there_held.slot, rows)
            else:
                there_held, count = matrix, len(state.block)
            if count < len(state.block):
                evaluate_toggle(source, there_held, rows[:count], evidence.least_pivot, state.block, found)
            else:
                found[0, 0], found[1, 0] = eliminate_trial(source, starts, trial, new_variance)
            gain += score_given_variance(evidence, found[0, 0], found[1, 0], new_size, 1 / new_variance)
            accepted = math.log(rng.random()) < gain + _log_variance_density(model, new_variance)
            if not (mode_jump or wide_flip):
                noise.stride[0] = _next_stride(noise.stride[0], accepted, settling, state.iteration[0])
            if not accepted:
                break
            copy(gamma, trial.gamma)
            noise.point[0], size = point, new_size
        state.iteration[0] += 1
        width = 0
        for term in range(len(gamma)):
            width += gamma[term] * (starts[term + 1] - starts[term])

        # Flips, then swaps of stand-ins, then random swaps.
        for move in range(len(movable) + len(model.swaps) + model.random_swaps):
            swap = move - len(movable)
            if swap < 0:
                flipped, term = movable[move : move + 1], movable[move]
                odds = prior_odds(rules, gamma, term, size - gamma[term]) + model.offsets[term]
                sign, widest = -1 if gamma[term] else 1, starts[term + 1] - starts[term]
                odds, new_size, new_width = sign * odds, size + sign, width + sign * widest
                block.chance[draw, term] = gamma[term]
            else:
                flipped = model.swaps[swap] if swap < len(model.swaps) else state.random_pair
                for place in range(0 if swap < len(model.swaps) else 2):
                    flipped[place] = movable[int(rng.random() * len(movable))]
                flipped = flipped[: _swap_size(gamma, flipped)]
                if len(flipped) == 0:
                    continue
                odds, new_size, new_width, widest = _swap_odds(model, rules, gamma, flipped), size, width, 0
                for term in flipped:
                    sign, own = -1 if gamma[term] else 1, starts[term + 1] - starts[term]
                    new_size, new_width, widest = new_size + sign, new_width + sign * own, max(widest, own)
            not_due = state.iteration[0] % move_period(widest)
            if not_due or odds == -math.inf or new_width > evidence.most_rows:
                continue
            count, added = _list_rows(model, gamma, matrix.slot, flipped, rows)
            if count == 1 and evidence.kind != INTRINSIC:
                pivot = matrix.diagonal[0, rows[0]]
                if added > 0 and pivot <= evidence.least_pivot:
                    continue
                found[0, 0] = matrix.diagonal[0, last] - matrix.response[0, rows[0]] ** 2 / pivot
                found[1, 0] = matrix.log_det[0] + math.log(abs(pivot)) if evidence.kind == NORMAL else 0.0
            else:
                skipped = evaluate_toggle(source, matrix, rows[:count], evidence.least_pivot, state.block, found)
                # A term that leaves cannot make another one redundant.
                if skipped > 0 and (swap >= 0 or new_size > size or len(model.overlap.terms) == 0):
                    _flip(gamma, flipped)
                    ruled_out = is_ruled_out(model.overlap, gamma, state.basis)
                    _flip(gamma, flipped)
                    if ruled_out:
                        continue
                added -= skipped
            proposed = _score(evidence, found, matrix.counts[ACTIVE] + added, new_size, variance)
            chance = 1 / (1 + exp(current - proposed - odds))
            if swap < 0:
                block.chance[draw, movable[move]] = chance if new_size > size else 1 - chance
            if rng.random() * (1 - _METROPOLIS_SHARE * min(chance, 1 - chance)) < chance:
                for row in rows[:count]:
                    if row != SKIPPED:
                        toggle(source, matrix, row)
                _flip(gamma, flipped)
                state.iteration[1] += count
                size, width, current = new_size, new_width, proposed
        copy(block.gamma[draw], gamma)
        block.variance[draw] = variance
