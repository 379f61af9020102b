"""How much of an assessment is done, and how long the rest will take. Neither changes any result."""

from varsel_engine.base import workers
from varsel_engine.numerics import elapsed_time
from varsel_engine.studies.sensitivity import Scope

_BATCHES = {"full": (5.0, 14, 60), "brief": (2.2, 6, 15), "single": (0.0, 1, 1)}
"""By depth: the seconds of one core that a study spends on its batches, and the fewest and the most of them."""
_PYTHON_SECONDS_PER_BATCH, _USUAL_BATCH_SECONDS = 0.025, 0.25
_UNPLANNED_SECONDS = 6.0
_LONGEST_STEP = 3.0
"""A longer wait between updates is a pause or the compiling of a method, and says nothing about the pace."""


def planned_seconds(scope: Scope, batch_seconds: float | None = None) -> float:
    """Roughly how long a study takes. `batch_seconds` is the cost of its first batch, once that is known."""
    batch = _USUAL_BATCH_SECONDS if batch_seconds is None else batch_seconds
    seconds, fewest, most = _BATCHES[scope.depth]
    batches = min(max(seconds * scope.patience / batch, fewest), most)
    # Part of every study runs on one core.
    return batches * (batch + _PYTHON_SECONDS_PER_BATCH) * (0.3 + 0.7 / workers.worker_count())


class Progress:
    """Progress through named stages. The share moves on by the clock, so it never stands still during a slow fit."""

    def __init__(self) -> None:
        self.stage = ""
        self.plan: dict[str, float] = {}
        """The expected seconds of the current stage and of those to come. Empty until the versions are known."""
        self._share = self._share_of_stage = self._seconds_in_stage = 0.0
        self._updated = elapsed_time()

    def begin(self, stage: str) -> None:
        self.update()
        self.plan.pop(self.stage, None)
        self.stage, self._share_of_stage, self._seconds_in_stage = stage, 0.0, 0.0

    @property
    def seconds_since_update(self) -> float:
        return elapsed_time() - self._updated

    @property
    def seconds_left(self) -> float | None:
        if self.stage not in self.plan:
            return None
        planned, spent, done = self.plan[self.stage], self._seconds_in_stage, self._share_of_stage
        # The further a stage has got, the more its own pace counts beside the plan.
        in_stage = (1 - done) * max(spent + (planned - spent) * (1 - done), spent / 2)
        return sum(self.plan.values()) - planned + in_stage

    def update(self, share_of_stage: float = 0.0) -> float:
        step, self._updated = min(self.seconds_since_update, _LONGEST_STEP), elapsed_time()
        self._seconds_in_stage += step
        self._share_of_stage = max(self._share_of_stage, share_of_stage)
        left = self.seconds_left
        self._share += (0.999 - self._share) * step / (step + 0.1 + (_UNPLANNED_SECONDS if left is None else left))
        return self._share
