"""Splits delimited text into rows, and finds out what delimits it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

from varsel_engine.base import VarselError
from varsel_engine.table.cells import is_number
from varsel_engine.table.options import DELIMITERS, ReadOptions
from varsel_engine.table.read_log import AmbiguousFile, file_rows

SEP_LINE = re.compile(rb'"?sep=([\t -/:-@\[-`{-~])"?[,;\t ]*\n', re.IGNORECASE)
DELIMITER_NAMES = {mark: name for name, mark in DELIMITERS.items()}
_ANY_DELIMITER = re.compile(r"[,;\t|]")
_SAMPLE_LINES = 100
_SAMPLE_BYTES = 2**19
# Spaces and commas are common inside cells, so they need more evidence.
_PENALTIES = {" ": 0.3, ",": 0.05}


def split_rows(lines: Iterable[bytes], delimiter: str, first_row: int = 1) -> Iterator[list[str]]:
    texts: Iterable[str] = map(bytes.decode, lines)
    if delimiter == " ":
        texts = (text.replace("\t", " ").strip() + "\n" for text in texts)
    number = first_row
    try:
        for row in csv.reader(texts, delimiter=delimiter, skipinitialspace=True):
            yield row
            number += 1
    except csv.Error:
        raise unclosed_quote(number) from None


def unclosed_quote(row: int) -> VarselError:
    return VarselError(
        f"A cell in {file_rows([row])} runs on and on, probably from a quotation mark that is never closed. "
        "Close or remove it."
    )


def find_delimiter(data: bytes, options: ReadOptions) -> str:
    """The delimiter that gives rows of equal length, and cells that look whole."""
    lines = list(islice(io.BytesIO(data[:_SAMPLE_BYTES].decode(errors="ignore").encode()), _SAMPLE_LINES))
    scores = {mark: _score(lines, mark) for mark in DELIMITERS.values()}
    best = max(scores.values())
    if best == 0:
        return ","
    tied = [mark for mark, score in scores.items() if score == best]
    if len(tied) > 1:
        names = [DELIMITER_NAMES[mark] for mark in tied]
        raise AmbiguousFile(
            f"The columns could be separated by a {' or by a '.join(names)}. Set the delimiter to one of them.",
            {f"Separated by {name}s": replace(options, delimiter=name) for name in names},
        )
    return tied[0]


def _score(lines: list[bytes], delimiter: str) -> float:
    try:
        rows = [row for row in split_rows(lines, delimiter) if row]
    except VarselError:
        return 0
    split = [row for row in rows if len(row) > 1]
    if len(split) <= len(rows) / 4:
        return 0
    length, n_regular = Counter(map(len, split)).most_common(1)[0]
    regular = [row for row in split if len(row) == length]
    cells = [cell.strip() for row in regular[-20:] for cell in row[:50]]
    words = [cell for cell in cells if cell and not is_number(cell)]
    broken = sum(bool(_ANY_DELIMITER.search(word)) or word.count('"') % 2 for word in words)
    shape = (n_regular + len(split)) / len(rows)
    return max(shape + 1.5 - (broken + len(words) / 2) / len(cells) - _PENALTIES.get(delimiter, 0), 0.01)
