"""Runs a linear sampler on dependent rows, by Metropolis steps in (ρ, φ) between its own draws.

The data pin down the variance within clusters far better than σ², which is the total. So a step in (ρ, φ) rescales σ²
as the full model's estimate of it changes.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from varsel_engine.methods.sampler import Block, Sampler, with_rules
from varsel_engine.models.rules import Rules
from varsel_engine.problem import Problem
from varsel_engine.targets.linear.dependent import DependentTarget
from varsel_engine.targets.linear.lattice import Node

_MOVE_SECONDS, _NODE_SECONDS, _MOST_DRAWS_PER_MOVE = 2.5e-4, 3e-3, 8
_LEAP_SHARE, _DOUBLE_STEP_SHARE = 0.1, 0.25


@dataclass
class DependentState:
    node: Node
    inner: Any
    draws: int = 0
    visited: set[Node] = field(default_factory=set)


def at_centre(problem: Problem) -> Problem:
    """The problem with (ρ, φ) fixed at the full model's best values."""
    return replace(problem, target=cast(DependentTarget, problem.target).central)


def sampler(problem: Problem, make_sampler: Callable[[Problem], Sampler]) -> Sampler:
    central = make_sampler(at_centre(problem))
    moves = _Moves(problem, make_sampler, central)
    fixed, width = (problem.space.rules,), central.beta_width + 2
    return Sampler(
        moves.init, moves.step, fixed, moves.seconds_at(), width, central.draws_variance, seconds_at=moves.seconds_at
    )


class _Moves:
    def __init__(self, problem: Problem, make_sampler: Callable[[Problem], Sampler], central: Sampler) -> None:
        self._problem, self._target = problem, cast(DependentTarget, problem.target)
        self._make_sampler, self._central, self._samplers = make_sampler, central, dict[Node, Sampler]()
        self.period = min(math.ceil(_MOVE_SECONDS / central.seconds_per_draw), _MOST_DRAWS_PER_MOVE)
        """The number of draws between moves, so that these take no more than about half of the time."""

    def seconds_at(self, terms_in: float = 0.0, states: Sequence[DependentState] = ()) -> float:
        """Each node that a chain visits must first be bound to the prior, which can cost more than the draws."""
        central, columns = self._central, self._target.starts[-1]
        own = central.seconds_per_draw
        if states and central.seconds_at:
            own = central.seconds_at(terms_in, [state.inner for state in states])
        nodes, draws = len({node for state in states for node in state.visited}), sum(each.draws for each in states)
        binding = nodes * (_NODE_SECONDS + 1e-6 * columns**2) / max(draws, 1)
        return float(own * (1 + 1 / self.period) + _MOVE_SECONDS / self.period + binding)

    def _sampler_at(self, node: Node) -> Sampler:
        if node not in self._samplers:
            self._samplers[node] = self._make_sampler(replace(self._problem, target=self._target.component(node)))
        return self._samplers[node]

    def init(self, chain: int, rng: np.random.Generator) -> DependentState:
        # The second chain starts with no terms in.
        node = self._target.seeds[chain == 1]
        return DependentState(node, self._sampler_at(node).init(chain, rng))

    def step(self, rules: Rules, state: DependentState, rng: np.random.Generator, block: Block) -> None:
        done = 0
        while True:
            length = min(self.period - state.draws % self.period, len(block.gamma) - done)
            rows, sampler = slice(done, done + length), with_rules(self._sampler_at(state.node), rules)
            part = Block(
                block.gamma[rows], block.chance[rows], np.empty((length, sampler.beta_width)), block.variance[rows]
            )
            sampler.step(*sampler.fixed, state.inner, rng, part)
            block.beta[rows, :-2], block.beta[rows, -2:] = part.beta, state.node
            done, state.draws = done + length, state.draws + length
            if length and state.draws % self.period == 0:
                self._move(state, part, rng)
            if done == len(block.gamma):
                return

    def _move(self, state: DependentState, drawn: Block, rng: np.random.Generator) -> None:
        target, start = self._target, state.node
        gamma, beta = drawn.gamma[-1], drawn.beta[-1] if self._central.beta_width else None
        relative = math.log(drawn.variance[-1]) - self._log_usual_variance(start)

        def variance_at(node: Node) -> float:
            return math.exp(relative + self._log_usual_variance(node))

        def log_density(node: Node) -> float:
            return target.log_weight(node) + target.component(node).log_density(gamma, beta, variance_at(node))

        current = log_density(start)
        for axis in target.lattice.axes:
            proposal = self._proposal(state.node, axis, rng)
            if proposal in target.lattice and (tried := log_density(proposal)) - current > math.log(rng.random()):
                state.node, current = proposal, tried
        if state.node != start:
            state.visited.add(state.node)
            take_over = self._sampler_at(state.node).take_over
            assert take_over is not None
            take_over(state.inner, variance_at(state.node))

    def _proposal(self, node: Node, axis: int, rng: np.random.Generator) -> Node:
        """A short step along the axis, or now and then the leap between the full and the empty model's nodes."""
        kind, sign, (full, empty) = rng.random(), 1 if rng.random() < 0.5 else -1, self._target.seeds
        if kind < _LEAP_SHARE:
            return node[0] + sign * (full[0] - empty[0]), node[1] + sign * (full[1] - empty[1])
        step = sign * (1 + (kind < _LEAP_SHARE + _DOUBLE_STEP_SHARE))
        return node[0] + step * (axis == 0), node[1] + step * (axis == 1)

    def _log_usual_variance(self, node: Node) -> float:
        data, spacing = self._target.component(node).data, self._central.variance_spacing
        value = math.log(data.total if self._target.central.data.fits_perfectly else data.rest)
        return round(value / spacing) * spacing if spacing else value
