"""Reads delimited text. The rows are checked and padded to one length here, and pandas' C parser does the rest."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from varsel_engine.base import VarselError, limits, listed
from varsel_engine.table.cells import PLAIN, is_missing_number, tidy
from varsel_engine.table.formats import check_shape
from varsel_engine.table.layout.header import SAMPLE_ROWS, Header, column_names, find_header
from varsel_engine.table.options import DETECT, ReadOptions
from varsel_engine.table.read_log import ReadLog, file_rows
from varsel_engine.table.text.delimiter import DELIMITER_NAMES, SEP_LINE, find_delimiter, split_rows, unclosed_quote
from varsel_engine.table.text.encoding import to_utf8
from varsel_engine.table.text.prose import refuse_prose
from varsel_engine.table.values.column import Cells, DistinctCells, Grid
from varsel_engine.table.values.decimals import evident_decimal

_SAMPLE_CELLS = 20_000
_CHUNK_CELLS = 2_000_000
_SPARE_LINES = 1_000
# Before pandas 3.1 the default conversion drops digits, counting even leading zeros among the 17 that it keeps.
_EXACT_FLOATS = {"float_precision": "round_trip"} if re.match(r"2\.|3\.0\.", pd.__version__) else {}


@dataclass(frozen=True)
class _Body:
    """The data rows: `n_rows` of them, from `start` in `data`."""

    data: bytes
    start: int
    delimiter: str
    n_rows: int = 0

    def lines(self) -> io.BytesIO:
        stream = io.BytesIO(self.data)
        stream.seek(self.start)
        return stream

    def has(self, text: bytes) -> bool:
        return self.data.find(text, self.start) >= 0


def read_delimited(data: bytes, options: ReadOptions, log: ReadLog) -> tuple[Header, Grid, ReadOptions]:
    """The header, the data rows and the options used, with the decimal mark if the first rows settle it."""
    data, encoding = to_utf8(data, options.encoding, log)
    delimiter = options.delimiter
    if declared := SEP_LINE.match(data):
        data = data[declared.end() - 1 :]
        delimiter = declared[1].decode() if delimiter == DETECT and declared[1] != b'"' else delimiter
    if delimiter == DETECT:
        refuse_prose(data)
        delimiter = find_delimiter(data, options)
    log.assume(f"Columns are separated by a {DELIMITER_NAMES.get(delimiter, listed([delimiter]))}.")
    _check_lines(data, delimiter)

    top, ends = _first_rows(data, delimiter, options.header_row)
    header = find_header(top, options, log)
    check_shape(0, len(header.cells))
    body = _with_even_rows(_Body(data, ends[header.first_data], delimiter), header, log)
    sample = [row for row in top[header.first_data :] if len(row) >= len(header.cells)]
    columns = [[row[position] for row in sample] for position in range(len(header.cells))]
    types = dict(options.types)
    candidates = {
        position: cells
        for position, (name, cells) in enumerate(zip(column_names(header.cells), columns, strict=True))
        if types.get(name) != "text"
    }
    decimal = options.decimal if options.decimal != DETECT else _early_decimal(body, list(candidates.values()))
    plain = {position for position, cells in candidates.items() if decimal != DETECT and _are_plain(cells, decimal)}
    rows = np.arange(body.n_rows, dtype=np.int64) + header.first_data + 1
    grid = Grid(_parse(body, len(header.cells), plain, "," if decimal == "," else "."), rows)
    return header, grid, replace(options, encoding=encoding, delimiter=delimiter, decimal=decimal, sheet=DETECT)


def _check_lines(data: bytes, delimiter: str) -> None:
    """Bounds the work before any line is split."""
    check_shape(data.count(b"\n") - _SPARE_LINES, 0)
    for line in io.BytesIO(data):
        if len(line) > limits.MAX_COLUMNS:
            count = line.count(delimiter.encode())
            # Text in quotes, and runs of spaces, hold delimiters that separate nothing.
            check_shape(0, count // 50 if delimiter == " " or b'"' in line else count)


def _first_rows(data: bytes, delimiter: str, header_row: int | str) -> tuple[list[list[str]], list[int]]:
    """Tidy rows from the top, and the position in `data` at which each starts."""
    stream = io.BytesIO(data)
    rows: list[list[str]] = []
    starts = [0]
    before = header_row if isinstance(header_row, int) else 0
    n_used = n_cells = 0
    for row in split_rows(stream, delimiter):
        rows.append([tidy(cell) for cell in row] if len(rows) + SAMPLE_ROWS >= before else [])
        starts.append(stream.tell())
        n_used += len(rows) > before and any(rows[-1])
        n_cells += len(rows[-1])
        check_shape(len(rows) - _SPARE_LINES, len(row))
        if n_used >= SAMPLE_ROWS or (n_cells > _SAMPLE_CELLS and n_used >= 12):
            break
    return rows, starts


def _with_even_rows(body: _Body, header: Header, log: ReadLog) -> _Body:
    """The body with exactly one cell for each name in every row. A regular one is not copied."""
    width, mark = len(header.cells), body.delimiter.encode()
    if body.delimiter != " ":
        if body.has(b'"'):
            lengths = list(map(len, _rows(body, header, log)))
        else:
            lengths = [line.count(mark) + 1 if line != b"\n" else 0 for line in body.lines()]
        while lengths and not lengths[-1]:
            lengths.pop()
        check_shape(len(lengths), width)
        if set(lengths) <= {width}:
            return replace(body, n_rows=len(lengths))

    evened = io.StringIO()
    writer = csv.writer(evened, delimiter="\t", lineterminator="\n")
    short, long, n_rows = [], [], 0
    for n_rows, row in enumerate(_rows(body, header, log if body.delimiter == " " else ReadLog()), 1):
        if len(row) != width:
            check_shape(n_rows, width)
            if "".join(row[width:]).strip():
                long.append(header.first_data + n_rows)
                row = []
            elif len(row) > 1 and any(header.cells[len(row) :] if header.row else [len(row) < width]):
                short.append(header.first_data + n_rows)
        writer.writerow(row[:width] + [""] * (width - len(row)))
    check_shape(n_rows, width)
    _report_ragged(short, long, n_rows, width, log)
    return _Body(evened.getvalue().encode(), 0, "\t", n_rows)


def _rows(body: _Body, header: Header, log: ReadLog) -> Iterator[list[str]]:
    """The body's rows. A stray quotation mark, which joins the following rows into one cell, is reported."""
    width, first = len(header.cells), header.first_data + 1
    for number, row in enumerate(split_rows(body.lines(), body.delimiter, first), first):
        text = "".join(row)
        if "\n" in text and text.count(body.delimiter) >= max(width - 1, 1) * text.rstrip().count("\n"):
            if len(row) != width or text.endswith("\n"):
                raise unclosed_quote(number)
            finding = f"A cell in {file_rows([number])} spans several lines that look like rows."
            log.warn("multiline_cell", finding, "Check its quotation marks.")
        yield row


def _report_ragged(short: list[int], long: list[int], n_rows: int, width: int, log: ReadLog) -> None:
    remedy = "Put quotation marks around cells that hold the delimiter, or check the delimiter and the header row."
    if len(long) > max(1, n_rows / 10):
        raise VarselError(
            f"There are more cells than the {width:,} columns in {file_rows(long)}. {remedy}",
            [log.set_layout(f"Split at each {name}", "delimiter", name) for name in DELIMITER_NAMES.values()],
        )
    if long:
        log.warn("long_rows", f"Left out {file_rows(long)}, with more cells than the {width:,} columns.", remedy)
    if short:
        log.warn(
            "short_rows",
            f"There are fewer cells than the {width:,} columns in {file_rows(short)}. "
            "The last ones were taken to be missing.",
            "Check that the others have not shifted.",
        )


def _early_decimal(body: _Body, columns: list[list[str]]) -> str:
    if body.delimiter == "," and not body.has(b'"'):
        return "."
    evident = evident_decimal(DistinctCells(np.array(cells, dtype=object)) for cells in columns)
    return evident or (DETECT if body.has(b".") or body.has(b",") else ".")


def _are_plain(cells: list[str], decimal: str) -> bool:
    filled = [cell for cell in cells if not is_missing_number(cell)]
    return bool(filled) and all(map(PLAIN[decimal].fullmatch, filled))


def _parse(body: _Body, width: int, plain: set[int], decimal: str) -> list[Cells]:
    """The body's columns. They are parsed in chunks, so that a stray word slows only one chunk of one column."""
    if not body.n_rows:
        return [np.empty(0) for _ in range(width)]
    columns: list[Cells] = [np.empty(body.n_rows, float if i in plain else object) for i in range(width)]
    start = 0
    try:
        chunks = pd.read_csv(
            body.lines(),
            sep=body.delimiter,
            header=None,
            names=range(width),
            nrows=body.n_rows,
            dtype={position: object for position in range(width) if position not in plain},
            decimal=decimal,
            na_values={position: ["", "NA"] if position in plain else [""] for position in range(width)},
            keep_default_na=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
            chunksize=max(_CHUNK_CELLS // width, 1),
            engine="c",
            **_EXACT_FLOATS,
        )
        for chunk in chunks:
            for position, cells in chunk.items():
                if cells.dtype.kind not in "iuf" and columns[position].dtype != object:
                    columns[position] = columns[position].astype(object)
                values = cells.to_numpy(float if cells.dtype.kind in "iuf" else object)
                columns[position][start : start + len(chunk)] = values
            start += len(chunk)
    except (ValueError, OverflowError):
        start = -1
    if start != body.n_rows:
        raise VarselError("The file cannot be split into rows. Check that every quotation mark is closed.")
    return columns
