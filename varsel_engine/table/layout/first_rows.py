"""The first rows of a file, among which the header is looked for.

A header may have rows below its first: units, a survey tool's questions and keys, or names within groups.
"""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from statistics import median_high

from varsel_engine.base import VarselError
from varsel_engine.table.cells import is_number, is_word

Row = Sequence[str]
_IMPORT_KEY = re.compile(r"""\{\W*ImportId\W*:.*\}""")
"""Qualtrics' third row."""
OPEN_ENDED = "Open-Ended Response"
_PLACEHOLDERS = {"Response", OPEN_ENDED}
"""SurveyMonkey's second row, under a question that has one column."""


class FirstRows:
    """The first rows, judged against the later ones among them, which are surely data."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows = rows
        self.used = [position for position, row in enumerate(rows) if any(row)]
        if not self.used:
            raise VarselError("The file is empty. Choose one with a row of column names, and rows of data below it.")
        widest = max(count_filled(rows[position]) for position in self.used)
        dense = [rows[position] for position in self.used if count_filled(rows[position]) > min(1, widest - 1)]
        self.data = dense[len(dense) // 2 :][:30]
        self.length = median_high(map(len, self.data))
        self.filled = median_high(map(count_filled, self.data))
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

    def count_new_words(self, position: int) -> int:
        """The row's words in numeric columns, apart from words that recur below, as "none" may among 1 and 2."""
        cells = zip(self.numeric, self.over_numbers(position), strict=False)
        return sum(is_word(cell) and cell not in self.below(position, column) for column, cell in cells)

    def is_data(self, position: int) -> bool:
        full = count_filled(self.rows[position]) > self.filled * 2 / 3
        return full and self.count_numbers(position) > 0 and not self.count_words(position)

    def is_title(self, position: int) -> bool:
        row = self.rows[position]
        comment = row[0].startswith(("#", "```")) and (len(row) != self.length or ": " in row[0])
        return comment or count_filled(row) * 2 <= self.filled

    def distinct_names(self, position: int) -> int:
        row = self.rows[position]
        return 0 if any(row[self.length :]) else len(set(row) - {""})

    def below(self, position: int, column: int) -> list[str]:
        """The column's filled cells below a row, skipping copies of that row, which may be a repeated header."""
        row = self.rows[position]
        return [
            later[column] for later in self.rows[position + 1 :] if any(later[column : column + 1]) and later != row
        ]

    def holds_categories(self, position: int, column: int) -> bool:
        cells = self.below(position, column)
        return column not in self.numeric and 1 < len(set(cells)) <= len(cells) * 2 / 3

    def recurs(self, position: int) -> bool:
        """Whether the row's words are among their columns' categories, as names seldom are."""
        row, later = self.rows[position], self.rows[position + 1 :]
        # A header is repeated once a page, but sorted or coarse data repeat a row at once, or often.
        if later.count(row) > 1 and (later[0] == row or later.count(row) > len(later) / 10):
            return not self.count_words(position)
        words = {column: cell for column, cell in enumerate(row) if is_word(cell)}
        below = {column: self.below(position, column) for column in words}
        found = [column for column, cell in words.items() if cell in below[column]]
        categories = {column for column in words if self.holds_categories(position, column)}
        categories |= {column for column in found if below[column].count(words[column]) > 2}
        n_found = len(categories.intersection(found))
        return n_found >= max(2, len(categories) * 2 / 3) or (len(found) == len(words) > 1 and n_found > 0)


def count_filled(row: Row) -> int:
    return sum(map(bool, row))


def is_subheader(top: FirstRows, upper: int, position: int) -> bool:
    """Whether a row is no data, but goes with the names in row `upper`."""
    if position not in top.used[:-1]:
        return False
    row, names = top.rows[position], top.rows[upper]
    if holds_import_keys(row) or (position == upper + 1 and holds_import_keys(top.rows[position + 1])):
        return True
    new = [column for column, cell in enumerate(row) if is_word(cell) and cell not in top.below(position, column)]
    n_placeholders = sum(row[column] in _PLACEHOLDERS for column in new)
    if n_placeholders > bool(top.count_numbers(position)):
        return True
    pairs = list(zip(names, row, strict=False))
    grouped = position == upper + 1 and has_groups(names)
    if any(map(is_number, row)):
        # Years under a group, beside a name that is merged over both rows.
        merged = any(pairs[column][0] == pairs[column][1] for column in new if column < len(pairs))
        return grouped and merged and not top.count_numbers(upper)
    if top.count_words(position) >= (1 if count_filled(row) < top.filled or len(top.numeric) > 1 else 2):
        return True
    if grouped and top.numeric and "" in names[1:] and all(name or cell for name, cell in pairs):
        return bool(new)
    if position > upper + 1 or len(new) < sum(map(is_word, row)):
        return False
    n_questions = sum(
        _is_question(row[column], names[column : column + 1], top.below(position, column)) for column in new
    )
    n_categories = sum(top.holds_categories(position, column) for column in new)
    return n_questions > max(1, len(new) / 2) or n_categories >= (2 if n_questions or grouped else 4)


def holds_import_keys(row: Row) -> bool:
    return sum(bool(_IMPORT_KEY.fullmatch(cell)) for cell in row) > count_filled(row) / 2


def has_groups(names: Row) -> bool:
    """Whether a name goes on over the next column, as a blank or a repeat."""
    return any(name and following in ("", name) for name, following in pairwise(names))


def joined(upper: Row, lower: Row) -> tuple[list[str], list[str]]:
    """A name and a label for each column.

    Within a group the lower row names the column, after the group's name where that alone would not do.
    """
    lower = ["" if cell in _PLACEHOLDERS else cell for cell in [*lower, *[""] * len(upper)][: len(upper)]]
    starts: list[int] = []
    for column, cell in enumerate(upper):
        goes_on = column and lower[column] and cell in ("", upper[starts[-1]])
        starts.append(starts[-1] if goes_on else column)
    widths = Counter(starts)
    heads = [upper[start] for start in starts]
    short = [
        (own or head) if widths[start] > 1 else (head or own)
        for start, head, own in zip(starts, heads, lower, strict=True)
    ]
    copies = Counter(short)
    unclear = {start for start, name in zip(starts, short, strict=True) if copies[name] > 1 or is_number(name)}
    names, labels = [], []
    for start, head, own, name in zip(starts, heads, lower, short, strict=True):
        parts = list(dict.fromkeys(filter(None, (head, own))))
        names.append(" ".join(parts) if start in unclear and widths[start] > 1 else name)
        labels.append(": ".join(parts) if widths[start] > 1 else own)
    return names, labels


def _is_question(cell: str, name: Row, below: list[str]) -> bool:
    prose = cell.count(" ") > 1 and len(cell) > max(map(len, below), default=0)
    return prose or cell.endswith("?") or [_letters(cell)] == list(map(_letters, name))


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text).casefold()
