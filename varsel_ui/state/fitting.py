"""The fit that Explore and Results show. It keeps its draws when the job that advances it is stopped."""

from dataclasses import replace
from time import monotonic

from varsel_engine.methods import exact_seconds
from varsel_engine.posterior import Posterior
from varsel_engine.problem import Problem
from varsel_engine.studies.shared_run import SharedRun, exact_is_quick
from varsel_ui.state.job import Work
from varsel_ui.state.scheduler import SCHEDULER

_SNAPSHOT_SECONDS = 0.08
_FIRST_REST_SECONDS = 0.35
_SLOW_REST_SECONDS = 0.15
_FIRST_DRAWS = 300
# Slow motion adds a twentieth to the draws at each frame: one at a time at first, and done in under half a minute.
_SLOW_GROWTH = 20


class Fitting(SharedRun):
    """A fit and its exact check. Pass `steps` to a job, and read `posterior`, `exact` and `progress` at any time."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.exact: Posterior | None = None
        """The exact answer to check a sampler against, where that is quick."""
        self.awaits_exact = self.method != "exact" and exact_is_quick(problem)
        self.slow = False

    def steps(self) -> Work[Posterior]:
        # The sampler gets at least as long as the enumeration will take before it has to wait for it.
        exact_due = monotonic() + max(exact_seconds(self.problem), 1)
        shown = monotonic()
        finished = False
        while not finished:
            first = self.posterior is None
            due = self.slow or first or monotonic() - shown > _SNAPSHOT_SECONDS
            self.advance(self._draws_in_next_turn(), snapshot=due)
            finished = self.done
            shown = monotonic() if due else shown
            yield _with_tables(self.posterior)
            if self.awaits_exact and self.posterior and (finished or self.slow or monotonic() > exact_due):
                yield from self._enumerate()
            # A rest after the first snapshot leaves the cores to the page and the browser, which are drawing it.
            if (self.slow or first) and self.posterior and not finished:
                SCHEDULER.rest(_SLOW_REST_SECONDS if self.slow else _FIRST_REST_SECONDS)

    def _draws_in_next_turn(self) -> int | None:
        if self.slow:
            return self.posterior.draws // _SLOW_GROWTH + 1 if self.posterior else 1
        return None if self.posterior else _FIRST_DRAWS

    def _enumerate(self) -> Work[Posterior]:
        run = SharedRun(replace(self.problem, analysis=replace(self.problem.analysis, method="exact", draws=None)))
        for _ in run.turns():
            yield None
        self.exact = _with_tables(run.posterior)
        self.awaits_exact = False


def _with_tables(posterior: Posterior | None) -> Posterior | None:
    """Computes the tables that Explore draws, so that the page's own thread does not have to."""
    if posterior:
        _ = posterior.model_list, posterior.inclusion
    return posterior
