"""Skip patterns: questions that only some were asked, so that the others' blanks stand for no unknown value."""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from varsel_engine.base import Flags, Ints, in_words, listed
from varsel_engine.table.columns.kinds import name_words
from varsel_engine.table.columns.profile import column_values

_FEWEST_BLANKS, _FEWEST_IN_GROUP, _MOST_GROUPS, _NEAREST_COLUMNS = 10, 3, 12, 30
_STRAY_ANSWERS = 0.02


class SkipPattern(NamedTuple):
    condition: str
    """Who was not asked, such as "'smoker' is 'no'"."""
    rows: Flags
    """The rows of the table that meet the condition and are blank."""


class _Filter(NamedTuple):
    """A column whose answer may decide who is asked a later question."""

    name: str
    codes: Ints
    """Positions in `levels`, and -1 where the cell is missing."""
    levels: list[str]
    sizes: Ints


def skip_patterns(table: pd.DataFrame, names: Iterable[str]) -> dict[str, SkipPattern]:
    """The pattern of each named column that is blank throughout some groups of another, and mostly filled elsewhere."""
    places = {str(name): place for place, name in enumerate(table.columns)}
    filter_at = cache(lambda place: _as_filter(table.iloc[:, place]))
    found = {}
    for name in names:
        own = places[name]
        blank = column_values(table.iloc[:, own]).isna().to_numpy()
        if min(blank.sum(), (~blank).sum()) < _FEWEST_BLANKS:
            continue
        nearby = range(max(own - _NEAREST_COLUMNS, 0), min(own + _NEAREST_COLUMNS, table.shape[1]))
        filters = filter(None, map(filter_at, sorted(nearby, key=lambda place: abs(place - own))[1:]))
        if patterns := [pattern for each in filters if (pattern := _pattern(each, blank))]:
            found[name] = max(patterns, key=lambda pattern: pattern.rows.sum())
    return found


def _as_filter(column: pd.Series) -> _Filter | None:
    """A column of a few answers, an age, or a count, which filters by whether it is 0."""
    name, is_number = str(column.name), column.dtype.kind in "iuf"
    is_age = is_number and "age" in name_words(name)
    if not is_age and column.iloc[:500].nunique() > _MOST_GROUPS:
        if not is_number or column.min() != 0:
            return None
        codes = np.sign(column.to_numpy(float, na_value=-1)).astype(np.int64)
        return _Filter(name, codes, ["0", "above 0"], np.bincount(codes[codes >= 0]))
    codes, distinct = pd.factorize(column_values(np.floor(column) if is_age else column), sort=True)
    if not 2 <= len(distinct) <= (120 if is_age else _MOST_GROUPS):
        return None
    levels = [f"{level:g}" if isinstance(level, float) else listed([level]) for level in distinct]
    return _Filter(name, codes, levels, np.bincount(codes[codes >= 0]))


def _pattern(question: _Filter, blank: Flags) -> SkipPattern | None:
    codes = question.codes[blank]
    blanks = np.bincount(codes[codes >= 0], minlength=len(question.levels))
    skipped = blanks >= (1 - _STRAY_ANSWERS) * question.sizes
    if len(question.levels) > _MOST_GROUPS:
        # Only the youngest or the oldest are passed over.
        skipped = np.logical_and.accumulate(skipped) | np.logical_and.accumulate(skipped[::-1])[::-1]
    else:
        skipped &= question.sizes >= _FEWEST_IN_GROUP
    explained, asked = blanks[skipped].sum(), question.sizes[~skipped].sum()
    if explained < max(_FEWEST_BLANKS, blank.sum() / 2) or blanks[~skipped].sum() >= asked / 2:
        return None
    groups = [question.levels[level] for level in np.flatnonzero(skipped)]
    if len(question.levels) > _MOST_GROUPS:
        youngest, oldest = [question.levels[level] for level in np.flatnonzero(~skipped)[[0, -1]]]
        groups = [*[f"under {youngest}"] * bool(skipped[0]), *[f"over {oldest}"] * bool(skipped[-1])]
    condition = f"{listed([question.name])} is {in_words(groups, last='or')}"
    return SkipPattern(condition, blank & np.append(skipped, False)[question.codes])
