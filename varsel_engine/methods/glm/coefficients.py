"""What the samplers share: a chain's state, and a draw of its coefficients given the model.

The draw is an elliptical slice step about the Laplace approximation, and usually evaluates the likelihood once.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.likelihoods.compiled import CompiledLikelihood, log_likelihood_at
from varsel_engine.methods.glm.laplace import (
    LaplacePosterior,
    factor,
    factor_seconds,
    list_model,
    quadratic_at,
)
from varsel_engine.methods.starts import dispersed_model
from varsel_engine.numerics.elliptical import (
    MOST_SHRINKS,
    draw_across,
    first_bracket,
    normal_over_t,
    point_on_ellipse,
    shrunk,
)
from varsel_engine.numerics.jit import routine
from varsel_engine.numerics.linear import copy, fill, unwhiten, whiten
from varsel_engine.problem import Problem
from varsel_engine.targets.glm.normal import GlmTarget

THETA, LATENT, TRIAL, VALUES, U, TRIAL_U, SPARE = range(7)
"""Rows of `Chain.work`. THETA enters the likelihood, and LATENT also has the excluded coefficients. TRIAL is a proposed
THETA. The others are in the order of `Chain.columns`: VALUES is TRIAL, and U and TRIAL_U are whitened coefficients."""
NOW, TRIED = range(2)
"""Rows of `Chain.eta` and `Chain.log_likelihood`."""


class Chain(NamedTuple):
    gamma: Flags
    order: Ints
    side: Ints
    """By column: 1 if its term is in, and 0 if out."""
    columns: Ints
    work: Floats
    system: Floats
    eta: Floats
    log_likelihood: Floats
    scratch: Floats
    """Scratch space for `dependence`."""


def glm_target(problem: Problem) -> GlmTarget:
    return cast(GlmTarget, problem.target)


def new_chain(problem: Problem, chain: int, rng: np.random.Generator) -> Chain:
    target, gamma = glm_target(problem), dispersed_model(problem, chain, rng)
    width = len(target.data.columns)
    work = np.zeros((SPARE + 1, width))
    work[THETA] = work[LATENT] = target.mode(gamma)
    side, eta = np.ones(width, dtype=np.int64), np.tile(target.data.offset + work[THETA] @ target.data.columns, (2, 1))
    log_likelihood = np.full(2, target.data.log_saturated - target.data.half_deviance(work[THETA]))
    order, system = problem.space.rules.movable.copy(), np.zeros((width, width + 1))
    scratch = np.zeros((len(target.prior.correlation_or_empty) + 2, len(target.prior.correlation_or_empty)))
    return Chain(gamma, order, side, np.arange(width), work, system, eta, log_likelihood, scratch)


def usual_width(problem: Problem) -> float:
    target = glm_target(problem)
    if target.is_mixture or target.prior.correlation is not None:
        return float(target.starts[-1])
    return target.base + float(problem.space.implied.inclusion @ np.diff(target.starts))


def draw_seconds(problem: Problem) -> float:
    """The time for one draw of the coefficients."""
    width = usual_width(problem)
    return factor_seconds(width) + 1.5 * glm_target(problem).data.pass_seconds(width)


@routine
def try_point(data: CompiledLikelihood, laplace: LaplacePosterior, chain: Chain, width: int) -> float:
    """Makes TRIAL the point at TRIAL_U. Returns how far the log likelihood exceeds the quadratic there."""
    _, _, side, columns, work, system, eta, log_likelihood, _ = chain
    trial, is_mixture = work[TRIAL], laplace.is_mixture
    unwhiten(system, work[TRIAL_U, :width], work[VALUES])
    fill(trial, 0.0)
    for i in range(width):
        trial[columns[i]] = work[VALUES, i] if is_mixture or side[columns[i]] else 0.0
    log_likelihood[TRIED] = log_likelihood_at(data, trial, eta[TRIED])
    return log_likelihood[TRIED] - quadratic_at(laplace.information, laplace.linear, columns[:width], trial)


@routine
def keep_trial(chain: Chain, width: int) -> None:
    _, _, _, columns, work, _, eta, log_likelihood, _ = chain
    for i in range(width):
        work[LATENT, columns[i]], work[U, i] = work[VALUES, i], work[TRIAL_U, i]
    copy(work[THETA], work[TRIAL])
    copy(eta[NOW], eta[TRIED])
    log_likelihood[NOW] = log_likelihood[TRIED]


@routine
def draw_coefficients(
    data: CompiledLikelihood, laplace: LaplacePosterior, chain: Chain, rng: np.random.Generator
) -> tuple[int, float, float]:
    """Returns the number of columns listed, the quadratic's log evidence, and the log likelihood's excess over it."""
    gamma, _, side, columns, work, system, _, log_likelihood, scratch = chain
    width = list_model(laplace, gamma, side, columns)
    evidence = factor(laplace, side, columns[:width], system, scratch)
    u, trial, across = work[U, :width], work[TRIAL_U, :width], work[SPARE]
    for i in range(width):
        across[i] = work[LATENT, columns[i]]
    whiten(system, across, u)
    excess = log_likelihood[NOW] - quadratic_at(laplace.information, laplace.linear, columns[:width], work[THETA])

    draw_across(u, across, rng)
    level = excess + normal_over_t(u) + math.log(rng.random())
    bracket = first_bracket(rng)
    for _ in range(MOST_SHRINKS):
        point_on_ellipse(u, across, bracket, trial)
        tried = try_point(data, laplace, chain, width)
        if tried + normal_over_t(trial) > level:
            keep_trial(chain, width)
            return width, evidence, tried
        bracket = shrunk(bracket, rng)
    return width, evidence, excess
