"""Gives each column its type: numbers or text."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from varsel_engine.base import Flags, Floats, Ints, VarselError, counted, listed, shortened
from varsel_engine.table.cells import CURRENCY, cell_text
from varsel_engine.table.options import DETECT, ReadOptions
from varsel_engine.table.read_log import ReadLog, file_rows
from varsel_engine.table.values.blanking import Blanker
from varsel_engine.table.values.column import Cells, DistinctCells
from varsel_engine.table.values.decimals import MARK_NAMES, OTHER_MARK, own_decimal
from varsel_engine.table.values.durations import read_durations
from varsel_engine.table.values.labels import to_labels
from varsel_engine.table.values.qualified import QualifiedCells
from varsel_engine.table.values.signs import with_leading_signs, with_marked_signs

_SIGN_AFTER_DIGITS = re.compile(r"\d ?[-−–‐‑‒)]")


class Converter:
    def __init__(self, rows: Ints, asked: ReadOptions, log: ReadLog) -> None:
        self._rows = rows
        self.blanker = Blanker(asked, log)
        self.log = log
        self._decimal_is_chosen = asked.decimal != DETECT
        self.decimal = asked.decimal if self._decimal_is_chosen else "."
        """The decimal mark of the file."""
        self.marks_differ = False
        """Whether a column has a decimal mark of its own."""
        self.gaps_at_limit: dict[str, str] = {}
        """For each column in which cells beyond a limit were left missing, one of those cells."""
        self._coded: set[str] = set()

    def prepare(self, name: str, cells: Cells, chosen_type: str | None, is_text: bool = False) -> Cells | DistinctCells:
        """The column as `convert` takes it, with codes and qualified cells resolved. Clean numbers are unchanged."""
        if cells.dtype != object and chosen_type != "text":
            return cells
        column = DistinctCells(cells)
        self.blanker.blank_texts(name, column, as_written=chosen_type == "text")
        if chosen_type == "number" or (chosen_type is None and not is_text):
            qualified = QualifiedCells(name, column, self.log)
            qualified.resolve(must_be_numbers=chosen_type == "number")
            if qualified.gap_at_limit:
                self.gaps_at_limit[name] = qualified.gap_at_limit
            if qualified.holds_labels:
                self._coded.add(name)
        return column

    def convert_text(self, name: str, cells: Cells, chosen_type: str | None) -> Floats | pd.Index:
        """Converts a column that its file stores as text, which stays text even if it holds digits."""
        column = self.prepare(name, cells, chosen_type, is_text=True)
        if chosen_type is None and isinstance(column, DistinctCells):
            durations = self._durations(name, column, chosen_type)
            return to_labels(name, column, self.log, as_written=False) if durations is None else durations
        return self.convert(name, column, chosen_type)

    def convert(self, name: str, column: Cells | DistinctCells, chosen_type: str | None) -> Floats | pd.Index:
        if not isinstance(column, DistinctCells):
            values = self.blanker.blank_numbers(name, self.finite(name, np.asarray(column, dtype=np.float64)))
            return with_leading_signs(name, values, self.log)
        if chosen_type == "text" or name in self._coded:
            return to_labels(name, column, self.log, as_written=chosen_type == "text")
        if (durations := self._durations(name, column, chosen_type)) is not None:
            return durations
        decimal = self.decimal if self._decimal_is_chosen else own_decimal(column) or self.decimal
        values = column.point if decimal == "." else column.comma
        unit, numbers = _in_one_unit(column, values)
        words = ~numbers & ~column.missing
        if chosen_type == "number" and words.any() and not numbers.any():
            raise VarselError(
                f"{listed([name])} is set to be numbers, but holds only text such as "
                f"{listed(column.examples(words))}. Set its type to text, or check the decimal mark.",
                [self.log.set_type(name, "text")],
            )
        if chosen_type is None and any(column.texts) and not column.mostly(numbers):
            self._explain_text(name, column, numbers)
            return to_labels(name, column, self.log, as_written=False)
        self._explain_numbers(name, column, decimal, unit, numbers)
        if words.any():
            self._warn_of_words(name, column, words)
        negative = {values[place]: column.texts[place] for place in np.flatnonzero(numbers & (values < 0))}
        values = np.where(numbers, values, np.nan)[column.codes]
        if spellings := {value: text for value, text in negative.items() if _SIGN_AFTER_DIGITS.search(text)}:
            values = with_marked_signs(name, values, spellings, self.log)
        return self.convert(name, values, chosen_type)

    def _durations(self, name: str, column: DistinctCells, chosen_type: str | None) -> Floats | None:
        if (values := read_durations(name, column, chosen_type == "number", self.log)) is None:
            return None
        if (words := np.isnan(values) & ~column.missing).any():
            self._warn_of_words(name, column, words)
        return values[column.codes]

    def _explain_text(self, name: str, column: DistinctCells, numbers: Flags) -> None:
        words = ~numbers & ~column.missing
        if column.count(column.numeric) > column.count(~column.numeric & ~column.missing) and words.any():
            self.log.warn(
                "read_as_text",
                f"{listed([name])} was read as text, because cells such as {listed(column.examples(words))} are not "
                "numbers in one unit and style.",
                "If it is meant to hold numbers, correct them, or set its type.",
                [self.log.set_type(name, "number")],
            )

    def _explain_numbers(self, name: str, column: DistinctCells, decimal: str, unit: str, numbers: Flags) -> None:
        if decimal != self.decimal:
            self.marks_differ = True
            self.log.remark(name, f"the decimal mark is a {MARK_NAMES[decimal]}, unlike in the other columns")
        if any(OTHER_MARK[decimal] in text for text in column.examples(numbers & column.ambiguous, 1_000)):
            self.log.remark(name, f"a {MARK_NAMES[OTHER_MARK[decimal]]} separates thousands")
        if unit:
            self.log.remark(name, f"{listed([unit])} was dropped and the numbers were kept as written")
        if spellings := sorted(filter(None, set(column.examples(column.missing, 20)))):
            self.log.remark(name, f"{listed(spellings)} means missing")
        if numbers.sum() <= 10 and (nothing := [text for text in spellings if text.lower() in ("none", "nil")]):
            self.log.warn(
                "none_as_missing",
                f"In {listed([name])}, {listed(nothing)} was read as missing.",
                "If it means zero, write 0. If it is a category, set the column's type to text.",
                [self.log.set_type(name, "text")],
            )

    def _warn_of_words(self, name: str, column: DistinctCells, words: Flags) -> None:
        places = np.flatnonzero(words[column.codes])
        cells = [
            f"'{shortened(column.texts[column.codes[i]], 30)}' in {file_rows([self._rows[i]])}" for i in places[:3]
        ]
        self.log.warn(
            "stray_text",
            f"{listed([name])} holds numbers, so {counted(len(places), 'other cell')} became missing: "
            f"{', '.join(cells)}{', …' * (len(places) > 3)}.",
            "Correct the file, or set the column's type to text.",
            [self.log.set_type(name, "text")],
        )

    def finite(self, name: str, values: Floats) -> Floats:
        infinite = np.isinf(values)
        if not infinite.any():
            return values
        self.log.warn(
            "infinite_value",
            f"{listed([name])} has {listed([cell_text(values[infinite][0])])} in {file_rows(self._rows[infinite])}. "
            "An infinite value counts as missing.",
        )
        return np.where(infinite, np.nan, values)


def _in_one_unit(column: DistinctCells, values: Floats) -> tuple[str, Flags]:
    """The commonest unit, and the cells that are in it: 5% is not comparable with 0.05, nor 2 kg with 900 g."""
    numbers = ~np.isnan(values)
    marked = numbers & (column.units != "")
    if not marked.any():
        return "", numbers
    tally: Counter[str] = Counter()
    for unit, count in zip(column.units[marked], column.counts[marked].tolist(), strict=True):
        tally[unit] += count
    unit, count = tally.most_common(1)[0]
    bare = numbers & ~marked
    if CURRENCY.fullmatch(unit):
        return unit, bare | (marked & (column.units == unit))
    if count <= column.count(bare & (values != 0)):
        return "", bare
    return unit, (bare & (values == 0)) | (marked & (column.units == unit))
