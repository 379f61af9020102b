"""Fetches a file's bytes, and refuses what is too large."""

import os

from varsel_engine.base import limits
from varsel_engine.base.errors import VarselError, listed

SAVE_AS = "Save the table as CSV or as an Excel workbook."


def fetch(source: bytes | str | os.PathLike[str]) -> bytes:
    if isinstance(source, bytes | bytearray | memoryview):
        check_bytes(len(source))
        return bytes(source)
    if not isinstance(source, str | os.PathLike):
        raise VarselError(f"A table is read from a path or from bytes, not from a {type(source).__name__}.")
    try:
        with open(source, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            check_bytes(size)
            # A pipe has no size to ask for.
            data = file.read(size or limits.MAX_FILE_BYTES + 1)
    except VarselError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "not a valid path"
        raise VarselError(f"Cannot open {listed([os.fspath(source)])}: {cause.lower()}. Check the path.") from None
    check_bytes(len(data))
    return data


def check_shape(n_rows: int, n_columns: int) -> None:
    for count, most, unit, remedy in (
        (n_rows, limits.MAX_ROWS, "rows", "Use a sample of the rows."),
        (n_columns, limits.MAX_COLUMNS, "columns", "Remove the columns that you do not need."),
        (n_rows * n_columns, limits.MAX_CELLS, "cells", "Use fewer rows or columns."),
    ):
        if count > most:
            raise VarselError(f"The table has more than the limit of {most:,} {unit}. {remedy}")


def check_bytes(size: int, subject: str = "The file") -> None:
    if size > limits.MAX_FILE_BYTES:
        raise VarselError(
            f"{subject} is larger than the limit of {limits.MAX_FILE_BYTES / 2**20:,.0f} MB. "
            "Use a sample of the rows, or remove the columns that you do not need."
        )


def most_unpacked_bytes() -> int:
    """The limit for a format that compresses itself. Its cells take more bytes than those of delimited text."""
    return 3 * limits.MAX_FILE_BYTES
