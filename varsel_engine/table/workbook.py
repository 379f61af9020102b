"""Reads one sheet of a workbook: .xlsx, .xlsm, .xlsb, .xls or .ods."""

import io
import marshal
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from varsel_engine import limits
from varsel_engine.errors import VarselError, listed, suggestion
from varsel_engine.table.account import Account
from varsel_engine.table.cells import cell_text
from varsel_engine.table.column import Cells, Grid
from varsel_engine.table.header import SAMPLE_ROWS, Header, find_header
from varsel_engine.table.options import DETECT, ReadOptions
from varsel_engine.table.source import SAVE_AS, check_shape

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# A cell takes several times more bytes as XML than as delimited text.
_UNPACKED_PER_FILE_BYTE = 3
_BASE_MEMORY = 256 * 2**20
_MEMORY_PER_UNPACKED_BYTE = 12
_SECONDS = 180
_PROBLEMS = {
    "memory": (
        "The workbook unpacks to something too large to read, perhaps because of a stray cell far from the table. "
        "Copy the table to a new workbook, or save it as CSV."
    ),
    "password": "The workbook is protected by a password. Save a copy without one.",
    "damaged": f"The file is not a workbook, or it is damaged. {SAVE_AS}",
    "install": "Reading a workbook needs the python-calamine package. Install it, or save the table as CSV.",
}


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND_FILE))


def read_workbook(
    data: bytes, options: ReadOptions, account: Account
) -> tuple[Header, Grid, ReadOptions, tuple[str, ...]]:
    answer = _unpack(data, None if options.sheet == DETECT else options.sheet)
    sheets = tuple(answer["sheets"])
    if "sheet" not in answer:
        raise VarselError(
            f"The workbook has no sheet {listed([options.sheet])}. {suggestion(str(options.sheet), sheets)}"
        )
    check_shape(*answer["shape"])
    sheet, columns, above = answer["sheet"], answer["columns"], answer["above"]
    if not columns:
        raise VarselError(f"The sheet {listed([sheet])} is empty. Choose one that holds a table.")
    account.assume(f"Read the sheet {listed([sheet])}.")
    if others := answer["tables"][1:]:
        account.warn(f"Read the sheet {listed([sheet])}, but there is data in {listed(others)} too. Choose the sheet.")

    reach = SAMPLE_ROWS + (max(options.header_row - above, 0) if isinstance(options.header_row, int) else 0)
    top = [[cell_text(cell) for cell in row] for row in zip(*(column[:reach] for column in columns), strict=True)]
    header = find_header([[]] * above + top, options, account)
    start = header.first_data - above
    rows = np.arange(start, len(columns[0]), dtype=np.int64) + above + 1
    grid = Grid([_cells(column[start:]) for column in columns], rows)
    return header, grid, replace(options, sheet=sheet, encoding=DETECT, delimiter=DETECT), sheets


def _cells(column: list[float | str]) -> Cells:
    if any(cell and type(cell) is str for cell in column):
        return np.array(column, dtype=object)
    return np.array([np.nan if cell == "" else cell for cell in column], dtype=np.float64)


def _unpacked_size(data: bytes) -> int:
    if not data.startswith(_ZIP):
        return 4 * len(data)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
        raise VarselError(_PROBLEMS["damaged"]) from None
    size = sum(member.file_size for member in members)
    if size > _UNPACKED_PER_FILE_BYTE * limits.MAX_FILE_BYTES:
        raise VarselError(_PROBLEMS["memory"])
    # Binary sheets are as dense as the old format's.
    return size + 3 * sum(member.file_size for member in members if member.filename.endswith(".bin"))


def _unpack(data: bytes, sheet: int | str | None) -> dict[str, Any]:
    memory = _BASE_MEMORY + _MEMORY_PER_UNPACKED_BYTE * _unpacked_size(data)
    request = {"sheet": sheet, "memory": memory, "cells": limits.MAX_CELLS}
    try:
        done = subprocess.run(
            [sys.executable, "-P", str(Path(__file__).with_name("unpack.py"))],
            input=marshal.dumps((request, data)),
            capture_output=True,
            timeout=_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise VarselError(_PROBLEMS["memory"]) from None
    if done.returncode == 0:
        answer = marshal.loads(done.stdout)
    elif b"ModuleNotFoundError" in done.stderr:
        answer = {"error": "install"}
    else:
        answer = {"error": "memory" if done.returncode < 0 or b"memory" in done.stderr.lower() else "damaged"}
    if "error" in answer:
        raise VarselError(_PROBLEMS[answer["error"]])
    return answer
