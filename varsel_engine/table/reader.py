"""The one reader."""

import io
import os
from typing import Any

import pandas as pd

from varsel_engine.table.options import ReadOptions
from varsel_engine.table.reading import Reading


def read(source: bytes | str | os.PathLike[str], options: ReadOptions | None = None, *, name: str = "") -> Reading:
    table = pd.read_csv(io.BytesIO(source) if isinstance(source, bytes) else source)
    table = table.astype(dict.fromkeys(table.select_dtypes("number"), float))
    table.index += 1
    return Reading(table, options or ReadOptions())


def read_table(source: bytes | str | os.PathLike[str], **options: Any) -> pd.DataFrame:
    return read(source, ReadOptions.from_dict(options)).table
