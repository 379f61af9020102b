"""The functions that a notebook or a script calls."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from varsel_engine.analysis import Analysis
from varsel_engine.posterior.posterior import Posterior
from varsel_engine.problem import Problem, design_of, pose
from varsel_engine.run import Run


def fit(table: pd.DataFrame, analysis: Analysis | str, **settings: Any) -> Posterior:
    """Compute the posterior. `analysis` is a formula or an `Analysis`, and any field of `Analysis` is a keyword.

    >>> fit(table, "heat ~ .", prior=NormalMixture(tau=0.1, c=100)).inclusion
    """
    return Run(problem_of(table, analysis, **settings)).result()


def stream(table: pd.DataFrame, analysis: Analysis | str, **settings: Any) -> Iterator[Posterior]:
    """As `fit`, but yield the answer so far several times a second. Leave the loop to stop.

    The last snapshot has `done` set, and equals the result of `fit`.
    """
    return Run(problem_of(table, analysis, **settings)).snapshots()


def problem_of(table: pd.DataFrame, analysis: Analysis | str, **settings: Any) -> Problem:
    whole = (analysis if isinstance(analysis, Analysis) else Analysis(analysis)).with_settings(settings)
    return pose(design_of(table, whole), whole)
