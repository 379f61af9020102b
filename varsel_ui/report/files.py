"""Tables and draws as files."""

import json
import re
from typing import Any

import pandas as pd

from varsel_engine.posterior.posterior import Posterior

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")


def csv_bytes(table: pd.DataFrame, index: bool = True) -> bytes:
    """With the byte-order mark by which Excel knows UTF-8."""
    flat = table.reset_index(drop=not index, allow_duplicates=True)
    for place, dtype in enumerate(flat.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            flat.isetitem(place, flat.iloc[:, place].map(_as_text))
    return flat.rename(columns=_as_text).to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")


def _as_text(cell: Any) -> Any:
    """An apostrophe stops a spreadsheet from taking text for a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def draws_json(posterior: Posterior) -> bytes:
    """In the layout of `arviz.from_json`."""
    return json.dumps(posterior.arviz_draws(), separators=(",", ":"), default=lambda array: array.tolist()).encode()
