"""The multinomial likelihood. η has a block of rows for each level, and θ has each column's contrasts side by side."""

from typing import Any, Self

import numpy as np

from varsel_engine.base import Floats, Ints, VarselError, require_room
from varsel_engine.design import Design
from varsel_engine.families import Outcome
from varsel_engine.families.compiled import COUNT, Y
from varsel_engine.likelihoods.base import Likelihood
from varsel_engine.likelihoods.layout import layout_of
from varsel_engine.numerics.elementary import exp, log_abs
from varsel_engine.numerics.jit import kernel
from varsel_engine.numerics.stack import CHUNK, stack_floats

_BLOCK_CELLS = 2**19


@kernel
def _multinomial(response: Floats, runs: Ints, eta: Floats, out: Floats) -> float:
    """Its guess at the curvature is each level's expected count, which is an upper bound."""
    tops, sums, rows, total = stack_floats(), stack_floats(), runs[1], 0.0
    for start in range(0, rows, CHUNK):
        count = response[COUNT, start : min(start + CHUNK, rows)]
        for i in range(len(count)):
            tops[i], sums[i] = -np.inf, 0.0
        for first in runs[:-1]:
            own = eta[first + start :]
            for i in range(len(count)):
                tops[i] = own[i] if own[i] > tops[i] else tops[i]
        for first in runs[:-1]:
            own, chosen = eta[first + start :], response[Y, first + start :]
            for i in range(len(count)):
                sums[i] += exp(own[i] - tops[i])
                total += count[i] * chosen[i] * (own[i] - tops[i])
        for i in range(len(count)):
            total -= count[i] * log_abs(sums[i])
        for first in runs[: -1 if len(out) else 0]:
            own, chosen = eta[first + start :], response[Y, first + start :]
            slope, weight = out[0, first + start :], out[1, first + start :]
            for i in range(len(count)):
                weight[i] = count[i] * exp(own[i] - tops[i]) / sums[i]
                slope[i] = count[i] * chosen[i] - weight[i]
    return total


class MultinomialLikelihood(Likelihood):
    """`places` and `outcome` list the rows once for each level, with y = 1 where the row has that level."""

    @classmethod
    def serves(cls, design: Design) -> bool:
        return design.family.is_nominal

    @classmethod
    def of(cls, design: Design, intercept_sd: float | None) -> Self:
        if intercept_sd is not None:
            raise VarselError("The multinomial family has flat priors for its intercepts. Remove intercept_sd.")
        layout, contrasts, rows = layout_of(design), design.family.contrasts, design.rows
        _, places, counts = np.unique(rows.positions, return_index=True, return_counts=True)
        n_levels, length = len(contrasts), len(contrasts) * len(places)
        remedy = "merge some levels of the response, or use fewer terms or rows"
        require_room(4 * 8 * layout.size * length, "a coefficient for each column and level", remedy)
        x = (np.hstack([rows.controls, rows.x])[places] - layout.units.centre[:-1]) / layout.units.scale[:-1]
        columns = np.zeros((layout.size, length + 1))
        columns[:, :-1] = np.einsum("ij,kc->jcki", np.insert(x, 0, 1, axis=1), contrasts).reshape(layout.size, length)
        chosen, ones = (design.y[places] == np.arange(n_levels)[:, None]).ravel().astype(float), np.ones(length)
        outcome = Outcome(chosen, ones, ones, np.tile(counts, n_levels).astype(float), ones)
        runs = len(places) * np.arange(n_levels + 1, dtype=np.int64)
        return cls(layout, columns, np.zeros(length + 1), outcome, np.tile(places, n_levels), runs)

    @property
    def kernel(self) -> Any:
        return _multinomial

    def null_start(self) -> Floats:
        totals = np.add.reduceat(self.outcome.y * self.outcome.repeats, self.runs[:-1])
        start = self.family.null_parameters(Outcome(np.arange(float(len(totals))), repeats=totals), self.offset)
        return np.pad(start, (0, len(self.columns) - len(start)))

    def score_and_information(self, theta: Floats, least_weight: float = 0.0) -> tuple[Floats, Floats]:
        """The information is the covariance of the columns over each row's levels, summed over the rows."""
        (slope, expected), rows, width = self.row_derivatives(theta), self.runs[1], len(theta)
        chances, expected = (expected / self.outcome.repeats).reshape(-1, rows), expected.reshape(-1, rows)
        by_level, information = self.columns[:, :-1].reshape(width, -1, rows), np.zeros((width, width))
        step = max(_BLOCK_CELLS // (width * len(chances)), width // len(chances), 1)
        for start in range(0, rows, step):
            own = slice(start, start + step)
            means = np.einsum("jki,ki->ji", by_level[:, :, own], chances[:, own])
            block = ((by_level[:, :, own] - means[:, None]) * np.sqrt(expected[:, own])).reshape(width, -1)
            information += block @ block.T
        return self.columns[:, :-1] @ slope, information
