"""Delayed-acceptance Metropolis on models: propose under the quadratic approximation, accept by the true likelihood.

θ is a part that all models share (intercept, ancillary parameters, controls and spikes), plus what the slab adds to
each term that is in. Under the quadratic, both are linear in independent standard normals: u for the first, and v for
the second. A move between models keeps u and v, so the approximation's error mostly cancels, and its cost depends only
on the terms that are in. Elliptical slice steps then renew u and v.
"""

import math
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats, Ints, require_room
from varsel_engine.likelihoods.compiled import CompiledLikelihood, log_likelihood, predict
from varsel_engine.methods.glm import moves
from varsel_engine.methods.glm.coefficients import glm_target
from varsel_engine.methods.glm.laplace import factor_seconds
from varsel_engine.methods.glm.moves import JumpState, accept_or_reject, differs, moves_in_draw, propose
from varsel_engine.methods.glm.surrogate import Shared, Surrogate, integrate_shared, surrogate_of_slab
from varsel_engine.methods.sampler import Block, Sampler
from varsel_engine.models.rules import Rules
from varsel_engine.numerics.elliptical import (
    MOST_SHRINKS,
    draw_across,
    first_bracket,
    normal_over_t,
    point_on_ellipse,
    shrunk,
)
from varsel_engine.numerics.jit import inline, kernel, routine
from varsel_engine.numerics.linear import add_scaled, cholesky, copy, dot, fill, unwhiten
from varsel_engine.problem import Problem
from varsel_engine.targets.glm.normal import GlmTarget

_SHARED, _TRIAL_SHARED, _ACROSS, _WHOLE, _ZEROS = range(5)
_U, _V, _TRIAL, _NOISE, _OWN_V, _VALUES = range(6)


class Parts(NamedTuple):
    """A state is η followed by the shared part of θ."""

    origin: Floats
    """The state at u = 0 with no terms in."""
    system: Floats
    """[U | 0], where the shared part moves by U⁻¹u."""
    precision: Floats
    """The shared part's, in the prior."""
    effects: Floats
    """By column of x: how the state moves with the slab's part, in units of that part's prior sd."""
    scale: Floats
    centre: Floats


class Chain(NamedTuple):
    gamma: Flags
    columns: Ints
    system: Floats
    states: Floats
    work: Floats
    """_V is by column of x, and _OWN_V by the model's columns."""


def _parts(target: GlmTarget, shared: Shared) -> Parts:
    data, count = target.data, len(shared.mean)
    scale, own = target.added_sd, data.columns[:count]
    effects = np.hstack([data.columns[target.base :] - shared.slopes.T @ own, -shared.slopes.T])
    effects *= scale[:, None]
    origin, system = np.append(data.offset + shared.mean @ own, shared.mean), np.pad(shared.root, ((0, 0), (0, 1)))
    centre = target.prior.mean[target.base :] / scale
    return Parts(
        origin,
        np.ascontiguousarray(system),
        target.prior.spike[:count] ** -2,
        np.ascontiguousarray(effects),
        scale,
        centre,
    )


def sampler(problem: Problem) -> Sampler:
    target, rules = glm_target(problem), problem.space.rules
    require_room(80 * target.layout.size**2, "so many coefficients", "use fewer terms", under_way=True)
    shared, width = integrate_shared(target), len(target.data.columns)
    surrogate, parts = surrogate_of_slab(target, shared), _parts(target, shared)
    jumps = moves.jumps_per_draw(problem.design)

    def init(chain: int, rng: np.random.Generator) -> tuple[Chain, JumpState]:
        states = np.zeros((_ZEROS + 1, len(parts.origin)))
        states[_SHARED] = parts.origin
        work = np.zeros((_VALUES + 1, width))
        own = Chain(
            moves.first_model(problem, chain, rng), np.arange(width), np.zeros((width, width + 1)), states, work
        )
        return own, moves.new_jump_state(surrogate, rules, jumps)

    usual = min(float(problem.space.implied.inclusion @ np.diff(target.starts)), 12 * np.diff(target.starts).mean())

    def seconds_at(terms: float, states: object = ()) -> float:
        columns = terms * np.diff(target.starts).mean()
        own = (jumps + 4) * (target.data.pass_seconds(2 * columns) + factor_seconds(columns) / 2)
        return float(
            own
            + target.data.pass_seconds(2 * len(shared.mean))
            + 3e-10 * len(shared.mean) ** 2
            + moves.proposal_seconds(surrogate, columns)
        )

    fixed, seconds = (target.data.compiled, parts, surrogate, rules), seconds_at(usual / np.diff(target.starts).mean())
    return Sampler(
        init, _step, fixed, seconds, width, False, acceptance_rate=moves.acceptance_rate, seconds_at=seconds_at
    )


@routine
def _factor(surrogate: Surrogate, chain: Chain, gamma: Flags) -> int:
    """Lists the model's columns of x, leaves [U | c] for the slab's part U⁻¹(c + v), and returns their number."""
    columns, system, width = chain.columns, chain.system, 0
    for term in range(len(gamma)):
        for j in range(surrogate.starts[term], surrogate.starts[term + 1] if gamma[term] else 0):
            columns[width] = j
            width += 1
    for i in range(width):
        own = surrogate.matrix[columns[i]]
        for j in range(i, width):
            system[i, j] = own[columns[j]]
        system[i, width] = own[-1]
    cholesky(system, width)
    return width


@routine
def _log_weight(data: CompiledLikelihood, parts: Parts, chain: Chain, shared: Floats, v: Floats) -> float:
    """The log posterior of (u, v) in the factored model, without the model's prior and less v's standard normal."""
    whole, values, total = chain.states[_WHOLE], chain.work[_VALUES], 0.0
    unwhiten(chain.system, v, values)
    copy(whole, shared)
    for i in range(len(v)):
        add_scaled(whole, parts.effects[chain.columns[i]], values[i])
        total += 0.5 * (v[i] ** 2 - (values[i] - parts.centre[chain.columns[i]]) ** 2) - math.log(chain.system[i, i])
    theta = whole[len(data.offset) :]
    for j in range(len(theta)):
        total -= 0.5 * parts.precision[j] * theta[j] ** 2
    return total + log_likelihood(data, whole)


@inline
def _renew(
    data: CompiledLikelihood, parts: Parts, chain: Chain, v: Floats, of_u: bool, now: float, rng: np.random.Generator
) -> float:
    """An elliptical slice step on u, or on v. Takes and returns the log weight."""
    states, work, origin, length = chain.states, chain.work, parts.origin, len(data.offset)
    z = work[_U, : len(parts.precision)] if of_u else v
    trial, across = work[_TRIAL, : len(z)], work[_NOISE, : len(z)]
    draw_across(z, across, rng)
    if of_u:
        unwhiten(parts.system, across, states[_ACROSS, length:])
        predict(data.columns, states[_ZEROS], states[_ACROSS, length:], states[_ACROSS, :length])
    level = now + normal_over_t(z) + 0.5 * of_u * dot(z, z) + math.log(rng.random())
    bracket = first_bracket(rng)
    shared, moved = states[_SHARED], states[_TRIAL_SHARED]
    for _ in range(MOST_SHRINKS):
        point_on_ellipse(z, across, bracket, trial)
        cosine, sine, direction = math.cos(bracket[0]), math.sin(bracket[0]), states[_ACROSS]
        for i in range(len(origin) if of_u else 0):
            moved[i] = origin[i] + cosine * (shared[i] - origin[i]) + sine * direction[i]
        tried = _log_weight(data, parts, chain, moved if of_u else shared, v if of_u else trial)
        if tried + normal_over_t(trial) + 0.5 * of_u * dot(trial, trial) > level:
            copy(z, trial)
            copy(shared[: len(origin) * of_u], moved)
            return tried
        bracket = shrunk(bracket, rng)
    return now


@kernel
def _step(
    data: CompiledLikelihood,
    parts: Parts,
    surrogate: Surrogate,
    rules: Rules,
    state: tuple[Chain, JumpState],
    rng: np.random.Generator,
    block: Block,
) -> None:
    chain, jump = state
    gamma, columns, shared, every_v, own_v = (
        chain.gamma,
        chain.columns,
        chain.states[_SHARED],
        chain.work[_V],
        chain.work[_OWN_V],
    )
    width = _factor(surrogate, chain, gamma)
    for draw in range(len(block.gamma)):
        for i in range(width):
            own_v[i] = every_v[columns[i]]
        current = _log_weight(data, parts, chain, shared, own_v[:width])
        for part in range(0 if width else 1, 2):
            current = _renew(data, parts, chain, own_v[:width], part == 1, current, rng)
        for j in range(len(parts.scale)):
            every_v[j] = rng.standard_normal()
        for i in range(width):
            every_v[columns[i]] = own_v[i]
        for move in range(moves_in_draw(jump.tuning)):
            rest_of_ratio, weight = propose(surrogate, rules, jump, gamma, move, rng), current
            if rest_of_ratio > -math.inf and differs(gamma, jump.gamma):
                width = _factor(surrogate, chain, jump.gamma)
                for i in range(width):
                    own_v[i] = every_v[columns[i]]
                weight = _log_weight(data, parts, chain, shared, own_v[:width])
            if accept_or_reject(jump, gamma, move, rest_of_ratio + weight - current, block.chance[draw], rng):
                current = weight
        width = _factor(surrogate, chain, gamma)
        _record(parts, chain, width, block.beta[draw])
        copy(block.gamma[draw], gamma)


@inline
def _record(parts: Parts, chain: Chain, width: int, theta: Floats) -> None:
    own_v, values, count = chain.work[_OWN_V, :width], chain.work[_VALUES], len(parts.precision)
    for i in range(width):
        own_v[i] = chain.work[_V, chain.columns[i]]
    unwhiten(chain.system, own_v, values)
    fill(theta, 0.0)
    copy(theta[:count], chain.states[_SHARED, -count:])
    for i in range(width):
        column = chain.columns[i]
        add_scaled(theta[:count], parts.effects[column, -count:], values[i])
        theta[len(theta) - len(parts.scale) + column] += parts.scale[column] * values[i]
