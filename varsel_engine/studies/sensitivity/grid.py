"""A sweep fits every combination of the values given for some settings."""

import math
from collections.abc import Generator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from varsel_engine.analysis import Analysis
from varsel_engine.api import problem_of
from varsel_engine.base import FrozenMap, Ints, VarselError, settings, shortened
from varsel_engine.problem import Problem
from varsel_engine.studies.sensitivity.batches import Changes
from varsel_engine.studies.sensitivity.cell import Budget, Outcome
from varsel_engine.studies.sensitivity.result import Sweep
from varsel_engine.studies.sensitivity.schedule import compute, finished

_EXACT_SECONDS_IN_ALL = 60


def sweep(
    table: pd.DataFrame,
    analysis: Analysis | str,
    over: Mapping[str, Any] | None = None,
    *,
    executor: Executor | None = None,
    **settings: Any,
) -> Sweep:
    """Fits the analysis to the table under a grid of priors, and returns a `Sweep`. Settings are those of `fit`.

    over: values by their keys in the analysis file. By default, the analysis's own `sweep`.
    executor: any `concurrent.futures.Executor`, in place of this process's threads. The answer is the same.

    >>> sweep(load_sample("hald"), "heat ~ .", {"prior.tau": [0.1, 1], "prior.c": [10, 100]}).inclusion.shape
    (4, 4)
    """
    problem = problem_of(table, analysis, **settings | ({} if over is None else {"sweep": over}))
    return finished(stream_sweep(problem, executor))


def stream_sweep(problem: Problem, executor: Executor | None = None) -> Generator[Sweep, None, None]:
    """Snapshots of the analysis's own `sweep`. The last is the result. A cell that cannot be computed raises."""
    over = problem.analysis.sweep
    if not over:
        raise VarselError("There is nothing to sweep over. Give settings and values, as in {'prior.c': [10, 100]}.")
    cells = [dict(zip(over, values, strict=True)) for values in product(*over.values())]
    longest = float(np.clip(_EXACT_SECONDS_IN_ALL / len(cells), 0.5, 2))
    budget = Budget(longest, longest, sampling=10)
    plain_problem = replace(problem, analysis=replace(problem.analysis, sweep=FrozenMap()))
    with closing(stream_grid(plain_problem, over, cells, budget, executor)) as snapshots:
        for snapshot in snapshots:
            for changes, outcome in zip(cells, snapshot.outcomes, strict=True):
                if isinstance(outcome, VarselError):
                    at = ", ".join(f"{key} = {shortened(str(settings.plain(value)))}" for key, value in changes.items())
                    raise VarselError(f"In the sweep, at {at}: {outcome}")
            yield snapshot


def stream_grid(
    problem: Problem,
    over: Mapping[str, Sequence[Any]],
    cells: Sequence[Changes],
    budget: Budget,
    executor: Executor | None = None,
    known: Mapping[int, Outcome | None] | None = None,
) -> Generator[Sweep, None, None]:
    """Snapshots of a grid that fills in from coarse to fine. `cells` holds the changes for each combination."""
    outcomes = [(known or {}).get(position) for position in range(len(cells))]
    levels = np.meshgrid(*(fineness(len(values)) for values in over.values()), indexing="ij")
    order = np.argsort(np.max(levels, axis=0), axis=None, kind="stable").tolist()
    wanted = {position: cells[position] for position in order if outcomes[position] is None}
    with closing(compute(problem, wanted, budget, executor)) as arrivals:
        for found in arrivals:
            for position, outcome in found:
                outcomes[position] = outcome
            yield Sweep(problem, over, tuple(outcomes), budget)


def fineness(count: int) -> Ints:
    """The level of refinement of each point on an axis: 0 at the ends, 1 in the middle, 2 at the quarters."""
    levels = np.zeros(count, dtype=np.int64)
    for level in range(math.ceil(math.log2(count)), -1, -1):
        levels[np.linspace(0, count - 1, 2**level + 1).round().astype(int)] = level
    return levels
