"""Rows of the header below the first: units, a survey tool's questions and keys, or names within groups."""

import re
from collections import Counter
from itertools import pairwise

from varsel_engine.table.cells import is_number, is_word
from varsel_engine.table.layout.first_rows import FirstRows, Row, count_filled

_IMPORT_KEY = re.compile(r"""\{\W*ImportId\W*:.*\}""")
"""Qualtrics' third row."""
OPEN_ENDED = "Open-Ended Response"
_PLACEHOLDERS = {"Response", OPEN_ENDED}
"""SurveyMonkey's second row, under a question that has one column."""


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
