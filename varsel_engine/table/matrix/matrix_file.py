"""Reads a file that holds a correlation matrix, and notices one that was taken for a table of cases."""

from dataclasses import replace

import numpy as np

from varsel_engine.base import VarselError, counted
from varsel_engine.table.formats import WORKBOOK, format_of
from varsel_engine.table.matrix.correlations import from_correlations
from varsel_engine.table.matrix.printed_matrix import printed_matrix
from varsel_engine.table.options import DETECT, ReadOptions
from varsel_engine.table.read_log import Reading, ReadLog
from varsel_engine.table.stored.workbook import sheet_rows
from varsel_engine.table.text.delimiter import split_rows
from varsel_engine.table.text.encoding import to_utf8

_MOST_BYTES, _MOST_BYTES_NOTICED = 2**23, 2**16


def read_matrix(data: bytes, asked: ReadOptions, log: ReadLog) -> Reading:
    """Reads a printed correlation matrix. `asked` must have a `sample_size`."""
    assert asked.sample_size is not None
    if asked.types or asked.missing_by_column or asked.header_row != DETECT:
        raise VarselError(
            "A correlation matrix holds only numbers, and its header is found by itself. Set no types, codes for "
            "missing or header row."
        )
    file_format = format_of(data)
    if (file_format and file_format != WORKBOOK) or len(data) > _MOST_BYTES:
        raise VarselError(
            f"A correlation matrix is read from text or a workbook of up to {_MOST_BYTES >> 20} MB. Save it as CSV, or "
            "if these are the cases themselves, give no n."
        )
    lines, used, sheets = sheet_rows(data, asked, log) if file_format else (*_text_rows(data, asked, log), ())
    found = printed_matrix(lines, asked.decimal)
    if found.sd is None:
        raise VarselError(
            "The matrix has no standard deviations. Add a column or a row headed SD. If the paper gives none, put 1 "
            "for each, which makes the coefficients standardized ones."
        )
    table = from_correlations(found.matrix.tolist(), found.sd, asked.sample_size, means=found.means, names=found.names)
    log.assume(
        f"Read the {found.layout} of the correlations of {counted(len(found.names), 'variable')}, with standard "
        f"deviations {'and' if found.means else 'but no'} means, from n = {asked.sample_size:,} cases."
    )
    return Reading(table, replace(used, decimal=found.decimal), log.assumptions, log.warnings, sheets)


def notice_matrix(data: bytes, log: ReadLog) -> None:
    """Warns if text that was read as a table of cases looks like a correlation matrix."""
    if len(data) > _MOST_BYTES_NOTICED or data.count(b"\n") > 100:
        return
    try:
        matrix = printed_matrix(_text_rows(data, ReadOptions(), ReadLog())[0]).matrix
    except VarselError:
        return
    if len(matrix) > 2 and not ((np.abs(matrix) > 1) | (np.abs(matrix - matrix.T) > 0.02)).any():
        finding = "This looks like a correlation matrix, but its rows were read as cases. To analyse it, give its n."
        log.warn("looks_like_matrix", finding, "Set 'sample_size', or add --sample-size.")


def _text_rows(data: bytes, asked: ReadOptions, log: ReadLog) -> tuple[list[list[str]], ReadOptions]:
    text, encoding = to_utf8(data, asked.encoding, log)
    lines = [line for line in text.splitlines() if line.strip()]
    delimiter = asked.delimiter
    if delimiter == DETECT:
        delimiter = next((mark for mark in "\t;|," if _separates(mark, lines)), " ")
    return list(split_rows(lines, delimiter)), replace(asked, encoding=encoding, delimiter=delimiter)


def _separates(mark: str, lines: list[bytes]) -> bool:
    """Whether `mark` is the delimiter. The usual test fails on a triangle, whose rows differ in length."""
    split = [line.split(mark.encode()) for line in lines if mark.encode() in line]
    # Decimal commas between spaces leave pieces such as "32 0".
    broken = mark == "," and any(cell[:1].isdigit() and b" " in cell.strip() for row in split for cell in row[1:-1])
    return 2 * len(split) >= len(lines) and not broken
