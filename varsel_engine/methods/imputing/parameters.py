"""Given a completed table: a model's weight, and draws of its coefficients, the noise and g.

The coefficients are θ = U⁻¹(c + u), from the quadratic approximation with the current precision 1/σ² and g.
"""

import math
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.likelihoods.compiled import CompiledLikelihood, predict, with_derivatives
from varsel_engine.models.rules import Rules, model_size
from varsel_engine.numerics.elliptical import (
    MOST_SHRINKS,
    draw_across,
    first_bracket,
    normal_over_t,
    point_on_ellipse,
    shrunk,
)
from varsel_engine.numerics.jit import inline, routine
from varsel_engine.numerics.linear import cholesky, copy, dot, fill, unwhiten, whiten
from varsel_engine.priors.g_priors import FIXED
from varsel_engine.targets.g_integral import Mixing, least_g, log_density
from varsel_engine.targets.linear.nuisance import NoisePrior, own_noise_density

THETA, TRIAL, U, EVERY_U, LINEAR, _VALUES, _ACROSS, _TRIAL_U = range(8)
"""Rows of `Chain.work`. U is by the model's entries of θ, and EVERY_U by all of them."""
NOW, TRIED = range(2)
PRECISION, LOG_G, DRAWS, _FIT, _TRIED_FIT, _CONSTANT, _G = range(7)
"""Places in `Chain.numbers`. LOG_G is scaled by the least g that the model's width allows."""


class Model(NamedTuple):
    information: Floats
    starts: Ints
    mean: Floats
    inverse_sd: Floats
    """Inverse prior sds by entry of θ: the spike's, which is infinite for a point mass, and then the slab's."""
    gram: Floats
    """X'X under a g-prior, whose precision is this over g σ². Otherwise empty."""
    mixing: Mixing
    noise: NoisePrior
    has_noise: bool


class Chain(NamedTuple):
    gamma: Flags
    columns: Ints
    inverse_sd: Floats
    """The inverse prior sd of each of the model's entries of θ."""
    system: Floats
    work: Floats
    eta: Floats
    numbers: Floats


def new_chain(gamma: Flags, start: Floats, length: int) -> Chain:
    width = len(start)
    work, numbers = np.zeros((_TRIAL_U + 1, width)), np.array([1.0, 3.0, 0, 0, 0, 0, 0])
    work[THETA] = start
    return Chain(
        gamma, np.arange(width), np.zeros(width), np.zeros((width, width + 1)), work, np.zeros((2, length)), numbers
    )


@inline
def g_at(mixing: Mixing, columns: int, log_g: float) -> float:
    least = least_g(mixing, columns)
    return mixing.a if mixing.density == FIXED else least + (1 + least) * math.exp(log_g)


@routine
def factor(model: Model, rules: Rules, chain: Chain, gamma: Flags) -> int:
    """Lists the model's entries of θ, leaves [U | c], and returns their number."""
    columns, system, numbers, base, width = chain.columns, chain.system, chain.numbers, model.starts[0], 0
    size, precision = model_size(rules, gamma), numbers[PRECISION]
    constant = own_noise_density(model.noise, size, precision)
    for term in range(-1, len(gamma)):
        inverse_sd = model.inverse_sd[1 if term < 0 or gamma[term] else 0]
        for j in range(0 if term < 0 else model.starts[term], model.starts[term + 1]):
            if inverse_sd[j] < math.inf:
                columns[width], chain.inverse_sd[width], width = j, inverse_sd[j], width + 1
                constant += math.log(inverse_sd[j]) if inverse_sd[j] > 0 else 0.0
    if len(model.gram):
        numbers[_G], slopes = g_at(model.mixing, width - base, numbers[LOG_G]), columns[base:width]
        for i in range(len(slopes)):
            for j in range(i, len(slopes)):
                system[i, j] = model.gram[slopes[i], slopes[j]] * precision / numbers[_G]
        cholesky(system, len(slopes))
        for i in range(len(slopes)):
            constant += math.log(system[i, i])
    for i in range(width):
        own, prior = columns[i], chain.inverse_sd[i] ** 2
        for j in range(i, width):
            system[i, j] = model.information[own, columns[j]] * precision
            system[i, j] += model.gram[own, columns[j]] * precision / numbers[_G] if len(model.gram) else 0.0
        system[i, i] += prior
        system[i, width] = chain.work[LINEAR, own] * precision + prior * model.mean[own]
    cholesky(system, width)
    for i in range(width):
        constant -= math.log(system[i, i])
    numbers[_CONSTANT] = constant
    return width


@inline
def _g_squares(model: Model, columns: Ints, theta: Floats) -> float:
    total = 0.0
    for j in columns[: len(columns) if len(model.gram) else 0]:
        total += theta[j] * dot(model.gram[j], theta)
    return total


@routine
def try_point(data: CompiledLikelihood, model: Model, chain: Chain, u: Floats) -> float:
    """Makes TRIAL the factored model's point at u. Returns its log posterior, less u's standard normal density."""
    trial, values, numbers, eta = chain.work[TRIAL], chain.work[_VALUES], chain.numbers, chain.eta[TRIED]
    unwhiten(chain.system, u, values)
    fill(trial, 0.0)
    total = numbers[_CONSTANT]
    for i in range(len(u)):
        trial[chain.columns[i]] = values[i]
        total += 0.5 * (u[i] ** 2 - ((values[i] - model.mean[chain.columns[i]]) * chain.inverse_sd[i]) ** 2)
    predict(data.columns, data.offset, trial, eta)
    numbers[_TRIED_FIT] = with_derivatives(data, eta, data.response[:0])
    squares = _g_squares(model, chain.columns[: len(u)], trial) / numbers[_G] if len(model.gram) else 0.0
    total += numbers[PRECISION] * (numbers[_TRIED_FIT] - 0.5 * squares) - 0.5 * eta[-1] ** 2
    return total if total < math.inf else -math.inf


@inline
def keep_trial(chain: Chain) -> None:
    copy(chain.work[THETA], chain.work[TRIAL])
    copy(chain.eta[NOW], chain.eta[TRIED])
    chain.numbers[_FIT] = chain.numbers[_TRIED_FIT]


@routine
def draw_coefficients(
    data: CompiledLikelihood, model: Model, chain: Chain, width: int, rng: np.random.Generator
) -> float:
    """An elliptical slice step in the factored model, which leaves U. Returns the log weight, as `try_point` does."""
    u, trial, across = chain.work[U, :width], chain.work[_TRIAL_U, :width], chain.work[_ACROSS]
    for i in range(width):
        across[i] = chain.work[THETA, chain.columns[i]]
    whiten(chain.system, across, u)
    now = try_point(data, model, chain, u)
    keep_trial(chain)
    draw_across(u, across, rng)
    level = now + normal_over_t(u) + math.log(rng.random())
    bracket = first_bracket(rng)
    for _ in range(MOST_SHRINKS):
        point_on_ellipse(u, across, bracket, trial)
        tried = try_point(data, model, chain, trial)
        if tried + normal_over_t(trial) > level:
            keep_trial(chain)
            copy(u, trial)
            return tried
        bracket = shrunk(bracket, rng)
    return now


@routine
def draw_scales(model: Model, rules: Rules, chain: Chain, rows: int, rng: np.random.Generator) -> None:
    """The precision by Gibbs, and g by Metropolis steps."""
    numbers, theta, mixing, width, g = chain.numbers, chain.work[THETA], model.mixing, 0, 0.0
    for term in range(len(chain.gamma) if len(model.gram) else 0):
        for j in range(model.starts[term], model.starts[term + 1] if chain.gamma[term] else 0):
            chain.columns[width], width = j, width + 1
    squares, now = _g_squares(model, chain.columns[:width], theta), -math.inf
    for step in range((1 if mixing.density == FIXED else 4) if len(model.gram) else 0):
        log_g = numbers[LOG_G] + (step > 0) * 3 * rng.standard_normal() / math.sqrt(width + 1)
        new = g_at(mixing, width, log_g)
        tried = (
            log_g + log_density(mixing, width, new) - 0.5 * (width * math.log(new) + numbers[PRECISION] * squares / new)
        )
        if step == 0 or tried - now > math.log(rng.random()):
            numbers[LOG_G], now, g = log_g, tried, new
    if model.has_noise:
        size = model_size(rules, chain.gamma)
        nu = model.noise.nu + model.noise.more_nu[size]
        rate = model.noise.squares[size] - 2 * numbers[_FIT] + (squares / g if width else 0.0)
        numbers[PRECISION] = 2 * rng.standard_gamma(0.5 * (rows + nu + width)) / max(rate, 1e-12)
