"""Tells dates, identifiers and free text from columns that can be predictors."""

import re
from collections.abc import Iterable

import numpy as np

from varsel_engine.base import Floats

MAX_LEVELS = 2_000
NUMBER_DTYPES = {"integer", "floating", "mixed-integer-float", "decimal", "empty"}
DATE_DTYPES = {"datetime64", "datetime", "date", "timedelta64", "timedelta", "time", "period"}
"""Types of numbers and of dates, as `pandas.api.types.infer_dtype` names them."""

_MONTH = r"(jan|feb|m[aä]r|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
_TIME = r"\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|[-+]\d\d:?\d\d)?"
_DAY = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d\d){1,2}|(19|20)\d\d-(0[1-9]|1[0-2])|\d{4}年\d\d?月\d\d?日"
    rf"|(\d\d?\.?[- ]?)?{_MONTH}[- ]?(\d\d){{1,2}}|{_MONTH} \d\d?,? \d{{4}}"
)
_DATE = re.compile(rf"([a-z]{{3,9}},? )?({_DAY})(,?[t ]{_TIME})?|{_TIME}", re.IGNORECASE)
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[^\W\d_]+|#")
_IDENTIFIER_WORDS = {"id", "uuid", "guid", "identifier", "rownames", "zip", "zipcode", "postcode"}
_SERIAL_WORDS = {"no", "nr", "number", "num", "#", "index", "idx", "row", "obs", "key", "code", "serial", "unnamed"}
_UNIT_WORDS = {"subject", "patient", "participant", "respondent", "case", "record", "observation", "sample"}
_QUANTITY_WORDS = {"x", "y", "t", "time", "trend", "day", "week", "month", "year", "period", "age", "dose", "rank"}


def too_many_levels(n_levels: int, n_rows: int) -> bool:
    return n_levels > MAX_LEVELS or n_levels > max(2, n_rows * 2 / 3)


def are_dates(labels: Iterable[str]) -> bool:
    """Whether the labels are dates or times, allowing for a few mistyped ones."""
    matches = [len(label) < 60 and bool(_DATE.fullmatch(label)) for label in labels]
    return sum(matches) > 0.8 * len(matches)


def name_words(name: str) -> list[str]:
    """Splits patient_id, PatientID and "patient id" alike."""
    return [word.lower() for word in _WORD.findall(name)]


def is_named_identifier(name: str) -> bool:
    words = name_words(name)
    return bool(words) and (words[-1] in _IDENTIFIER_WORDS or words[0] == "id")


def numbers_identify(name: str, values: Floats, n_distinct: int) -> bool:
    """Whether whole numbers are identifiers, judged by the column's name or by their running 1, 2, 3, ..."""
    if n_distinct < 3 or not (values == np.floor(values)).all():
        return False
    if is_named_identifier(name):
        return True
    words = set(name_words(name))
    if n_distinct < len(values):
        return False
    if words and words <= _SERIAL_WORDS | _UNIT_WORDS:
        return True
    counts_off = values[0] in (0, 1) and bool((np.diff(values) == 1).all())
    return counts_off and len(values) >= 8 and not words & _QUANTITY_WORDS


def numbers_are_dates(name: str, values: Floats) -> bool:
    """Whether numbers are dates: like 20240131, or a spreadsheet's day counts in a column that is called a date."""
    month, day = values // 100 % 100, values % 100
    packed = (values > 19e6) & (values < 21e6) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    named = bool({"date", "datetime", "timestamp", "datum"} & set(name_words(name)))
    return bool((len(values) >= 8 and packed.all()) or (named and values.min() > 10_000))


def can_be_filled(values: int, rows: int) -> bool:
    """Whether a column with so many values says enough for its gaps to be imputed."""
    return values >= max(5, rows / 5)
