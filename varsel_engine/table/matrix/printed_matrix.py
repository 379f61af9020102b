"""Parses a correlation matrix as papers print it: a triangle or the whole, with stars, means and SDs."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Floats, VarselError, counted, listed
from varsel_engine.table.cells import NOT_A_NUMBER, ParsedNumber, read_number, tidy
from varsel_engine.table.matrix.correlations import MOST_VARIABLES
from varsel_engine.table.options import DETECT

_MEAN = re.compile(r"m|means?|average", re.IGNORECASE)
_SD = re.compile(r"\(?(s\.? ?d\.?s?|st(d|and(ard)?)?\.?[ _]?dev(iations?|\.)?|std\.?)\)?", re.IGNORECASE)
_SD_IN_WORDS = re.compile(r"\b(s\. d\.|st(d|and(ard)?)?\.? dev(iations?|\.)?)(?!\w)", re.IGNORECASE)
_DASH, _STARS = re.compile(r"[-–—−]+|\."), "*†‡ "
_NUMBERING = re.compile(r"\(?(\d{1,3})[.)]?(?: |$)")
_DECIMALS, _NOTE = (
    re.compile(r"[.,]\d"),
    re.compile(r"Notes?[.:].*|(?!\*\*\w[^*<]*\*\*)[*†].*|[nNp] ?[=<].*|```\w*|(:?---+:? ?)+"),
)
# By layout: for row i of k, the columns that it may hold.
_LAYOUTS = {
    "lower triangle": lambda i, k: range(i + 1),
    "upper triangle": lambda i, k: range(i, k),
    "whole matrix": lambda i, k: range(k),
}


class PrintedMatrix(NamedTuple):
    names: list[str]
    matrix: Floats
    """The correlations, with NaN where nothing was printed."""
    sd: list[float] | None
    means: list[float] | None
    layout: str
    decimal: str


class _Row(NamedTuple):
    name: str
    values: list[str]


def printed_matrix(lines: Sequence[Sequence[str]], decimal: str = DETECT) -> PrintedMatrix:
    """Parses the lines. Blank cells are ignored, so the layout is inferred from how many numbers each row has."""
    lines = [line for line in lines if "".join(line).strip() and not _NOTE.fullmatch(tidy(" ".join(line)))]
    if len(lines) > MOST_VARIABLES + 10:
        raise VarselError(
            f"There are {len(lines):,} rows, and a correlation matrix may have {MOST_VARIABLES} variables. "
            "If these are the cases themselves, give no n."
        )
    header, rows = _header_and_rows([[part for cell in line for part in _parts(cell)] for line in lines])
    if decimal == DETECT:
        numbers = (_number(value) for row in rows for value in row.values)
        decimal = "," if any(math.isnan(each.point) and not math.isnan(each.comma) for each in numbers) else "."
    rows, sd, means = _statistic_rows(header, rows) or _statistic_columns(header, rows)
    if len(rows) < 2:
        raise VarselError("No correlation matrix was found. Give each variable a line: its name, then its numbers.")
    names = _names(header, rows)

    def value(text: str) -> float:
        return _number(text).comma if decimal == "," else _number(text).point

    # A number in brackets is a reliability on the diagonal.
    values = [[math.nan if text.startswith("(") else value(text) for text in row.values] for row in rows]
    layout, matrix = _laid_out(names, values)
    spreads, centres = (list(map(value, texts)) if texts else None for texts in (sd, means))
    return PrintedMatrix(names, matrix, spreads, centres, layout, decimal)


def _number(text: str) -> ParsedNumber:
    found = read_number(text.rstrip(_STARS).strip("()"))
    return NOT_A_NUMBER if found.unit else found


def _is_value(text: str) -> bool:
    return bool(_DASH.fullmatch(text)) or _number(text) is not NOT_A_NUMBER


def _parts(cell: str) -> list[str]:
    """Splits a cell such as "3.2 (1.1)" into two values, and one such as "Mean (SD)" into two headings."""
    parts = (text := tidy(cell)).split()
    if not text.strip(_STARS):
        return []
    several = all(map(_is_value, parts)) or (len(parts) == 2 and _MEAN.fullmatch(parts[0]) and _SD.fullmatch(parts[1]))
    return parts if several and not _is_value(text) else [text]


def _row(cells: list[str]) -> _Row:
    words = max((place + 1 for place, cell in enumerate(cells) if not _is_value(cell)), default=0)
    name = " ".join(cells[:words])
    return _Row(name[numbered.end() :] if (numbered := _NUMBERING.match(name)) else name, cells[words:])


def _header_and_rows(cells: list[list[str]]) -> tuple[list[str], list[_Row]]:
    """The header is the last line above the decimals that numbers the columns, or names them."""
    rows = list(map(_row, cells))
    first = next((place for place, row in enumerate(rows) if any(map(_DECIMALS.search, row.values))), 0)
    for place in reversed(range(first)):
        line, words = cells[place], _SD_IN_WORDS.sub("SD", " ".join(cells[place])).split()
        counts = {"1", "2"} <= {word.strip("(.)") for word in words}
        named = any(f" {row.name} " in f" {' '.join(line)} " for row in rows[place + 1 :] if row.name)
        unlabelled = not rows[first].name and not rows[place].values
        if counts or any(map(_SD.fullmatch, words)) or unlabelled or (named and not rows[place].values):
            spelt_out = _SD_IN_WORDS.search(" ".join(line)) and not any(map(_SD.fullmatch, line))
            return words if spelt_out else line, rows[place + 1 :]
    return [], rows


_Split = tuple[list[_Row], list[str] | None, list[str] | None]


def _statistic_rows(header: list[str], rows: list[_Row]) -> _Split | None:
    """The variables' rows, the standard deviations and the means, if the latter have rows of their own."""
    sd = next((row for row in rows if _SD.fullmatch(row.name)), None)
    if sd is None or any(map(_SD.fullmatch, header)):
        return None
    rows = [row for row in rows if row is not sd]
    means = next((row for row in rows[::-1] if _MEAN.fullmatch(row.name)), None)
    # M may be a variable, such as a mediator.
    means = None if means and means.name == "M" and len(rows) <= len(sd.values) else means
    rows = [row for row in rows if row is not means]
    if len(rows) + 1 == len(sd.values) and rows and rows[0].name in header[1:]:
        # Without its diagonal, a lower triangle may have no row for the first variable.
        rows.insert(0, _Row(header[header.index(rows[0].name, 1) - 1], []))
    return rows, sd.values, means and means.values


def _statistic_columns(header: list[str], rows: list[_Row]) -> _Split:
    sd = next((place for place, cell in enumerate(header) if _SD.fullmatch(cell)), None)
    if sd is None:
        return rows, None, None
    names, whole = [row.name for row in rows], f" {' '.join(header)} "
    is_variable = "M" in names and header.count("M") == 1 and all(f" {name} " in whole for name in names[:-1])
    beside = [place for place in (sd - 1, sd + 1) if 0 <= place < len(header) and _MEAN.fullmatch(header[place])]
    places = sorted([sd, *[place for place in beside if not (is_variable and header[place] == "M")][:1]])
    count, leading = len(places), places[-1] < len(header) - 1
    if short := [row.name for row in rows if len(row.values) < count]:
        raise VarselError(f"There is no standard deviation for {listed(short)}. Add it, or take that line out.")
    own = [row.values[:count] if leading else row.values[-count:] for row in rows]
    rest = [row._replace(values=row.values[count:] if leading else row.values[:-count]) for row in rows]
    at = places.index(sd)
    return rest, [values[at] for values in own], [values[1 - at] for values in own] if count == 2 else None


def _names(header: list[str], rows: list[_Row]) -> list[str]:
    names = [row.name for row in rows]
    if not any(names):
        names = [cell for cell in header if not _SD.fullmatch(cell)]
        names = names if len(names) == len(rows) else [name for name in names if not _MEAN.fullmatch(name)]
    if len(names) != len(rows) or not all(names):
        raise VarselError("Not every row of the matrix has a name. Begin each line with its variable's name.")
    columns = [cell for cell in header if cell in names and not _MEAN.fullmatch(cell)]
    if len(set(names)) == len(names) and (
        moved := [one for one, other in zip(columns, sorted(columns, key=names.index), strict=True) if one != other]
    ):
        raise VarselError(f"The columns have {listed(moved)} in another order than the rows. Put both in one order.")
    return names


def _laid_out(names: list[str], rows: list[list[float]]) -> tuple[str, Floats]:
    """The layout that fits the rows, and the matrix. A row may or may not hold the diagonal."""
    size, tried = len(names), []
    for layout, columns_of in _LAYOUTS.items():
        matrix, misfits = np.full((size, size), np.nan), []
        for i, row in enumerate(rows):
            columns, numbers = list(columns_of(i, size)), [value for value in row if not math.isnan(value)]
            # A dash before a number of the lower triangle is a gap or a stray minus, and either would be misread.
            dashed = layout == "lower triangle" and any(map(math.isnan, row[: len(numbers)]))
            if len(numbers) != len(columns) and 1 not in numbers:
                columns.remove(i)
            if len(numbers) == len(columns) and not dashed:
                matrix[i, columns] = numbers
            else:
                misfits.append(i)
        tried.append((misfits or _short_rows(layout, rows), layout, matrix))
    misfits, layout, matrix = min(tried, key=lambda each: len(each[0]))
    if misfits:
        first = misfits[0]
        found = counted(sum(not math.isnan(value) for value in rows[first]), "number")
        raise VarselError(
            f"The rows of {listed(names[i] for i in misfits)} do not fit the {layout} of {size:,} variables: "
            f"{listed([names[first]])} has {found}, where {len(_LAYOUTS[layout](first, size)) - 1:,} correlations and "
            "the diagonal, if the other rows have it, are due. Look for a lost number or a stray dash, and keep no "
            "columns but the names, the correlations, and those headed Mean and SD."
        )
    return layout, matrix


def _short_rows(layout: str, rows: list[list[float]]) -> list[int]:
    """The rows that lack the diagonal while others have it, as when a blank mean has shifted the numbers left."""
    size = len(rows)
    # A triangle often lacks the column that would hold only the diagonal.
    exempt = {"lower triangle": size - 1, "upper triangle": 0}.get(layout)
    short = [i for i, row in enumerate(rows) if i != exempt and len(row) < len(_LAYOUTS[layout](i, size))]
    return short if len(short) < size - (exempt is not None) else []
