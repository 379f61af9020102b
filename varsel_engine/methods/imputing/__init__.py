"""Samples the gaps along with the model and its coefficients, in any family (Yang, Belin and Boscardin, 2005).

Given the completed table, models move by delayed acceptance, as in `glm.moves`. The quadratic keeps the information of
the design's own filled table, and takes its slope from each completed one.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from varsel_engine.base import Floats
from varsel_engine.design.gaps.joint import joint_seconds
from varsel_engine.likelihoods.compiled import CompiledLikelihood, predict, with_derivatives
from varsel_engine.methods.glm import moves
from varsel_engine.methods.glm.laplace import factor_seconds
from varsel_engine.methods.glm.moves import JumpState, accept_or_reject, differs, moves_in_draw, propose
from varsel_engine.methods.glm.surrogate import Surrogate, clear, integrate_shared, remainder, surrogate_of_slab
from varsel_engine.methods.imputing import parameters
from varsel_engine.methods.imputing.gaps import Cells, draw_gaps, new_cells
from varsel_engine.methods.imputing.parameters import (
    DRAWS,
    EVERY_U,
    LINEAR,
    NOW,
    PRECISION,
    THETA,
    TRIED,
    Chain,
    Model,
    U,
)
from varsel_engine.methods.sampler import Block, Sampler, record
from varsel_engine.methods.starts import unsupported_sizes
from varsel_engine.models.rules import Rules
from varsel_engine.numerics.jit import inline, kernel
from varsel_engine.numerics.linear import dot
from varsel_engine.problem import Problem
from varsel_engine.targets.glm.imputed import ImputedTarget

_DRAWS_PER_FILL = 3


class Pilot(NamedTuple):
    theta: Floats
    linear: Floats
    """The quadratic's linear part, less the rows' score."""
    to_surrogate: Floats
    """The surrogate's last column is this times the linear part, plus `shift`."""
    shift: Floats


State = tuple[CompiledLikelihood, Cells, Chain, Surrogate, JumpState, Floats]


def unsupported_reason(problem: Problem, name: str) -> str | None:
    return unsupported_sizes(problem, swaps=True) if name == "collapsed" else "it cannot fill in gaps"


def _model_and_surrogate(target: ImputedTarget) -> tuple[Model, Surrogate, Pilot]:
    (information, linear), prior, base, shared = target.quadratic, target.prior, target.base, integrate_shared(target)
    surrogate, scale, gram = surrogate_of_slab(target, shared), target.added_sd, np.zeros((0, 0))
    with np.errstate(divide="ignore"):
        inverse_sd = 1 / np.array([prior.spike, prior.slab])
    if target.has_g:
        matrix, own = remainder(target, shared)
        inverse_sd[1, base:], scale = 0, own**-0.5
        # The small ridge gives collinear terms a proper prior.
        gram = np.pad(matrix[:, :-1] + np.diag(1e-6 * own), (base, 0))
        scaled = np.column_stack([gram[base:, base:] * scale, matrix[:, -1]]) * scale[:, None]
        surrogate = surrogate._replace(matrix=np.ascontiguousarray(scaled), weight=0.0)
    to_surrogate = np.eye(len(scale), len(linear), base)
    to_surrogate[:, : len(shared.mean)] -= shared.slopes.T
    to_surrogate *= scale[:, None]
    data, theta = target.data, target.pilot
    rest = information @ theta - data.columns[:, -1] * (data.offset[-1] + theta @ data.columns[:, -1])
    model = Model(
        information, target.starts, prior.mean, inverse_sd, gram, target.mixing, target.noise, target.has_noise
    )
    return model, surrogate, Pilot(theta, rest, to_surrogate, surrogate.matrix[:, -1] - to_surrogate @ linear)


def sampler(problem: Problem) -> Sampler:
    target, rules = cast(ImputedTarget, problem.target), problem.space.rules
    (model, surrogate, pilot), data = _model_and_surrogate(target), target.data.compiled
    (width, length), cells = data.columns.shape, new_cells(problem.design, target)

    def init(chain: int, rng: np.random.Generator) -> State:
        own = surrogate._replace(matrix=surrogate.matrix.copy(), constant=surrogate.constant.copy())
        derivatives = np.zeros((1 + length - data.response.shape[1], length))
        state = parameters.new_chain(moves.first_model(problem, chain, rng), pilot.theta, length)
        columns, jump = data.columns.copy(), moves.new_jump_state(own, rules)
        return data._replace(columns=columns), new_cells(problem.design, target), state, own, jump, derivatives

    usual = width if target.is_mixture else (width + target.base) / 2
    per_gap = 1e-7 + 6e-8 * target.design.family.cost * max(len(problem.design.family.ancillary) + 1, 1)
    fill = (
        joint_seconds(cells.joint, cells.table)
        + per_gap * len(cells.table.gaps)
        + 2 * target.data.pass_seconds(2 * width)
    )
    seconds = fill / _DRAWS_PER_FILL + (moves.JUMPS_PER_DRAW + 3) * (
        target.data.pass_seconds(usual) + factor_seconds(usual)
    )
    fixed, seconds = (model, pilot, rules), seconds + moves.proposal_seconds(surrogate)
    return Sampler(init, _step, fixed, seconds, width, target.has_noise, acceptance_rate=moves.acceptance_rate)


@inline
def _expand_again(
    data: CompiledLikelihood, pilot: Pilot, chain: Chain, surrogate: Surrogate, derivatives: Floats
) -> None:
    linear = chain.work[LINEAR]
    predict(data.columns, data.offset, pilot.theta, chain.eta[TRIED])
    with_derivatives(data, chain.eta[TRIED], derivatives)
    for j in range(len(linear)):
        linear[j] = pilot.linear[j] + dot(data.columns[j], derivatives[0])
    for j in range(len(pilot.shift)):
        surrogate.matrix[j, -1] = pilot.shift[j] + dot(pilot.to_surrogate[j], linear)


@kernel
def _step(model: Model, pilot: Pilot, rules: Rules, state: State, rng: np.random.Generator, block: Block) -> None:
    data, cells, chain, surrogate, jump, derivatives = state
    gamma, numbers, u, every_u = chain.gamma, chain.numbers, chain.work[U], chain.work[EVERY_U]
    for draw in range(len(block.gamma)):
        if numbers[DRAWS] % _DRAWS_PER_FILL == 0:
            if numbers[DRAWS]:
                draw_gaps(data, cells, chain.work[THETA], chain.eta[NOW], numbers[PRECISION], rng)
            _expand_again(data, pilot, chain, surrogate, derivatives)
            clear(jump.swept)
        numbers[DRAWS] += 1
        width = parameters.factor(model, rules, chain, gamma)
        current = parameters.draw_coefficients(data, model, chain, width, rng)
        for j in range(len(every_u)):
            every_u[j] = rng.standard_normal()
        for i in range(width):
            every_u[chain.columns[i]] = u[i]
        # The surrogate may not depend on the current model, so it takes g at a middling width.
        g = parameters.g_at(model.mixing, len(surrogate.constant) // 3, numbers[parameters.LOG_G])
        for j in range(len(surrogate.constant) if len(model.gram) else 0):
            surrogate.constant[j] = -0.5 * math.log1p(g)
        for move in range(moves_in_draw(jump.tuning)):
            rest_of_ratio, weight = propose(surrogate, rules, jump, gamma, move, rng), current
            if rest_of_ratio > -math.inf and differs(gamma, jump.gamma):
                width = parameters.factor(model, rules, chain, jump.gamma)
                for i in range(width):
                    u[i] = every_u[chain.columns[i]]
                weight = parameters.try_point(data, model, chain, u[:width])
            if accept_or_reject(jump, gamma, move, rest_of_ratio + weight - current, block.chance[draw], rng):
                parameters.keep_trial(chain)
                current = weight
        parameters.draw_scales(model, rules, chain, len(cells.table.values), rng)
        record(block, draw, gamma, chain.work[THETA], 1 / numbers[PRECISION])
