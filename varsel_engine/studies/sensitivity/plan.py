"""What a study or a map covers, and what it can afford. The costs are estimates, so any machine plans alike."""

import math
from collections.abc import Generator, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import product
from typing import Literal, NamedTuple

from varsel_engine.base import USUAL, Alternative, Caution, FrozenMap, Hyperparameter, Spread, VarselError
from varsel_engine.priors import REACHES
from varsel_engine.problem import Problem
from varsel_engine.studies.sensitivity.alternatives import kind_of, other_priors
from varsel_engine.studies.sensitivity.cell import Budget, Cell, Outcome
from varsel_engine.studies.sensitivity.grid import stream_grid
from varsel_engine.studies.sensitivity.points import Point, objection
from varsel_engine.studies.sensitivity.ranges import study_ranges
from varsel_engine.studies.sensitivity.result import Sweep
from varsel_engine.studies.sensitivity.schedule import compute

MAP_SIDE, _MAP_SECONDS, _MAP_SAMPLING_SECONDS = 21, 16.0, 1.5
ROUGH_ERROR = 0.06
"""The tolerable Monte Carlo error outside a full study."""
_FULL_BUDGET = Budget(0.3, 0.08, sampling=0.7, effects=True, batches_per_fit=12)
"""The smallest full study has about 16 batches, so the limits on one batch bound its time on a hard table."""
_BRIEF_BUDGET = _FULL_BUDGET._replace(sampling=0.35, tolerable_error=ROUGH_ERROR, batches_per_fit=4)


class Scope(NamedTuple):
    """What a study varies."""

    hyperparameters: tuple[Hyperparameter, ...]
    alternatives: tuple[Alternative, ...]
    spread: Spread = USUAL
    """How far the ranges of the other kinds of prior extend."""
    everything: bool = False
    """Whether priors that draw an objection count too."""
    patience: float = 1.0
    """The time allowed, as a multiple of the usual time."""
    warnings: tuple[Caution, ...] = ()
    """A warning for each range that was set by hand and cannot be used."""
    depth: Literal["full", "brief", "single"] = "full"
    """A brief study has fewer priors, and no paths along the costly settings. A single one has one prior."""

    @property
    def budget(self) -> Budget:
        usual = _FULL_BUDGET if self.depth == "full" else _BRIEF_BUDGET
        exact, simulated, sampling = (self.patience * seconds for seconds in usual[:3])
        return usual._replace(exact=exact, simulated=simulated, sampling=sampling)


def scope_of(problem: Problem) -> Scope:
    """What the analysis's `study` settings mean for its prior and its data."""
    chosen = problem.analysis.study
    hyperparameters, warnings = study_ranges(problem)
    others = tuple(other for other in other_priors(problem) if kind_of(other) not in chosen.leave_out)
    return Scope(hyperparameters, others, REACHES[chosen.reach], chosen.count_unreasonable, chosen.effort, warnings)


def with_fastest_method(problem: Problem) -> Problem:
    """Resets the method, draws and chains, since those that suit one fit need not suit hundreds."""
    return replace(problem, analysis=replace(problem.analysis, method="auto", draws=None, chains=4, sweep=FrozenMap()))


def is_on_models(hyperparameter: Hyperparameter) -> bool:
    """Whether the setting belongs to the model prior, so that all its values share one enumeration or sample."""
    return hyperparameter.key.startswith("model_prior")


def usual_seconds(pilot: Iterable[Outcome | None]) -> float:
    """Mean seconds per batch in the pilot run. A sampler's cost is not known until it has run."""
    spent = [cell.seconds for cell in pilot if isinstance(cell, Cell)]
    return sum(spent) / len(spent) if spent else 1.0


def odd_count(affordable: float, most: int) -> int:
    """The number of points to try on a range. It is odd, so that the middle of the range is among them."""
    return max(3, min(most, 2 * math.floor((affordable - 1) / 2) + 1))


def map_points(across: Hyperparameter, up: Hyperparameter, over: Mapping[str, Sequence[float]]) -> list[Point]:
    return [Point((), ((across, column), (up, row))) for row, column in product(over[up.key], over[across.key])]


def stream_map(
    problem: Problem, across: Hyperparameter, up: Hyperparameter, scope: Scope
) -> Generator[Sweep | None, None, None]:
    """Snapshots of a map with a row for each value of `up`, as fine as the time allows."""
    problem, pilot = with_fastest_method(problem), []
    budget = scope.budget._replace(effects=False, sampling=_MAP_SAMPLING_SECONDS * scope.patience)
    with closing(compute(problem, {0: {}}, budget)) as arrivals:
        for found in arrivals:
            pilot += [outcome for _, outcome in found]
            yield None
    free = [is_on_models(each) for each in (up, across)]
    side = odd_count((_MAP_SECONDS * scope.patience / usual_seconds(pilot)) ** (1 if any(free) else 0.5), MAP_SIDE)
    over = {each.key: each.values(MAP_SIDE if is_on_models(each) else side) for each in (up, across)}
    points = map_points(across, up, over)
    reasons = [None if scope.everything else objection(problem, point) for point in points]
    known = {place: VarselError(f"priors {reason}.") for place, reason in enumerate(reasons) if reason}
    yield from stream_grid(problem, over, [point.changes for point in points], budget, known=known)
