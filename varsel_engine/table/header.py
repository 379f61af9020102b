"""Finds the column names among the first rows of a file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median_high

from varsel_engine.errors import VarselError, counted, listed
from varsel_engine.table.account import Account, file_rows
from varsel_engine.table.cells import is_number, is_word, read_number
from varsel_engine.table.options import ReadOptions
from varsel_engine.table.reading import AmbiguousFile

Row = Sequence[str]
SAMPLE_ROWS = 200
_LONGEST_PREAMBLE = 60


@dataclass(frozen=True)
class Header:
    row: int
    """Its number in the file from 1, or 0 if there is none."""
    cells: list[str]
    """One for each column, blank where it has no name."""
    first_data: int
    """How many rows of the file come before the data."""


class _Top:
    """The first rows, judged against the later ones among them, which are surely data."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows = rows
        self.used = [position for position, row in enumerate(rows) if any(row)]
        if not self.used:
            raise VarselError("The file is empty. Choose one with a row of column names, and rows of data below it.")
        widest = max(_filled(rows[position]) for position in self.used)
        dense = [rows[position] for position in self.used if _filled(rows[position]) > min(1, widest - 1)]
        self.data = dense[len(dense) // 2 :][:30]
        self.length = median_high(map(len, self.data))
        self.filled = median_high(map(_filled, self.data))
        self.numeric = [column for column in range(self.length) if self._holds_numbers(column)]

    def _holds_numbers(self, column: int) -> bool:
        cells = [row[column] for row in self.data if column < len(row)]
        return sum(map(is_number, cells)) > sum(map(is_word, cells))

    def over_numbers(self, position: int) -> list[str]:
        row = self.rows[position]
        return [row[column] for column in self.numeric if column < len(row)]

    def count_numbers(self, position: int) -> int:
        return sum(map(is_number, self.over_numbers(position)))

    def count_words(self, position: int) -> int:
        return sum(map(is_word, self.over_numbers(position)))

    def is_data(self, position: int) -> bool:
        full = _filled(self.rows[position]) > self.filled * 2 / 3
        return full and self.count_numbers(position) > 0 and not self.count_words(position)

    def is_title(self, position: int) -> bool:
        row = self.rows[position]
        comment = row[0].startswith(("#", "```")) and (len(row) != self.length or ": " in row[0])
        return comment or _filled(row) * 2 <= self.filled

    def distinct_names(self, position: int) -> int:
        row = self.rows[position]
        return 0 if any(row[self.length :]) else len(set(row) - {""})


def find_header(rows: Sequence[Row], options: ReadOptions, account: Account) -> Header:
    """`rows` are tidy text, and reach past the header row if the options give one."""
    top = _Top(rows)
    if isinstance(options.header_row, str):
        position = _likeliest(top)
        named = _holds_names(top, position, options, account)
    elif options.header_row == 0:
        position, named = next((place for place in top.used if not top.is_title(place)), top.used[0]), False
    else:
        position, named = options.header_row - 1, True
        if position not in top.used:
            raise VarselError(f"There are no column names in {file_rows([position + 1])}. Choose another header row.")
    if above := [next(filter(None, rows[place])) for place in top.used if place < position]:
        account.assume(f"Skipped {counted(len(above), 'row')} above the table: {listed(above, 2)}.")
    if not named:
        return Header(0, [""] * top.length, position)
    return Header(position + 1, _names(top, position, account), _skip_units(top, position, account))


def _likeliest(top: _Top) -> int:
    best = next((position for position in top.used if not top.is_title(position)), top.used[0])
    n_data_rows = 0
    for position in top.used[top.used.index(best) + 1 : _LONGEST_PREAMBLE]:
        row = top.rows[position]
        if top.is_data(position):
            n_data_rows += 1
        elif top.count_words(position) and not any(map(is_number, row)) and row != top.rows[best]:
            gain = top.distinct_names(position) - top.distinct_names(best)
            set_apart = not any(top.rows[position - 1]) and _filled(row) >= top.filled
            # Details such as "Year, 2024" look like data, but there are few of them and a gap follows.
            n_below = sum(place > position for place in top.used)
            if (gain >= 0 and set_apart and n_below > 3 * n_data_rows + 1) or (gain > 0 and not n_data_rows):
                best = position
    # A header may leave most of its names blank, or be too short because the cells below hold the delimiter.
    above = top.rows[best - 1] if best else []
    sparse_header = (len(above) == top.length or all(above)) and any(above[1:]) and not above[0].startswith("#")
    return best - 1 if sparse_header and top.count_numbers(best) and not top.count_words(best) else best


def _holds_names(top: _Top, position: int, options: ReadOptions, account: Account) -> bool:
    row, n_numbers = top.rows[position], top.count_numbers(position)
    if not n_numbers:
        return True
    numbers = [read_number(cell).point for cell in top.over_numbers(position) if is_number(cell)]
    in_steps = len(numbers) > 2 and len({round(b - a, 9) for a, b in pairwise(numbers)} - {0}) == 1
    in_steps = in_steps and len(set(numbers)) == len(numbers)
    below = {cell for later in top.rows[position + 1 :] for cell in later}
    new_words = [cell for cell in row if is_word(cell) and cell not in below]
    if n_words := top.count_words(position):
        if n_numbers > n_words and not in_steps:
            account.warn(
                f"The column names were taken from {file_rows([position + 1])}, though most are numbers. "
                "If that row is data, set the header row to 0."
            )
        return True
    if in_steps and new_words:
        return True
    if in_steps or new_words:
        raise AmbiguousFile(
            f"It is not clear whether {file_rows([position + 1])}, with {listed(filter(None, row), 4)}, holds column "
            f"names or data. Set the header row to {position + 1} for names, or to 0 for data.",
            {
                f"Row {position + 1} holds the column names": replace(options, header_row=position + 1),
                "The file has no column names": replace(options, header_row=0),
            },
        )
    account.warn(
        "The file has no row of column names, so the columns were numbered. "
        f"If the numbers in {file_rows([position + 1])} are names, set the header row to {position + 1}."
    )
    return False


def _names(top: _Top, position: int, account: Account) -> list[str]:
    """R and pandas write no name, not even a blank, above their row labels."""
    names = list(top.rows[position])
    below = [row for row in top.rows[position + 1 :] if len(row) == len(names) + 1]
    if top.length != len(names) + 1 or not any(row[-1] for row in below):
        return names
    firsts = [row[0] for row in below]
    counting = all(re.fullmatch(r"\d{1,9}", cell) for cell in firsts) and firsts == sorted(firsts, key=int)
    if len(set(firsts)) < len(firsts) or not (counting or all(map(is_word, firsts))):
        return names
    account.assume("The header is one name short, so the first column was taken to label the rows.")
    return ["", *names]


def _skip_units(top: _Top, position: int, account: Account) -> int:
    """Rows below the names that have words, and no numbers, in the columns of numbers."""
    position += 1
    while position in top.used[:-1] and not any(map(is_number, top.rows[position])):
        row, n_words = top.rows[position], top.count_words(position)
        if n_words < (1 if _filled(row) < top.filled or len(top.numeric) > 1 else 2):
            break
        words = listed([cell for cell in top.over_numbers(position) if is_word(cell)], 3)
        account.assume(f"Skipped {file_rows([position + 1])}, which holds units or descriptions: {words}.")
        position += 1
    return position


def _filled(row: Row) -> int:
    return sum(map(bool, row))
