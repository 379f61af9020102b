"""Groups draws by their model's width, so that NumPy can factor a whole group's matrices at once."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from varsel_engine.arrays import Flags, Floats, Ints

_BATCH_CELLS = 2**21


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
