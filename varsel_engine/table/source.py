"""Fetches a file's bytes, and refuses what is too large or is not a table."""

import os
import re

from varsel_engine import limits
from varsel_engine.errors import VarselError, listed

SAVE_AS = "Save the table as CSV or as an Excel workbook."

_OTHER_FORMATS = {
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a": "a compressed archive",
    rb"PAR1[\x00-\x1f]|ARROW1\x00": "a Parquet or Arrow file",
    rb"\$FL[23]@": "an SPSS file",
    rb"<stata_dta>": "a Stata file",
    rb"SQLite format 3": "a database",
    rb"\{\\rtf": "a rich text document",
    rb"(?i)\s*<(!doctype|html|\?xml|table)\b": "a web page or XML",
    rb'\s*(\[\s*)?\{\s*"|\s*\[\s*\[': "JSON",
}


def fetch(source: bytes | str | os.PathLike[str]) -> bytes:
    if isinstance(source, bytes | bytearray | memoryview):
        _check_bytes(len(source))
        return bytes(source)
    if not isinstance(source, str | os.PathLike):
        raise VarselError(f"A table is read from a path or from bytes, not from a {type(source).__name__}.")
    try:
        with open(source, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            _check_bytes(size)
            # A pipe has no size to ask for.
            data = file.read(size or limits.MAX_FILE_BYTES + 1)
    except VarselError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "not a valid path"
        raise VarselError(f"Cannot open {listed([os.fspath(source)])}: {cause.lower()}. Check the path.") from None
    _check_bytes(len(data))
    return data


def refuse_other_formats(data: bytes) -> None:
    start = data[:200].removeprefix(b"\xef\xbb\xbf")
    for signature, kind in _OTHER_FORMATS.items():
        if re.match(signature, start):
            raise VarselError(f"The file is {kind}, which cannot be read as a table. {SAVE_AS}")


def check_shape(n_rows: int, n_columns: int) -> None:
    for count, most, unit, remedy in (
        (n_rows, limits.MAX_ROWS, "rows", "Use a sample of the rows."),
        (n_columns, limits.MAX_COLUMNS, "columns", "Remove the columns that you do not need."),
        (n_rows * n_columns, limits.MAX_CELLS, "cells", "Use fewer rows or columns."),
    ):
        if count > most:
            raise VarselError(f"The table has more than the limit of {most:,} {unit}. {remedy}")


def _check_bytes(size: int) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise VarselError(
            f"The file is larger than the limit of {limits.MAX_FILE_BYTES / 2**20:,.0f} MB. "
            "Use a sample of the rows, or remove the columns that you do not need."
        )
