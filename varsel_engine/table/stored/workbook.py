"""Reads one sheet of a workbook: .xlsx, .xlsm, .xlsb, .xls or .ods."""

from dataclasses import replace
from typing import Any

import numpy as np

from varsel_engine.base import Remedy, VarselError, counted, in_words, listed, shortened, suggestion
from varsel_engine.table.cells import cell_text
from varsel_engine.table.formats import WORKBOOK, ZIP, most_unpacked_bytes, open_zip
from varsel_engine.table.layout.header import SAMPLE_ROWS, Header, column_names, find_header
from varsel_engine.table.options import DETECT, EVERY_COLUMN, ReadOptions
from varsel_engine.table.questions import QUESTIONS
from varsel_engine.table.read_log import ReadLog, file_rows
from varsel_engine.table.stored.child import parse_in_child, refusal
from varsel_engine.table.values.column import Cells, Grid

_RECALCULATE = "Open the workbook in a spreadsheet program and save it, so that the values are computed."
_MOST_REMEDIES = 4


def read_workbook(data: bytes, options: ReadOptions, log: ReadLog) -> tuple[Header, Grid, ReadOptions, tuple[str, ...]]:
    answer = parse_in_child(WORKBOOK, data, _unpacked_size(data), options)
    sheet = chosen_sheet(answer, options, "sheet", log)
    columns, above = answer["columns"], answer["above"]
    unsaved = [address for address, error in answer["faults"] if not error]
    if unsaved and not any(cell != "" for column in columns for cell in column[1:]):
        raise VarselError(f"The sheet {listed([sheet])} holds only formulas with no saved value. {_RECALCULATE}")
    if not columns:
        raise VarselError(
            f"The sheet {listed([sheet])} is empty. Choose one that holds a table.",
            _other_sheets([name for name in answer["sheets"] if name != sheet], log),
        )
    if answer["merged"]:
        log.assume("A merged cell's value stands in each of the cells that it covers.")
    if errors := [f"{address} ({shortened(error, 20)})" for address, error in answer["faults"] if error]:
        finding = f"{counted(len(errors), 'cell')} with an error became missing: {in_words(errors)}."
        log.warn("error_cell", finding, "Correct the formulas, if those cells should have values.")
    if unsaved:
        finding = f"{counted(len(unsaved), 'formula')} with no saved value became missing: {in_words(unsaved)}."
        log.warn("unsaved_formula", finding, _RECALCULATE)

    reach = SAMPLE_ROWS + (max(options.header_row - above, 0) if isinstance(options.header_row, int) else 0)
    top = [[cell_text(cell) for cell in row] for row in zip(*(column[:reach] for column in columns), strict=True)]
    header = find_header([[]] * above + top, options, log)
    names = column_names(header.cells)
    for position in answer["durations"]:
        log.remark(names[position], "durations were read as numbers of seconds")
    start = header.first_data - above
    rows = np.arange(start, len(columns[0]), dtype=np.int64) + above + 1
    grid = Grid([_cells(column[start:]) for column in columns], rows)
    _settle_hidden_rows(grid, answer["hidden_rows"], log)
    return header, grid, replace(options, sheet=sheet, encoding=DETECT, delimiter=DETECT), tuple(answer["sheets"])


def _settle_hidden_rows(grid: Grid, hidden_rows: list[int], log: ReadLog) -> None:
    hidden = np.isin(grid.rows, hidden_rows)
    if not hidden.any():
        return
    where, question = file_rows(grid.rows[hidden]), QUESTIONS["hidden_rows"]
    if (answer := log.answer("hidden_rows", EVERY_COLUMN)) == "skip":
        log.assume(f"Skipped what is hidden in the sheet: {where}.")
        grid.keep(~hidden)
    elif answer is None:
        log.warn(
            question.kind,
            f"The sheet hides or filters out {where}. {question.answers['keep'].effect}",
            log.how_to_answer("hidden_rows", EVERY_COLUMN, list(question.answers)),
            [log.set_answer("hidden_rows", [EVERY_COLUMN], answer) for answer in question.answers],
        )


def sheet_rows(data: bytes, options: ReadOptions, log: ReadLog) -> tuple[list[list[str]], ReadOptions, tuple[str, ...]]:
    """The sheet's cells as text, with no search for a header."""
    answer = parse_in_child(WORKBOOK, data, _unpacked_size(data), options)
    used = replace(options, sheet=chosen_sheet(answer, options, "sheet", log), encoding=DETECT, delimiter=DETECT)
    return [list(map(cell_text, row)) for row in zip(*answer["columns"], strict=True)], used, tuple(answer["sheets"])


def chosen_sheet(answer: dict[str, Any], asked: ReadOptions, noun: str, log: ReadLog) -> str:
    """The name of the table that a parser took from several, which is said, with the others that hold data."""
    if "sheet" not in answer:
        hint = suggestion(str(asked.sheet), answer["sheets"])
        raise VarselError(
            f"The file has no {noun} {listed([asked.sheet])}. {hint}", _other_sheets(answer["sheets"], log)
        )
    sheet = answer["sheet"]
    log.assume(f"Read the {noun} {listed([sheet])}.")
    if others := answer["tables"][1:]:
        log.warn(
            "other_sheets",
            f"Read the {noun} {listed([sheet])}, but there is data in {listed(others)} too.",
            "To read another, set the sheet to its name.",
            _other_sheets(others, log),
        )
    return sheet


def _other_sheets(names: list[str], log: ReadLog) -> list[Remedy]:
    return [log.set_layout(f"Read {listed([name])}", "sheet", name) for name in names[:_MOST_REMEDIES]]


def _cells(column: list[float | str]) -> Cells:
    if any(cell and type(cell) is str for cell in column):
        return np.array(column, dtype=object)
    return np.array([np.nan if cell == "" else cell for cell in column], dtype=np.float64)


def _unpacked_size(data: bytes) -> int:
    if not data.startswith(ZIP):
        return 4 * len(data)
    members = open_zip(data).infolist()
    size = sum(member.file_size for member in members)
    if size > most_unpacked_bytes():
        raise refusal(WORKBOOK, "memory")
    # Binary sheets are as dense as the old format's.
    return size + 3 * sum(member.file_size for member in members if member.filename.endswith(".bin"))
