"""Finds the column names among the first rows of a file, and makes them unique."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from varsel_engine.base import VarselError, counted, listed
from varsel_engine.table.cells import is_number, is_word, read_number
from varsel_engine.table.layout.first_rows import (
    OPEN_ENDED,
    FirstRows,
    Row,
    count_filled,
    has_groups,
    holds_import_keys,
    is_subheader,
    joined,
)
from varsel_engine.table.options import ReadOptions
from varsel_engine.table.read_log import AmbiguousFile, ReadLog, file_rows

SAMPLE_ROWS = 200
_LONGEST_PREAMBLE = 60
UNNAMED = re.compile(r"|Unnamed: \d+|\.\.\.\d+")
"""A blank, or what pandas and R call a column that had no name."""


@dataclass(frozen=True)
class Header:
    row: int
    """The header's row number in the file from 1, or 0 if there is no header."""
    cells: list[str]
    """The header's text for each column, blank where the column has no name."""
    first_data: int
    """How many rows of the file come before the data."""
    labels: list[str] = field(default_factory=list)
    """What else the header says of each column. Empty if it has one row."""


def column_names(cells: Sequence[str]) -> list[str]:
    """Unique names. A blank becomes column_3, by position, and a second x becomes x_2, unless the file has those."""
    taken = set(cells)
    seen: set[str] = set()
    copies: Counter[str] = Counter()
    names = []
    for position, cell in enumerate(cells, 1):
        name = stem = cell or f"column_{position}"
        while name in seen or (name != cell and name in taken):
            copies[stem] += 1
            name = f"{stem}_{copies[stem] + 1}"
        seen.add(name)
        names.append(name)
    return names


def find_header(rows: Sequence[Row], options: ReadOptions, log: ReadLog) -> Header:
    """Finds the header among `rows` of tidy text, which must reach past any header row that the options give."""
    top = FirstRows(rows)
    if isinstance(options.header_row, str):
        position = _upper_row(top, _likeliest(top))
        named = _holds_names(top, position, options, log)
    elif options.header_row == 0:
        position, named = next((place for place in top.used if not top.is_title(place)), top.used[0]), False
    else:
        position, named = options.header_row - 1, True
        if position not in top.used:
            raise VarselError(f"There are no column names in {file_rows([position + 1])}. Choose another header row.")
    if above := [next(filter(None, rows[place])) for place in top.used if place < position]:
        log.assume(f"Skipped {counted(len(above), 'row')} above the table: {listed(above, 2)}.")
    if not named:
        return Header(0, [""] * top.length, position)
    return _with_subheaders(top, position, log)


def _likeliest(top: FirstRows) -> int:
    best = next((position for position in top.used if not top.is_title(position)), top.used[0])
    n_data_rows = 0
    for position in top.used[top.used.index(best) + 1 : _LONGEST_PREAMBLE]:
        row = top.rows[position]
        if top.is_data(position):
            n_data_rows += 1
        elif top.count_words(position) and not any(map(is_number, row)) and row != top.rows[best]:
            gain = top.distinct_names(position) - top.distinct_names(best)
            set_apart = not any(top.rows[position - 1]) and count_filled(row) >= top.filled
            # Details such as "Year, 2024" look like data, but there are few of them and a gap follows.
            n_below = sum(place > position for place in top.used)
            better = (gain >= 0 and set_apart and n_below > 3 * n_data_rows + 1) or (gain > 0 and not n_data_rows)
            if better and not top.recurs(position):
                best = position
    # A header may leave most of its names blank, or be too short because the cells below hold the delimiter.
    above = top.rows[best - 1] if best else []
    sparse_header = (len(above) == top.length or all(above)) and any(above[1:]) and not above[0].startswith("#")
    like_data = (top.count_numbers(best) or top.recurs(best)) and not top.count_words(best)
    return best - 1 if sparse_header and like_data else best


def _holds_names(top: FirstRows, position: int, options: ReadOptions, log: ReadLog) -> bool:
    row, n_numbers = top.rows[position], top.count_numbers(position)
    if not n_numbers:
        named = top.count_new_words(position) > 0 or not top.recurs(position)
        if not named:
            _warn_of_no_names(position, log)
        elif not top.numeric and (found := [name for i, name in enumerate(row) if name in top.below(position, i)]):
            _warn_of_doubtful_names("recurring_header", position, f"{listed(found)} is also among the values", log)
        return named
    if has_groups(row) and is_subheader(top, position, position + 1) and not top.is_data(position):
        return True
    numbers = [read_number(cell).point for cell in top.over_numbers(position) if is_number(cell)]
    in_steps = len(numbers) > 2 and len({round(b - a, 9) for a, b in pairwise(numbers)} - {0}) == 1
    in_steps = in_steps and len(set(numbers)) == len(numbers)
    below = {cell for later in top.rows[position + 1 :] for cell in later}
    new_words = [cell for cell in row if is_word(cell) and cell not in below]
    if n_words := top.count_words(position):
        if n_numbers > n_words and not in_steps:
            _warn_of_doubtful_names("numeric_header", position, "most are numbers", log)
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
    _warn_of_no_names(position, log)
    return False


def _warn_of_doubtful_names(kind: str, position: int, doubt: str, log: ReadLog) -> None:
    finding = f"The column names were taken from {file_rows([position + 1])}, though {doubt}."
    remedy = log.set_layout(f"Read row {position + 1} as data", "header_row", 0)
    log.warn(kind, finding, "If that row is data, set the header row to 0.", [remedy])


def _warn_of_no_names(position: int, log: ReadLog) -> None:
    log.warn(
        "no_header",
        f"The file has no row of column names, as {file_rows([position + 1])} looks like the rows below it. "
        "The columns were numbered.",
        f"If that row holds the names, set the header row to {position + 1}.",
        [log.set_layout(f"Take the names from row {position + 1}", "header_row", position + 1)],
    )


def _names(top: FirstRows, position: int, log: ReadLog) -> list[str]:
    """The header's cells, with a blank added above row labels, for which R and pandas write nothing."""
    names = list(top.rows[position])
    below = [row for row in top.rows[position + 1 :] if len(row) == len(names) + 1]
    if top.length != len(names) + 1 or not any(row[-1] for row in below):
        return names
    firsts = [row[0] for row in below]
    counting = all(re.fullmatch(r"\d{1,9}", cell) for cell in firsts) and firsts == sorted(firsts, key=int)
    if len(set(firsts)) < len(firsts) or not (counting or all(map(is_word, firsts))):
        return names
    log.assume("The header is one name short, so the first column was taken to label the rows.")
    return ["", *names]


def _upper_row(top: FirstRows, position: int) -> int:
    """The row above, if it holds the groups or questions without which these names are blank or repeated."""
    row, above = top.rows[position], top.rows[position - 1] if position else []
    if len(above) != len(row) or count_filled(above) < 2 or not is_subheader(top, position - 1, position):
        return position
    if OPEN_ENDED in row:
        return position - 1
    repeats = count_filled(row) > top.distinct_names(position)
    details = any(cell.startswith("#") or cell.endswith(":") or not is_word(cell) for cell in above[:2] if cell)
    gain = len(set(joined(above, row)[0]) - {""}) - top.distinct_names(position)
    return position - 1 if gain > 0 and (repeats or not details) else position


def _with_subheaders(top: FirstRows, position: int, log: ReadLog) -> Header:
    names, first_data = _names(top, position, log), position + 1
    labels: list[str] = []
    while is_subheader(top, position, first_data):
        row, where = top.rows[first_data], file_rows([first_data + 1])
        whole = names
        if first_data == position + 1 and not holds_import_keys(row) and len(row) <= len(top.rows[position]):
            whole, labels = joined(names, [""] * (len(names) - len(top.rows[position])) + list(row))
        if len(set(whole) - {""}) > len(set(names) - {""}):
            names = whole
            log.assume(f"The column names were completed from {where}.")
        else:
            words = [cell for cell in top.over_numbers(first_data) if is_word(cell)] or filter(None, row)
            log.assume(f"Skipped {where}, which holds units or descriptions: {listed(words, 3)}.")
        first_data += 1
    return Header(position + 1, names, first_data, labels)
