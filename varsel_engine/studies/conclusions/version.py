"""A variant is a named table and analysis. A version is a variant with the study of its priors."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from varsel_engine.analysis import Analysis
from varsel_engine.base.errors import VarselError
from varsel_engine.problem import Problem, build_problem, design_of
from varsel_engine.studies.sensitivity import Study

OWN = "Your model"


class Variant(NamedTuple):
    name: str
    table: pd.DataFrame
    analysis: Analysis

    def problem(self) -> Problem:
        """The problem under the analysis's prior, or under the default one if this design cannot take that prior."""
        design = design_of(self.table, self.analysis)
        try:
            return build_problem(design, self.analysis)
        except VarselError:
            return build_problem(design, replace(self.analysis, prior=None))


@dataclass(frozen=True, eq=False)
class Version:
    name: str
    study: Study

    @property
    def analysis(self) -> Analysis:
        return self.study.problem.analysis
