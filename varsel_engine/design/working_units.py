"""Working units, in which every term, and a response that has units, is centred and has a standard deviation of 1.

Where the intercept is itself a term, nothing is centred.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from varsel_engine.base import Floats, Ints
from varsel_engine.design.derived import per_design
from varsel_engine.design.design import Design
from varsel_engine.design.terms.coding import Term

RANK_TOLERANCE = 1e-10
"""A column depends on others once they explain all but this share of its variance."""


@dataclass(frozen=True, eq=False)
class Scales:
    """working = (raw − centre) / scale, over the columns [controls, x, y]."""

    centre: Floats
    scale: Floats
    n_controls: int
    mean_weight: float
    """The mean of the raw weights, by which they are divided."""

    @property
    def variance_unit(self) -> float:
        """What a working σ² of 1 is in raw units."""
        return float(self.scale[-1] ** 2 * self.mean_weight)

    @property
    def coefficient_unit(self) -> Floats:
        """What a working coefficient of 1 is in raw units, for each column of x."""
        return self.scale[-1] / self.scale[self.n_controls : -1]


@per_design
def scales(design: Design) -> Scales:
    rows, mean_weight = design.rows, float(design.rows.weights.mean())
    weights = rows.weights / mean_weight if design.is_weighted else None
    controls, x = _spread(rows.controls, design.controls, weights), _spread(rows.x, design.terms, weights)
    y = _spread(design.y[:, None], (), weights) if design.family.has_units else (np.zeros(1), np.ones(1))
    centre, scale = (np.concatenate([controls[part], x[part], y[part]]) for part in (0, 1))
    if design.selects_intercept:
        # A standardized intercept of 1 is as large as the response, measured from 0.
        centre[:], scale[rows.controls.shape[1]] = 0, scale[-1] / np.hypot(centre[-1], scale[-1])
    return Scales(centre, scale, rows.controls.shape[1], mean_weight)


def _spread(matrix: Floats, terms: Sequence[Term], weights: Floats | None) -> tuple[Floats, Floats]:
    # This goes a column at a time, so that no second copy of a large matrix is made.
    centre = matrix.mean(axis=0) if weights is None else weights @ matrix / len(matrix)
    variance = np.array(
        [np.average((column - own) ** 2, weights=weights) for column, own in zip(matrix.T, centre, strict=True)]
    )
    variance *= len(matrix) / (len(matrix) - 1)
    for term in terms:
        if term.width > 1:
            variance[term.columns] = variance[term.columns].mean()
    return centre, np.sqrt(variance)


def working_rows(design: Design, rows: slice | Ints = slice(None)) -> Floats:
    """These rows of [1, controls, x, y], in working units, and times the roots of their weights."""
    units, y = scales(design), design.y[rows]
    block = np.column_stack([np.ones(len(y)), design.rows.controls[rows], design.rows.x[rows], y])
    block[:, 0] = not design.selects_intercept
    block[:, 1:] -= units.centre
    block[:, 1:] /= units.scale
    if design.is_weighted:
        block *= np.sqrt(design.rows.weights[rows, None] / units.mean_weight)
    return block
