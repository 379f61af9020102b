"""What the reader knows about a table's columns beyond their cells, kept in the table's `attrs`."""

import json
from collections.abc import Mapping

import pandas as pd

# Marks are text, because pandas copies `attrs` at every step and writes them to Parquet as JSON.
_GAPS_AT_LIMIT, _WEIGHT = "varsel_gaps_at_limit", "varsel_weight"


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
