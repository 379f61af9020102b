"""From a published correlation matrix to a table with exactly those moments, and so with the same linear posterior."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from varsel_engine.base import Floats, VarselError, limits, listed, require_room, settings
from varsel_engine.table.marks import mark_unobserved

MOST_VARIABLES = 500
_SAME, _LEAST_PIVOT, _MOST_DECIMALS = 1e-9, 1e-10, 6
# Further from zero than this many standard deviations, a column would lose its correlations to rounding.
_FARTHEST_MEAN = 1e7

ByVariable = Mapping[str, float] | Sequence[float]


def from_correlations(
    correlations: pd.DataFrame | Sequence[Sequence[float]],
    sd: ByVariable,
    n: int,
    *,
    means: ByVariable | None = None,
    names: Sequence[str] | None = None,
) -> pd.DataFrame:
    """A table for `fit` or `assess` from a paper's summary. It gives the linear regression of the original rows.

    correlations: of all the variables, the response too. A whole matrix, one with NaN in a triangle, or the rows of
        the lower triangle.
    sd, means: by name or in order. Standard deviations divide by n − 1. Without means there is no intercept.
    n: the number of cases.
    names: by default a DataFrame's columns, or else the keys of `sd`.

    The rows are made up and marked as such, so whatever depends on single rows is refused.

    >>> table = from_correlations([[1], [0.3, 1], [0.6, 0.2, 1]], {"dose": 2, "age": 11, "score": 5}, n=80)
    >>> fit(table, "score ~ .").median_model
    ('dose',)
    """
    labels, matrix = _square(correlations, names, sd)
    matrix = _completed(labels, matrix)
    spread = _by_variable("standard deviation", sd, labels, above=0)
    centre = np.zeros(len(labels)) if means is None else _by_variable("mean", means, labels)
    if (far := np.abs(centre) > _FARTHEST_MEAN * spread).any():
        raise VarselError(
            f"The mean of {listed(np.array(labels)[far])} is over ten million standard deviations from 0. "
            "Check both, or subtract a round number from the mean."
        )
    n = settings.whole_number("The number of cases, n,", n, 1, min(limits.MAX_ROWS, limits.MAX_CELLS // len(labels)))
    if n <= len(labels):
        raise VarselError(
            f"With n = {n:,}, at most {n - 1:,} variables can each vary in their own way, and there are "
            f"{len(labels):,}: {listed(labels)}. Check n, or leave some variables out."
        )
    root = _cholesky(matrix)
    if root is None:
        raise _contradiction(labels, matrix)
    require_room(4 * 8 * n * len(labels), "so many cases", "use fewer variables")
    noise = np.random.default_rng(0).standard_normal((n, len(labels)))
    uncorrelated = np.linalg.qr(noise - noise.mean(axis=0))[0] * np.sqrt(n - 1)
    table = pd.DataFrame(centre + uncorrelated @ root.T * spread, pd.RangeIndex(1, n + 1), labels)
    decimals = next((count for count in range(2, _MOST_DECIMALS + 1) if (matrix.round(count) == matrix).all()), None)
    return mark_unobserved(table, means is not None, decimals)


def _square(correlations: Any, names: Sequence[str] | None, sd: object) -> tuple[list[str], Floats]:
    """The names, and a matrix with NaN where nothing was given."""
    if isinstance(correlations, pd.DataFrame):
        if set(correlations.index) == set(correlations.columns) and correlations.index.is_unique:
            correlations = correlations.loc[correlations.columns]
        elif not isinstance(correlations.index, pd.RangeIndex) and (
            odd := correlations.index.symmetric_difference(correlations.columns, sort=False).tolist()
        ):
            raise VarselError(f"Only the rows or only the columns of the matrix have {listed(odd)}. Name both alike.")
        names, correlations = correlations.columns if names is None else names, correlations.to_numpy()
    if names is None and not isinstance(sd, Mapping | pd.Series):
        raise VarselError("The variables have no names. Give names=[...], or the standard deviations by name.")
    labels = [str(name) for name in (dict(sd) if names is None else names)]  # type: ignore[call-overload]
    if twice := [name for name, count in Counter(labels).items() if count > 1]:
        raise VarselError(f"More than one variable is named {listed(twice)}. Give each its own name.")
    if not 2 <= len(labels) <= MOST_VARIABLES:
        raise VarselError(
            f"A correlation matrix needs from 2 to {MOST_VARIABLES} variables, the response among them, and this has "
            f"{len(labels):,}."
        )
    try:
        rows = [np.array(row, dtype=float).reshape(-1) for row in correlations]
    except (TypeError, ValueError):
        raise VarselError("The correlations must be rows of numbers, with NaN for any that are left blank.") from None
    if [len(row) for row in rows] == list(range(1, len(labels))):
        rows.insert(0, np.zeros(0))
    if len(rows) != len(labels) or max(map(len, rows)) > len(labels):
        raise VarselError(
            f"There are {len(labels):,} variables, {listed(labels)}, but the matrix has {len(rows):,} rows of up to "
            f"{max(map(len, rows), default=0):,} correlations. Give a row and a column for each."
        )
    if [len(row) for row in rows] == list(range(len(labels), 0, -1)):
        return labels, np.array([[np.nan] * (len(labels) - len(row)) + list(row) for row in rows])
    return labels, np.array([list(row) + [np.nan] * (len(labels) - len(row)) for row in rows])


def _completed(names: list[str], given: Floats) -> Floats:
    """The symmetric matrix, with each triangle filled from the other. Impossible entries are refused."""

    def pairs(wrong: np.ndarray, *shown: Floats) -> str:
        places = np.argwhere(np.tril(wrong, -1))
        values = [" and ".join(f"{each[i, j]:.10g}" for each in shown) for i, j in places[:3]]
        said = [f"{listed([names[j]])} with {listed([names[i]])}" for i, j in places[:3]]
        said = [f"{pair} ({value})" if value else pair for pair, value in zip(said, values, strict=True)]
        return "; ".join(said) + (f"; and {len(places) - 3:,} more" if len(places) > 3 else "")

    if (odd := np.abs(np.diag(given) - 1) > _SAME).any():
        raise VarselError(
            f"A variable's correlation with itself is 1, but the diagonal has {np.diag(given)[odd][0]:g} for "
            f"{listed(np.array(names)[odd])}. Put 1 there. If these are covariances, divide each by both standard "
            "deviations."
        )
    with np.errstate(invalid="ignore"):
        differs = np.abs(given - given.T) > _SAME
    if differs.any():
        raise VarselError(
            f"The matrix is not symmetric: it has two correlations for {pairs(differs, given, given.T)}. "
            "Correct them, or keep one triangle only."
        )
    matrix = np.where(np.isnan(given), given.T, given)
    np.fill_diagonal(matrix, 1.0)
    if np.isnan(matrix).any():
        raise VarselError(f"There is no correlation for {pairs(np.isnan(matrix))}. Add it, or leave a variable out.")
    if (beyond := np.abs(matrix) > 1).any():
        raise VarselError(
            f"A correlation lies between −1 and 1, but not that of {pairs(beyond, matrix)}. "
            "Look for a lost decimal point."
        )
    return matrix


def _by_variable(what: str, given: Any, names: list[str], **bounds: float) -> Floats:
    if isinstance(given, pd.Series):
        given = given.tolist() if isinstance(given.index, pd.RangeIndex) else given.to_dict()
    if isinstance(given, Mapping):
        by_name = {str(name): value for name, value in given.items()}
        if absent := [name for name in names if name not in by_name]:
            raise VarselError(f"There is no {what} for {listed(absent)}. Give one for every variable.")
        given = [by_name[name] for name in names]
    values = settings.sequence(f"The {what}s", given, "a list, or a map by name")
    if len(values) != len(names):
        raise VarselError(f"There are {len(names):,} variables but {len(values):,} {what}s. Give one for each.")
    checked = zip(names, values, strict=True)
    return np.array([settings.number(f"The {what} of {listed([name])}", value, **bounds) for name, value in checked])


def _cholesky(matrix: Floats) -> Floats | None:
    """The Cholesky factor, or None if the matrix is not positive definite."""
    try:
        root: Any = np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return None
    return root if (np.diag(root) ** 2 > _LEAST_PIVOT).all() else None


def _contradiction(names: list[str], matrix: Floats) -> VarselError:
    """Names a set of variables whose correlations are impossible, and that is minimal."""
    kept = list(range(len(names)))
    for place in np.argsort(np.abs(np.linalg.eigh(matrix)[1][:, 0]), kind="stable"):
        rest = [other for other in kept if other != place]
        if _cholesky(matrix[np.ix_(rest, rest)]) is None:
            kept = rest
    least, group = np.linalg.eigvalsh(matrix[np.ix_(kept, kept)])[0], listed((names[place] for place in kept), 12)
    if least > -_SAME:
        return VarselError(
            f"By these correlations, one of {group} is an exact sum of multiples of the rest (the matrix is not "
            "positive definite). Leave one of them out."
        )
    # Rounding to two decimals moves an eigenvalue by at most this.
    rounding = least > -0.005 * (len(kept) - 1)
    remedy = (
        "They nearly repeat one another, so rounding may be the cause. Give more decimals, or leave one of them out."
        if rounding
        else "Look for a wrong sign or digit. If the pairs were computed on different cases, leave one of them out."
    )
    return VarselError(
        f"No data can have these correlations among {group} (the matrix is not positive definite). {remedy}"
    )
