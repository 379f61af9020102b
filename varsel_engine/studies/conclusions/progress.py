"""The share of an assessment that is done. It guides the progress bar and the time left, and changes no result."""

import math

from varsel_engine.base.errors import VarselError
from varsel_engine.numerics.stopwatch import elapsed_time
from varsel_engine.problem import Problem
from varsel_engine.studies.sensitivity.plan import Scope

_BATCHES = {"full": (16, 60), "brief": (5, 15), "single": (2, 2)}
"""The fewest and the most batches of priors that a study of each depth fits."""
_SECONDS = {"full": 6.0, "brief": 2.0, "single": 0.0}
_PYTHON_SECONDS_PER_BATCH = 0.006
_QUICK_SECONDS = 1.5


def is_quick(problem: Problem, scope: Scope) -> bool:
    is_enumerated = problem.target.algebra == "elimination" and scope.budget.method(problem) == "exact"
    return is_enumerated and planned_seconds(problem, scope) <= _QUICK_SECONDS * scope.patience


def planned_seconds(problem: Problem, scope: Scope) -> float:
    """Roughly how long a study takes, by the method's own estimate of one batch."""
    try:
        batch = scope.budget.least_seconds(problem) + _PYTHON_SECONDS_PER_BATCH
    except VarselError:
        return _PYTHON_SECONDS_PER_BATCH
    fewest, most = _BATCHES[scope.depth]
    return min(max(_SECONDS[scope.depth] * scope.patience, fewest * batch), most * batch)


class Progress:
    """Progress through stages, each of which has a share of the whole.

    One slow fit reports nothing for seconds. The share then creeps on by the clock, ever more slowly, so that it
    neither stands still nor reaches the end of its stage.
    """

    def __init__(self) -> None:
        self.stage = ""
        self._start = self._end = self._share = 0.0
        self._seconds, self._updated = 1.0, elapsed_time()

    def begin(self, stage: str, share: float, seconds: float) -> None:
        self.stage, self._seconds = stage, max(seconds, 1.0)
        self._start, self._end = self._end, min(self._end + share, 0.999)
        self._share = max(self._share, self._start)

    @property
    def seconds_since_update(self) -> float:
        return elapsed_time() - self._updated

    def update(self, share_of_stage: float = 0.0) -> float:
        creep = (self._end - self._share) * -math.expm1(-self.seconds_since_update / (5 * self._seconds))
        self._share = max(self._share + creep, self._start + share_of_stage * (self._end - self._start))
        self._updated = elapsed_time()
        return self._share
