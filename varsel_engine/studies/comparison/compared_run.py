"""One run of a comparison, with a record of how its answer moved as it spent CPU time."""

from typing import NamedTuple

from varsel_engine.analysis import Analysis
from varsel_engine.base import Floats, VarselError, explained, limits
from varsel_engine.design import Design
from varsel_engine.posterior import Posterior
from varsel_engine.problem import Problem, build_problem
from varsel_engine.studies.shared_run import SharedRun

# A checkpoint is recorded whenever the draws have grown by a quarter, which spaces them evenly on a log scale.
_FIRST_DRAWS, _GROWTH = 50, 1.25
USUAL_CPU_SECONDS = 15.0
"""A sampler that was given no number of draws stops here, so that one slow method cannot hold up the comparison."""


class Checkpoint(NamedTuple):
    cpu_seconds: float
    inclusion: Floats
    mcse: Floats


class ComparedRun:
    """A run that is refused or fails keeps the reason in `error`, and leaves the other runs going."""

    def __init__(self, design: Design, analysis: Analysis) -> None:
        self.asked = self.analysis = analysis
        """`asked` is the analysis as given, and `analysis` has the default prior filled in."""
        self.length = 1
        """The run's length in multiples of the usual draws. Raising it keeps the draws so far."""
        self.method = analysis.method
        self.problem: Problem | None = None
        self.error: str | None = None
        self.checkpoints: tuple[Checkpoint, ...] = ()
        self._run: SharedRun | None = None
        self._next_checkpoint = _FIRST_DRAWS
        # The automatic method settles on its usual number of draws only as it reaches them.
        self._usual_draws = 0
        try:
            self.problem = build_problem(design, analysis)
            self.analysis = self.problem.analysis
            self._run = SharedRun(self.problem)
            self.method = self._run.method
        except VarselError as error:
            self.error = str(error)

    @property
    def posterior(self) -> Posterior | None:
        return self._run.posterior if self._run else None

    @property
    def begun(self) -> bool:
        """Whether the first turn, which may compile, is over."""
        return bool(self._run and self._run.begun)

    @property
    def done(self) -> bool:
        """Whether the run has finished, failed or used up its CPU time."""
        if self.error is not None or (posterior := self.posterior) is None:
            return self.error is not None
        wanted = min(self.length * (self._usual_draws or posterior.draws), limits.MAX_DRAWS)
        out_of_time = not self.asked.draws and posterior.cpu_seconds >= self.length * USUAL_CPU_SECONDS
        return out_of_time or (posterior.done and posterior.draws >= wanted)

    @property
    def progress(self) -> float:
        if self.done or not self._run:
            return 1.0
        to_be_lengthened = self._run.planned_draws and not self._usual_draws
        return min(self._run.progress, 1.0) / (self.length if to_be_lengthened else 1)

    def advance(self) -> None:
        try:
            if self._run and not self.done:
                self._take_turn(self._run)
        except Exception as error:
            self.error = str(explained(error))

    def _take_turn(self, run: SharedRun) -> None:
        drawn = run.posterior.draws if run.posterior else 0
        if run.done:
            self._usual_draws = self._usual_draws or drawn
            run.lengthen(min(self.length * self._usual_draws, limits.MAX_DRAWS))
        run.advance(max(self._next_checkpoint - drawn, 1))
        if (posterior := run.posterior) and (self.done or posterior.draws >= self._next_checkpoint):
            self._next_checkpoint = int(posterior.draws * _GROWTH)
            estimate = posterior.estimate
            self.checkpoints += (Checkpoint(posterior.cpu_seconds, estimate.inclusion, estimate.mcse),)
