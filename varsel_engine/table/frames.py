"""Takes other libraries' tables as pandas DataFrames."""

import sys
from typing import Any

import pandas as pd

from varsel_engine.base import VarselError, shortened


def as_pandas(table: Any) -> pd.DataFrame:
    """A DataFrame as it is, or a Polars or Arrow table converted. Categories keep their order; nulls are missing."""
    if isinstance(table, pd.DataFrame):
        return table
    # Whoever holds such a table has imported its library.
    polars, arrow = sys.modules.get("polars"), sys.modules.get("pyarrow")
    if polars and isinstance(table, polars.LazyFrame):
        try:
            table = table.collect()
        except (polars.exceptions.PolarsError, OSError) as error:
            cause = shortened(str(error).partition("\n")[0], 200)
            raise VarselError(f"The lazy table cannot be computed: {cause}. Correct its query.") from error
    if polars and isinstance(table, polars.DataFrame):
        # The order of a plain Categorical in Polars is that of its text, whatever order it is stored in.
        plain = [name for name, dtype in table.schema.items() if dtype == polars.Categorical]
        return table.cast(dict.fromkeys(plain, polars.String)).to_pandas().astype(dict.fromkeys(plain, "category"))
    if arrow and isinstance(table, arrow.Table | arrow.RecordBatch):
        return table.to_pandas()
    raise VarselError("The table must be a pandas DataFrame, Polars or Arrow table. Read a file with read_table(path).")
