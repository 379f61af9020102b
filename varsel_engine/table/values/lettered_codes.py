"""Tells a column of codes, such as 12 and 12A, from measurements with a few slips or units."""

import re

import numpy as np

from varsel_engine.table.cells import ParsedNumber
from varsel_engine.table.values.column import DistinctCells

UNITS = {"g", "kg", "mg", "lb", "oz", "m", "cm", "mm", "km", "ft", "in", "l", "ml", "ms", "h", "hr", "sec", "y", "yr"}
UNITS |= {"yo", "mo", "w", "wk", "k", "bn", "ca", "o", "i"}
"""Also multipliers, and the letters that are typed for a digit."""
_LETTERED = re.compile(r"\d+[-./_ ]?([a-z]{1,2}|(?-i:[A-Z]{3})|bis|ter)\d?|([a-z]{1,2})-?\d+", re.IGNORECASE)
_FEW_CODES = 20


def lettered_codes(column: DistinctCells) -> dict[int, ParsedNumber]:
    """The number in each cell with letters, by its position among the distinct cells. Empty for measurements."""
    whole = np.array([text.isdecimal() for text in column.texts])
    others = np.flatnonzero(~whole & ~column.missing)
    if not column.numeric.any() or (column.numeric & ~whole & (column.units == "")).any():
        return {}
    found = {place: match for place in others.tolist() if (match := _LETTERED.fullmatch(column.texts[place]))}
    letters = {place: (match[1] or match[2]).lower() for place, match in found.items()}
    # With no bare number beside them, 12A and 13A are amperes.
    if not whole.any() and not {"a", "b"} <= set(letters.values()):
        return {}
    in_series = not {"a", "b"}.isdisjoint(letters.values())
    # A single letter that touches its number can be part of a code, even if it is also a unit.
    coded = [
        place
        for place, letter in letters.items()
        if in_series or letter not in UNITS or (len(letter) == 1 and " " not in column.texts[place])
    ]
    # A lone 12A among many different numbers is more likely a footnote's mark.
    enough = (1 if whole.sum() <= _FEW_CODES else 3) if in_series else max(3, column.count(whole) / 20)
    if column.counts[coded].sum() < max(enough, 0.8 * column.counts[others].sum()):
        return {}
    numbers = {place: float(re.findall(r"\d+", column.texts[place])[0]) for place in coded}
    return {place: ParsedNumber(number, number) for place, number in numbers.items()}
