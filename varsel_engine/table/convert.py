"""Gives each column its type: numbers or text."""

from collections import Counter

import numpy as np
import pandas as pd

from varsel_engine.arrays import Flags, Floats, Ints
from varsel_engine.errors import VarselError, counted, listed, shortened
from varsel_engine.table.account import Account, file_rows
from varsel_engine.table.cells import CURRENCY, cell_text
from varsel_engine.table.column import Cells, Distinct
from varsel_engine.table.decimals import MARK_NAMES, OTHER_MARK, own_decimal
from varsel_engine.table.labels import to_labels


class Converter:
    def __init__(self, rows: Ints, decimal: str, account: Account, *, decimal_is_chosen: bool) -> None:
        self._rows = rows
        self._decimal = decimal
        self._account = account
        self._decimal_is_chosen = decimal_is_chosen
        self.marks_differ = False
        """Whether a column has a decimal mark of its own."""

    def convert(self, name: str, column: Cells | Distinct, chosen_type: str | None) -> Floats | pd.Index:
        if not isinstance(column, Distinct):
            return self._finite(name, np.asarray(column, dtype=np.float64))
        if chosen_type == "text":
            return to_labels(name, column, self._account, as_written=True)
        decimal = self._decimal if self._decimal_is_chosen else own_decimal(column) or self._decimal
        values = column.point if decimal == "." else column.comma
        unit, numbers = _in_one_unit(column, values)
        words = ~numbers & ~column.missing
        if chosen_type == "number" and words.any() and not numbers.any():
            raise VarselError(
                f"{listed([name])} is set to be numbers, but holds only text such as "
                f"{listed(column.examples(words))}. Set its type to text, or check the decimal mark."
            )
        if chosen_type is None and any(column.texts) and not column.mostly(numbers):
            self._explain_text(name, column, numbers)
            return to_labels(name, column, self._account, as_written=False)
        self._explain_numbers(name, column, decimal, unit, numbers)
        if words.any():
            self._warn_of_words(name, column, words)
        return self._finite(name, np.where(numbers, values, np.nan)[column.codes])

    def _explain_text(self, name: str, column: Distinct, numbers: Flags) -> None:
        words = ~numbers & ~column.missing
        if column.count(column.numeric) > column.count(~column.numeric & ~column.missing) and words.any():
            self._account.warn(
                f"{listed([name])} was read as text, because cells such as {listed(column.examples(words))} are not "
                "numbers in one unit and style. If it is meant to hold numbers, correct them, or set its type."
            )

    def _explain_numbers(self, name: str, column: Distinct, decimal: str, unit: str, numbers: Flags) -> None:
        if decimal != self._decimal:
            self.marks_differ = True
            self._account.remark(name, f"the decimal mark is a {MARK_NAMES[decimal]}, unlike in the other columns")
        if any(OTHER_MARK[decimal] in text for text in column.examples(numbers & column.two_ways, 1_000)):
            self._account.remark(name, f"a {MARK_NAMES[OTHER_MARK[decimal]]} separates thousands")
        if unit:
            self._account.remark(name, f"{listed([unit])} was dropped and the numbers were kept as written")
        if spellings := sorted(filter(None, set(column.examples(column.missing, 20)))):
            self._account.remark(name, f"{listed(spellings)} means missing")
        if numbers.sum() <= 10 and (nothing := [text for text in spellings if text.lower() in ("none", "nil")]):
            self._account.warn(
                f"In {listed([name])}, {listed(nothing)} was read as missing. "
                "If it means zero, write 0. If it is a category, set the column's type to text."
            )

    def _warn_of_words(self, name: str, column: Distinct, words: Flags) -> None:
        places = np.flatnonzero(words[column.codes])
        cells = [
            f"'{shortened(column.texts[column.codes[i]], 30)}' in {file_rows([self._rows[i]])}" for i in places[:3]
        ]
        self._account.warn(
            f"{listed([name])} holds numbers, so {counted(len(places), 'other cell')} became missing: "
            f"{', '.join(cells)}{', …' * (len(places) > 3)}. Correct the file, or set the column's type to text."
        )

    def _finite(self, name: str, values: Floats) -> Floats:
        infinite = np.isinf(values)
        if not infinite.any():
            return values
        self._account.warn(
            f"{listed([name])} has {listed([cell_text(values[infinite][0])])} in {file_rows(self._rows[infinite])}. "
            "An infinite value counts as missing."
        )
        return np.where(infinite, np.nan, values)


def _in_one_unit(column: Distinct, values: Floats) -> tuple[str, Flags]:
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
