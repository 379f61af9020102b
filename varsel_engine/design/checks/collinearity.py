"""Which terms repeat one another, exactly or nearly."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Caution, Floats, Ints, Remedy, listed, shortened
from varsel_engine.design.derived import per_design
from varsel_engine.design.design import Design
from varsel_engine.design.least_squares import inverse_gram, pseudo_inverse
from varsel_engine.design.reduced import by_column, column_starts, reduced, term_means
from varsel_engine.design.working_units import RANK_TOLERANCE

_CLOSE, _PARTNERS = 0.75, 3
_EXTREME_INFLATION = 1e4
_MOST_WARNINGS, _MOST_REMEDIES = 5, 4
INVOLVED = 1e-7
"""A column is involved in a collinearity if its entry in the unit null vector exceeds this."""


class ClosePairs(NamedTuple):
    terms: Ints
    """The two terms' positions, one pair to a row."""
    correlation: Floats
    """The absolute correlation; for categories, the largest between any two of their columns."""


@per_design
def close_pairs(design: Design) -> ClosePairs:
    """Each column's few most correlated neighbours, where they are close enough to be stand-ins for it."""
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
    """Each term's variance inflation factor, or None if the terms are collinear."""
    inverse = inverse_gram(design)
    if inverse is None:
        return None
    if not design.dependence:
        return term_means(design, np.diag(inverse)) * (design.n_rows - 1)
    # Whitening changes each column's sum of squares, which is otherwise the same for all.
    data = reduced(design)
    squares = (data.x**2).sum(axis=0) + (data.base_rows[1:, len(data.base_rows) : -1] ** 2).sum(axis=0)
    return term_means(design, np.diag(inverse) * squares)


@per_design
def collinearity_warnings(design: Design) -> tuple[Caution, ...]:
    data, names = reduced(design), np.array(design.names, dtype=object)
    inflation = variance_inflation(design)
    if inflation is not None and len(data.y) == data.dof:
        return (_too_few_rows(design),)
    if inflation is not None:
        if not (extreme := inflation > _EXTREME_INFLATION).any():
            return ()
        finding = f"Other terms explain over 99.99% of {listed(names[extreme])}, so they stand in for one another."
        advice = "Read their probabilities together, or centre them before multiplying."
        return (Caution("near_collinear", finding, advice, _leaving_out(design, names[extreme])),)
    inverse = pseudo_inverse(design)
    groups = _dependent_groups(design, inverse.null) if inverse else _copies(design)
    warnings = [_collinear(design, group) for group in groups[:_MOST_WARNINGS]]
    if len(groups) > _MOST_WARNINGS:
        finding = f"{len(groups) - _MOST_WARNINGS:,} more groups of terms are exactly collinear."
        warnings.append(Caution("collinear", finding))
    if data.x.shape[1] > data.dof:
        warnings.append(_too_few_rows(design))
    elif not groups:
        warnings.append(Caution("collinear", "Some terms are exactly collinear, so they share their probability."))
    return tuple(warnings)


def _collinear(design: Design, group: Ints) -> Caution:
    names = [design.terms[term].name for term in group]
    if len(group) == 1:
        finding = f"{listed(names)} repeats the controls, or has combinations of levels with no rows."
        return Caution("collinear", finding, "Drop it, or merge levels.", _leaving_out(design, names))
    if not (redundant := [design.terms[term].name for term in np.intersect1d(group, redundant_terms(design))]):
        finding = (
            f"{listed(names)} partly repeat one another, as when they share a level. Each is judged on what it adds."
        )
        return Caution("shared_level", finding)
    finding = "are exactly collinear: the data cannot tell them apart, so they share their probability."
    return Caution("collinear", f"{listed(names)} {finding}", "Drop one of them.", _leaving_out(design, redundant))


def _leaving_out(design: Design, names: Iterable[str]) -> list[Remedy]:
    names = [name for name in names if not (design.selects_intercept and name == design.names[0])]
    return [Remedy(f"Leave out {listed([shortened(name, 24)])}", leave_out=(name,)) for name in names][-_MOST_REMEDIES:]


def _too_few_rows(design: Design) -> Caution:
    return Caution(
        "too_few_rows",
        f"There are {design.rows.x.shape[1]:,} columns and only {design.n_rows:,} rows, so the answer leans on the "
        "prior, above all on the expected number of terms.",
    )


@per_design
def redundant_terms(design: Design) -> Ints:
    """The terms that lie in the span of the others. All terms, if the columns are too many to tell."""
    if (inverse := pseudo_inverse(design)) is None:
        return np.arange(len(design.terms))
    if not len(inverse.null):
        return np.zeros(0, dtype=np.int64)
    ranks = [np.linalg.matrix_rank(inverse.null[:, term.columns], INVOLVED) for term in design.terms]
    return np.flatnonzero(ranks == np.diff(column_starts(design)))


def _dependent_groups(design: Design, null: Floats) -> list[Ints]:
    starts = column_starts(design)[:-1]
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
