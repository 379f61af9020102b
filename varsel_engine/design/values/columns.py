"""A table's columns as a design sees them: each is either numbers or labels."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from itertools import filterfalse
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from varsel_engine.base import (
    MAX_ROWS,
    Caution,
    Flags,
    Floats,
    Ints,
    Remedy,
    VarselError,
    first_few,
    listed,
    suggestion,
)
from varsel_engine.design.expressions import number_text
from varsel_engine.table import is_number
from varsel_engine.table.columns.kinds import DATE_DTYPES, MAX_LEVELS, NUMBER_DTYPES, are_dates, too_many_levels

Merges = Mapping[str, Mapping[str, Sequence[str]]]
"""Maps a column to its new levels, and each new level to the levels that it replaces."""
LEFT_OUT = ""
"""Levels that are merged into this one become missing."""
_DATES = "dates and times are not used as predictors"


def merged(merge: Merges, column: str, levels: Sequence[str], into: str) -> dict[str, Mapping[str, Sequence[str]]]:
    """The merges, with `levels` also merged into `into`. Those levels may themselves come from earlier merges."""
    groups = dict(merge.get(column, {}))
    members = [level for name in dict.fromkeys([into, *levels]) for level in groups.pop(name, [name] if name else [])]
    return {**merge, column: groups | {into: members}}


class Labels(NamedTuple):
    codes: Ints
    """Positions in `levels`, and -1 where the cell is missing."""
    levels: list[str]

    def used(self) -> "Labels":
        """These labels without the levels that no row has. No cell may be missing."""
        present = np.bincount(self.codes, minlength=len(self.levels)) > 0
        return Labels((np.cumsum(present) - 1)[self.codes], [self.levels[i] for i in np.flatnonzero(present)])

    def recoded(self, levels: Sequence[str]) -> "Labels":
        """This column's labels, coded by `levels`. A cell whose label is not in `levels` becomes missing."""
        places = {level: place for place, level in enumerate(levels)}
        codes = np.array([*(places.get(level, -1) for level in self.levels), -1], dtype=np.int64)
        return Labels(codes[self.codes], list(levels))

    def merged(self, groups: Mapping[str, Sequence[str]]) -> "Labels":
        """A new level takes the place of the level of its own name, or else of its first member."""
        renamed = {level: name for name, members in groups.items() for level in members}
        names = [renamed.get(level, level) for level in self.levels]
        leading = (new for old, new in zip(self.levels, names, strict=True) if new == old or new not in self.levels)
        levels = [level for level in dict.fromkeys([*leading, *names]) if level != LEFT_OUT]
        return Labels(self.codes, names).recoded(levels)


def number_labels(values: Floats) -> Labels:
    levels, codes = np.unique(values, return_inverse=True)
    return Labels(codes, [number_text(level) for level in levels])


def read_column(series: pd.Series) -> Floats | Labels:
    """Numbers with NaN where missing, or labels. A float64 column is not copied."""
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iuf":
        return np.asarray(series.values, dtype=np.float64)
    if infer_dtype(series, skipna=True) in NUMBER_DTYPES:
        present = series.notna().to_numpy()
        values = np.full(len(series), np.nan)
        try:
            values[present] = series[present].to_numpy(dtype=np.float64)
        except OverflowError:
            raise VarselError(f"{listed([series.name])} holds numbers that are too large. Rescale it.") from None
        return values
    return read_labels(series)


def read_labels(series: pd.Series) -> Labels:
    try:
        codes, distinct = pd.factorize(series)
    except (TypeError, NotImplementedError):  # Cells such as lists cannot be hashed.
        codes, distinct = pd.factorize(series.map(str, na_action="ignore"))
    values = distinct.tolist()
    texts = [number_text(value) if isinstance(value, float) else str(value) for value in values]
    if isinstance(series.dtype, pd.CategoricalDtype) and _has_own_order(series.dtype):
        ranks = series.dtype.categories.get_indexer(distinct).tolist()
    elif all(isinstance(value, int | float) for value in values):
        ranks = values
    else:
        ranks = [(text.casefold(), text) for text in texts]
    order = sorted(range(len(texts)), key=ranks.__getitem__)
    levels = list(dict.fromkeys(texts[i] for i in order if texts[i].strip()))
    return Labels(codes, texts).recoded(levels)


def _has_own_order(dtype: pd.CategoricalDtype) -> bool:
    """pandas sorts the categories when it is given no order."""
    return bool(dtype.ordered) or not dtype.categories.is_monotonic_increasing


def present_cells(values: Floats | Labels) -> Flags:
    return values.codes >= 0 if isinstance(values, Labels) else np.isfinite(values)


def with_zeros(table: pd.DataFrame, blanks: Mapping[str, str]) -> pd.DataFrame:
    """The table with 0 in the blank cells of each column for which `blanks` says "zero"."""
    places = [place for place, name in enumerate(table.columns) if blanks.get(str(name)) == "zero"]
    table = table.copy(deep=False) if places else table
    for place in places:
        values = read_column(table.iloc[:, place])
        if isinstance(values, Labels):
            raise VarselError(
                f"The blanks of {listed([table.columns[place]])} cannot mean 0, since it holds labels. "
                "Take it out of the setting 'blanks'."
            )
        table.isetitem(place, np.where(np.isnan(values), 0.0, values))
    return table


class Columns:
    """Finds columns by the text of their names, and reads each only when it is asked for."""

    def __init__(
        self, table: pd.DataFrame, merge: Merges | None = None, blanks: Mapping[str, str] | None = None
    ) -> None:
        if not isinstance(table, pd.DataFrame):
            raise VarselError(f"The data must be a pandas DataFrame, not a {type(table).__name__}.")
        if len(table) > MAX_ROWS:
            raise VarselError(f"The table has {len(table):,} rows, and the limit is {MAX_ROWS:,}. Use a sample.")
        self.blanks = blanks or {}
        self.table = table = with_zeros(table, self.blanks)
        self.index = table.index
        self.n_rows = len(table)
        self.merge = merge or {}
        self._series = {str(name): series for name, series in table.items()}
        self._converted: dict[str, Floats | Labels] = {}
        self._kinds: dict[str, str] = {}
        if len(self._series) < table.shape[1]:
            repeated = [name for name, count in Counter(map(str, table.columns)).items() if count > 1]
            raise VarselError(f"More than one column is named {listed(repeated)}. Give each column its own name.")

    @property
    def names(self) -> list[str]:
        return list(self._series)

    def __contains__(self, name: str) -> bool:
        return name in self._series

    def __getitem__(self, name: str) -> Floats | Labels:
        if name in self._converted:
            return self._converted[name]
        self.require(name)
        series = self._series[name]
        values = read_labels(series).merged(self.merge[name]) if name in self.merge else read_column(series)
        # Integers convert quickly, and keeping them all would hold a second copy of the table.
        if series.dtype.kind not in "iu":
            self._converted[name] = values
        return values

    def labels(self, name: str) -> Labels:
        """The column as labels, even if it holds numbers."""
        if isinstance(values := self[name], Labels):
            return values
        present, codes = np.isfinite(values), np.full(len(values), -1)
        codes[present], levels = number_labels(values[present])
        return Labels(codes, levels)

    def filled(self, cells: Mapping[str, tuple[Ints, np.ndarray]]) -> "Columns":
        """A copy in which these rows of some columns have these numbers or labels."""
        new = copy(self)
        new._converted = dict(self._converted)
        for name, (positions, values) in cells.items():
            old = self[name]
            own: Any = np.array(old.codes if isinstance(old, Labels) else old)
            own[positions] = (
                pd.Index(old.levels).get_indexer(values) if isinstance(old, Labels) else values.astype(float)
            )
            new._converted[name] = Labels(own, old.levels) if isinstance(old, Labels) else own
        return new

    def series(self, name: str) -> pd.Series:
        """The column as the table holds it."""
        self.require(name)
        return self._series[name]

    def require(self, name: str) -> None:
        if name not in self._series:
            raise VarselError(f"The table has no column {listed([name])}. {suggestion(name, self._series)}")

    def holds_labels(self, name: str) -> bool:
        return name in self.merge or self._kind(name) not in NUMBER_DTYPES

    def holds_numbers(self, name: str) -> bool:
        """Whether the table has numbers here, and any merge gives levels that are numbers too."""
        return self._kind(name) in NUMBER_DTYPES and all(map(is_number, filter(None, self.merge.get(name, ()))))

    def left_out_rows(self, names: Iterable[str]) -> Flags:
        """The rows in which one of these columns has a level that a merge leaves out."""
        found = np.zeros(self.n_rows, dtype=bool)
        for name in names:
            if LEFT_OUT in self.merge.get(name, ()):
                found |= present_cells(read_labels(self._series[name])) & ~present_cells(self[name])
        return found

    def has_order(self, name: str, declared: bool = False) -> bool:
        """Whether a categorical column is declared as ordered or, unless `declared`, has unsorted categories."""
        dtype = self._series[name].dtype
        return isinstance(dtype, pd.CategoricalDtype) and bool(dtype.ordered if declared else _has_own_order(dtype))

    def holds_dates(self, name: str) -> bool:
        return self._kind(name) in DATE_DTYPES

    def unfit_reason(self, name: str) -> str | None:
        """Why `.` should pass over this column, if it should."""
        if self.n_rows and self._series[name].isna().all():
            return "an empty column would cost every row"
        if not self.holds_labels(name):
            return None
        if self.holds_dates(name):
            return _DATES
        # The first rows usually settle it, which spares sorting a million identifiers.
        labels = read_labels(self._series[name].iloc[: 2 * MAX_LEVELS])
        if len(labels.levels) <= MAX_LEVELS:
            labels = cast(Labels, self[name])
        if are_dates(labels.levels):
            return _DATES
        if not too_many_levels(len(labels.levels), int(np.count_nonzero(labels.codes >= 0))):
            return None
        words = list(filterfalse(is_number, labels.levels))
        if 0 < len(words) < len(labels.levels) / 2:
            return f"its numbers are mixed with text such as {listed(words[:3])}. Correct or blank those cells"
        return "text with so many different values identifies rows rather than grouping them"

    def merge_warnings(self) -> list[Caution]:
        """Warns of merges that name a column or a level which the table lacks."""
        found = []
        for name, groups in self.merge.items():
            known = read_labels(self._series[name]).levels if name in self else []
            if absent := [level for members in groups.values() for level in members if level not in known]:
                kept = {new: [level for level in members if level in known] for new, members in groups.items()}
                mended = {**self.merge, name: {new: members for new, members in kept.items() if members}}
                remedy = Remedy("Forget that merge", {"merge": {key: value for key, value in mended.items() if value}})
                finding = f"The table has no level {listed(absent)} of {listed([name])} to merge."
                advice = suggestion(absent[0], known) if known else suggestion(name, self._series)
                found.append(Caution("unknown_level", finding, advice, [remedy]))
        return found

    def _kind(self, name: str) -> str:
        if name not in self._kinds:
            series = self._series[name]
            self._kinds[name] = "floating" if series.dtype.kind in "iuf" else infer_dtype(series, skipna=True)
        return self._kinds[name]

    def describe_rows(self, positions: Ints) -> str:
        """Names rows by their labels in the table, as in "rows 3, 7"."""
        labels = self.index[pd.unique(positions)]
        return f"row{'s' * (len(labels) > 1)} {first_few(labels, 5)}"
