"""A table as LaTeX that fits the page of a plain article, and needs no package but booktabs.

Headings and text wrap. Columns that still do not fit go into a second block, and rows into a continued table.
Widths are estimated, in ems of the table's font.
"""

import math
import re
import textwrap
from collections.abc import Iterator

import pandas as pd

from varsel_ui.report.latex_text import UNICODE_MACRO, latex_text
from varsel_ui.report.panels import Table

# The article class has lines of 345 pt, which are 40.6 em in the footnote size.
_LINE_WIDTH = 39.5
_COLUMN_GAP = 1.0
_NARROWEST_WRAPPED = 8.0
_LINES_PER_PAGE = 44
_HEADING_LINES = 5
# LaTeX can hold back only so many floats.
_FLOATS_BETWEEN_CLEARS = 10
_ROW_END = r" \tabularnewline"


def latex_bytes(table: Table, title: str, note: str = "") -> bytes:
    texts = table.texts
    blocks = [_column_widths(table, texts[headings]) for headings in _column_blocks(table, texts)]
    floats = []
    pages = list(_pages(texts, blocks, _LINES_PER_PAGE - min(_lines(note, _LINE_WIDTH), _LINES_PER_PAGE // 2)))
    for number, rows in enumerate(pages):
        caption = rf"\caption{{{latex_text(title)}}}"
        if number:
            caption = rf"\addtocounter{{table}}{{-1}}\caption[]{{{latex_text(title)} (continued)}}"
        body = "\n\\par\\medskip\n".join(_tabular(table, rows, widths) for widths in blocks)
        if note and number == len(pages) - 1:
            body += f"\n\\par\\smallskip\\raggedright {_breakable(note, _LINE_WIDTH)}\\par"
        style = rf"\centering\footnotesize\setlength{{\tabcolsep}}{{{_COLUMN_GAP / 2}em}}"
        floats += [r"\begin{table}[htbp]", caption, r"\smallskip" + style, body, r"\end{table}"]
        if (number + 1) % _FLOATS_BETWEEN_CLEARS == 0:
            floats.append(r"\clearpage")
    preface = [r"% Needs \usepackage{booktabs}."]
    if any(r"\unicodeor" in part for part in floats):
        preface.append("% pdflatex prints substitutes for some characters. Use XeLaTeX or LuaLaTeX to see them all.")
        preface.append(UNICODE_MACRO)
    return "\n".join([*preface, *floats, ""]).encode()


def _width(text: str) -> float:
    return sum(map(_character_width, text))


def _character_width(character: str) -> float:
    if character in " .,:;'!iljft()":
        return 0.36
    if character.isascii() and (character.isdigit() or character.islower() or character == "_"):
        return 0.85 if character in "mw" else 0.53
    return 3.2 if "U+" in latex_text(character) else 1.0 if character in "MW" else 0.8


def _heading_lines(heading: str, cells: pd.Series) -> list[str]:
    longest_cell = max(map(len, cells), default=0)
    return textwrap.wrap(heading, max(longest_cell, 9), break_long_words=False)


def _natural_width(table: Table, cells: pd.Series) -> float:
    heading = str(cells.name)
    lines = _heading_lines(heading, cells) if heading in table.formats else [heading]
    return max(map(_width, [*lines, *cells]))


def _least_width(table: Table, cells: pd.Series) -> float:
    """A column of text can wrap, and one of numbers cannot."""
    natural = _natural_width(table, cells)
    return natural if cells.name in table.formats else min(natural, _NARROWEST_WRAPPED)


def _column_blocks(table: Table, texts: pd.DataFrame) -> list[list[str]]:
    """The headings of each block of columns. Every block begins with the first column, which names the rows."""
    needed = {heading: _least_width(table, cells) + _COLUMN_GAP for heading, cells in texts.items()}
    first, *others = needed
    blocks = [[first]]
    for heading in others:
        if len(blocks[-1]) > 1 and sum(needed[each] for each in [*blocks[-1], heading]) > _LINE_WIDTH:
            blocks.append([first])
        blocks[-1].append(heading)
    return blocks


def _column_widths(table: Table, block: pd.DataFrame) -> dict[str, float]:
    """The room that is left on the line goes to the columns of text, in proportion to what they lack."""
    least = {heading: _least_width(table, cells) for heading, cells in block.items()}
    lacking = {heading: _natural_width(table, cells) - least[heading] for heading, cells in block.items()}
    spare = max(_LINE_WIDTH - sum(least.values()) - _COLUMN_GAP * len(least), 0)
    share = min(spare / (sum(lacking.values()) or 1), 1)
    return {heading: least[heading] + share * lacking[heading] for heading in least}


def _pages(texts: pd.DataFrame, blocks: list[dict[str, float]], most_lines: int) -> Iterator[pd.DataFrame]:
    start, used = 0, 0
    for position, row in enumerate(texts.to_dict("records")):
        lines = sum(max(_lines(row[heading], width) for heading, width in block.items()) for block in blocks)
        if used and used + lines > most_lines - _HEADING_LINES * (len(blocks) - 1):
            yield texts.iloc[start:position]
            start, used = position, 0
        used += lines
    yield texts.iloc[start:]


def _lines(text: str, width: float) -> int:
    """Wrapped lines are seldom full."""
    return 1 if _width(text) <= width + 1e-9 else math.ceil(_width(text) / (0.7 * width))


def _tabular(table: Table, rows: pd.DataFrame, widths: dict[str, float]) -> str:
    def heading(text: str) -> str:
        if text not in table.formats:
            return cell(text, text)
        lines = list(map(latex_text, _heading_lines(text, rows[text])))
        stacked = r"\\".join(lines)
        return rf"\begin{{tabular}}[b]{{@{{}}r@{{}}}}{stacked}\end{{tabular}}" if len(lines) > 1 else stacked

    def cell(column: str, text: str) -> str:
        return latex_text(text) if column in table.formats else r"\raggedright " + _breakable(text, widths[column])

    layout = "".join("r" if name in table.formats else f"p{{{width + 0.1:.1f}em}}" for name, width in widths.items())
    body = [" & ".join(cell(name, row[name]) for name in widths) + _ROW_END for row in rows.to_dict("records")]
    head = " & ".join(map(heading, widths)) + _ROW_END
    return "\n".join(
        [rf"\begin{{tabular}}{{{layout}}}", r"\toprule", head, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"]
    )


def _breakable(text: str, width: float) -> str:
    """A name that is wider than its column may break after punctuation, or failing that, anywhere."""

    def word(letters: str) -> str:
        if _width(letters) <= width:
            return latex_text(letters)
        parts = re.findall(r"[^\W_]*[\W_]?", letters)
        pieces = [piece for part in parts for piece in (part if _width(part) > width else [part]) if piece]
        return r"\allowbreak{}".join(map(latex_text, pieces))

    return " ".join(map(word, text.split(" ")))
