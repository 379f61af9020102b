"""The sampler for tables with more coefficients than rows, where no one quadratic suits all the probable models.

Every model that is proposed gets its own fit, which is quick because such models are small. Score tests at the current
fit say which of the thousands of terms are worth proposing. A term that is in is always proposed for removal, and the
score test at the fit without it gives the chance of the reverse move.

Under BIC and the g-priors a fit gives the model's weight. Under a normal prior it gives a normal approximation, and a
move keeps the standardized coefficients u, so that the approximation affects the mixing and not the answer.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from varsel_engine.base import Flags, Floats
from varsel_engine.likelihoods.compiled import CompiledLikelihood, log_likelihood
from varsel_engine.likelihoods.fit import RIDGE
from varsel_engine.methods.glm.coefficients import glm_target
from varsel_engine.methods.sampler import Block, Sampler
from varsel_engine.methods.starts import dispersed_model
from varsel_engine.models.rules import Rules, model_size, prior_odds, term_odds
from varsel_engine.numerics.elementary import exp
from varsel_engine.numerics.elliptical import (
    MOST_SHRINKS,
    draw_across,
    first_bracket,
    normal_over_t,
    point_on_ellipse,
    shrunk,
)
from varsel_engine.numerics.jit import inline, kernel, routine
from varsel_engine.numerics.linear import add_scaled, copy, fill, unwhiten, whiten
from varsel_engine.priors.g_priors import FIXED
from varsel_engine.problem import Problem
from varsel_engine.targets import g_integral
from varsel_engine.targets.glm.fits import GlmFitTarget
from varsel_engine.targets.glm.maximum import (
    LOG_LIKELIHOOD,
    RANK,
    THETA,
    Fitter,
    Scratch,
    Weighing,
    factor_curvature,
    log_weight,
    maximise,
    new_scratch,
    predict_from,
    without_pilot,
)
from varsel_engine.targets.glm.normal import GlmTarget
from varsel_engine.targets.overlap import Overlap

MOST_COEFFICIENTS = 1000
"""The most coefficients in one model, under a normal prior."""
_MOST_TERMS_AT_START = 10
_GAIN_PER_STATISTIC, _LOG_GENEROSITY = 0.6, 0.7
"""A score test understates a strong effect, so terms are proposed somewhat more often than it suggests."""
_SPIKES_AT_ONCE, _PATIENCE = 4, 3.0
_THETA, _TRIAL, _EVERY_U, _U, _TRIAL_U, _ACROSS, _VALUES, _TERM_ODDS = range(8)
_SLOPE, _WEIGHT, _ETA, _TRIAL_ETA, _ALONG, _SIDEWAYS = range(6)


class WidePrior(NamedTuple):
    is_normal: bool
    mean: Floats
    precision: Floats
    """This and `mean` are by entry of θ. For a term they are those of what the slab adds to the spike."""
    cost: Floats
    """By term, roughly what being in takes off the log evidence."""
    spikes: Floats
    """`Spikes.columns`."""
    weighing: Weighing


class Chain(NamedTuple):
    gamma: Flags
    data: CompiledLikelihood
    """The likelihood, with the spikes in its offset."""
    scratch: Scratch
    summary: Floats
    by_entry: Floats
    """_THETA, _TRIAL and _EVERY_U are by entry of θ, _TERM_ODDS by term, and the rest by the fitted model's entries."""
    by_row: Floats
    """_SLOPE and _WEIGHT are the derivatives at the current model's fit."""
    spikes: Floats
    has_started: Flags


def expected_coefficients(problem: Problem) -> float:
    expected = float(problem.space.implied.inclusion @ np.diff(problem.target.starts))
    return min(expected, problem.target.most_columns or math.inf)


def _prior_and_fitter(target: GlmTarget) -> tuple[WidePrior, Fitter]:
    data, widths = target.data, np.diff(target.starts)
    if target.algebra == "fits":
        target = cast(GlmFitTarget, target)
        rank = min(2, target.most_coefficients - 1)
        smaller, larger = target.log_weights(np.array([[0, 0, 12.0, rank], [0, 0, 12.0, rank + 1]]))
        cost, no_spikes = max(smaller - larger, 0) * widths, np.zeros((0, len(data.offset)))
        return WidePrior(False, np.zeros(0), np.zeros(0), cost, no_spikes, target.weighing), target.fitter
    precision, flat = np.append(target.prior.slab[: target.base], target.added_sd) ** -2, data.null_start()
    information = _null_information(target)
    cost = np.add.reduceat(np.log1p(information * target.added_sd**2) / 2, target.starts[:-1] - target.base)
    unused = Weighing(g_integral.mixing(FIXED, 1, 1, g_integral.KNOWN_VARIANCE, 1, 0.5), 0.0)
    fitter = without_pilot(flat, precision, -1.0, target.starts, MOST_COEFFICIENTS, Overlap())
    return WidePrior(True, target.prior.mean, precision, cost, target.spikes.columns, unused), fitter


def _null_information(target: GlmTarget) -> float:
    """Roughly, the information about one standardized coefficient."""
    weights = target.data.row_derivatives(target.data.null_start())[1]
    return float(np.mean(target.data.columns[target.base :: 50, : len(weights)] ** 2 @ weights))


def spike_share(target: GlmTarget) -> float:
    """The spikes' variance along one column, over that of its estimate. Above 1 they hold the model in place."""
    return float((target.prior.spike[target.base :] ** 2).sum()) / len(target.data.places) * _null_information(target)


def sampler(problem: Problem) -> Sampler:
    target = glm_target(problem)
    (prior, fitter), data, size = _prior_and_fitter(target), target.data.compiled, target.layout.size
    widths = np.diff(target.starts)
    room = (fitter.most_columns - int(problem.space.forced @ widths)) // int(widths.max())
    most_terms = min(_MOST_TERMS_AT_START, problem.design.n_rows // 10, max(room, 0))

    def init(chain: int, rng: np.random.Generator) -> Chain:
        gamma, own = dispersed_model(problem, chain, rng, most_terms), data._replace(offset=data.offset.copy())
        arrays = np.zeros(4), np.zeros((8, size)), np.zeros((6, len(data.offset))), np.zeros(len(prior.spikes))
        return Chain(gamma, own, new_scratch(data, fitter), *arrays, np.zeros(1, dtype=bool))

    def seconds_at(terms: float, states: object = ()) -> float:
        """Two passes over all columns, a few fits for each term that is in, and the spikes."""
        width, likelihood = target.base + terms * float(widths.mean()), target.data
        work = 2 * width + width**2 / 2 + 10 * width * (not data.is_row_sum)
        fit = 5e-6 + 1e-9 * size + 10 * likelihood.pass_seconds(work) + 1e-9 * width**3
        passes = 2 * size * (3e-8 + 4e-10 * len(data.offset))
        return passes + 3 * (terms + 1) * fit + len(prior.spikes) * likelihood.pass_seconds(6)

    fixed, seconds = (
        (prior, fitter, problem.space.rules),
        seconds_at(min(expected_coefficients(problem) / widths.mean(), 12)),
    )
    beta_width = size + len(prior.spikes) if prior.is_normal else 0
    return Sampler(init, _step, fixed, seconds, beta_width, False, patience=_PATIENCE, seconds_at=seconds_at)


@inline
def _score_evidence(prior: WidePrior, fitter: Fitter, columns: Floats, derivatives: Floats, term: int) -> float:
    """A rough log Bayes factor for adding the term to the model at whose fit these are the derivatives."""
    slope, weight, total = derivatives[0], derivatives[1], -prior.cost[term]
    for j in range(fitter.starts[term], fitter.starts[term + 1]):
        column, score, information = columns[j], 0.0, 0.0
        for i in range(len(slope)):
            score, information = score + slope[i] * column[i], information + weight[i] * column[i] * column[i]
        total += _GAIN_PER_STATISTIC * score * score / (abs(information) + fitter.ridge[j] + RIDGE)
    return total


@routine
def _log_weight_at(prior: WidePrior, fitter: Fitter, chain: Chain, u: Floats) -> float:
    """The log posterior of u in the model last fitted, less u's standard normal. Leaves θ in _TRIAL, and its η."""
    scratch, theta, values, total = chain.scratch, chain.by_entry[_TRIAL], chain.by_entry[_VALUES], 0.0
    unwhiten(scratch.system, u, values)
    for i in range(len(u)):
        j = scratch.columns[i]
        theta[j] = scratch.by_column[THETA, j] + values[i]
        total += 0.5 * (u[i] ** 2 - prior.precision[j] * (theta[j] - prior.mean[j]) ** 2)
        total += math.log((math.sqrt(prior.precision[j]) if j >= fitter.starts[0] else 1.0) / scratch.system[i, i])
    predict_from(chain.data, scratch.columns[: len(u)], theta, chain.by_row[_TRIAL_ETA])
    return total + log_likelihood(chain.data, chain.by_row[_TRIAL_ETA])


@routine
def _weigh(prior: WidePrior, fitter: Fitter, chain: Chain) -> float:
    """Fits the model `gamma`, and returns its log weight without the model's prior."""
    scratch = chain.scratch
    maximise(chain.data, fitter, scratch, chain.gamma, chain.summary)
    if not prior.is_normal or chain.summary[LOG_LIKELIHOOD] == -math.inf:
        return log_weight(prior.weighing, chain.summary)
    width = fitter.starts[0] + int(chain.summary[RANK])
    factor_curvature(chain.data, fitter.ridge, scratch, width, len(scratch.derivatives) - 2)
    u = chain.by_entry[_U, :width]
    for i in range(width):
        u[i] = chain.by_entry[_EVERY_U, scratch.columns[i]]
    return _log_weight_at(prior, fitter, chain, u)


@routine
def _keep(prior: WidePrior, fitter: Fitter, chain: Chain) -> None:
    """Makes the model last weighed the current one."""
    copy(chain.by_row[_SLOPE], chain.scratch.derivatives[0])
    copy(chain.by_row[_WEIGHT], chain.scratch.derivatives[1])
    if prior.is_normal:
        copy(chain.by_row[_ETA], chain.by_row[_TRIAL_ETA])
        for j in chain.scratch.columns[: fitter.starts[0] + int(chain.summary[RANK])]:
            chain.by_entry[_THETA, j] = chain.by_entry[_TRIAL, j]


@inline
def _fresh_u(fitter: Fitter, chain: Chain, term: int, rng: np.random.Generator) -> None:
    for j in range(fitter.starts[term], fitter.starts[term + 1]):
        chain.by_entry[_EVERY_U, j] = rng.standard_normal()


@routine
def _renew_coefficients(prior: WidePrior, fitter: Fitter, chain: Chain, rng: np.random.Generator) -> float:
    """An elliptical slice step on u, in the model last fitted. Returns the log weight."""
    scratch, work, width = chain.scratch, chain.by_entry, fitter.starts[0] + int(chain.summary[RANK])
    u, trial, across, columns = work[_U, :width], work[_TRIAL_U, :width], work[_ACROSS, :width], scratch.columns
    # The spikes have moved the fit since θ was drawn. A chain starts at the mode.
    for i in range(width):
        across[i] = work[_THETA, columns[i]] - scratch.by_column[THETA, columns[i]] if chain.has_started[0] else 0.0
    whiten(scratch.system, across, u)
    draw_across(u, across, rng)
    level, bracket = (
        _log_weight_at(prior, fitter, chain, u) + normal_over_t(u) + math.log(rng.random()),
        first_bracket(rng),
    )
    for _ in range(MOST_SHRINKS):
        point_on_ellipse(u, across, bracket, trial)
        if _log_weight_at(prior, fitter, chain, trial) + normal_over_t(trial) > level:
            copy(u, trial)
            break
        bracket = shrunk(bracket, rng)
    for i in range(width):
        work[_EVERY_U, columns[i]] = u[i]
    chain.has_started[0] = True
    return _log_weight_at(prior, fitter, chain, u)


@routine
def _renew_spikes(prior: WidePrior, chain: Chain, rng: np.random.Generator) -> None:
    """Elliptical slice steps under their prior, a few variables at a time, with θ held fixed."""
    eta, trial, along, sideways = (
        chain.by_row[_ETA],
        chain.by_row[_TRIAL_ETA],
        chain.by_row[_ALONG],
        chain.by_row[_SIDEWAYS],
    )
    now = log_likelihood(chain.data, eta)
    for first in range(0, len(chain.spikes), _SPIKES_AT_ONCE):
        own = chain.spikes[first : first + _SPIKES_AT_ONCE]
        across = chain.by_entry[_ACROSS, : len(own)]
        fill(along, 0.0)
        fill(sideways, 0.0)
        for k in range(len(own)):
            across[k] = rng.standard_normal()
            add_scaled(along, prior.spikes[first + k], own[k])
            add_scaled(sideways, prior.spikes[first + k], across[k])
        level, bracket = now + math.log(rng.random()), first_bracket(rng)
        for _ in range(MOST_SHRINKS):
            cosine, sine = math.cos(bracket[0]), math.sin(bracket[0])
            for i in range(len(eta)):
                trial[i] = eta[i] + (cosine - 1) * along[i] + sine * sideways[i]
            tried = log_likelihood(chain.data, trial)
            if tried > level:
                for i in range(len(eta)):
                    chain.data.offset[i], eta[i] = chain.data.offset[i] + (trial[i] - eta[i]), trial[i]
                point_on_ellipse(own, across, bracket, own)
                now = tried
                break
            bracket = shrunk(bracket, rng)


@inline
def _random_term_in(rules: Rules, gamma: Flags, rng: np.random.Generator) -> int:
    found, count = -1, 0
    for term in rules.movable:
        if gamma[term]:
            count += 1
            found = term if rng.random() * count < 1 else found
    return found


@inline
def _replacement(
    prior: WidePrior, fitter: Fitter, rules: Rules, chain: Chain, leaving: int, rng: np.random.Generator
) -> tuple[int, float]:
    """Draws a term by the score tests at the fit without `leaving`. Also returns the log ratio of the two proposals."""
    gamma, odds, total = chain.gamma, chain.by_entry[_TERM_ODDS], 0.0
    for term in rules.movable:
        odds[term], log_odds = 0.0, term_odds(rules, gamma, term)
        if not gamma[term] and log_odds > -math.inf:
            evidence = _score_evidence(prior, fitter, chain.data.columns, chain.scratch.derivatives, term)
            odds[term] = exp(min(evidence + log_odds, 100.0))
        if term != leaving:
            total += odds[term]
    left, entering, rest = rng.random() * total, -1, 0.0
    for term in rules.movable:
        if term != leaving and entering < 0 and odds[term] > left:
            entering = term
        elif term != leaving:
            left, rest = left - odds[term], rest + odds[term]
    if entering < 0:
        return entering, -math.inf
    return entering, math.log(odds[leaving] / (rest + odds[leaving])) - math.log(odds[entering] / total)


@kernel
def _step(prior: WidePrior, fitter: Fitter, rules: Rules, chain: Chain, rng: np.random.Generator, block: Block) -> None:
    gamma, columns, size = chain.gamma, chain.data.columns, model_size(rules, chain.gamma)
    for draw in range(len(block.gamma)):
        current = _weigh(prior, fitter, chain)
        if prior.is_normal:
            current = _renew_coefficients(prior, fitter, chain, rng)
        _keep(prior, fitter, chain)
        for term in rules.movable:
            was_in = gamma[term]
            odds, block.chance[draw, term] = prior_odds(rules, gamma, term, size - was_in), was_in
            if not abs(odds) < math.inf:
                continue
            if not was_in:
                proposal = min(
                    _score_evidence(prior, fitter, columns, chain.by_row, term) + odds + _LOG_GENEROSITY, 0.0
                )
                if not rng.random() < exp(proposal):
                    continue
                _fresh_u(fitter, chain, term, rng)
            gamma[term] = not was_in
            weight = _weigh(prior, fitter, chain)
            if was_in:
                evidence = _score_evidence(prior, fitter, columns, chain.scratch.derivatives, term)
                proposal = min(evidence + odds + _LOG_GENEROSITY, 0.0)
            log_ratio = weight - current + (proposal - odds if was_in else odds - proposal)
            # Both models may be impossible, if rounding has let a collinear one be the start.
            accept = 1.0 * was_in if math.isnan(log_ratio) else math.exp(min(log_ratio, 0.0))
            block.chance[draw, term] = 1 - accept if was_in else accept
            if rng.random() < accept:
                current, size = weight, size + (-1 if was_in else 1)
                _keep(prior, fitter, chain)
            else:
                gamma[term] = was_in
        leaving = _random_term_in(rules, gamma, rng)
        odds = term_odds(rules, gamma, leaving) if leaving >= 0 else math.inf
        if odds < math.inf:
            gamma[leaving] = False
            _weigh(prior, fitter, chain)
            entering, log_ratio = _replacement(prior, fitter, rules, chain, leaving, rng)
            if entering >= 0:
                _fresh_u(fitter, chain, entering, rng)
                log_ratio, gamma[entering] = log_ratio + term_odds(rules, gamma, entering) - odds, True
                gamma[entering] = math.log(rng.random()) < log_ratio + _weigh(prior, fitter, chain) - current
                if gamma[entering]:
                    _keep(prior, fitter, chain)
            gamma[leaving] = entering < 0 or not gamma[entering]
        copy(block.gamma[draw], gamma)
        if prior.is_normal:
            _renew_spikes(prior, chain, rng)
            theta = block.beta[draw]
            copy(theta[: len(prior.mean)], chain.by_entry[_THETA])
            copy(theta[len(prior.mean) :], chain.spikes)
            for term in range(len(gamma)):
                for j in range(fitter.starts[term], 0 if gamma[term] else fitter.starts[term + 1]):
                    theta[j] = 0.0
