"""How to read a file, where the user would rather say than have it detected."""

import codecs
import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any, cast

from varsel_engine.base import (
    MAX_ROWS,
    Settings,
    VarselError,
    checked,
    in_words,
    listed,
    settings,
    shortened,
    suggestion,
)
from varsel_engine.table.questions import QUESTIONS

DETECT = "detect"
DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "}
DECIMALS = {"point": ".", "comma": ","}
COLUMN_TYPES = ("number", "text")
EVERY_COLUMN = "*"

Code = int | float | str
_CodesByColumn = tuple[tuple[str, tuple[Code, ...]], ...]
_Meanings = tuple[tuple[str, tuple[tuple[str, str], ...]], ...]
_PLAIN_NUMBER = re.compile(r"0|-?[1-9]\d{0,14}|-?(0|[1-9]\d{0,14})\.\d{0,8}[1-9]", re.ASCII)
_NOT_CHARACTER_SETS = {"idna", "punycode", "raw-unicode-escape", "undefined", "unicode-escape", "charmap"}


def _refusal(key: str, accepted: str, value: object) -> VarselError:
    return VarselError(f"'{key}' must be {accepted}, not {shortened(repr(value))}.")


def _encoding(key: str, value: object) -> str:
    if value == DETECT:
        return DETECT
    try:
        name = codecs.lookup(value).name if isinstance(value, str) else "undefined"
        # Decoding raises LookupError for codecs, such as zlib, that do not produce text.
        if name not in _NOT_CHARACTER_SETS and b"text".decode(name, "replace"):
            return name
    except (LookupError, ValueError):
        pass
    raise _refusal(key, "a character set such as 'utf-8', 'utf-16' or 'cp1252'", value)


def _delimiter(key: str, value: object) -> str:
    if isinstance(value, str):
        mark = {**DELIMITERS, "\\t": "\t"}.get(value, value)
        if mark == DETECT or (len(mark) == 1 and mark.isascii() and not mark.isalnum() and mark not in '"\r\n\0'):
            return mark
    raise _refusal(key, f"one punctuation mark, or one of {', '.join(DELIMITERS)}", value)


def _decimal(key: str, value: object) -> str:
    if isinstance(value, str) and (mark := DECIMALS.get(value, value)) in (DETECT, *DECIMALS.values()):
        return mark
    raise _refusal(key, "'.' or ',' (or point or comma)", value)


def _header_row(key: str, value: object) -> int | str:
    if isinstance(value, str) and value.isdecimal() and len(value) < 10:
        return int(value)
    if value == DETECT:
        return DETECT
    if type(value) is int and 0 <= value < 10**9:
        return value
    raise _refusal(key, "a row number from 1, or 0 for a file without column names", value)


def _sheet(key: str, value: object) -> int | str:
    if (isinstance(value, str) and value) or (type(value) is int and value >= 1):
        return value
    raise _refusal(key, "a sheet's name, or its position from 1", value)


def _types(key: str, value: Any) -> tuple[tuple[str, str], ...]:
    accepted = "a map from column names to 'number' or 'text'"
    try:
        types = {} if value == DETECT else dict(value)
    except (TypeError, ValueError):
        raise _refusal(key, accepted, value) from None
    for name, kind in types.items():
        if not isinstance(name, str) or kind not in (DETECT, *COLUMN_TYPES):
            raise _refusal(key, accepted, {name: kind})
    return tuple(sorted((name, kind) for name, kind in types.items() if kind != DETECT))


def _meanings(key: str, value: Any) -> _Meanings:
    accepted = 'a map from column names to answers, such as {"lead": {"limit": "half"}}'
    try:
        by_column = {name: dict(answers) for name, answers in dict(value).items()}
    except (TypeError, ValueError):
        raise _refusal(key, accepted, value) from None
    for name, answers in by_column.items():
        if not isinstance(name, str):
            raise _refusal(key, accepted, value)
        for question, answer in answers.items():
            if question not in QUESTIONS:
                hint = suggestion(str(question), QUESTIONS)
                raise VarselError(f"'{key}' has no question {listed([question])}. {hint}")
            if answer not in list(known := QUESTIONS[question].answers):
                raise _refusal(f"{key}.{shortened(name)}.{question}", in_words(map(repr, known), last="or"), answer)
    return tuple((name, tuple(sorted(answers.items()))) for name, answers in sorted(by_column.items()) if answers)


def _missing(key: str, value: Any) -> _CodesByColumn | str:
    if isinstance(value, str) and value == DETECT:
        return DETECT
    if isinstance(value, tuple) and value and all(isinstance(pair, tuple) and len(pair) == 2 for pair in value):
        value = dict(value)
    by_column = value if isinstance(value, Mapping) else {EVERY_COLUMN: value}
    if not all(isinstance(name, str) for name in by_column):
        raise _refusal(key, "a map whose keys are column names", value)
    return tuple((name, _codes(key, by_column[name])) for name in sorted(by_column)) or DETECT


def _codes(key: str, value: Any) -> tuple[Code, ...]:
    codes: list[Code] = []
    for code in value if isinstance(value, list | tuple | set) else [value]:
        if isinstance(code, str):
            # "099" stays text, so that it can match a label.
            codes.append(json.loads(code) if _PLAIN_NUMBER.fullmatch(code) else code)
        elif _is_finite_number(code):
            codes.append(int(code) if code % 1 == 0 else float(code))
        else:
            raise _refusal(key, 'a list of numbers or words, such as [-999, "refused"], or a map of lists', code)
    return tuple(dict.fromkeys(codes))


def _is_finite_number(value: object) -> bool:
    try:
        return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    except OverflowError:
        return False


@dataclass(frozen=True)
class ReadOptions(Settings):
    """The `reading` key of an analysis. Whatever is left at "detect" is worked out from the file.

    encoding: a character set, such as "utf-8" or "cp1252".
    delimiter: one character, or its name in `DELIMITERS`. A space stands for any run of blanks.
    decimal: "." or ",", or its name in `DECIMALS`.
    header_row: the row of the file, from 1, that holds the column names; 0 if none does.
    sheet: the name of a workbook's sheet or of an R file's data frame, or its position from 1.
    types: "number" or "text" by column name. A mapping is accepted, and kept as sorted pairs.
    missing: codes for missing, as a list for the file or as lists by column name, with "*" for the other columns.
        A column that has a list, even an empty one, is not searched for codes. Kept as sorted pairs.
    sample_size: if given, the file holds no cases, but the correlations and standard deviations of so many.
    meanings: answers to the reader's `QUESTIONS` by column name, as in {"lead": {"limit": "half"}}, with "*" for the
        other columns and for the file. Columns that the file lacks are ignored. Kept as sorted pairs.
    """

    key = "reading"
    encoding: str = checked(DETECT, _encoding)
    delimiter: str = checked(DETECT, _delimiter)
    decimal: str = checked(DETECT, _decimal)
    header_row: int | str = checked(DETECT, _header_row)
    sheet: int | str = checked(DETECT, _sheet)
    types: Mapping[str, str] | tuple[tuple[str, str], ...] = checked((), _types)
    missing: Mapping[str, Sequence[Code]] | Sequence[Code] | _CodesByColumn = checked(DETECT, _missing)
    sample_size: int | None = checked(
        None, lambda _, n: settings.whole_number("The number of cases, n,", n, 3, MAX_ROWS)
    )
    meanings: Mapping[str, Mapping[str, str]] | _Meanings = checked((), _meanings)

    def to_dict(self) -> dict[str, Any]:
        """The keys that are not at their default, ready for JSON."""
        chosen = {key.name: getattr(self, key.name) for key in fields(self) if getattr(self, key.name) != key.default}
        if self.types:
            chosen["types"] = dict(self.types)
        if codes := {name: list(own) for name, own in self.missing_by_column.items()}:
            chosen["missing"] = codes[EVERY_COLUMN] if codes.keys() == {EVERY_COLUMN} else codes
        if self.meanings:
            chosen["meanings"] = self.meanings_by_column
        return chosen

    @property
    def meanings_by_column(self) -> dict[str, dict[str, str]]:
        return {name: dict(answers) for name, answers in cast(_Meanings, self.meanings)}

    @property
    def missing_by_column(self) -> dict[str, tuple[Code, ...]]:
        return {} if self.missing == DETECT else dict(cast(_CodesByColumn, self.missing))

    def codes_for(self, column: str) -> tuple[Code, ...] | None:
        """The codes for missing that are declared for a column, or None if they are to be detected."""
        codes = self.missing_by_column
        return codes.get(column, codes.get(EVERY_COLUMN))

    @classmethod
    def from_dict(cls, document: object) -> "ReadOptions":
        if not isinstance(document, Mapping):
            raise VarselError('\'reading\' must be a map of options, such as {"decimal": ","}.')
        options = cls(**{key: value for key, value in document.items() if key in cls._checks()})
        meanings = options.meanings_by_column
        for key in document:
            # The command's --set gives one answer at a time.
            if one_answer := re.fullmatch(r"meanings\.(.+)\.(\w+)", str(key)):
                meanings.setdefault(one_answer[1], {})[one_answer[2]] = document[key]
            elif key not in cls._checks():
                raise VarselError(f"Unknown key 'reading.{shortened(str(key))}'. {suggestion(str(key), cls._checks())}")
        return replace(options, meanings=meanings)
