"""Terms whose columns overlap, as two categories do that share a level.

Under the priors that rest on a model's fit, the model counts at its rank. It is ruled out only if one of its terms adds
nothing to the others, and then so is every model that holds it.
"""

import math
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.design import Design, per_design
from varsel_engine.design.checks.collinearity import INVOLVED, redundant_terms
from varsel_engine.design.least_squares import pseudo_inverse
from varsel_engine.design.reduced import by_column, column_starts, reduced
from varsel_engine.numerics.jit import inline, routine
from varsel_engine.numerics.linear import add_scaled, copy, dot

_MOST_REMEMBERED_TERMS = 20


class Overlap(NamedTuple):
    """Empty unless a category takes part, since a term of one column that repeats others always adds nothing."""

    terms: Ints = np.zeros(0, dtype=np.int64)
    starts: Ints = np.zeros(1, dtype=np.int64)
    """Each of those terms' first place in `columns`."""
    columns: Floats = np.zeros((0, 0))
    """The overlapping terms' columns, one to a row, in any coordinates that keep their inner products."""
    suspects: Ints = np.zeros(0, dtype=np.int64)
    """Places in `terms`, of those that add nothing in some model."""
    least_pivot: float = 0.0
    known: np.ndarray = np.zeros(0, dtype=np.int8)
    """For each subset of `terms`, if they are few: 1 if it is ruled out, −1 if not, and 0 until it is first met."""


@per_design
def overlap_of(design: Design) -> Overlap:
    data, starts = reduced(design), column_starts(design)
    widths = np.diff(starts)
    if data.full_rank or widths.max() == 1:
        return Overlap()
    involved = np.ones(len(widths), dtype=bool)
    if inverse := pseudo_inverse(design):
        involved = np.maximum.reduceat(np.linalg.norm(inverse.null, axis=0), starts[:-1]) > INVOLVED
    if not (widths[involved] > 1).any():
        return Overlap()
    terms, x = np.flatnonzero(involved), data.x[:, by_column(design, involved)]
    columns = np.ascontiguousarray(np.transpose(np.linalg.qr(x, mode="r") if inverse else x))
    suspects = np.flatnonzero(np.isin(terms, redundant_terms(design)))
    known = np.zeros(2 ** len(terms) if len(terms) <= _MOST_REMEMBERED_TERMS else 0, dtype=np.int8)
    return Overlap(terms, np.append(0, np.cumsum(widths[terms])), columns, suspects, data.least_pivot, known)


@per_design
def nested_terms(design: Design) -> dict[int, list[int]]:
    """For each overlapping category, the terms that add nothing to it alone, as regions add nothing to countries."""
    overlap, found = overlap_of(design), {}
    terms, blocks = overlap.terms.tolist(), np.split(overlap.columns, overlap.starts[1:-1])
    for term, block in zip(terms, blocks, strict=True):
        if len(block) > 1:
            basis = np.linalg.qr(block.T).Q
            left = ((overlap.columns - overlap.columns @ basis @ basis.T) ** 2).sum(axis=1)
            is_inside = np.maximum.reduceat(left, overlap.starts[:-1]) <= overlap.least_pivot
            found[term] = [other for other in overlap.terms[is_inside].tolist() if other != term]
    return found


def new_basis(overlap: Overlap) -> Floats:
    """Scratch space for `is_ruled_out`."""
    return np.zeros((overlap.columns.shape[1] + 1, overlap.columns.shape[1]))


def check_seconds(overlap: Overlap, models: float = 10_000) -> float:
    """A rough mean time for `is_ruled_out`, over so many models."""
    columns, depth = overlap.columns.shape
    new_share = min(len(overlap.known) / models, 1) if len(overlap.known) else 1
    return 1e-10 * new_share * len(overlap.suspects) * columns**2 * depth if columns <= depth else 0.0


@inline
def _extend(overlap: Overlap, place: int, basis: Floats, rank: int) -> int:
    """Gram–Schmidt. Returns the new rank."""
    for column in range(overlap.starts[place], overlap.starts[place + 1]):
        new = basis[rank]
        copy(new, overlap.columns[column])
        for k in range(rank):
            add_scaled(new, basis[k], -dot(new, basis[k]))
        squares = dot(new, new)
        if squares > overlap.least_pivot and rank + 1 < len(basis):
            for i in range(len(new)):
                new[i] /= math.sqrt(squares)
            rank += 1
    return rank


@routine
def is_ruled_out(overlap: Overlap, gamma: Flags, basis: Floats) -> bool:
    """Whether some term adds nothing, in a model whose columns are known to be collinear."""
    if not len(overlap.known):
        return _has_redundant_term(overlap, gamma, basis)
    subset = 0
    for place in range(len(overlap.terms)):
        subset += gamma[overlap.terms[place]] << place
    if not overlap.known[subset]:
        overlap.known[subset] = 1 if _has_redundant_term(overlap, gamma, basis) else -1
    return bool(overlap.known[subset] > 0)


@routine
def _has_redundant_term(overlap: Overlap, gamma: Flags, basis: Floats) -> bool:
    for suspect in overlap.suspects:
        if gamma[overlap.terms[suspect]]:
            rank = 0
            for place in range(len(overlap.terms)):
                if place != suspect and gamma[overlap.terms[place]]:
                    rank = _extend(overlap, place, basis, rank)
            if _extend(overlap, suspect, basis, rank) == rank:
                return True
    return len(overlap.terms) == 0


def is_allowed(design: Design, gamma: Flags) -> bool:
    """Whether each term of the model adds to the rank of the others."""
    data, chosen = reduced(design), by_column(design, gamma)
    if chosen.sum() > data.dof:
        return False
    if data.full_rank or not gamma.any():
        return True
    _, singular, directions = np.linalg.svd(data.x[:, chosen], full_matrices=False)
    if not len(null := directions[singular**2 <= data.least_pivot]):
        return True
    blocks = np.hsplit(null, np.cumsum(np.diff(column_starts(design))[gamma])[:-1])
    return all(np.linalg.matrix_rank(block, INVOLVED) < block.shape[1] for block in blocks)
