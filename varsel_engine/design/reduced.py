"""A design in working units, with the intercept and controls projected out. No later step touches the rows.

In working units every term, and a response that has units, is centred and has a standard deviation of 1. Where the
intercept is itself a term, nothing is centred.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from varsel_engine.base.arrays import Floats, Ints
from varsel_engine.base.errors import VarselError, listed
from varsel_engine.base.lazy import cached_property
from varsel_engine.design.derived import per_design
from varsel_engine.design.design import Design
from varsel_engine.design.terms.coding import Term

RANK_TOLERANCE = 1e-10
"""A column depends on others once they explain all but this share of its variance."""
PERFECT_FIT = 1e-12
"""Below this share of the total, a residual sum of squares is mostly rounding error."""
_BLOCK_CELLS = 2**19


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


@dataclass(frozen=True, eq=False)
class Reduced:
    """For any β, the residual sum of squares is |y − x β|² + rest, on `dof` degrees of freedom."""

    x: Floats
    """No more rows than columns; upper triangular where the design has more rows than columns."""
    y: Floats
    rest: float
    dof: int
    base_rows: Floats
    """The rows of the triangular factor of [1, controls, x, y] that belong to the intercept and controls."""
    scales: Scales
    least_pivot: float

    @cached_property
    def total(self) -> float:
        return float(self.y @ self.y + self.rest)

    @cached_property
    def gram(self) -> Floats:
        """The cross-products of [x, y]."""
        both = np.column_stack([self.x, self.y])
        gram = both.T @ both
        gram[-1, -1] += self.rest
        return gram

    @cached_property
    def full_rank(self) -> bool:
        return self.x.shape[1] <= self.dof and bool((np.diag(self.x) ** 2 > self.least_pivot).all())

    @property
    def fits_perfectly(self) -> bool:
        return self.rest <= PERFECT_FIT * self.total


@per_design
def column_starts(design: Design) -> Ints:
    """Term j has the columns from starts[j] up to starts[j + 1]."""
    return np.array([0, *(term.columns.stop for term in design.terms)], dtype=np.int64)


def term_means(design: Design, values: Floats) -> Floats:
    """Averages values over each term's columns. A mean of variances does not depend on the order of levels."""
    starts = column_starts(design)
    return np.add.reduceat(values, starts[:-1]) / np.diff(starts)


def by_column(design: Design, values: np.ndarray) -> np.ndarray:
    """Repeats each term's value for each of its columns, along the last axis."""
    return np.repeat(values, np.diff(column_starts(design)), axis=-1)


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


@per_design
def reduced(design: Design) -> Reduced:
    base, columns = 1 + design.rows.controls.shape[1], design.rows.x.shape[1]
    dof, least_pivot = design.n_rows - base + design.selects_intercept, RANK_TOLERANCE * (design.n_rows - 1)
    if dof < 2 and design.family.has_closed_form:
        raise VarselError(f"{design.n_rows} rows are too few for the intercept and controls. Use fewer controls.")
    if dof < 1:
        raise VarselError(f"The controls alone fit all {design.n_rows} rows. Use fewer controls.")
    # Where the intercept is a term, the usual one is given a row of its own, and so takes nothing from the data.
    first = np.eye(int(design.selects_intercept), base + columns + 1)
    if columns <= dof:
        factor = _triangular_factor(design, first)
    else:
        factor = _project_out(np.vstack([first, working_rows(design)]) if len(first) else working_rows(design), base)
    dependent = np.diag(factor)[1:base] ** 2 <= least_pivot
    if dependent.any():
        names = [term.name for term in design.controls if dependent[term.columns].any()]
        raise VarselError(f"The control {listed(names)} repeats what other controls hold. Take it out of the controls.")
    kept = base + min(columns, dof)
    x, y = np.ascontiguousarray(factor[base:kept, base:-1]), factor[base:kept, -1].copy()
    rest = float((factor[kept:, -1] ** 2).sum())
    if design.family.has_units and y @ y + rest <= least_pivot:
        raise VarselError("The controls explain all of the response, so nothing is left to select for. Remove one.")
    return Reduced(x, y, rest, dof, factor[:base].copy(), scales(design), least_pivot)


def _triangular_factor(design: Design, factor: Any) -> Floats:
    """By QR, since cross-products would lose a residual that is small beside the response."""
    width = factor.shape[1]
    step = max(_BLOCK_CELLS // width, 4 * width)
    for start in range(0, design.n_rows, step):
        factor = np.linalg.qr(np.vstack([factor, working_rows(design, slice(start, start + step))]), mode="r")
    return factor


def _project_out(matrix: Floats, count: int) -> Floats:
    """Applies the Householder reflections of a QR decomposition for the first `count` columns only."""
    for j in range(count):
        normal = matrix[j:, j].copy()
        normal[0] += np.copysign(np.linalg.norm(normal), normal[0])
        if normal.any():
            matrix[j:] -= np.outer(normal, 2 * (normal @ matrix[j:]) / (normal @ normal))
    return matrix
