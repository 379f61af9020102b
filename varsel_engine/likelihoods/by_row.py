"""The likelihood of independent rows, which uses the family's own formulas for one row."""

from typing import ClassVar

import numpy as np

from varsel_engine.base import Floats
from varsel_engine.design import Design
from varsel_engine.likelihoods.base import Likelihood

_BLOCK_CELLS = 2**19


class IndependentRows(Likelihood):
    is_row_sum: ClassVar[bool] = True

    @classmethod
    def serves(cls, design: Design) -> bool:
        return True

    @classmethod
    def groups(cls, design: Design) -> Floats | None:
        return design.y if design.family.groups_rows else None

    def deviance(self, theta: Floats) -> float:
        return self.outcome.total(self.family.deviance(*self.at(theta)))

    def row_derivatives(self, theta: Floats) -> tuple[Floats, Floats]:
        slope, weight = self.outcome.repeats * np.array(self.family.derivatives(*self.at(theta)))
        return slope, np.maximum(weight, 0)

    def score_and_information(self, theta: Floats, least_weight: float = 0.0) -> tuple[Floats, Floats]:
        fitted, rows, repeats, columns = self.at(theta), len(self.places), self.outcome.repeats, self.columns
        slope, weight = self.family.derivatives(*fitted)
        root = np.concatenate([np.sqrt(repeats * weight * (weight > least_weight)), 0 * fitted[2], [1]])
        information, step = np.zeros((len(theta), len(theta))), max(_BLOCK_CELLS // len(theta), len(theta))
        for start in range(0, len(root), step):
            block = columns[:, start : start + step] * root[start : start + step]
            information += block @ block.T
        if not self.family.is_concave:
            block = columns[:, np.flatnonzero(weight < 0)] * np.sqrt(-(repeats * weight)[weight < 0])
            information -= block @ block.T
        score = columns[:, :rows] @ (repeats * slope) - columns[:, -1] * (self.offset[-1] + theta @ columns[:, -1])
        if self.family.ancillary:
            own, found = slice(1, self.layout.first_slope), self.family.ancillary_derivatives(*fitted)
            information[own] = found.with_rows @ columns[:, :rows].T
            information[:, own] = information[own].T
            score[own], information[own, own] = found.score, found.information
        return score, information

    def information_root(self, theta: Floats) -> Floats:
        if not self.family.is_concave:
            return super().information_root(theta)
        return (self.columns[:, : len(self.places)] * np.sqrt(self.row_derivatives(theta)[1])).T
