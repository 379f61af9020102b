"""What is known about a table beyond its cells, kept in the table's `attrs`."""

import json
import zlib
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from varsel_engine.base import VarselError

# Marks are text, because pandas copies `attrs` at every step and writes them to Parquet as JSON.
_GAPS_AT_LIMIT, _WEIGHT, _UNOBSERVED = "varsel_gaps_at_limit", "varsel_weight", "varsel_unobserved"


def mark_gaps_at_limit(table: pd.DataFrame, cells: Mapping[str, str]) -> None:
    if cells:
        table.attrs[_GAPS_AT_LIMIT] = json.dumps(dict(cells))


def gaps_at_limit(table: pd.DataFrame) -> dict[str, str]:
    """The columns in which cells such as "<9" were left missing, each with one such cell.

    Those gaps are not missing at random, so they must not be imputed.
    """
    return json.loads(table.attrs.get(_GAPS_AT_LIMIT, "{}"))


def mark_weight(table: pd.DataFrame, column: str) -> None:
    table.attrs[_WEIGHT] = column


def declared_weight(table: pd.DataFrame) -> str | None:
    """The column by which the table's file says that its rows are weighted."""
    return table.attrs.get(_WEIGHT)


class Unobserved(NamedTuple):
    """Marks a table whose rows were never observed, and stand only for their means, spreads and correlations."""

    has_means: bool
    """Whether the means were given. If not, the columns' means are arbitrary."""
    decimals: int | None
    """The number of decimals to which the correlations were rounded, if that is known."""
    checksums: dict[str, int]
    """A checksum of each column, since `attrs` outlive a change to the cells."""

    def holds(self, name: str, values: object) -> bool:
        """Whether this is still the column that was marked."""
        return isinstance(values, np.ndarray) and self.checksums.get(name) == _checksum(values)


def mark_unobserved(table: pd.DataFrame, has_means: bool = False, decimals: int | None = None) -> pd.DataFrame:
    """A copy of a table of numbers, marked as having only its moments from real data."""
    marked = table.astype(float)
    checksums = {str(name): _checksum(column.to_numpy()) for name, column in marked.items()}
    marked.attrs[_UNOBSERVED] = json.dumps(Unobserved(has_means, decimals, checksums))
    return marked


def unobserved(table: pd.DataFrame) -> Unobserved | None:
    """The table's mark, or None for a table of real rows."""
    return Unobserved(*json.loads(table.attrs[_UNOBSERVED])) if _UNOBSERVED in table.attrs else None


def needs_rows(subject: str, remedy: str) -> VarselError:
    return VarselError(f"{subject} needs the original rows, and these data are only a correlation matrix. {remedy}")


def needs_means(subject: str, remedy: str = "") -> VarselError:
    return VarselError(
        f"{subject} needs the variables' means, which did not come with the correlations. Add the means{remedy}."
    )


def _checksum(values: np.ndarray) -> int:
    return zlib.crc32(values.tobytes())
