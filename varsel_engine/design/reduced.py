"""A design in working units, with the intercept and controls projected out. No later step touches the rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from varsel_engine.base import Floats, Ints, VarselError, cached_property, listed
from varsel_engine.design.dependence.reml import reml_mode, whitener
from varsel_engine.design.dependence.structure import Correlations
from varsel_engine.design.dependence.whitening import triangle, whiten
from varsel_engine.design.derived import per_design
from varsel_engine.design.design import Design
from varsel_engine.design.working_units import RANK_TOLERANCE, Scales, scales, working_rows

PERFECT_FIT = 1e-12
"""Below this share of the total, a residual sum of squares is mostly rounding error."""
_BLOCK_CELLS = 2**19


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
    log_determinant: float = 0.0
    """log |V|, where the rows were whitened because their errors have the covariance σ²V."""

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


def coefficient_starts(design: Design) -> Ints:
    """Where each term's coefficients start. One column's coefficients in the several equations stand side by side."""
    return column_starts(design) * design.n_equations


def by_coefficient(design: Design, values: np.ndarray) -> np.ndarray:
    """Repeats each term's value for each of its coefficients, along the last axis."""
    return np.repeat(values, np.diff(coefficient_starts(design)), axis=-1)


@per_design
def reduced(design: Design) -> Reduced:
    """In a linear model, dependent rows are whitened at the correlations that suit the full model best."""
    is_whitened = design.dependence is not None and design.family.has_closed_form
    return reduced_at(design, reml_mode(design) if is_whitened else None)


def reduced_at(design: Design, correlations: Correlations | None) -> Reduced:
    """The reduction of the rows after whitening at these correlations, or of the rows as they are."""
    base, columns = 1 + design.rows.controls.shape[1], design.rows.x.shape[1]
    dof, least_pivot = design.n_rows - base + design.selects_intercept, RANK_TOLERANCE * (design.n_rows - 1)
    if dof < 2 and design.family.has_closed_form:
        raise VarselError(f"{design.n_rows} rows are too few for the intercept and controls. Use fewer controls.")
    if dof < 1:
        raise VarselError(f"The controls alone fit all {design.n_rows} rows. Use fewer controls.")
    # Where the intercept is a term, the usual one is given a row of its own, and so takes nothing from the data.
    first = np.eye(int(design.selects_intercept), base + columns + 1)
    log_determinant = 0.0
    if columns > dof:
        rows = working_rows(design)
        if design.dependence and correlations:
            rows, log_determinant = whiten(design.dependence, rows, *correlations)
        factor = _project_out(np.vstack([first, rows]) if len(first) else rows, base)
    elif correlations:
        (factor,), (log_determinant,) = whitener(design).factors(*correlations)
        factor = triangle(np.vstack([first, factor])) if len(first) else factor
    else:
        factor = _triangular_factor(design, first)
    dependent = np.diag(factor)[1:base] ** 2 <= least_pivot
    if dependent.any():
        names = [term.name for term in design.controls if dependent[term.columns].any()]
        raise VarselError(f"The control {listed(names)} repeats what other controls hold. Take it out of the controls.")
    kept = base + min(columns, dof)
    x, y = np.ascontiguousarray(factor[base:kept, base:-1]), factor[base:kept, -1].copy()
    rest = float((factor[kept:, -1] ** 2).sum())
    if design.family.has_units and y @ y + rest <= least_pivot:
        raise VarselError("The controls explain all of the response, so nothing is left to select for. Remove one.")
    return Reduced(x, y, rest, dof, factor[:base].copy(), scales(design), least_pivot, float(log_determinant))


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
