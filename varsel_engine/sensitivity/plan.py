"""How many priors a study or a map can afford. The costs are estimates, so the plan is the same on any machine."""

import math
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from varsel_engine.problem import Problem
from varsel_engine.sensitivity.alternatives import Alternative, alternatives
from varsel_engine.sensitivity.batches import Changes, can_reweight, size_prior
from varsel_engine.sensitivity.cell import Effort, Outcome
from varsel_engine.sensitivity.dials import Dial, dials
from varsel_engine.sensitivity.grid import filling
from varsel_engine.sensitivity.result import Sweep
from varsel_engine.sensitivity.schedule import compute
from varsel_engine.settings import FrozenMap

PATH_POINTS, MAP_SIDE = 21, 21
STUDY_SECONDS, _MAP_SECONDS = 6.0, 16.0
"""Of one core. A study has this much for its paths, as much for other priors, and half of it to refine flips."""


class Scope(NamedTuple):
    """What a study varies."""

    dials: tuple[Dial, ...]
    alternatives: tuple[Alternative, ...]
    together: bool = False
    """Whether to try every combination of the ranges' ends, besides one setting at a time."""
    patience: float = 1.0
    """A multiple of the usual time."""

    @property
    def effort(self) -> Effort:
        return Effort(exact=0.4 * self.patience, sampling=1.0 * self.patience)


def usual_scope(problem: Problem) -> Scope:
    return Scope(tuple(dials(problem)), tuple(alternatives(problem)))


def with_fastest_method(problem: Problem) -> Problem:
    """The method, draws and chains that suit one fit need not suit hundreds."""
    return replace(problem, analysis=replace(problem.analysis, method="auto", draws=None, chains=4, sweep=FrozenMap()))


def is_free(problem: Problem, dial: Dial, effort: Effort) -> bool:
    """Whether all its values share one enumeration."""
    on_sizes = dial.key.startswith("model_prior") and size_prior(problem, dial.changes(dial.high)) is not None
    return on_sizes and can_reweight(problem, effort)


def odd_count(affordable: float, most: int) -> int:
    """Odd, so that the middle of a range is among the points."""
    return max(3, min(most, 2 * math.floor((affordable - 1) / 2) + 1))


def mapping(problem: Problem, across: Dial, up: Dial, scope: Scope) -> Generator[Sweep | None, None, None]:
    """Snapshots of a map with a row for each value of `up`, as fine as the time allows."""
    problem, effort = with_fastest_method(problem), scope.effort

    def grid(rows: int, columns: int) -> tuple[dict[str, list[float]], list[Changes]]:
        over = {up.key: up.values(rows), across.key: across.values(columns)}
        return over, [up.changes(row) | across.changes(column) for row, column in product(*over.values())]

    corners = grid(2, 2)[1]
    pilot: dict[int, Outcome] = {}
    with closing(compute(problem, dict(enumerate(corners)), effort)) as arrivals:
        for found in arrivals:
            pilot |= dict(found)
            yield None
    free = [is_free(problem, dial, effort) for dial in (up, across)]
    affordable = _MAP_SECONDS * scope.patience / effort.usual_seconds(problem, pilot.values())
    side = odd_count(affordable ** (1 if any(free) else 0.5), MAP_SIDE)
    over, cells = grid(*(MAP_SIDE if costless else side for costless in free))
    known = {cells.index(corners[corner]): outcome for corner, outcome in pilot.items()}
    yield from filling(problem, over, cells, effort, known=known)
