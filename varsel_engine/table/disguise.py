"""Find candidates that are the response under another name."""

from collections.abc import Iterable

import pandas as pd


def disguised_responses(table: pd.DataFrame, response: str, candidates: Iterable[str]) -> list[str]:
    return [f"'{name}' is a copy of the response." for name in candidates if table[name].equals(table[response])]
