"""Fetches a file's bytes, refuses what is too large, and tells the format from the content."""

import io
import os
import re
import zipfile
from typing import NamedTuple

from varsel_engine.base import VarselError, limits, listed

FILE_EXTENSIONS = (
    *("csv", "tsv", "tab", "txt", "dat", "data", "psv", "prn"),
    *("xlsx", "xlsm", "xlsb", "xls", "ods"),
    *("sav", "zsav", "por", "dta", "sas7bdat", "xpt"),
    *("rds", "rda", "rdata", "parquet", "pq", "feather", "arrow", "arrows", "ipc"),
    *("gz", "bz2", "xz", "zip"),
)
"""The extensions that a file chooser offers. The reader itself goes by content."""
ZIP = b"PK\x03\x04"
SAVE_AS = "Save the table as CSV or as an Excel workbook."


class Format(NamedTuple):
    """A binary format."""

    name: str
    parser: str
    """The name of the script in `stored/parsers` that reads the format."""
    package: str
    variant: str = ""
    """Which of its formats the parser is to expect."""
    memory_per_byte: int = 12
    memory_per_cell: int = 48
    too_large: str = ", or it is damaged. Save fewer rows or columns."


WORKBOOK = Format(
    "workbook",
    "sheets",
    "python-calamine",
    # A stray cell makes a sheet of any shape, so only its bytes count.
    memory_per_cell=0,
    too_large=", perhaps because of a stray cell far from the table. Copy the table to a new workbook, "
    "or save it as CSV.",
)
_SIGNATURES = {
    rb"\xd0\xcf\x11\xe0": WORKBOOK,
    rb"\$FL[23]@": Format("SPSS file", "readstat", "pyreadstat", "sav"),
    # The portable format names itself after a banner and a table of characters, in lines of 80.
    rb"(?:[\r\n]*[^\r\n]){456}[\r\n]*SPSSPORT": Format("SPSS file", "readstat", "pyreadstat", "por"),
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01[\x00\x01]": Format("Stata file", "readstat", "pyreadstat", "dta"),
    rb"\x00{12}\xc2\xea\x81\x60": Format("SAS file", "readstat", "pyreadstat", "sas7bdat"),
    rb"HEADER RECORD\*{7}LIB": Format("SAS file", "readstat", "pyreadstat", "xport"),
    # The parser makes several Python objects of each string.
    rb"RD[XAB][23]\r?\n[XAB]\r?\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n": Format(
        "R file", "r_objects", "rdata", memory_per_byte=80
    ),
    rb"PAR1[\x00-\x1f]": Format("Parquet file", "arrow", "pyarrow", "parquet"),
    rb"ARROW1\x00": Format("Arrow file", "arrow", "pyarrow", "file"),
    rb"(?s:\xff{4}...\x00)": Format("Arrow file", "arrow", "pyarrow", "stream"),
    rb"FEA1\x00": Format("Arrow file", "arrow", "pyarrow", "feather 1"),
}
_OTHER_FORMATS = {
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "an archive other than .zip, .gz, .bz2 or .xz",
    rb"(?s:.{257})ustar[\0 ]": "a tar archive",
    rb"\*\*COMPRESSED\*\*": "a SAS CPORT file",
    rb"\x00{12}\xc2\xea\x81\x63": "a SAS catalog without its data",
    rb"SQLite format 3": "a database",
    rb"\{\\rtf": "a rich text document",
    rb"(?i)\s*<(!doctype|html|\?xml|table)\b": "a web page or XML",
    rb'\s*(\[\s*)?\{\s*"|\s*\[\s*\[': "JSON",
}
_DOCUMENT_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}


def format_of(data: bytes) -> Format | None:
    """The binary format, or None for delimited text. A file that cannot hold a table is refused."""
    if is_zipped_document(data):
        return WORKBOOK
    start = data[:600].removeprefix(b"\xef\xbb\xbf")
    for signature, file_format in _SIGNATURES.items():
        if re.match(signature, start):
            return file_format
    for signature, kind in _OTHER_FORMATS.items():
        if re.match(signature, start):
            raise VarselError(f"The file is {kind}, which cannot be read as a table. {SAVE_AS}")
    return None


def is_zipped_document(data: bytes) -> bool:
    """Whether a zip archive is itself a document, as most workbooks are."""
    return data.startswith(ZIP) and not _DOCUMENT_PARTS.isdisjoint(open_zip(data).namelist())


def open_zip(data: bytes) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(io.BytesIO(data))
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
        raise VarselError(f"The workbook or zip archive is damaged or cut short. {SAVE_AS}") from None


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
