"""Makes dependent rows independent, in one pass over them and without ever building their covariance V.

Within a cluster V = ρ ss′ + (1 − ρ) A, where Aᵢⱼ = φ^|tᵢ − tⱼ|, for rows that are already scaled by the roots of their
weights. The loadings s are all 1 without weights. Subtracting from each row a share of the row before it undoes A. What
remains of ss′ has rank one, so each cluster splits into one row along it, which varies between clusters, and the rest,
which varies within them. ρ then only changes the weights of those two parts. The parts are split by projecting rows,
not by subtracting sums of squares, so the results stay accurate as ρ or φ nears 1.
"""

from contextlib import suppress
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from varsel_engine.base import Floats, Ints
from varsel_engine.design.dependence.structure import Dependence

_BLOCK_CELLS = 2**21
_KEPT_CELLS = 2**23
_LEAST_UNEXPLAINED = 1e-5
_QR_ROWS = 1024
"""LAPACK factors a tall matrix several times faster in blocks that fit the processor's cache."""


class Whitened(NamedTuple):
    matrix: Floats
    """A matrix W M with W′W = V⁻¹. Its rows keep the design's order."""
    log_determinant: float


class AtNodes(NamedTuple):
    matrices: Floats
    """One square matrix for each pair (ρ, φ)."""
    log_determinants: Floats
    """log |V| for each pair."""


def whiten(dependence: Dependence, matrix: Floats, rho: float, phi: float) -> Whitened:
    """Whitens the columns of a matrix, for ρ and φ in [0, 1)."""
    rows, loadings, log_determinant = _differenced(dependence, matrix[dependence.order], phi)
    if dependence.cluster is not None:
        between, direction, sizes = _take_out_clusters(dependence, rows, loadings)
        variances = 1 - rho + rho * sizes
        rows /= np.sqrt(1 - rho)
        rows += direction[:, None] * np.repeat(between / np.sqrt(variances)[:, None], dependence.sizes, axis=0)
        log_determinant += (len(rows) - len(sizes)) * np.log1p(-rho) + np.log(variances).sum()
    result = np.empty_like(rows)
    result[dependence.order] = rows
    return Whitened(result, float(log_determinant))


class _Split(NamedTuple):
    """All that ρ acts on, at one value of φ."""

    within: Floats
    """The square triangular factor of the part within clusters."""
    between: Floats
    """Rows with the same cross-products as the part between clusters."""
    row_sizes: Floats
    """The effective size, s′A⁻¹s, of the clusters behind each row of `between`."""
    sizes: Floats
    counts: Ints
    """The distinct effective sizes, and how many clusters have each."""
    log_determinant: float
    """log |A|."""


class Whitener:
    """The triangular factors of M′V⁻¹M for one matrix M, at any number of pairs (ρ, φ).

    Each new φ costs a pass over the rows, which is kept. Each ρ then costs time that does not grow with the rows.
    """

    def __init__(self, dependence: Dependence, matrix: Floats) -> None:
        self.dependence = dependence
        self.n_rows, self.width = matrix.shape
        cells = self.width * (self.width + min(dependence.n_clusters, self.n_rows))
        self._split = lru_cache(max(_KEPT_CELLS // cells, 2))(partial(_split, dependence, matrix[dependence.order]))

    def factors(self, rho: ArrayLike, phi: ArrayLike) -> AtNodes:
        """Upper triangular R with R′R = M′V⁻¹M and no negative diagonal. ρ and φ are broadcast to one flat list."""
        rhos, phis = (np.ravel(each).astype(float) for each in np.broadcast_arrays(rho, phi))
        rhos = rhos * (self.dependence.cluster is not None)
        phis = phis * (self.dependence.times is not None)
        matrices, log_determinants = np.empty((len(rhos), self.width, self.width)), np.empty(len(rhos))
        for value in np.unique(phis):
            split, nodes = self._split(float(value)), np.flatnonzero(phis == value)
            count = max(_BLOCK_CELLS // (split.within.size + split.between.size), 1)
            for block in np.split(nodes, range(count, len(nodes), count)):
                share = rhos[block, None]
                within = split.within / np.sqrt(1 - share)[:, :, None]
                between = split.between / np.sqrt(1 - share + share * split.row_sizes)[:, :, None]
                matrices[block] = _quick_triangles(np.concatenate([within, between], axis=1))
                log_determinants[block] = (
                    split.log_determinant
                    + (self.n_rows - split.counts.sum()) * np.log1p(-rhos[block])
                    + np.log(1 - share + share * split.sizes) @ split.counts
                )
        return AtNodes(matrices, log_determinants)


def _split(dependence: Dependence, ordered: Floats, phi: float) -> _Split:
    rows, loadings, log_determinant = _differenced(dependence, ordered, phi)
    width = rows.shape[1]
    if dependence.cluster is None:
        nothing = np.zeros(0)
        return _Split(
            _factor(rows), np.zeros((0, width)), nothing, nothing, np.zeros(0, dtype=np.int64), log_determinant
        )
    between, _, cluster_sizes = _take_out_clusters(dependence, rows, loadings)
    # Clusters of one effective size get the same weight at every ρ, so many of them reduce to one triangle.
    sizes, groups, counts = np.unique(cluster_sizes.round(11), return_inverse=True, return_counts=True)
    apart = counts[groups] <= width
    large = np.flatnonzero(counts > width)
    parts = [between[apart], *(_factor(between[groups == group]) for group in large)]
    row_sizes = np.concatenate([sizes[groups[apart]], np.repeat(sizes[large], width)])
    return _Split(_factor(rows), np.vstack(parts), row_sizes, sizes, counts, log_determinant)


def _differenced(dependence: Dependence, ordered: Floats, phi: float) -> tuple[Floats, Floats, float]:
    """Undoes the serial correlation. Returns new rows, what the loadings become, and log |A|."""
    loadings = dependence.loadings[dependence.order]
    if dependence.times is None or phi == 0:
        return np.array(ordered, dtype=float), loadings, 0.0
    forgotten = -np.expm1(dependence.gaps * np.log(phi))
    variance, first = forgotten * (2 - forgotten), dependence.starts[:-1]

    def innovations(matrix: Floats) -> Floats:
        rows = np.empty(matrix.shape)
        # The plain difference is taken first, since it is exact for a column that is constant within a cluster.
        np.subtract(matrix[1:], matrix[:-1], out=rows[1:])
        rows[1:] += forgotten[1:, None] * matrix[:-1]
        rows[first] = matrix[first]
        rows /= np.sqrt(variance)[:, None]
        return rows

    return innovations(ordered), innovations(loadings[:, None])[:, 0], float(np.log(variance).sum())


def _take_out_clusters(dependence: Dependence, rows: Floats, loadings: Floats) -> tuple[Floats, Floats, Floats]:
    """Projects each cluster's column of loadings out of `rows`, in place.

    Returns the coordinates that were taken out, those columns scaled to length 1, and their squared lengths.
    """
    first = dependence.starts[:-1]
    sizes = np.add.reduceat(loadings**2, first)
    direction = loadings / np.repeat(np.sqrt(sizes), dependence.sizes)
    between = np.add.reduceat(direction[:, None] * rows, first)
    rows -= direction[:, None] * np.repeat(between, dependence.sizes, axis=0)
    return between, direction, sizes


def _factor(rows: Floats) -> Floats:
    """The square triangular factor of a matrix, padded with zeros if it has fewer rows than columns."""
    width = rows.shape[1]
    if (blocks := len(rows) // _QR_ROWS) > 1 and 4 * width <= _QR_ROWS:
        head = triangle(rows[: blocks * _QR_ROWS].reshape(blocks, _QR_ROWS, width))
        return _factor(np.vstack([head.reshape(-1, width), rows[blocks * _QR_ROWS :]]))
    factor = triangle(rows)
    return np.vstack([factor, np.zeros((width - len(factor), width))])


def _quick_triangles(matrices: Floats) -> Floats:
    """The triangular factors of a stack of matrices, as `triangle` gives them, but quicker for tall matrices.

    With weights every cluster has its own row, and Cholesky's factor of the cross-products is several times quicker
    than QR. It loses twice as many digits, so it serves only where no column is nearly a combination of the others.
    """
    if matrices.shape[1] > 2 * matrices.shape[2]:
        products = matrices.mT @ matrices
        with suppress(np.linalg.LinAlgError):
            factors = np.linalg.cholesky(products).mT
            inexact = (factors.diagonal(0, 1, 2) ** 2 < _LEAST_UNEXPLAINED * products.diagonal(0, 1, 2)).any(axis=1)
            factors[inexact] = triangle(matrices[inexact])
            return np.asarray(factors)
    return triangle(matrices)


def triangle(matrices: Floats) -> Floats:
    """The R of the QR decomposition of a matrix, or of each in a stack, with no negative diagonal."""
    factors = np.asarray(np.linalg.qr(matrices, mode="r"))
    return factors * np.where(np.diagonal(factors, axis1=-2, axis2=-1) < 0, -1.0, 1.0)[..., None]
