"""What the samplers that draw a linear model's coefficients share: the data, the state and the conditionals."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.design import by_column, column_starts
from varsel_engine.methods.sampler import Sampler
from varsel_engine.methods.starts import dispersed_model, unsupported_sizes
from varsel_engine.numerics.jit import inline, routine
from varsel_engine.numerics.linear import cholesky, copy, dot, draw_normal
from varsel_engine.numerics.vectors import add_one
from varsel_engine.problem import Problem
from varsel_engine.targets.linear.normal import NormalTarget
from varsel_engine.targets.linear.nuisance import NoisePrior, own_noise_density

_MOST_BLOCK_COLUMNS = 2000


class LinearData(NamedTuple):
    """The last observation encodes a proper intercept prior, with the variance σ² + intercept_extra (∞ if flat)."""

    columns: Floats
    """Columns by observations."""
    y: Floats
    rest: float
    intercept_extra: float
    dof: float
    noise: NoisePrior
    starts: Ints
    gram: Floats
    """Cross-products of the columns and y, without the last observation. Empty for a sampler that draws no blocks."""


class GibbsState(NamedTuple):
    gamma: Flags
    beta: Floats
    """The coefficients in the model; 0 for a term that is exactly out."""
    variance: Floats
    order: Ints
    latent: Floats
    """A value for each column, which each sampler puts to its own use."""
    residual: Floats
    work: Floats
    """Rows long enough for a value by column or by observation."""
    system: Floats
    precision: Floats
    """The prior precision of the correlated coefficients that are in; empty unless the sampler needs it."""


def linear_target(problem: Problem) -> NormalTarget:
    return cast(NormalTarget, problem.target)


def unsupported_reason(
    problem: Problem, *, blocks: bool, bounds: bool = False, correlation: bool = False
) -> str | None:
    """The keywords say whether the sampler draws all coefficients at once, and what else it can handle."""
    prior = linear_target(problem).prior
    if prior.bounded.any() and not bounds:
        return "it cannot keep coefficients within bounds"
    if prior.correlation is not None and not correlation:
        return "it needs coefficients that are independent in the prior"
    if blocks and len(prior.slab) > _MOST_BLOCK_COLUMNS:
        return f"it draws all coefficients at once, which is limited to {_MOST_BLOCK_COLUMNS:,} columns"
    return unsupported_sizes(problem)


def linear_data(problem: Problem, *, blocks: bool) -> LinearData:
    target = linear_target(problem)
    data, (row, value, extra) = target.data, target.base.intercept_observation()
    proper = math.isfinite(extra)
    return LinearData(
        np.ascontiguousarray(np.vstack([data.x, row * proper]).T),
        np.append(data.y, value * proper),
        data.rest,
        extra,
        float(target.dof),
        target.noise,
        column_starts(problem.design),
        data.gram if blocks else np.zeros((0, 0)),
    )


def linear_state(
    problem: Problem, data: LinearData, block_width: int, chain: int, rng: np.random.Generator, correlated: bool = False
) -> GibbsState:
    target, columns = linear_target(problem), len(data.columns)
    gamma = dispersed_model(problem, chain, rng)
    beta = np.clip(0.0, target.prior.lower, target.prior.upper) * by_column(problem.design, gamma)
    return GibbsState(
        gamma,
        beta,
        np.array([target.starting_variance(chain)]),
        problem.space.rules.movable.copy(),
        np.zeros(columns),
        data.y - beta @ data.columns,
        np.zeros((5, max(columns, len(data.y)))),
        np.zeros((block_width, block_width + 1)),
        np.zeros((columns * correlated, columns * correlated)),
    )


def gibbs_sampler(
    init: Callable[[int, np.random.Generator], GibbsState],
    step: Callable[..., None],
    fixed: tuple[Any, ...],
    seconds: float,
) -> Sampler:
    """A sampler whose first fixed argument is the `LinearData`, and whose draws carry over only γ, β and σ²."""
    data: LinearData = fixed[0]

    def take_over(state: GibbsState, variance: float) -> None:
        state.variance[0], state.residual[:] = variance, data.y - state.beta @ data.columns

    return Sampler(init, step, fixed, seconds, len(data.columns), take_over=take_over)


def prior_precision(problem: Problem) -> Floats:
    """R⁻¹."""
    prior = linear_target(problem).prior
    return np.eye(len(prior.slab)) if prior.correlation is None else np.linalg.inv(prior.correlation).astype(float)


def block_seconds(data: LinearData) -> float:
    columns = len(data.columns)
    return 5e-7 + 8e-8 * columns + 3e-9 * columns**2 + 2.5e-11 * columns**3


@inline
def weighted_dot(data: LinearData, left: Floats, right: Floats, variance: float) -> float:
    last = len(data.y) - 1
    return dot(left[:last], right) / variance + left[last] * right[last] / (variance + data.intercept_extra)


@inline
def noise_odds(data: LinearData, others: int, variance: float) -> float:
    return own_noise_density(data.noise, others + 1, 1 / variance) - own_noise_density(data.noise, others, 1 / variance)


@routine
def set_residual(data: LinearData, beta: Floats, residual: Floats) -> None:
    copy(residual, data.y)
    for column in range(len(beta)):
        if beta[column] != 0:
            add_one(residual, data.columns[column], -beta[column])


@routine
def draw_variance(data: LinearData, state: GibbsState, size: int, rng: np.random.Generator) -> None:
    """Also brings the residual up to date."""
    set_residual(data, state.beta, state.residual)
    last, dof = len(data.y) - 1, data.dof + data.noise.more_nu[size]
    squares = data.rest + data.noise.squares[size] + dot(state.residual[:last], state.residual)
    if data.intercept_extra < math.inf:
        # The last residual is the intercept plus noise; draw the noise's part.
        share = state.variance[0] / (state.variance[0] + data.intercept_extra)
        squares += (share * state.residual[last] + math.sqrt(share * data.intercept_extra) * rng.standard_normal()) ** 2
        dof += 1
    state.variance[0] = 0.5 * squares / rng.standard_gamma(0.5 * dof)


@routine
def draw_all_coefficients(
    data: LinearData,
    precision: Floats,
    state: GibbsState,
    used: Floats,
    centre: Floats,
    inverse_sd: Floats,
    rng: np.random.Generator,
) -> None:
    """Into `state.latent`. The prior is N(centre, D R D), and a column enters the likelihood where `used` is 1."""
    size, last, variance, edge = len(state.latent), len(data.y) - 1, state.variance[0], state.latent
    centred = True
    for j in range(size):
        edge[j] = used[j] * data.columns[j, last]
        centred &= centre[j] == 0
    for i in range(size):
        row, gram, prior = state.system[i, i:size], data.gram[i, i:], precision[i, i:]
        later_used, later_edge, later_inverse = used[i:], edge[i:], inverse_sd[i:]
        by_gram, by_edge, by_prior = used[i] / variance, edge[i] / (variance + data.intercept_extra), inverse_sd[i]
        for j in range(len(row)):
            row[j] = (
                by_gram * gram[j] * later_used[j] + by_edge * later_edge[j] + by_prior * prior[j] * later_inverse[j]
            )
        pull, whole = 0.0, precision[i]
        for j in range(0 if centred else size):
            pull += whole[j] * centre[j] * inverse_sd[j]
        state.system[i, size] = by_gram * data.gram[i, size] + by_edge * data.y[last] + by_prior * pull
    cholesky(state.system, size)
    draw_normal(state.system, size, state.latent, rng)
