"""Casella & Moreno's independence sampler (§4): propose a size, then any model of that size.

A size's chance is its estimated posterior probability, plus a share that cools as 1/log t. The estimate begins with a
stratified sample and takes in every Bayes factor computed since.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.methods.sampler import Block, Sampler
from varsel_engine.methods.starts import dispersed_model
from varsel_engine.models.priors import log_choose
from varsel_engine.models.rules import Rules, log_prior, model_size
from varsel_engine.numerics.elementary import log_sum_exp
from varsel_engine.numerics.jit import kernel, routine
from varsel_engine.numerics.linear import copy, shuffle_first
from varsel_engine.problem import Problem
from varsel_engine.targets.linear.base import MOST_GRAM_COLUMNS, LinearTarget
from varsel_engine.targets.linear.evidence import NodeMatrices
from varsel_engine.targets.linear.single_models import Workspace, log_evidence, new_workspace
from varsel_engine.targets.overlap import Overlap, check_seconds

_FIRST_SAMPLE_PER_SIZE = 8
_MOST_MODEL_COLUMNS = 400


class Strata(NamedTuple):
    counts: Ints
    """The numbers of movable terms that a model may hold."""
    log_models: Floats
    forced: Flags
    overlap: Overlap


class SearchState(NamedTuple):
    gamma: Flags
    candidate: Flags
    order: Ints
    iteration: Ints
    log_weight: Floats
    log_sums: Floats
    tries: Floats
    proposal: Floats
    workspace: Workspace


def _widest_model(problem: Problem) -> int:
    widths = np.sort(np.diff(problem.target.starts))[::-1]
    return int(min(problem.target.most_columns or 0, widths[: problem.space.largest.sum()].sum()))


def unsupported_reason(problem: Problem) -> str | None:
    if problem.design.rows.x.shape[1] > MOST_GRAM_COLUMNS or _widest_model(problem) > _MOST_MODEL_COLUMNS:
        return f"it fits every model afresh, which is limited to {_MOST_MODEL_COLUMNS} of {MOST_GRAM_COLUMNS:,} columns"
    return None


def sampler(problem: Problem) -> Sampler:
    target, space = cast(LinearTarget, problem.target), problem.space
    at_nodes, rows = target.matrices_at_nodes(), _widest_model(problem) + 1
    counts, n_nodes = space.sizes - space.size(space.forced), at_nodes.matrix.shape[2]
    counts = counts[: max(1, np.searchsorted(counts, rows))]
    strata = Strata(counts, log_choose(len(space.rules.movable), counts), space.forced, target.overlap)

    def init(chain: int, rng: np.random.Generator) -> SearchState:
        gamma = dispersed_model(problem, chain, rng, 100)
        return SearchState(
            gamma,
            gamma.copy(),
            space.rules.movable.copy(),
            np.zeros(1, dtype=np.int64),
            np.zeros(1),
            np.full(len(counts), -np.inf),
            np.zeros(len(counts)),
            np.zeros(len(counts)),
            new_workspace(at_nodes, target.overlap, rows - 1),
        )

    def take_over(state: SearchState, variance: float) -> None:
        """The weights that the chain has learnt by size move with the weight of its current model."""
        weight = target.log_evidences(state.gamma[None])[0] + space.log_weights(state.gamma[None])[0]
        state.log_sums[:] += weight - state.log_weight[0]
        state.log_weight[0] = weight

    seconds = 5e-7 + 3e-8 * len(counts) + 6e-11 * rows**3 * n_nodes + check_seconds(target.overlap)
    return Sampler(init, _step, (at_nodes, strata, space.rules), seconds, draws_variance=False, take_over=take_over)


@routine
def _log_posterior(at_nodes: NodeMatrices, overlap: Overlap, rules: Rules, state: SearchState, gamma: Flags) -> float:
    prior = log_prior(rules, gamma)
    if prior == -math.inf:
        return prior
    return prior + log_evidence(at_nodes, overlap, state.workspace, gamma, model_size(rules, gamma))


@routine
def _try_model(
    at_nodes: NodeMatrices, strata: Strata, rules: Rules, state: SearchState, stratum: int, rng: np.random.Generator
) -> float:
    """Makes the candidate a random model of the stratum, and returns its log posterior weight."""
    copy(state.candidate, strata.forced)
    shuffle_first(state.order, strata.counts[stratum], rng)
    for term in state.order[: strata.counts[stratum]]:
        state.candidate[term] = True
    weight = _log_posterior(at_nodes, strata.overlap, rules, state, state.candidate)
    state.tries[stratum] += 1
    if weight > -math.inf:
        state.log_sums[stratum] = np.logaddexp(state.log_sums[stratum], weight)
    return weight


@routine
def _set_proposal(strata: Strata, state: SearchState) -> float:
    """Returns the total of the unnormalised chances."""
    proposal = state.proposal
    for stratum in range(len(proposal)):
        mean = state.log_sums[stratum] - math.log(state.tries[stratum])
        proposal[stratum] = max(mean + strata.log_models[stratum], -1e300)
    log_total, uniform_share, total = log_sum_exp(proposal), 1 / (len(proposal) * math.log(state.iteration[0] + 2)), 0.0
    for stratum in range(len(proposal)):
        proposal[stratum] = uniform_share + math.exp(proposal[stratum] - log_total)
        total += proposal[stratum]
    return total


@kernel
def _step(
    at_nodes: NodeMatrices, strata: Strata, rules: Rules, state: SearchState, rng: np.random.Generator, block: Block
) -> None:
    gamma, proposal = state.gamma, state.proposal
    for draw in range(len(block.gamma)):
        if state.iteration[0] == 0:
            state.log_weight[0] = _log_posterior(at_nodes, strata.overlap, rules, state, gamma)
            for attempt in range(_FIRST_SAMPLE_PER_SIZE * len(proposal)):
                _try_model(at_nodes, strata, rules, state, attempt % len(proposal), rng)
        left, new, old = rng.random() * _set_proposal(strata, state), 0, 0
        while new < len(proposal) - 1 and left >= proposal[new]:
            left -= proposal[new]
            new += 1
        held = model_size(rules, gamma) - model_size(rules, strata.forced)
        while strata.counts[old] != held:
            old += 1
        weight = _try_model(at_nodes, strata, rules, state, new, rng)
        # A model's chance of being proposed is its size's, divided by the number of models of that size.
        back_over_forth = math.log(proposal[old] / proposal[new]) + strata.log_models[new] - strata.log_models[old]
        accept = math.exp(min(weight - state.log_weight[0] + back_over_forth, 0.0)) if weight > -math.inf else 0.0
        for term in rules.movable:
            block.chance[draw, term] = accept * state.candidate[term] + (1 - accept) * gamma[term]
        if rng.random() < accept:
            copy(gamma, state.candidate)
            state.log_weight[0] = weight
        state.iteration[0] += 1
        copy(block.gamma[draw], gamma)
