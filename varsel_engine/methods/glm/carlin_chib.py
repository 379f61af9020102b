"""Carlin & Chib's sampler (Dellaportas et al. §2.1).

Unless one is stated, a model's pseudoprior is a t about its Laplace approximation. With few models, coefficients are
drawn for each, and the next model from among them all. With more, a neighbour is proposed and only its are drawn.
"""

import math

import numpy as np

from varsel_engine.base import Flags, Floats
from varsel_engine.likelihoods.compiled import CompiledLikelihood
from varsel_engine.methods.glm import coefficients, indicators
from varsel_engine.methods.glm.coefficients import SPARE, THETA, TRIAL_U, Chain, U, keep_trial, try_point
from varsel_engine.methods.glm.laplace import LaplacePosterior, factor, laplace_posterior, list_model
from varsel_engine.methods.linear.carlin_chib import drawn_together
from varsel_engine.methods.pilot_run import Independent, stated_pseudoprior
from varsel_engine.methods.sampler import Block, Sampler, record
from varsel_engine.models.rules import Rules, log_prior
from varsel_engine.numerics.elementary import logistic
from varsel_engine.numerics.elliptical import T_DOF
from varsel_engine.numerics.jit import kernel, routine
from varsel_engine.numerics.linear import copy, dot, inverse_seconds, unwhiten, whiten
from varsel_engine.problem import Problem


def sampler(problem: Problem) -> Sampler:
    target, space = coefficients.glm_target(problem), problem.space
    models = drawn_together(space)
    # Excluded coefficients are never drawn, so any pseudoprior will do for them.
    laplace = laplace_posterior(target, (target.prior.mean, target.prior.slab))
    per_model = coefficients.draw_seconds(problem) + inverse_seconds(len(laplace.correlation))
    seconds = per_model * (1 + 0.7 * (len(models) or len(space.rules.movable)))
    fixed = (target.data.compiled, laplace, stated_pseudoprior(problem, indicators.kuo_mallick), space.rules, models)

    def init(chain: int, rng: np.random.Generator) -> tuple[Chain, Flags]:
        state = coefficients.new_chain(problem, chain, rng)
        return state, state.gamma.copy()

    return Sampler(init, _step, fixed, seconds, len(target.data.columns), False)


@routine
def _draw_pseudoprior(stated: Independent, chain: Chain, u: Floats, rng: np.random.Generator) -> None:
    if len(stated.mean):
        for i, column in enumerate(chain.columns[: len(u)]):
            chain.work[SPARE, i] = stated.mean[column] + stated.sd[column] * rng.standard_normal()
        whiten(chain.system, chain.work[SPARE], u)
        return
    scale = math.sqrt(0.5 * T_DOF / rng.standard_gamma(0.5 * T_DOF))
    for i in range(len(u)):
        u[i] = scale * rng.standard_normal()


@routine
def _over_pseudoprior(stated: Independent, chain: Chain, u: Floats) -> float:
    """The log density of the Laplace approximation, less that of the pseudoprior."""
    width = len(u)
    if len(stated.mean):
        unwhiten(chain.system, u, chain.work[SPARE])
        total = -0.5 * dot(u, u)
        for i, column in enumerate(chain.columns[:width]):
            total += math.log(chain.system[i, i] * stated.sd[column])
            total += 0.5 * ((chain.work[SPARE, i] - stated.mean[column]) / stated.sd[column]) ** 2
        return total
    constant = math.lgamma(0.5 * T_DOF) - math.lgamma(0.5 * (T_DOF + width)) + 0.5 * width * math.log(0.5 * T_DOF)
    return coefficients.normal_over_t(u) + constant


@kernel
def _step(
    data: CompiledLikelihood,
    laplace: LaplacePosterior,
    stated: Independent,
    rules: Rules,
    models: Flags,
    state: tuple[Chain, Flags],
    rng: np.random.Generator,
    block: Block,
) -> None:
    chain, other = state
    gamma, together = chain.gamma, len(models) > 0
    for draw in range(len(block.gamma)):
        width, evidence, excess = coefficients.draw_coefficients(data, laplace, chain, rng)
        # The log weight of the current model; or, among all models, the total of those seen so far.
        held = log_prior(rules, gamma) + evidence + excess + _over_pseudoprior(stated, chain, chain.work[U, :width])
        chance, current = block.chance[draw], -1
        for model in range(len(models)):
            same = True
            for term in rules.movable:
                same &= models[model, term] == gamma[term]
            current = model if same else current
        for term in rules.movable:
            chance[term] = gamma[term]
        for move in range(len(models) if together else len(rules.movable)):
            copy(other, models[move] if together else gamma)
            if not together:
                # At random, since a fixed order of moves that are always accepted would cycle.
                term = rules.movable[int(rng.random() * len(rules.movable))]
                other[term] = not other[term]
            weight = log_prior(rules, other)
            if move == current or weight == -math.inf:
                continue
            width = list_model(laplace, other, chain.side, chain.columns)
            weight += factor(laplace, chain.side, chain.columns[:width], chain.system, chain.scratch)
            u = chain.work[TRIAL_U, :width]
            _draw_pseudoprior(stated, chain, u, rng)
            weight += try_point(data, laplace, chain, width) + _over_pseudoprior(stated, chain, u)
            # Taking each model with its share of the running total picks one in proportion to all the weights.
            accept = logistic(weight - held) if together else math.exp(min(weight - held, 0.0))
            taken = rng.random() < accept
            if taken:
                keep_trial(chain, width)
                copy(gamma, other)
            if together:
                held = np.logaddexp(held, weight)
            elif taken:
                held = weight
            for term in rules.movable:
                chance[term] = chance[term] + accept * (other[term] - chance[term]) if together else gamma[term]
        record(block, draw, gamma, chain.work[THETA], 1.0)
