"""How to read a file, where the user would rather say than have it detected."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from varsel_engine.errors import VarselError, shortened, suggestion

DETECT = "detect"
DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "}
DECIMALS = {"point": ".", "comma": ","}
COLUMN_TYPES = ("number", "text")

_NOT_CHARACTER_SETS = {"idna", "punycode", "raw-unicode-escape", "undefined", "unicode-escape", "charmap"}


@dataclass(frozen=True)
class ReadOptions:
    """The `reading` key of an analysis. Whatever is left at "detect" is worked out from the file.

    encoding: a character set, such as "utf-8" or "cp1252".
    delimiter: one character, or its name in `DELIMITERS`. A space stands for any run of blanks.
    decimal: "." or ",", or its name in `DECIMALS`.
    header_row: the row of the file, from 1, that holds the column names; 0 if none does.
    sheet: a workbook sheet's name, or its position from 1.
    types: "number" or "text" by column name. A mapping is accepted, and kept as sorted pairs.
    """

    encoding: str = DETECT
    delimiter: str = DETECT
    decimal: str = DETECT
    header_row: int | str = DETECT
    sheet: int | str = DETECT
    types: Mapping[str, str] | tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        for key, check in _CHECKS.items():
            object.__setattr__(self, key, check(getattr(self, key)))

    def to_dict(self) -> dict[str, Any]:
        """The keys that are not at their default, ready for JSON."""
        chosen = {key.name: getattr(self, key.name) for key in fields(self) if getattr(self, key.name) != key.default}
        return chosen | ({"types": dict(self.types)} if self.types else {})

    @classmethod
    def from_dict(cls, document: object) -> "ReadOptions":
        if not isinstance(document, Mapping):
            raise VarselError('\'reading\' must be a map of options, such as {"decimal": ","}.')
        for key in document:
            if key not in _CHECKS:
                raise VarselError(f"Unknown key 'reading.{shortened(str(key))}'. {suggestion(str(key), _CHECKS)}")
        return cls(**document)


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


_CHECKS = {
    "encoding": _encoding,
    "delimiter": _delimiter,
    "decimal": _decimal,
    "header_row": _header_row,
    "sheet": _sheet,
    "types": _types,
}
