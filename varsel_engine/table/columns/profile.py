"""What each column of a table is."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from varsel_engine.base import Floats, VarselError, listed, suggestion
from varsel_engine.table.cells import is_number
from varsel_engine.table.columns import kinds

Kind = Literal["number", "category", "date", "identifier", "label", "constant", "empty"]

_REASONS: dict[Kind, str] = {
    "date": "it holds dates or times",
    "identifier": "it identifies the rows",
    "label": "nearly all of its labels are different",
    "constant": "it has only one value",
    "empty": "it has no values",
}
_MOST_CODES = 7
_SAMPLE = 200


@dataclass(frozen=True)
class ColumnProfile:
    """What one column holds. `left_out` is a clause that says why it is no default candidate, and `hint` a sentence."""

    name: str
    kind: Kind
    missing: int
    distinct: int
    left_out: str | None = None
    hint: str | None = None
    span: tuple[float, float] | None = None
    """The minimum and the maximum, for a column of numbers."""


def profile_columns(table: pd.DataFrame) -> list[ColumnProfile]:
    return [profile_column(str(name), column) for name, column in table.items()]


def find_column(table: pd.DataFrame, name: str) -> pd.Series:
    """The column whose name, as text, is `name`. A DataFrame's names may be of any type."""
    if name in table.columns and isinstance(column := table[name], pd.Series):
        return column
    names = [str(label) for label in table.columns]
    if str(name) not in names:
        raise VarselError(f"The table has no column {listed([name])}. {suggestion(str(name), names)}")
    return table.iloc[:, names.index(str(name))]


def column_values(column: pd.Series) -> pd.Series:
    """Floats, dates or text, missing wherever a design would find no value: at infinities and blank text too."""
    dtype = infer_dtype(column, skipna=True)
    if dtype in kinds.DATE_DTYPES:
        return column
    if dtype in kinds.NUMBER_DTYPES:
        numbers = column if column.dtype == np.float64 else pd.to_numeric(column, errors="coerce").astype(np.float64)
        return numbers.where(np.isfinite(numbers)) if np.isinf(numbers).any() else numbers
    texts = column if isinstance(column.dtype, pd.StringDtype) else column.astype(object).map(str, na_action="ignore")
    return texts.mask(texts.isin([text for text in texts.dropna().unique() if not text.strip()]))


def _present(column: pd.Series) -> Floats | pd.Series:
    """The values that are not missing. Numbers come as an array, since pandas is slow over thousands of columns."""
    values = column if column.dtype == np.float64 else column_values(column)
    if values.dtype.kind != "f":
        return values.dropna()
    numbers = values.to_numpy()
    return numbers[np.isfinite(numbers)]


def profile_column(name: str, column: pd.Series) -> ColumnProfile:
    values = _present(column)
    distinct = np.unique(values) if isinstance(values, np.ndarray) else values.unique()
    kind: Kind
    hint = None
    if len(distinct) < 2:
        kind = "constant" if len(distinct) else "empty"
    elif isinstance(values, np.ndarray):
        kind = _number_kind(name, values, len(distinct))
        hint = _number_hint(distinct, len(values)) if kind == "number" else None
    elif infer_dtype(values) in kinds.DATE_DTYPES or kinds.are_dates(distinct[:_SAMPLE]):
        kind = "date"
    else:
        kind, hint = _text_kind(name, list(distinct[:_SAMPLE]), len(distinct), len(values))
    left_out = _REASONS.get(kind)
    if kind == "label" and len(distinct) <= len(values) / 2:
        left_out = f"its {len(distinct):,} different labels are too many for a category"
    span = (float(distinct.min()), float(distinct.max())) if values.dtype.kind == "f" and len(distinct) else None
    return ColumnProfile(name, kind, len(column) - len(values), len(distinct), left_out, hint, span)


def _number_kind(name: str, values: Floats, n_distinct: int) -> Kind:
    # The first rows rule out nearly every column.
    if kinds.numbers_are_dates(name, values[:_SAMPLE]) and kinds.numbers_are_dates(name, values):
        return "date"
    return "identifier" if kinds.numbers_identify(name, values, n_distinct) else "number"


def _number_hint(distinct: Floats, n_values: int) -> str | None:
    low, high = float(distinct.min()), float(distinct.max())
    consecutive = low in (0, 1) and high - low + 1 == len(distinct) and (distinct == np.floor(distinct)).all()
    if consecutive and 3 <= len(distinct) <= min(_MOST_CODES, n_values / 2):
        return (
            f"It holds only the whole numbers {low:.0f} to {high:.0f}, and is used as a quantity. "
            "If they are codes for categories, set its type to text."
        )
    return None


def _text_kind(name: str, labels: list[str], n_distinct: int, n_values: int) -> tuple[Kind, str | None]:
    crowded = kinds.too_many_levels(n_distinct, n_values)
    if kinds.is_named_identifier(name) and (crowded or n_distinct > 20):
        return "identifier", None
    words = [label for label in labels if not is_number(label.strip())]
    hint = None
    if n_distinct > 10 and len(words) < len(labels) / 2:
        cause = f"has text such as {listed(words[:3])}" if words else "is stored as text"
        hint = f"It looks like numbers, but {cause}. If it is a quantity, set its type to number."
    return "label" if crowded else "category", hint
