"""What each column of a table is, and which columns a first analysis should use."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import pandas as pd

Kind = Literal["number", "category", "date", "identifier", "label", "constant", "empty"]


@dataclass(frozen=True)
class ColumnProfile:
    name: str
    kind: Kind
    missing: int
    distinct: int
    left_out: str | None = None
    hint: str | None = None


@dataclass(frozen=True)
class RowsLost:
    """`total` rows have a gap. `by_column` counts each column's gaps, most first; `regained` is what dropping it saves."""

    total: int
    by_column: dict[str, int]
    regained: dict[str, int]


def profile_columns(table: pd.DataFrame) -> list[ColumnProfile]:
    return [
        ColumnProfile(
            str(name),
            "number" if column.dtype.kind in "iuf" else "category",
            int(column.isna().sum()),
            column.nunique(),
        )
        for name, column in table.items()
    ]


def default_response(table: pd.DataFrame) -> str:
    return str(table.columns[-1])


def default_candidates(table: pd.DataFrame, response: str) -> tuple[list[str], dict[str, str]]:
    return [str(name) for name in table if name != response], {}


def rows_lost(table: pd.DataFrame, columns: Iterable[str]) -> RowsLost:
    gaps = table[list(columns)].isna()
    counts = gaps.sum()
    alone = gaps[gaps.sum(axis=1) == 1].sum()
    names = counts[counts > 0].sort_values(ascending=False).index
    return RowsLost(int(gaps.any(axis=1).sum()), {n: int(counts[n]) for n in names}, {n: int(alone[n]) for n in names})
