"""Which terms repeat one another, exactly or nearly."""

from typing import NamedTuple

import numpy as np

from varsel_engine.arrays import Floats, Ints
from varsel_engine.design.derived import per_design
from varsel_engine.design.design import Design
from varsel_engine.design.least_squares import inverse_gram
from varsel_engine.design.reduced import RANK_TOLERANCE, by_column, column_starts, reduced, term_means
from varsel_engine.errors import listed

_CLOSE, _PARTNERS = 0.75, 3
_EXTREME_INFLATION = 1e4
_MOST_COLUMNS_TO_DECOMPOSE = 1500
_MOST_WARNINGS = 5


class ClosePairs(NamedTuple):
    terms: Ints
    """Pairs by 2."""
    correlation: Floats
    """In size; for categories, the largest between any two of their columns."""


@per_design
def close_pairs(design: Design) -> ClosePairs:
    """Each column's few most correlated neighbours, where they are close enough to stand in for it."""
    data, owner = reduced(design), by_column(design, np.arange(len(design.terms)))
    unit = data.x / np.sqrt(np.maximum((data.x**2).sum(axis=0), data.least_pivot))
    rough, found = unit.T.astype(np.float32), []
    for start in range(0, len(owner), 512):
        block = np.abs(rough[start : start + 512] @ rough.T)
        block[owner[start : start + 512, None] == owner] = 0
        for _ in range(_PARTNERS):
            rows, best = np.arange(len(block)), block.argmax(axis=1)
            close = block[rows, best] > _CLOSE
            found.append(np.column_stack([start + rows[close], best[close]]))
            block[rows, best] = 0
    columns = np.vstack(found)
    correlation = np.abs(np.einsum("ij,ij->j", unit[:, columns[:, 0]], unit[:, columns[:, 1]]))
    order = np.argsort(-correlation, kind="stable")
    terms, first = np.unique(np.sort(owner[columns[order]], axis=1), axis=0, return_index=True)
    return ClosePairs(terms, correlation[order][first])


def variance_inflation(design: Design) -> Floats | None:
    """By term: how many times the other terms multiply its coefficient's variance. None if they are collinear."""
    inverse = inverse_gram(design)
    return None if inverse is None else term_means(design, np.diag(inverse)) * (design.n_rows - 1)


@per_design
def collinearity_warnings(design: Design) -> tuple[str, ...]:
    data, names = reduced(design), np.array(design.names, dtype=object)
    inflation = variance_inflation(design)
    if inflation is not None and len(data.y) == data.dof:
        return (_too_few_rows(design),)
    if inflation is not None:
        if not (extreme := inflation > _EXTREME_INFLATION).any():
            return ()
        return (
            f"Other terms explain over 99.99% of {listed(names[extreme])}, so they stand in for one another. "
            "Read their probabilities together, or centre them before multiplying.",
        )
    columns = data.x.shape[1]
    groups = _dependent_groups(design) if columns <= min(data.dof, _MOST_COLUMNS_TO_DECOMPOSE) else _copies(design)
    warnings = [
        f"{listed(names[group])} are exactly collinear: the data cannot tell them apart, so they share their "
        "probability. Drop one of them."
        if len(group) > 1
        else f"{listed(names[group])} repeats the controls, or has combinations of levels with no rows. "
        "Drop it, or merge levels."
        for group in groups[:_MOST_WARNINGS]
    ]
    if len(groups) > _MOST_WARNINGS:
        warnings.append(f"{len(groups) - _MOST_WARNINGS:,} more groups of terms are exactly collinear.")
    if columns > data.dof:
        warnings.append(_too_few_rows(design))
    elif not groups:
        warnings.append("Some terms are exactly collinear, so they share their probability. Drop the redundant ones.")
    return tuple(warnings)


def _too_few_rows(design: Design) -> str:
    return (
        f"There are {design.rows.x.shape[1]:,} columns and only {design.n_rows:,} rows, so the answer leans on the "
        "prior, above all on the expected number of terms."
    )


def _dependent_groups(design: Design) -> list[Ints]:
    data, starts = reduced(design), column_starts(design)[:-1]
    _, singular, directions = np.linalg.svd(data.x)
    null = directions[singular**2 <= data.least_pivot]
    shared = np.add.reduceat(np.add.reduceat(np.abs(null.T @ null), starts, axis=0), starts, axis=1)
    return _connected(np.argwhere(shared > 1e-6))


def _copies(design: Design) -> list[Ints]:
    pairs = close_pairs(design)
    return _connected(pairs.terms[1 - pairs.correlation**2 <= RANK_TOLERANCE])


def _connected(links: Ints) -> list[Ints]:
    if not len(links):
        return []
    from scipy.sparse import coo_array, csgraph

    size = links.max() + 1
    _, labels = csgraph.connected_components(coo_array((np.ones(len(links)), links.T), (size, size)), directed=False)
    return [np.flatnonzero(labels == label) for label in np.unique(labels[links])]
