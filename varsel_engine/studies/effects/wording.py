"""Effects as text, rounded to what their intervals can bear."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from varsel_engine.studies.assumptions import joined_clauses
from varsel_engine.studies.conclusions import Version

_MOST_DECIMALS, _LARGEST_PLAIN = 6, 1e9


def rounding(row: Any, is_ratio: bool) -> Callable[[float], str]:
    """The format for one row of `effect_table`. It converts an effect to the row's `text_unit`, and keeps about two
    digits of the interval's half-width."""

    def converted(value: float) -> float:
        with np.errstate(over="ignore"):
            return float(np.power(value, row.text_unit) if is_ratio else value * row.text_unit)

    half_width = (converted(row.effect_upper) - converted(row.effect_lower)) / 2
    if not (math.isfinite(half_width) and half_width > 0):
        return lambda value: _signed(f"{converted(value):.3g}")
    size = min(half_width, converted(row.effect)) if is_ratio else half_width / 2
    decimals = 1 - math.floor(math.log10(max(size, 1e-300)))

    def text(value: float) -> str:
        value = converted(value)
        places = decimals
        # A value is never rounded onto the line of no effect, which would hide the side that it is on.
        while value != is_ratio and round(value, places) in (is_ratio, 0) and places < decimals + 3:
            places += 1
        if (
            abs(value) >= _LARGEST_PLAIN
            or (value and not round(value, places))
            or (places > _MOST_DECIMALS and abs(value) < 1e-3)
        ):
            return _signed(f"{value:.2e}")
        return _signed(f"{round(value, places):,.{max(places, 0)}f}")

    return text


def _signed(text: str) -> str:
    return text.replace("-", "−").replace("inf", "∞")


def unit_text(unit: float) -> str:
    return f"{unit:,.0f}" if 1 <= unit < _LARGEST_PLAIN else f"{unit:g}"


def interval_text(row: Any, is_ratio: bool) -> str:
    text = rounding(row, is_ratio)
    return f"{text(row.effect_lower)} to {text(row.effect_upper)}"


def effect_text(row: Any, is_ratio: bool) -> str:
    """Such as "0.49 (0.30 to 0.80)". Empty where the term is in too seldom to say."""
    return (
        ""
        if math.isnan(row.effect + row.effect_lower)
        else f"{rounding(row, is_ratio)(row.effect)} ({interval_text(row, is_ratio)})"
    )


def range_text(row: Any, is_ratio: bool, low: float, high: float) -> str:
    if math.isnan(low):
        return ""
    text = rounding(row, is_ratio)
    return text(low) if text(low) == text(high) else f"{text(low)} to {text(high)}"


def version_clause(version: Version) -> str:
    """Such as "once clusters by school are allowed for"."""
    return f"once {joined_clauses(version.repairs)}" if version.repairs else "as specified"
