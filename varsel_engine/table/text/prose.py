"""Refuses running text, such as a letter or a read-me, which would otherwise be split into a meaningless table."""

import re
from collections import Counter

from varsel_engine.base import VarselError, listed

_SAMPLE_BYTES = 2**14
_WORD = re.compile(r"\W*[^\W\d_]+(?:[-'’][^\W\d_]+)*\W*")
_SENTENCE_END = re.compile(r"[^\W\d_]{2}[.!?][\"”)]?(\s|$)|[。！？]")
# In sentences a comma or a semicolon is followed by a space.
_DELIMITER = re.compile(r'\S\t|\||[,;](?![\s"”]|\d{3}\b|$)|"[,;]"')
_UNSPACED_LETTER = re.compile(r"[\u3040-\u9fff]")
_FEWEST_REGULAR_LINES = 4


def refuse_prose(data: bytes) -> None:
    """Refuses text that is mostly words, in sentences or long lines, with no delimiter that splits it evenly."""
    text = data[:_SAMPLE_BYTES].decode(errors="ignore")
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    tokens = _UNSPACED_LETTER.sub(r"\g<0> ", text).split()
    n_words = sum(bool(_WORD.fullmatch(token)) for token in tokens)
    if not lines or n_words < 0.75 * len(tokens) or n_words < (3 if _SENTENCE_END.search(text) else 7) * len(lines):
        return
    if sum(bool(_DELIMITER.search(line)) for line in lines) > len(lines) / 4 or _splits_evenly(lines):
        return
    raise VarselError(
        f"The file is not a table: it holds running text, such as {listed(lines[:1])}. Choose a file with a row of "
        "column names and a row for each observation. If this is such a file, set its delimiter."
    )


def _splits_evenly(lines: list[str]) -> bool:
    """Whether nearly all lines have the same number of cells, and do not end as sentences do."""
    if sum(line.endswith((".", "!", "?", "。")) for line in lines) == len(lines):
        return False
    for delimiter in (",", ";", None):
        n_cells, n_lines = Counter(len(line.split(delimiter)) for line in lines).most_common(1)[0]
        if n_cells > 1 and n_lines >= max(0.8 * len(lines), _FEWEST_REGULAR_LINES):
            return True
    return False
