"""Runs several chains of any sampler in short time slices. Each has its own random stream, so only the seed matters."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from varsel_engine.base import Caution, workers
from varsel_engine.methods import monte_carlo
from varsel_engine.methods.clock import TURN_SECONDS, Clocked
from varsel_engine.methods.estimate import Estimate, Sample
from varsel_engine.methods.sampler import Block, Sampler, draw_block
from varsel_engine.methods.tally import Record, Tally
from varsel_engine.problem import Problem

SHORTEST_WARM_UP = 100
_USUAL_DRAWS = (200, 500, 1000, 2000, 5000, 10_000, 20_000)
_SECONDS_PER_CHAIN, _MOST_SECONDS_PER_CHAIN = 0.5, 5.0
_AUTOMATIC_SECONDS, _WANTED_ERROR = 7.0, 0.015
"""Under `auto` a run goes on until it is this precise, or has used so much of one core by its sampler's estimate."""
_LEAST_ACCEPTANCE = 0.02
_BLOCK_CELLS = 2**18
_MOST_THINNED, _MOST_THINNED_CELLS = 2048, 8_000_000


def default_draws(seconds_per_draw: float, automatic: bool) -> int:
    """About half a second's worth. A run that will not lengthen itself takes 1,000, if they cost a few seconds."""
    at_least = 0 if automatic else min(1000, _MOST_SECONDS_PER_CHAIN / seconds_per_draw)
    wanted = max(_SECONDS_PER_CHAIN / seconds_per_draw, at_least)
    return max(draws for draws in _USUAL_DRAWS if draws <= max(wanted, _USUAL_DRAWS[0]))


class Chains(Clocked):
    turn_seconds = TURN_SECONDS

    def __init__(self, make_sampler: Callable[[Problem], Sampler], problem: Problem) -> None:
        self._problem, analysis = problem, problem.analysis
        # A single chain cannot show that it is stuck, so an extra one runs from the opposite start, for diagnosis only.
        count = max(analysis.chains, 2)
        self._rngs = np.random.default_rng(analysis.seed).spawn(count)
        with self.timed():
            self._sampler = sampler = make_sampler(problem)
            self._states = [sampler.init(chain, rng) for chain, rng in enumerate(self._rngs)]
        automatic = analysis.method == "auto" and not analysis.draws
        usual = default_draws(sampler.seconds_per_draw, automatic)
        affordable = int(sampler.patience * min(_AUTOMATIC_SECONDS / count / sampler.seconds_per_draw, 10 * usual))
        self._most_draws = affordable if automatic else 0
        self.round_seconds = count * sampler.seconds_per_draw
        """The time for one draw of every chain, by the sampler's own estimate."""
        self.planned = analysis.draws or usual
        # The warm-up does not depend on the plan, so that a run made longer equals one that was long from the start.
        self.warm_up = min(max(default_draws(sampler.seconds_per_draw, False) // 20, SHORTEST_WARM_UP), 500)
        self._tallies = self._empty_tallies()
        self._taken, self._seconds_per_draw = 0, sampler.seconds_per_draw

    def _empty_tallies(self) -> list[Tally]:
        design = self._problem.design
        kept = min(
            _MOST_THINNED, _MOST_THINNED_CELLS // (len(self._states) * design.rows.x.shape[1] * design.n_equations)
        )
        return [Tally(len(design.terms), self._sampler.beta_width, 2 * max(kept // 2, 16)) for _ in self._states]

    def discard_draws(self) -> None:
        """Count those so far as warm-up, and go on to the planned number from here."""
        self.warm_up, self._tallies = self._taken, self._empty_tallies()

    @property
    def progress(self) -> float:
        return self._taken / (self.warm_up + self.planned)

    def advance(self, draws: int | None = None) -> None:
        if not self._taken:
            # Compiles, or loads, outside the clock.
            self._tallies[0].add(self._fill_block(0, 0))
        rounds = -(-len(self._states) // workers.worker_count())
        # The speed has not been measured before the first time slice, so that one is always short.
        steps = max(1, int((self.turn_seconds if self._taken else TURN_SECONDS) / rounds / self._seconds_per_draw))
        warming = max(self.warm_up - self._taken, 0)
        steps = min(steps, self.warm_up + self.planned - self._taken, warming + (draws or steps))
        before = self.cpu_seconds
        self.run_timed(partial(self._run_chain, steps=steps), range(len(self._states)))
        self._taken += steps
        measured = (self.cpu_seconds - before) / (steps * len(self._states))
        self._seconds_per_draw = max(measured, self._seconds_per_draw / 4)
        if self.progress >= 1 and self.planned < self._most_draws:
            self._lengthen_if_imprecise()

    def _lengthen_if_imprecise(self) -> None:
        with self.timed():
            estimate = self.estimate()
        assert estimate is not None
        if (excess := estimate.mcse.max() / _WANTED_ERROR) > 1:
            self.planned = min(100 * math.ceil(self.planned * min(1.2 * excess**2, 2) / 100), self._most_draws)

    def _run_chain(self, chain: int, steps: int) -> None:
        longest = max(1, _BLOCK_CELLS // max(len(self._problem.design.terms), self._sampler.beta_width, 16))
        for start in range(self._taken, self._taken + steps, longest):
            block = self._fill_block(chain, min(longest, self._taken + steps - start))
            self._tallies[chain].add(Block._make(part[max(self.warm_up - start, 0) :] for part in block))

    def _fill_block(self, chain: int, length: int) -> Block:
        return draw_block(self._sampler, self._states[chain], self._rngs[chain], self._problem.space.forced, length)

    def estimate(self) -> Estimate | None:
        if self._taken <= self.warm_up:
            return None
        rules, with_extra_chain = self._problem.space.rules, [tally.record() for tally in self._tallies]
        records, stuck = with_extra_chain[: self._problem.analysis.chains], monte_carlo.stuck_terms(with_extra_chain)
        summary, errors = monte_carlo.chain_summary(records, stuck), np.zeros(len(stuck))
        errors[rules.movable] = monte_carlo.inclusion_errors(records, with_extra_chain, stuck)[rules.movable]
        sizes = np.mean([record.sizes[rules.uncounted :] for record in records], axis=0) / records[0].draws
        return Estimate(
            np.clip(summary.inclusion.mean(axis=0), 0, 1),
            errors,
            sizes,
            partial(monte_carlo.model_list, records, errors[stuck].min() / 2 if stuck.any() else 0.0),
            partial(_sample, self._problem, records, self._sampler.beta_width > 0, self._sampler.draws_variance),
            chains=summary,
            draws=records[0].draws,
            warnings=self._acceptance_warnings(),
        )

    def _acceptance_warnings(self) -> tuple[Caution, ...]:
        rate_of = self._sampler.acceptance_rate
        if rate_of is None or not any(rate_of(state) < _LEAST_ACCEPTANCE for state in self._states):
            return ()
        finding = (
            f"A chain accepted under {_LEAST_ACCEPTANCE:.0%} of its proposals, so the normal approximation that guides "
            "it does not suit these data."
        )
        return (Caution("low_acceptance", finding, "Look for extreme values or separation, or use fewer terms."),)


def _sample(problem: Problem, records: Sequence[Record], has_beta: bool, has_variance: bool) -> Sample:
    gamma, _, beta, variance = map(np.concatenate, zip(*(record.thinned for record in records), strict=True))
    rng = np.random.default_rng(problem.analysis.seed)
    drawn = problem.target.parameters(gamma, beta if has_beta else None, variance if has_variance else None, rng)
    return Sample(len(records), gamma, drawn)
