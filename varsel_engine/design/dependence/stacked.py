"""Recognises a table that holds several imputed copies of one data set, as mice, SPSS, SAS and Stata save them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from varsel_engine.base import Ints
from varsel_engine.design.values.columns import Columns, Labels
from varsel_engine.table.columns.kinds import name_words

_NAMES = {("imp",), ("imputation",), ("imputation", "number"), ("mi", "m"), ("mj",), ("implicate",), ("mult",)}
_MOST_COPIES, _FEWEST_ROWS, _MOST_COMPARED = 200, 10, 40


class Stack(NamedTuple):
    column: str
    n_copies: int
    size: int
    later_rows: Ints
    """The positions in the table of every row outside the copy that is best kept."""
    has_original: bool
    """Whether that copy is the original, with its gaps."""


def find_stack(columns: Columns, positions: Ints, response: str) -> Stack | None:
    """Looks for a column that numbers blocks of equal size, whose rows mostly repeat from one block to the next."""
    for name in columns.names[:_MOST_COMPARED] + columns.names[_MOST_COMPARED:][-_MOST_COMPARED:]:
        if name == response or columns.holds_labels(name):
            continue
        values = np.asarray(columns[name])
        if values[0] not in (0, 1) or values[-1] not in range(2, _MOST_COPIES + 1):
            continue
        codes, copies = pd.factorize(values, sort=True)
        if codes.min() < 0 or np.ptp(sizes := np.bincount(codes)) or sizes[0] < _FEWEST_ROWS:
            continue
        if np.ptp(codes[positions]) == 0:
            continue
        first, second = np.flatnonzero(codes == len(copies) - 2), np.flatnonzero(codes == len(copies) - 1)
        others = [other for other in columns.names[:_MOST_COMPARED] if other not in (name, response)]
        repeated = float(np.mean([_agreement(columns, other, first, second) for other in others] or [0]))
        if tuple(name_words(name)) in _NAMES:
            is_stack = repeated > 0.5
        else:
            is_stack = repeated > 0.7 and _agreement(columns, response, first, second) > 0.97
        if is_stack:
            has_original = copies[0] == 0 and bool(columns.table[codes == 0].isna().any(axis=None))
            return Stack(name, len(copies) - has_original, int(sizes[0]), np.flatnonzero(codes > 0), has_original)
    return None


def _agreement(columns: Columns, name: str, first: Ints, second: Ints) -> float:
    """How much more often two copies of a column agree than shuffled ones would, from 0 to 1 (Cohen's kappa)."""
    values = columns[name]
    codes = values.codes + 1 if isinstance(values, Labels) else pd.factorize(values)[0] + 1
    shares = np.bincount(codes[first]) / len(first)
    by_chance = float(shares @ shares)
    return (float(np.mean(codes[first] == codes[second])) - by_chance) / (1 - by_chance) if by_chance < 1 else 0.8
