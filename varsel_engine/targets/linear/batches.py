"""Groups draws so that NumPy can factor many small matrices at once, and a category of many levels only once."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from varsel_engine.base import Flags, Floats, Ints

WIDE = 16
"""A term of more columns than this is worth treating apart."""
_BATCH_CELLS = 2**21


def by_wide_terms(gamma: Flags, widths: Ints) -> Iterator[tuple[Ints, Flags]]:
    """Yield the draws that hold the same wide terms, and those terms."""
    wide = widths > WIDE
    if not wide.any():
        yield np.arange(len(gamma)), wide
        return
    states, which = np.unique(gamma[:, wide], axis=0, return_inverse=True)
    for place, state in enumerate(states):
        held = wide.copy()
        held[wide] = state
        yield np.flatnonzero(which == place), held


def by_width(chosen: Flags, depth: int) -> Iterator[tuple[Ints, Ints]]:
    """Yield some draws, and for each the positions chosen. The caller holds `depth` numbers for each position."""
    widths = chosen.sum(axis=1)
    for width in np.unique(widths):
        draws = np.flatnonzero(widths == width)
        step = max(1, _BATCH_CELLS // ((width + 1) * (depth + width + 1)))
        for start in range(0, len(draws), step):
            batch = draws[start : start + step]
            yield batch, np.nonzero(chosen[batch])[1].reshape(len(batch), width)


def solve(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray(np.linalg.solve(matrices, vectors[..., None])[..., 0])


def least_squares(x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    """For a stack of problems: the triangular factor R, R β̂, and the residual sum of squares."""
    width = x.shape[-1]
    factor: Any = np.linalg.qr(np.concatenate([x, np.broadcast_to(y, x.shape[:-1])[..., None]], axis=-1), mode="r")
    return factor[..., :width, :width], factor[..., :width, width], (factor[..., width:, width] ** 2).sum(axis=-1)


def least_squares_at_rank(x: Floats, y: Floats, least_pivot: float) -> tuple[Floats, Floats, Floats, Flags]:
    """Least squares with the shortest β̂. The flags mark the rows of the factor that the data identify."""
    triangle, fitted, residual = least_squares(x, y)
    left, singular, right = np.linalg.svd(triangle)
    kept, fitted = singular**2 > least_pivot, (fitted[..., None, :] @ left)[..., 0, :]
    return np.where(kept, singular, 1)[..., None] * right, fitted * kept, residual + (fitted**2 * ~kept).sum(-1), kept
