"""What one cell's text says: a number as people write it, a spelling of "missing", or a word."""

import re
import unicodedata
from typing import NamedTuple

SPREADSHEET_ERROR = re.compile(r"#[A-ZÀ-Я/0_.]+[!?]|#N/[AD]|#NV|#{3,}|Err:\d+")
LETTERED_MISSING = re.compile(r"\.[a-zA-Z]")
"""The extended missing values .a to .z, as Stata and SAS export them."""
_MISSING_NUMBER = re.compile(
    r"|\.+|\.[a-z_]|:?[-–—−]+:?|\?+|\*+|: ?[a-z]{0,3}|n[./ ]?[ad]\.?|nan|<na>|nat|null|\(null\)|\\n|none|nil|k\.? ?a\.?"
    r"|missing|unknown|not available|not applicable|no data|\(blank\)",
    re.IGNORECASE,
)
_CURRENCY = r"[A-Z]{0,2}[$€£¥₹₩₽₺₪₫฿₦₱₴￥￡]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN|kr\.?|zł|Kč|Rs\.?"
CURRENCY = re.compile(_CURRENCY)
_WRITTEN = re.compile(
    rf"""(?P<sign>[-+]?)\ ?(?P<currency>{_CURRENCY})?\ ?(?P<inner_sign>[-+]?)(?P<open>\(?)
    (?P<digits>[.,]?\d(?:[\d.,]|[ '](?=\d))*)(?P<exponent>[eE][-+]?\d+)?(?:\ ?(?P<minus>-))?
    \ ?(?P<unit>{_CURRENCY}|[%‰℃]|°?[^\W\d_]{{1,12}}(?:/[^\W\d_]{{1,4}})?|°)?(?P<close>\)?)""",
    re.VERBOSE,
)
_TYPOGRAPHY = {
    **{wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)},
    **dict.fromkeys(map(ord, "−–‐‑‒﹣"), ord("-")),
    ord("’"): ord("'"),
}
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_NO_CENTS = re.compile(r"(?<=\d)([.,])--?(?!\d)")
_LONGEST_NUMBER = 400


def _digits(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"(?!0)\d{{1,3}}(?P<mark>[{thousands} '])(?:\d{{3}}(?P=mark))*\d{{3}}"
    lakhs = rf"(?!0)\d\d?(?:[{thousands}]\d\d)+,\d{{3}}"
    return re.compile(rf"(?:\d*|{grouped}|{lakhs})(?:[{decimal}]\d*)?")


_CONVENTIONS = ((_digits(".", ","), str.maketrans("", "", ", '")), (_digits(",", "."), str.maketrans(",", ".", ". '")))
PLAIN = {mark: re.compile(rf"[-+]?(?:\d+[{mark}]?\d*|[{mark}]\d+)(?:[eE][-+]?\d+)?", re.ASCII) for mark in ".,"}


class ParsedNumber(NamedTuple):
    """A number's value if the decimal mark is a point, and if it is a comma. NaN where it cannot be."""

    point: float
    comma: float
    unit: str = ""


NOT_A_NUMBER = ParsedNumber(float("nan"), float("nan"))


def tidy(text: str) -> str:
    """The text without stray spaces and invisible characters, in Unicode's composed form (NFC)."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


def cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return "" if cell != cell else repr(float(cell) + 0.0).removesuffix(".0")
    return tidy(str(cell))


def read_number(text: str) -> ParsedNumber:
    """Reads tidy text such as "1.234,5", "−3", "(1,200)", "$5" or "12 %"."""
    if len(text) > _LONGEST_NUMBER:
        return NOT_A_NUMBER
    if text.isdecimal():
        return ParsedNumber(float(text), float(text))
    if not text.isascii():
        text = text.translate(_TYPOGRAPHY)
    # In prices, "12,-" is a whole amount.
    text = _NO_CENTS.sub(r"\1", text) if "-" in text[1:] else text
    bracketed = text.startswith("(")
    found = _WRITTEN.fullmatch(text, bracketed)
    if not found:
        return NOT_A_NUMBER
    sign, currency, inner_sign, opened, digits, exponent, minus, unit, closed = found.groups("")
    signs = sign + inner_sign + minus + "-" * (bracketed + len(opened))
    if len(signs) > 1 or bracketed + len(opened) != len(closed) or (currency and unit):
        return NOT_A_NUMBER
    point, comma = (
        float(signs + digits.translate(plain) + exponent) if pattern.fullmatch(digits) else NOT_A_NUMBER.point
        for pattern, plain in _CONVENTIONS
    )
    return NOT_A_NUMBER if point != point and comma != comma else ParsedNumber(point, comma, currency or unit)


def is_number(text: str) -> bool:
    return read_number(text) is not NOT_A_NUMBER


def is_missing_number(text: str) -> bool:
    """Whether tidy text, in a column of numbers, is a usual way to say that there is none."""
    return bool(_MISSING_NUMBER.fullmatch(text))


def is_word(text: str) -> bool:
    return not is_missing_number(text) and not is_number(text)
