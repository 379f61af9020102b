"""Removes the rows that are not data: notes, totals and other tables below it, and repeats of the header."""

import re

import numpy as np
import pandas as pd

from varsel_engine.base import Flags, Ints, counted, listed
from varsel_engine.table.cells import cell_text, is_number, is_word, tidy
from varsel_engine.table.layout.header import Header
from varsel_engine.table.read_log import ReadLog, file_rows
from varsel_engine.table.values.column import Cells, Grid

_SUMMARY = re.compile(
    r"((grand|sub)[ -]?)?(totals?|totale|totaal|sum|summe|suma|somme|gesamt|insgesamt|итого|всего|合计|合計|总计|합계"
    r"|mean|average|median|mittelwert|moyenne|sd|std\.? ?dev\.?|standard deviation):?",
    re.IGNORECASE,
)
_NOTE = re.compile(r"(data )?(sources?|notes?|quelle|fuente|fonte|exported|generated)\b[^:]{0,10}:|©", re.IGNORECASE)
_LONGEST_FOOTER = 50
_SAMPLE_ROWS = 20


def trim_rows(grid: Grid, header: Header, log: ReadLog) -> None:
    kept = np.zeros(len(grid.rows), dtype=bool)
    for cells in grid.columns:
        if not kept.all():
            kept |= _filled(cells)
    used, after_gap = np.flatnonzero(kept), kept & ~np.append(True, kept)[:-1]
    if n_empty := int(used[-1] + 1 - len(used)) if len(used) else 0:
        log.assume(f"Skipped {counted(n_empty, 'empty row')}.")
    if header.row and (repeats := _repeats_of(header, grid)).size:
        log.assume(f"Skipped {file_rows(grid.rows[repeats])}, where the column names are repeated.")
        kept[repeats] = False
    if second := _second_table(grid, np.flatnonzero(after_gap & kept)):
        log.warn(
            "second_table",
            f"Left out everything from {file_rows([grid.rows[second]])} on, which looks like notes or another table.",
            "If it belongs to this one, delete that row.",
        )
        kept[second:] = False
    for position in np.flatnonzero(kept)[:0:-1][:_LONGEST_FOOTER]:
        row = [cell_text(cells[position]) for cells in grid.columns]
        if _is_total(grid, position, row):
            log.assume(f"Skipped {file_rows([grid.rows[position]])}, a summary: {listed(filter(None, row), 2)}.")
        elif _is_note(grid, position, row, after_gap[position]):
            log.assume(f"Skipped {file_rows([grid.rows[position]])}, a note: {listed(filter(None, row), 1)}.")
        elif any(row):
            break
        kept[position] = False
    grid.keep(kept)


def _filled(cells: Cells) -> Flags:
    present = ~pd.isna(cells)
    if cells.dtype == object:
        present[present] = [not isinstance(cell, str) or bool(cell.strip()) for cell in cells[present]]
    return present


def _repeats_of(header: Header, grid: Grid) -> Ints:
    named = [(name, cells) for name, cells in zip(header.cells, grid.columns, strict=True) if name]
    if len(named) < 2 or any(cells.dtype != object for _, cells in named):
        return np.empty(0, dtype=np.int64)
    positions = np.flatnonzero(named[0][1] == named[0][0])
    for name, cells in named[1:]:
        positions = positions[[tidy(str(cell)) == name for cell in cells[positions]]]
    return positions


def _is_total(grid: Grid, position: int, row: list[str]) -> bool:
    """Whether a row sums up the rows above. A label such as "Average" that other rows have too is a category."""
    words = [(cells, text) for cells, text in zip(grid.columns, row, strict=True) if is_word(text)]
    if words:
        cells, text = words[0]
        # A merged cell gives the label to several columns.
        alone = all(other == text for _, other in words)
        # SD is also South Dakota and Sudan, unless it follows a mean.
        if text == "SD" and not _SUMMARY.fullmatch(cell_text(cells[position - 1])):
            return False
        return alone and bool(_SUMMARY.fullmatch(text)) and not (cells[:position] == cells[position]).any()
    numbers = [cells for cells in grid.columns if cells.dtype != object and cells[position] == cells[position]]
    with np.errstate(all="ignore"):
        adds_up = all(np.isclose(np.nansum(cells[:position]), cells[position], 1e-9, 0) for cells in numbers)
    return bool(adds_up and position > 4 and sum(np.count_nonzero(cells[:position]) > 2 for cells in numbers) > 1)


def _is_note(grid: Grid, position: int, row: list[str], after_gap: bool) -> bool:
    filled = [(cells, text) for cells, text in zip(grid.columns, row, strict=True) if text]
    if not filled or not is_word(filled[0][1]):
        return False
    cells, text = filled[0]
    unlike_the_rest = _holds_numbers(cells) or not (cells[:position] == cells[position]).any()
    if _NOTE.match(text):
        return unlike_the_rest
    if any(map(is_number, row)) or (len(filled) > len(row) // 2 and not after_gap):
        return False
    prose = " " in text or not text[0].isalnum() or text.endswith(":")
    return _holds_numbers(cells) or (prose and unlike_the_rest)


def _second_table(grid: Grid, after_gaps: Ints) -> int | None:
    """The position of a second header: a row of words across the numeric columns, after an empty row."""
    for position in after_gaps[:_LONGEST_FOOTER].tolist():
        row = [(cells, cell_text(cells[position])) for cells in grid.columns]
        if any(is_number(text) for _, text in row):
            continue
        if sum(is_word(text) and _holds_numbers(cells[:position]) for cells, text in row) > 1:
            return position
    return None


def _holds_numbers(cells: Cells) -> bool:
    first = [cell_text(cell) for cell in cells[:_SAMPLE_ROWS]]
    return sum(map(is_number, first)) > sum(map(is_word, first))
