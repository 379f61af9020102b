"""The order of labels that are ranges of numbers, such as "<5", "5-10" and "$10k or more"."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise

# A minus sign counts only where it cannot be the dash between two numbers.
_NUMBER = re.compile(r"((?:^|(?<=[(\[<>=≤≥,;])|(?<=to )|(?<=[<>=≤≥,;] ))-)?(\d+(?:[.,]\d+)*|inf\b)\s*([a-z]*)")
_BELOW = re.compile(r"[<≤]|\b(under|below|less|fewer|up to|at most|younger|lower|lt|bis|unter|moins|menos)\b")
_ABOVE = re.compile(r"[>≥]|\+|\b(over|above|more|greater|at least|older|higher|plus|up$|gt|ab|über|mehr|m[aá]s)\b")
_DAYS = {"sec": 1 / 86400, "min": 1 / 1440, "hour": 1 / 24, "hr": 1 / 24, "day": 1, "week": 7, "wk": 7}
_DAYS |= {"month": 365 / 12, "year": 365, "yr": 365}
_MULTIPLES = {"k": 1e3, "thousand": 1e3, "million": 1e6, "mio": 1e6, "billion": 1e9, "bn": 1e9}
_RATE = re.compile(r"(?:\b(?:per|a|an|each)\s+|/\s*)(day|week|month|year)\b")
_IN_FIGURES = {r"^(none|never|zero|nothing)$": "0", r"\bonce\b|\bone\b|(?<=than )an?\b": "1", r"\btwice\b": "2"}


def band_ranks(levels: Sequence[str]) -> list[float | None]:
    """Each label's rank, or None for a label that is no range. All are None unless the ranges follow one another."""
    bands = [_band(level) for level in levels]
    if (0, 0) in bands:
        # Beside "None", "under 5" begins above 0.
        bands = [band and (0 if band[0] == -math.inf and band[1] > 0 else band[0], band[1]) for band in bands]
    ordered = sorted(filter(None, bands))
    # Changes of unit, as from 4 weeks to 1 month, make neighbours overlap a little.
    overlap = any(before[1] > after[0] + abs(after[0]) / 10 for before, after in pairwise(ordered))
    if overlap or all(low == high for low, high in ordered):
        return [None] * len(levels)
    return [None if band is None else ordered.index(band) for band in bands]


def _band(label: str) -> tuple[float, float] | None:
    """The lower and the upper end of the range that a label names, or None if it names none."""
    text = re.sub(r"[$€£¥]", "", label.lower().replace("−", "-")).strip()
    for words, figure in _IN_FIGURES.items():
        text = re.sub(words, figure, text)
    if text[:1] in "([" and text.count(",") == 1:
        text = text.replace(",", ";")
    found = _NUMBER.findall(text)
    if not 1 <= len(found) <= 2:
        return None
    per_day = 1 / _DAYS[rate[1]] if (rate := _RATE.search(text)) else 1
    # In "5-10 years" the last unit serves both ends.
    last_unit = _unit(found[-1][2]) or 1
    try:
        ends = [float(sign + _digits(digits)) * (_unit(unit) or last_unit) * per_day for sign, digits, unit in found]
    except ValueError:
        return None
    if len(ends) == 2:
        low = ends[0] if ends[0] <= ends[1] else ends[0] / last_unit
        return (low, ends[1]) if low <= ends[1] else None
    return (-math.inf if _BELOW.search(text) else ends[0], math.inf if _ABOVE.search(text) else ends[0])


def _digits(text: str) -> str:
    """A number's text without thousands separators, and with a decimal point."""
    return re.sub(r"[.,]", "", text) if re.fullmatch(r"[1-9]\d{0,2}([.,]\d{3})+", text) else text.replace(",", ".")


def _unit(word: str) -> float | None:
    return _MULTIPLES.get(word) or next((days for unit, days in _DAYS.items() if word.startswith(unit)), None)
