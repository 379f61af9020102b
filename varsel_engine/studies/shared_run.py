"""A run that several threads share: any may advance it, and any may read its latest snapshot."""

import threading
from collections.abc import Iterator
from dataclasses import replace

from varsel_engine.methods import chosen_method, exact_seconds
from varsel_engine.posterior import Posterior
from varsel_engine.problem import Problem
from varsel_engine.run import Run

_QUICK_EXACT_SECONDS = 5.0


def exact_is_quick(problem: Problem) -> bool:
    """Whether the exact answer is cheap enough to compute unasked, as a check on a sampler."""
    return exact_seconds(problem) < _QUICK_EXACT_SECONDS


class SharedRun:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        """The problem, whose analysis has the number of draws that `lengthen` last asked for."""
        self.method = chosen_method(problem)
        self.posterior: Posterior | None = None
        """The latest snapshot. None during the warm-up, and until an enumeration is complete."""
        self.progress = 0.0
        self.begun = False
        """Whether the first turn, which may compile, is over."""
        self._run: Run | None = None
        # A superseded job may still be in its last turn when the next one starts.
        self._lock = threading.Lock()

    @property
    def done(self) -> bool:
        """Whether `posterior` is the final answer, with every draw that has been asked for."""
        posterior = self.posterior
        return posterior is not None and posterior.done and posterior.analysis == self.problem.analysis

    @property
    def planned_draws(self) -> int | None:
        """Draws per chain. None for a method that does not sample, and before the first turn."""
        planned = self._run.planned_draws if self._run else None
        return planned and max(planned, self.problem.analysis.draws or 0)

    def lengthen(self, draws: int) -> None:
        """Plan `draws` per chain in all. The next turn goes on from the draws so far."""
        draws = max(draws, self.planned_draws or 0)
        self.problem = replace(self.problem, analysis=replace(self.problem.analysis, draws=draws))

    def advance(self, draws: int | None = None, snapshot: bool = True) -> None:
        """Take one short turn, of at most `draws` per chain. The last turn always takes a snapshot."""
        with self._lock:
            if self.done:
                return
            problem = self.problem
            run = self._run = self._run or Run(problem)
            if run.planned_draws and problem.analysis.draws:
                run.lengthen(problem.analysis.draws)
            run.problem = problem
            run.advance(draws)
            if snapshot or run.done:
                self.posterior = run.snapshot() or self.posterior
            self.progress = run.progress
            self.begun = True

    def turns(self) -> Iterator[float]:
        """Advance to the end, and yield the share done after each turn. Only the result is kept as a snapshot."""
        while not self.done:
            self.advance(snapshot=False)
            yield self.progress
