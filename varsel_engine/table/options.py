"""How to read a file, where the user would rather say than have it detected."""

import codecs
import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any, cast

from varsel_engine.base.errors import VarselError, in_words, listed, shortened, suggestion
from varsel_engine.base.limits import MAX_ROWS
from varsel_engine.base.settings import whole_number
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


@dataclass(frozen=True)
class ReadOptions:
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

    encoding: str = DETECT
    delimiter: str = DETECT
    decimal: str = DETECT
    header_row: int | str = DETECT
    sheet: int | str = DETECT
    types: Mapping[str, str] | tuple[tuple[str, str], ...] = ()
    missing: Mapping[str, Sequence[Code]] | Sequence[Code] | _CodesByColumn = DETECT
    sample_size: int | None = None
    meanings: Mapping[str, Mapping[str, str]] | _Meanings = ()

    def __post_init__(self) -> None:
        for key, check in _CHECKS.items():
            object.__setattr__(self, key, check(getattr(self, key)))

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
        options = cls(**{key: value for key, value in document.items() if key in _CHECKS})
        meanings = options.meanings_by_column
        for key in document:
            # The command's --set gives one answer at a time.
            if one_answer := re.fullmatch(r"meanings\.(.+)\.(\w+)", str(key)):
                meanings.setdefault(one_answer[1], {})[one_answer[2]] = document[key]
            elif key not in _CHECKS:
                raise VarselError(f"Unknown key 'reading.{shortened(str(key))}'. {suggestion(str(key), _CHECKS)}")
        return replace(options, meanings=meanings)


def _refusal(key: str, accepted: str, value: object) -> VarselError:
    return VarselError(f"'reading.{key}' must be {accepted}, not {shortened(repr(value))}.")


def _encoding(value: object) -> str:
    if value == DETECT:
        return DETECT
    try:
        name = codecs.lookup(value).name if isinstance(value, str) else "undefined"
        # Decoding raises LookupError for codecs, such as zlib, that do not produce text.
        if name not in _NOT_CHARACTER_SETS and b"text".decode(name, "replace"):
            return name
    except (LookupError, ValueError):
        pass
    raise _refusal("encoding", "a character set such as 'utf-8', 'utf-16' or 'cp1252'", value)


def _delimiter(value: object) -> str:
    if isinstance(value, str):
        mark = {**DELIMITERS, "\\t": "\t"}.get(value, value)
        if mark == DETECT or (len(mark) == 1 and mark.isascii() and not mark.isalnum() and mark not in '"\r\n\0'):
            return mark
    raise _refusal("delimiter", f"one punctuation mark, or one of {', '.join(DELIMITERS)}", value)


def _decimal(value: object) -> str:
    if isinstance(value, str) and (mark := DECIMALS.get(value, value)) in (DETECT, *DECIMALS.values()):
        return mark
    raise _refusal("decimal", "'.' or ',' (or point or comma)", value)


def _header_row(value: object) -> int | str:
    if isinstance(value, str) and value.isdecimal() and len(value) < 10:
        return int(value)
    if value == DETECT:
        return DETECT
    if type(value) is int and 0 <= value < 10**9:
        return value
    raise _refusal("header_row", "a row number from 1, or 0 for a file without column names", value)


def _sheet(value: object) -> int | str:
    if (isinstance(value, str) and value) or (type(value) is int and value >= 1):
        return value
    raise _refusal("sheet", "a sheet's name, or its position from 1", value)


def _types(value: Any) -> tuple[tuple[str, str], ...]:
    accepted = "a map from column names to 'number' or 'text'"
    try:
        types = {} if value == DETECT else dict(value)
    except (TypeError, ValueError):
        raise _refusal("types", accepted, value) from None
    for name, kind in types.items():
        if not isinstance(name, str) or kind not in (DETECT, *COLUMN_TYPES):
            raise _refusal("types", accepted, {name: kind})
    return tuple(sorted((name, kind) for name, kind in types.items() if kind != DETECT))


def _meanings(value: Any) -> _Meanings:
    accepted = 'a map from column names to answers, such as {"lead": {"limit": "half"}}'
    try:
        by_column = {name: dict(answers) for name, answers in dict(value).items()}
    except (TypeError, ValueError):
        raise _refusal("meanings", accepted, value) from None
    for name, answers in by_column.items():
        if not isinstance(name, str):
            raise _refusal("meanings", accepted, value)
        for question, answer in answers.items():
            if question not in QUESTIONS:
                hint = suggestion(str(question), QUESTIONS)
                raise VarselError(f"'reading.meanings' has no question {listed([question])}. {hint}")
            if answer not in list(known := QUESTIONS[question].answers):
                raise _refusal(f"meanings.{shortened(name)}.{question}", in_words(map(repr, known), last="or"), answer)
    return tuple((name, tuple(sorted(answers.items()))) for name, answers in sorted(by_column.items()) if answers)


def _missing(value: Any) -> _CodesByColumn | str:
    if isinstance(value, str) and value == DETECT:
        return DETECT
    if isinstance(value, tuple) and value and all(isinstance(pair, tuple) and len(pair) == 2 for pair in value):
        value = dict(value)
    by_column = value if isinstance(value, Mapping) else {EVERY_COLUMN: value}
    if not all(isinstance(name, str) for name in by_column):
        raise _refusal("missing", "a map whose keys are column names", value)
    return tuple((name, _codes(by_column[name])) for name in sorted(by_column)) or DETECT


def _codes(value: Any) -> tuple[Code, ...]:
    codes: list[Code] = []
    for code in value if isinstance(value, list | tuple | set) else [value]:
        if isinstance(code, str):
            # "099" stays text, so that it can match a label.
            codes.append(json.loads(code) if _PLAIN_NUMBER.fullmatch(code) else code)
        elif _is_finite_number(code):
            codes.append(int(code) if code % 1 == 0 else float(code))
        else:
            raise _refusal("missing", 'a list of numbers or words, such as [-999, "refused"], or a map of lists', code)
    return tuple(dict.fromkeys(codes))


def _is_finite_number(value: object) -> bool:
    try:
        return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    except OverflowError:
        return False


_CHECKS = {
    "encoding": _encoding,
    "delimiter": _delimiter,
    "decimal": _decimal,
    "header_row": _header_row,
    "sheet": _sheet,
    "types": _types,
    "missing": _missing,
    "sample_size": lambda n: None if n is None else whole_number("The number of cases, n,", n, 3, MAX_ROWS),
    "meanings": _meanings,
}
