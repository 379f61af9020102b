"""Whether each term stays on one side of 0.5 under many priors."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from varsel_engine.base import Flags, Floats
from varsel_engine.problem import Problem
from varsel_engine.studies.sensitivity.cell import Cell, sides

IN, DEPENDS, TOO_CLOSE, OUT, HELD = "in", "depends", "too close", "out", "held"
ALWAYS_IN, NEARLY_IN, UNSETTLED, NEARLY_OUT, ALWAYS_OUT, FIXED = GRADES = (
    "in under every prior",
    "in under nearly all",
    "depends on the prior",
    "out under nearly all",
    "out under every prior",
    "held fixed by the prior",
)
NEARLY_ALL = 0.9
_ROUNDING = 1e-9


def verdict_table(problem: Problem, cells: Sequence[Cell], groups: Sequence[str] | None = None) -> pd.DataFrame:
    """The verdict on each term, or on each group if their names are given. `mcse` is the largest over the priors."""
    count = len(problem.design.terms)
    part = slice(count) if groups is None else slice(count, None)
    chance, mcse = np.array([cell.events[part] for cell in cells]), np.array([cell.errors[part] for cell in cells])
    side, lowest, highest = sides(chance, mcse), chance.min(axis=0), chance.max(axis=0)
    fixed = _fixed_by_prior(problem) if groups is None else False
    cases = {
        HELD: fixed & (highest - lowest < _ROUNDING),
        IN: side.min(axis=0) > 0,
        OUT: side.max(axis=0) < 0,
        DEPENDS: np.ptp(side, axis=0) == 2,
    }
    verdict = np.select(list(cases.values()), list(cases), TOO_CLOSE)
    columns = {"verdict": verdict, "lowest": lowest, "highest": highest, "mcse": mcse.max(axis=0)}
    return pd.DataFrame(columns, pd.Index(problem.design.names if groups is None else groups, name="term"))


def _fixed_by_prior(problem: Problem) -> Flags:
    """By term: whether the prior on models leaves the data no say, by forcing the term or by its weights on sizes."""
    space = problem.space
    chance = space.implied.inclusion
    is_certain = (np.minimum(chance, 1 - chance) < _ROUNDING) & (len(space.sizes) == 1)
    return ~np.isin(range(len(chance)), space.rules.movable) | is_certain


def grades(verdicts: np.ndarray, share_in: Floats) -> np.ndarray:
    cases = {
        FIXED: verdicts == HELD,
        ALWAYS_IN: verdicts == IN,
        ALWAYS_OUT: verdicts == OUT,
        NEARLY_IN: share_in >= NEARLY_ALL,
        NEARLY_OUT: 1 - share_in >= NEARLY_ALL,
    }
    return np.select(list(cases.values()), list(cases), UNSETTLED)


def in_order(verdicts: pd.DataFrame, most: int | None = None) -> pd.DataFrame:
    """Sorts the terms by grade, then by the share of priors, then by the current probability."""
    keys = -verdicts["probability"].round(2), -verdicts["share_in"], verdicts["grade"].map(GRADES.index)
    return verdicts.iloc[np.lexsort(keys)[:most]]


def grades_in_words(verdicts: pd.DataFrame) -> pd.Series:
    """The grades, but "nearly all" never stands beside a share of 100% or 0%, as it would for a term that is on one
    side under every prior and too close to call under some."""
    unanimous = (verdicts["verdict"] == TOO_CLOSE) & verdicts["share_in"].isin([0, 1])
    sides = verdicts["share_in"].map({0: "out, but close to 0.5", 1: "in, but close to 0.5"})
    return verdicts["grade"].mask(unanimous, sides)
