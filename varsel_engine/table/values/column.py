"""A column of a file before it has a type."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from varsel_engine.base import Flags, Floats, Ints, cached_property
from varsel_engine.table.cells import SPREADSHEET_ERROR, ParsedNumber, cell_text, is_missing_number, read_number

Cells = NDArray[np.float64] | NDArray[np.object_]
"""A column's cells: floats if all are numbers or blank, and otherwise text and floats, with NaN or "" for blanks."""


@dataclass
class Grid:
    """The data rows of a file."""

    columns: list[Cells]
    rows: Ints
    """Each row's number in the file, from 1."""

    def keep(self, kept: Flags) -> None:
        if not kept.all():
            self.rows = self.rows[kept]
            for position, cells in enumerate(self.columns):
                self.columns[position] = cells[kept]


class DistinctCells:
    """A column's distinct cells, so that each is interpreted once. The last entry stands for the blanks."""

    def __init__(self, cells: Cells) -> None:
        codes, values = pd.factorize(cells)
        self._values = [*values.tolist(), ""]
        self.codes: Ints = np.where(codes < 0, len(values), codes)
        self.counts: Ints = np.bincount(self.codes, minlength=len(self._values))
        self.texts = [cell_text(value) for value in self._values]
        written = [
            (value, value, "") if type(value) is float else read_number(text)
            for value, text in zip(self._values, self.texts, strict=True)
        ]
        self.point: Floats = np.array([number[0] for number in written])
        self.comma: Floats = np.array([number[1] for number in written])
        self.units = np.array([number[2] for number in written], dtype=object)

    @cached_property
    def numeric(self) -> Flags:
        return ~(np.isnan(self.point) & np.isnan(self.comma))

    @cached_property
    def missing(self) -> Flags:
        """Flags the cells that mean missing, if the column turns out to hold numbers."""
        pairs = zip(self.numeric.tolist(), self.texts, strict=True)
        return np.array([not numeric and is_missing_number(text) for numeric, text in pairs])

    @cached_property
    def ambiguous(self) -> Flags:
        """Cells such as 1.234, whose value depends on the decimal mark."""
        return ~np.isnan(self.point) & ~np.isnan(self.comma) & (self.point != self.comma)

    def blank(self, chosen: Flags) -> None:
        self.texts = ["" if gone else text for gone, text in zip(chosen.tolist(), self.texts, strict=True)]
        self.point[chosen] = self.comma[chosen] = np.nan
        self.units[chosen] = ""
        self._forget()

    def assign(self, numbers: Mapping[int, ParsedNumber]) -> None:
        """Gives values to cells, by position. They take the column's unit if they state none, or if it has none."""
        units = set(np.delete(self.units, list(numbers))) - {""}
        has_units = bool(units)
        usual = units.pop() if len(units) == 1 else ""
        if self.count(self.numeric & (self.units == "")) >= self.count(self.units == usual):
            usual = ""
        for place, number in numbers.items():
            self.point[place], self.comma[place] = number.point, number.comma
            self.units[place] = number.unit if number.unit and has_units else usual
        self._forget()

    def _forget(self) -> None:
        for cached in ("numeric", "missing", "ambiguous"):
            vars(self).pop(cached, None)

    def count_only_with(self, decimal: str) -> int:
        """How many cells are numbers with this decimal mark, and not with the other."""
        return self.count(self.numeric & np.isnan(self.comma if decimal == "." else self.point))

    def count(self, chosen: Flags) -> int:
        return int(self.counts[chosen].sum())

    def examples(self, chosen: Flags, most: int = 3) -> list[str]:
        return [self.texts[position] for position in np.flatnonzero(chosen)[:most]]

    def mostly(self, numbers: Flags) -> bool:
        """Whether these cells make it a column of numbers. A few codes beside a common word, like 0, 1, 2+, do not."""
        words = ~numbers & ~self.missing
        if numbers.any():
            words[words] = [not SPREADSHEET_ERROR.fullmatch(self.texts[place]) for place in np.flatnonzero(words)]
        n_numbers, n_words = self.count(numbers), self.count(words)
        if n_words < n_numbers and n_words <= max(1, n_numbers / 20):
            return True
        varied = numbers.sum() > min(10, n_numbers / 2)
        return bool(varied and (numbers.sum() >= 2 * words.sum() or n_numbers >= 4 * n_words))
