"""Leakage: candidates that are computed from the response, or it from them."""

from collections.abc import Iterable
from math import lgamma, log

import numpy as np
import pandas as pd

from varsel_engine.base import Caution, Flags, Floats, Ints, Remedy, listed
from varsel_engine.table.columns.profile import column_values, find_column
from varsel_engine.table.marks import unobserved

_SUBSAMPLE_ROWS = 1_000
_NEARLY_LINEAR = 0.9999
_MOST_GROUPS = 20
# A pattern counts only if shuffled rows would show it less often than this.
_LOG_CHANCE = log(1e-4)


def leakage_warnings(table: pd.DataFrame, response: str, candidates: Iterable[str]) -> list[Caution]:
    """A warning for each candidate that is a copy, a rescaling, a monotone function or a recoding of the response."""
    y, has_y = _cells(find_column(table, response))
    found, relation_of = [], _straight_line if unobserved(table) else _relation
    for name in candidates:
        if str(name) == str(response):
            continue
        x, has_x = _cells(find_column(table, name))
        both = np.flatnonzero(has_x & has_y)
        subsample = both[:: len(both) // _SUBSAMPLE_ROWS + 1]
        if len(both) > len(subsample) and not relation_of(x[subsample], y[subsample]):
            continue
        if relation := relation_of(x[both], y[both]):
            finding = f"{listed([name])} {relation.format(listed([response]))}, so it may leak the response."
            remedy = Remedy(f"Leave out {listed([name])}", leave_out=(name,))
            found.append(Caution("leakage", finding, "If one was computed from the other, leave it out.", [remedy]))
    return found


def _cells(column: pd.Series) -> tuple[np.ndarray, Flags]:
    """Floats for numbers and whole-number codes for anything else, and which of them are present."""
    values = column if column.dtype == np.float64 else column_values(column)
    if values.dtype.kind == "f":
        return values.to_numpy(), np.isfinite(values.to_numpy())
    codes = pd.factorize(values)[0]
    return codes, codes >= 0


def _relation(x: np.ndarray, y: np.ndarray) -> str | None:
    (x_codes, x_levels), (y_codes, y_levels) = pd.factorize(x), pd.factorize(y)
    if len(x) < 4 or min(len(x_levels), len(y_levels)) < 2:
        return None
    x_is_number, y_is_number = x.dtype.kind == "f", y.dtype.kind == "f"
    if x_is_number and y_is_number:
        if (x == y).all():
            return "is a copy of {}"
        if len(x_levels) > 2 and (line := _straight_line(x, y)):
            return line
        if min(len(x_levels), len(y_levels)) > _MOST_GROUPS:
            return "puts the rows in exactly the order of {}" if _monotone(x, y) else None
    if (x_codes == y_codes).all():
        return "is {} with other labels" if _unlikely(x_codes) else None
    if y_is_number and _cut_from(x_codes, y):
        return "is {} cut into ranges"
    if x_is_number and _cut_from(y_codes, x):
        return "gives {} exactly when it is cut into ranges"
    if not (x_is_number or y_is_number) and len(x_levels) <= _MOST_GROUPS and _merges_into(x_codes, y_codes):
        return "gives {} exactly when its categories are merged"
    return None


def _straight_line(x: Floats, y: Floats) -> str | None:
    return "is almost exactly a straight-line function of {}" if abs(_correlation(x, y)) > _NEARLY_LINEAR else None


def _correlation(x: Floats, y: Floats) -> float:
    with np.errstate(all="ignore"):
        return float(np.corrcoef(x / np.abs(x).max(), y / np.abs(y).max())[0, 1])


def _monotone(x: Floats, y: Floats) -> bool:
    """Whether y is a monotone function of x. Ties, as from rounding, are allowed."""
    return any(bool((np.diff(signed[np.lexsort((signed, x))]) >= 0).all()) for signed in (y, -y))


def _cut_from(groups: Ints, values: Floats) -> bool:
    """Whether each group has a range of the values to itself."""
    if groups.max() >= _MOST_GROUPS or not _unlikely(groups):
        return False
    order = np.argsort(values)
    changes = np.diff(groups[order]) != 0
    return bool(changes.sum() == groups.max() and (np.diff(values[order])[changes] > 0).all())


def _unlikely(groups: Ints) -> bool:
    """Whether groups of these sizes would rarely fall into unbroken runs by chance."""
    sizes = np.bincount(groups).tolist()
    return lgamma(len(sizes) + 1) + sum(lgamma(size + 1) for size in sizes) - lgamma(len(groups) + 1) < _LOG_CHANCE


def _merges_into(fine: Ints, coarse: Ints) -> bool:
    n_fine = int(fine.max()) + 1
    commonest = np.bincount(coarse).max() / len(coarse)
    determined = len(np.unique(coarse * n_fine + fine)) == n_fine
    return bool(determined and (len(fine) - n_fine) * log(commonest) < _LOG_CHANCE)
