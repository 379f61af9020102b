"""Reads any file: bytes, then a grid of cells, then typed columns, with a log of every assumption."""

import os
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from varsel_engine.base import VarselError, counted, listed, suggestion
from varsel_engine.table.archive import unpacked
from varsel_engine.table.cells import tidy
from varsel_engine.table.formats import WORKBOOK, fetch, format_of
from varsel_engine.table.layout.footers import trim_rows
from varsel_engine.table.layout.header import UNNAMED, Header, column_names
from varsel_engine.table.marks import mark_gaps_at_limit
from varsel_engine.table.matrix.matrix_file import notice_matrix, read_matrix
from varsel_engine.table.options import DETECT, EVERY_COLUMN, ReadOptions
from varsel_engine.table.read_log import Reading, ReadLog
from varsel_engine.table.stored.typed_columns import StoredColumn, StoredConverter, offer_weight, read_stored
from varsel_engine.table.stored.workbook import read_workbook
from varsel_engine.table.text.delimited import read_delimited
from varsel_engine.table.values.column import DistinctCells, Grid
from varsel_engine.table.values.convert import Converter
from varsel_engine.table.values.decimals import settle_decimal
from varsel_engine.table.values.tick_boxes import with_tick_boxes


def read(source: bytes | str | os.PathLike[str], options: ReadOptions | None = None, *, name: str = "") -> Reading:
    """Reads a table in any known format. Bytes are the content, and anything else is a path.

    The content alone decides the format. `name` is the file's name, for messages.
    """
    asked = options or ReadOptions()
    log = ReadLog(asked)
    data, catalog = unpacked(fetch(source), log)
    if not data:
        raise VarselError(f"{listed([name]) if name else 'The file'} is empty. Choose a file that holds a table.")
    if asked.sample_size:
        return read_matrix(data, asked, log)
    file_format = format_of(data)
    sheets: tuple[str, ...] = ()
    weights: list[str] = []
    if file_format and file_format != WORKBOOK:
        columns, used, sheets = read_stored(data, catalog, file_format, asked, log)
        del data
        header = Header(1, [tidy(column.name) for column in columns], 0, [tidy(column.label) for column in columns])
        weights = [name for name, column in zip(column_names(header.cells), columns, strict=True) if column.is_weight]
        converter = Converter(np.arange(1, columns[0].n_rows + 1 if columns else 0), asked, log)
        table = _stored_table(header, columns, asked, converter)
    else:
        if file_format:
            header, grid, used, sheets = read_workbook(data, asked, log)
        else:
            header, grid, used = read_delimited(data, asked, log)
            notice_matrix(data, log)
        del data
        trim_rows(grid, header, log)
        converter = Converter(grid.rows, asked, log)
        table = _typed_table(header, grid, asked, used, converter)
        used = replace(used, header_row=header.row, decimal=DETECT if converter.marks_differ else converter.decimal)
    converter.blanker.report()
    mark_gaps_at_limit(table, converter.gaps_at_limit)
    labels = dict(zip(table.columns, header.labels, strict=False))
    table = with_tick_boxes(_without_padding(table, header, log), asked, log)
    for weight in weights:
        offer_weight(table, weight, log)
    labels = {column: label for column, label in labels.items() if label not in ("", column) and column in table}
    used = replace(used, meanings=log.meanings)
    return Reading(table, used, log.assumptions, log.warnings, sheets, labels, converter.blanker.codes)


def read_table(source: bytes | str | os.PathLike[str], **options: Any) -> pd.DataFrame:
    """Read delimited text, a workbook, or an SPSS, Stata, SAS, R, Parquet or Feather file, as the dashboard does.

    source: a path, or the file's content as bytes.
    options: encoding, delimiter, decimal, header_row, sheet, types, missing and meanings, each detected unless given.
        With sample_size, the file holds a correlation matrix from so many cases; see `from_correlations`.

    Doubts come as Python warnings.

    >>> read_table(b"dose;score\\n1,5;7\\n2,5;-9\\n", missing=[-9]).to_dict("list")
    {'dose': [1.5, 2.5], 'score': [7.0, nan]}
    """
    reading = read(source, ReadOptions.from_dict(options))
    for doubt in reading.warnings:
        warnings.warn(doubt, stacklevel=2)
    return reading.table


def _checked_names(header: Header, asked: ReadOptions) -> list[str]:
    names = column_names(header.cells)
    named = {"types": dict(asked.types).keys(), "missing": asked.missing_by_column.keys() - {EVERY_COLUMN}}
    for key, given in named.items():
        if unknown := sorted(given - set(names)):
            raise VarselError(
                f"'reading.{key}' names {listed(unknown)}, but no column does. {suggestion(unknown[0], names)}"
            )
    return names


def _stored_table(
    header: Header, columns: list[StoredColumn], asked: ReadOptions, converter: Converter
) -> pd.DataFrame:
    names, types = _checked_names(header, asked), dict(asked.types)
    stored = StoredConverter(converter)
    return pd.DataFrame({name: stored.convert(name, columns.pop(0), types.get(name)) for name in names}, copy=False)


def _typed_table(
    header: Header, grid: Grid, asked: ReadOptions, used: ReadOptions, converter: Converter
) -> pd.DataFrame:
    names, types = _checked_names(header, asked), dict(asked.types)
    columns = {name: converter.prepare(name, grid.columns.pop(0), types.get(name)) for name in names}
    converter.decimal = used.decimal
    if used.decimal == DETECT:
        undecided = {
            n: cells for n, cells in columns.items() if isinstance(cells, DistinctCells) and types.get(n) != "text"
        }
        converter.decimal = settle_decimal(undecided, asked, used.delimiter, converter.log)
    if converter.decimal == ",":
        converter.log.assume("The decimal mark is a comma.")
    return pd.DataFrame(
        {name: converter.convert(name, columns.pop(name), types.get(name)) for name in names}, copy=False
    )


def _without_padding(table: pd.DataFrame, header: Header, log: ReadLog) -> pd.DataFrame:
    """Drops an index, empty columns that have no name, and rows in which everything is missing."""
    cells = dict(zip(table.columns, header.cells, strict=True))
    padding = {name for name, cell in cells.items() if UNNAMED.fullmatch(cell) and table[name].isna().all()}
    kept = [name for name in cells if name not in padding]
    if padding:
        log.assume(f"Skipped {counted(len(padding), 'empty column')}.")
    while header.row and len(kept) > 1 and UNNAMED.fullmatch(cells[kept[0]]) and _numbers_rows(table[kept[0]]):
        log.assume("Skipped a first column without a name, which numbers the rows.")
        del kept[0]
    if header.row and (renamed := [name for name in kept if name != cells[name]]):
        log.assume(f"Columns whose names were blank or repeated are called {listed(renamed)}.")
    if len(kept) < table.shape[1]:
        table = table[kept]
    filled = np.zeros(len(table), dtype=bool)
    for name in kept:
        if not filled.all():
            filled |= table[name].notna().to_numpy()
    if not filled.any():
        raise VarselError("The file has no rows of data. It needs a row of column names, and the data below it.")
    if not filled.all():
        log.assume(f"Skipped {counted(int((~filled).sum()), 'row')} in which every cell is missing.")
        table = table[filled]
    table.index = pd.RangeIndex(1, len(table) + 1)
    return table


def _numbers_rows(column: pd.Series) -> bool:
    """Whether a column is a row index, which may have been filtered or shuffled since it was made."""
    values = column.dropna()
    return column.dtype.kind == "f" and values.is_unique and bool(((values >= 0) & (values % 1 == 0)).all())
