"""One run of a comparison, with a record of how its answer moved as it spent CPU time."""

import logging
import math
import threading
from typing import NamedTuple

from varsel_engine.analysis import Analysis
from varsel_engine.base import limits
from varsel_engine.base.arrays import Floats
from varsel_engine.base.errors import VarselError
from varsel_engine.design import Design
from varsel_engine.methods.registry import chosen_method
from varsel_engine.posterior.posterior import Posterior
from varsel_engine.problem import Problem, build_problem
from varsel_engine.run import Run

# A point is recorded whenever the draws have grown by a quarter, which spaces the points evenly on a log scale.
_FIRST_DRAWS, _GROWTH = 50, 1.25
USUAL_CPU_SECONDS = 15.0
"""A sampler that was given no number of draws stops here, so that one slow method cannot hold up the comparison."""


class Point(NamedTuple):
    cpu_seconds: float
    inclusion: Floats
    mcse: Floats


class ComparedRun:
    """One thread calls `advance`, and any may read. A run that is refused or fails keeps the reason in `error`."""

    def __init__(self, design: Design, analysis: Analysis) -> None:
        self.asked = self.analysis = analysis
        """`analysis` also has the default prior filled in."""
        self.length = 1
        """In multiples of the usual draws. It may be raised at any time, and the draws so far are kept."""
        self.method = analysis.method
        self.problem: Problem | None = None
        self.posterior: Posterior | None = None
        self.error: str | None = None
        self.points: tuple[Point, ...] = ()
        self.progress = 0.0
        self.begun = False
        """False until the first time slice, which may compile, is over."""
        self._run: Run | None = None
        self._next_point = _FIRST_DRAWS
        self._drawn = 0
        self._usual_draws: int | None = None
        # A superseded job may still be in its last time slice when the next one starts.
        self._lock = threading.Lock()
        try:
            self.problem = build_problem(design, analysis)
            self.analysis = self.problem.analysis
            self.method = chosen_method(self.problem)
        except VarselError as error:
            self.error = str(error)

    @property
    def done(self) -> bool:
        """Whether nothing is left to do: it has finished, or failed."""
        posterior = self.posterior
        finished = posterior is not None and posterior.done and posterior.draws >= self._wanted_draws
        return finished or self.out_of_time or self.error is not None

    @property
    def out_of_time(self) -> bool:
        posterior = self.posterior
        return posterior is not None and posterior.cpu_seconds >= self._cpu_limit

    @property
    def _cpu_limit(self) -> float:
        return math.inf if self.asked.draws else self.length * USUAL_CPU_SECONDS

    @property
    def _wanted_draws(self) -> int:
        return min(self.length * (self._usual_draws or 0), limits.MAX_DRAWS)

    def advance(self) -> None:
        with self._lock:
            try:
                if self.problem and not self.done:
                    self._take_turn(self.problem)
            except VarselError as error:
                self.error = str(error)
            except MemoryError:
                self.error = "The computer ran out of memory. Use fewer terms, rows or chains."
            except Exception:
                logging.getLogger(__name__).exception("A run of a comparison failed")
                self.error = "This run hit a fault in varsel; the server's log has the details. Try another method."
            self.begun = True

    def _take_turn(self, problem: Problem) -> None:
        run = self._run = self._run or Run(problem)
        if self._wanted_draws > (run.planned_draws or 0):
            run.lengthen(self._wanted_draws)
        run.advance(max(self._next_point - self._drawn, 1))
        # The automatic method settles on its usual number of draws only as it reaches them.
        if run.done and not self._usual_draws:
            self._usual_draws = run.planned_draws
        at_usual_length = run.planned_draws and self._usual_draws in (None, run.planned_draws)
        self.progress = run.progress / (self.length if at_usual_length else 1)
        if posterior := run.snapshot():
            self._drawn = posterior.draws
            if run.done or self._drawn >= self._next_point or posterior.cpu_seconds >= self._cpu_limit:
                self._next_point = int(self._drawn * _GROWTH)
                self.points += (Point(posterior.cpu_seconds, posterior.estimate.inclusion, posterior.estimate.mcse),)
            self.posterior = posterior
