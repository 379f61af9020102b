"""lag() looks back along the file, which must therefore be in order, and must not look into another cluster."""

from collections.abc import Iterable

import numpy as np

from varsel_engine.base.arrays import Flags
from varsel_engine.base.errors import VarselError, listed
from varsel_engine.design.dependence.structure import time_column
from varsel_engine.design.dependence.times import read_times
from varsel_engine.design.expressions import Expression, references
from varsel_engine.design.values.columns import Columns
from varsel_engine.design.values.reserved import Reserved


def lacks_lagged_row(columns: Columns, reserved: Reserved, expressions: Iterable[Expression]) -> Flags:
    """The rows of the table for which a lag would reach into another cluster. Refuses a table that is out of order."""
    found = np.zeros(columns.n_rows, dtype=bool)
    longest = max((lag for expression in expressions for _, lag in references(expression)), default=0)
    keys = [name for name in (reserved.cluster, time_column(columns, reserved.time_order)) if name and name in columns]
    if not longest or not keys:
        return found
    codes = columns.labels(keys[0]).codes if keys[0] == reserved.cluster else np.zeros(columns.n_rows, np.int64)
    known = codes[codes >= 0]
    in_order = np.count_nonzero(np.diff(known)) < max(len(np.unique(known)), 1)
    if keys[-1] != reserved.cluster:
        in_order &= not (np.diff(read_times(columns, keys[-1])[0])[np.diff(codes) == 0] < 0).any()
    if not in_order:
        raise VarselError(
            f"A lag looks back along the table, but its rows are not in the order of {listed(keys)}. "
            "Sort them that way, with the earliest first, or take the lags out of the formula."
        )
    found[longest:] = codes[longest:] != codes[:-longest]
    return found
