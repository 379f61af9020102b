"""A variant is a named problem to study. A version is a variant with the study of its priors."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from varsel_engine.analysis import Analysis
from varsel_engine.base import cached_property
from varsel_engine.methods.pooling import USELESS_ERROR
from varsel_engine.posterior.agreement import FAILED_APPROXIMATIONS
from varsel_engine.problem import Problem
from varsel_engine.studies.assumptions import Repair
from varsel_engine.studies.sensitivity import Cell, Study
from varsel_engine.studies.sensitivity.verdicts import HELD, IN, NEARLY_ALL, OUT, UNSETTLED


@dataclass(frozen=True, eq=False)
class Variant:
    name: str
    problem: Problem
    repairs: tuple[Repair, ...] = ()
    has_vote: bool = True
    """False if the data decisively reject it in favour of another version."""
    same_scale: bool = True
    """Whether its coefficients mean what they do in the model as it was asked for."""
    gain: float | None = None
    """How far the log of its evidence, by BIC, is above the user's own model's. None if the two cannot be compared."""
    changes: Mapping[str, Any] = field(default_factory=dict)
    """The settings that turn the user's analysis into this variant."""

    @property
    def analysis(self) -> Analysis:
        return self.problem.analysis


@dataclass(frozen=True, eq=False, kw_only=True)
class Version(Variant):
    study: Study
    """The study of a variant without a vote has only the starting prior."""

    @classmethod
    def of(cls, variant: Variant, study: Study) -> "Version":
        parts: Mapping[str, Any] = {each.name: getattr(variant, each.name) for each in fields(Variant)}
        return cls(**{**parts, "problem": study.problem}, study=study)

    @cached_property
    def fault(self) -> str | None:
        """Why nothing may be concluded from this study, as a clause, if too many of its fits cannot be trusted."""
        faults = [_fault(cell) for cell in self.study.cells]
        is_common = np.mean([fault is None for fault in faults]) < NEARLY_ALL
        return faults[0] or (next(filter(None, faults)) if is_common else None)

    @cached_property
    def sides(self) -> pd.Series:
        """By term: "in" or "out" under nearly all priors, "held", or unsettled. An untrusted fit counts for neither."""
        study = self.study
        trusted = np.array([_fault(cell) is None for cell in study.cells])[:, None]
        is_in = study.events[:, : study.current.n_terms] > 0.5
        cases = {
            HELD: study.verdicts["verdict"] == HELD,
            IN: (is_in & trusted).mean(axis=0) >= NEARLY_ALL,
            OUT: (~is_in & trusted).mean(axis=0) >= NEARLY_ALL,
        }
        return pd.Series(np.select(list(cases.values()), list(cases), UNSETTLED), study.verdicts.index)

    @cached_property
    def too_imprecise(self) -> pd.Series:
        """By term, whether too many priors have so large a Monte Carlo error that the term could be on either side."""
        is_usable = np.array([cell.mcse < USELESS_ERROR for cell in self.study.cells])
        return pd.Series(is_usable.mean(axis=0) < NEARLY_ALL, self.study.verdicts.index)

    @cached_property
    def odds_ratios(self) -> pd.Series:
        """By term, the factor by which the data multiply its odds under the starting prior."""
        chances = self.study.current.inclusion, self.problem.space.implied.inclusion
        after, before = (np.clip(each, 1e-12, 1 - 1e-12) for each in chances)
        return pd.Series(after / (1 - after) * (1 - before) / before, self.study.verdicts.index)


def _fault(cell: Cell) -> str | None:
    if cell.stuck:
        return "the sampler was stuck"
    return next(
        (FAILED_APPROXIMATIONS[each.kind] for each in cell.warnings if each.kind in FAILED_APPROXIMATIONS), None
    )
