"""Least squares on a design's columns, whatever the family."""

import math
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Floats
from varsel_engine.design.derived import per_design
from varsel_engine.design.design import Design
from varsel_engine.design.reduced import PERFECT_FIT, reduced

_MOST_COLUMNS_TO_DECOMPOSE, _MOST_GREEDY_STEPS = 1500, 20


class PseudoInverse(NamedTuple):
    """Least squares on all the columns in working units, whatever their rank and whatever the family."""

    matrix: Floats
    """The Moore–Penrose inverse of X'X."""
    null: Floats
    """A basis of the null space of X, one vector to a row."""
    estimate: Floats
    residual: float


@per_design
def pseudo_inverse(design: Design) -> PseudoInverse | None:
    """The least-squares fit, or None if the columns outnumber the rows, or are collinear and too many for an SVD."""
    data, columns = reduced(design), design.rows.x.shape[1]
    if (inverse := inverse_gram(design)) is not None:
        estimate = np.asarray(np.linalg.solve(data.x, data.y), float)
        return PseudoInverse(inverse, np.zeros((0, columns)), estimate, data.rest)
    if columns > min(data.dof, _MOST_COLUMNS_TO_DECOMPOSE):
        return None
    left, singular, right = np.linalg.svd(data.x)
    kept, rotated = singular**2 > data.least_pivot, data.y @ left
    root = right[kept].T / singular[kept]
    return PseudoInverse(root @ root.T, right[~kept], root @ rotated[kept], data.rest + (rotated[~kept] ** 2).sum())


def residual_variance(design: Design) -> float:
    """The full model's residual variance in the response's units, to three digits, or a guess if it has none."""
    data, inverse = reduced(design), pseudo_inverse(design)
    share = (small_residual_sd(design) or 0.5**0.5) ** 2
    if inverse and inverse.residual > PERFECT_FIT * data.total:
        share = inverse.residual / max(data.dof - len(data.y) + len(inverse.null), 1)
    return float(f"{share * data.scales.variance_unit:.3g}")


@per_design
def small_residual_sd(design: Design) -> float | None:
    """The residual sd over the response's sd, if forward selection explains over 99% of the variance but not all."""
    data = reduced(design)
    x, y, residual = data.x.copy(), data.y.copy(), data.total
    # The best of so many useless columns would seldom gain this much in log likelihood.
    penalty, taken = 2 * math.log(x.shape[1]) + math.log(design.n_rows), 0
    while taken < min(data.dof // 4, _MOST_GREEDY_STEPS) and residual > PERFECT_FIT * data.total:
        squares = np.einsum("ij,ij->j", x, x)
        gains = np.where(squares > data.least_pivot, (y @ x) ** 2 / np.maximum(squares, data.least_pivot), 0)
        best = gains.argmax()
        if gains[best] < residual * -math.expm1(-penalty / (data.dof - taken)):
            break
        direction = x[:, best] / math.sqrt(squares[best])
        x -= np.outer(direction, direction @ x)
        y -= direction * (direction @ y)
        residual, taken = float(y @ y + data.rest), taken + 1
    share = residual / (data.dof - taken) / (data.total / data.dof)
    return math.sqrt(share) if PERFECT_FIT < share < 0.01 else None


@per_design
def inverse_gram(design: Design) -> Floats | None:
    """(X'X)⁻¹ of the centred predictors, in working units; None if they are collinear."""
    data = reduced(design)
    if not data.full_rank:
        return None
    root = np.linalg.inv(data.x)
    return root @ root.T
