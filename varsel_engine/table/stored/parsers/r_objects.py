"""R's .rds and .RData files, through rdata.

Its parsed objects are walked here, since its own conversion drops labels and fails on a workspace's other objects.
"""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, CharFlags, RObject, RObjectInfo, RObjectType, parse_data
from rdata.parser._parser import BYTECODE_SPECIAL_SET, Parser

_NUMBERS = ("INT", "REAL", "LGL")
_NA_INTEGER64 = np.iinfo(np.int64).min
# Type codes of R's serialization.
_WEAK_REFERENCE, _RAW, _S4, _NAMESPACE, _NULL = 23, 24, 25, 249, 254
_SAME_LAYOUT = {247: _NAMESPACE, 248: _NAMESPACE, 250: _NULL, 252: _NULL, _WEAK_REFERENCE: _S4, _RAW: _S4}
"""For each type that rdata lacks, one that it parses in the same way: a persistent name, a package, the base
namespace, the unbound value, and what remains of a weak reference or of raw bytes."""


def parse(data: bytes, request: dict[str, Any], admit: Callable[[int, int], None]) -> dict[str, Any]:
    # The parser recurses once for each object in a workspace.
    sys.setrecursionlimit(40_000)
    _pass_over_unknown_types()
    # Other packages' compact vectors are saved as the plain vector.
    altrep = defaultdict(lambda: lambda state: (replace(state.info, attributes=False), state.value), DEFAULT_ALTREP_MAP)
    altrep[b"deferred_string"] = _deferred_strings
    altrep[b"compact_intseq"] = _sequence
    altrep[b"wrap_list"] = DEFAULT_ALTREP_MAP[b"wrap_real"]
    parsed = parse_data(data, altrep_constructor_dict=altrep, extension=".rda" if data[:2] == b"RD" else ".rds")
    reader = _Reader(request["encoding"] or parsed.extra.encoding)
    found = dict(reader.tables("", parsed.object))
    tables = {name: table for name, table in found.items() if table.info.type.name == "VEC"} or found
    if not tables:
        return {"error": "no table"}
    choice = {} if list(tables) == [""] else request["choose_table"](list(tables), list(tables))
    table = tables[choice.get("sheet", "")]
    admit(reader.n_rows(table), len(table.value) if table.info.type.name == "VEC" else 1)
    return choice | {"columns": list(reader.columns("", table)), "guessed_encoding": reader.guessed_encoding}


def _pass_over_unknown_types() -> None:
    """Makes rdata skip the types that fitted models and functions hold, none of which can be part of a table."""
    parse_object, parse_int = Parser.parse_R_object, Parser.parse_int
    bytecode_types, put_back = {kind.value for kind in BYTECODE_SPECIAL_SET}, list[int]()

    def parse_any(parser: Any, references: Any = None, shared: Any = None, info_int: int | None = None) -> RObject:
        if info_int in bytecode_types:
            return parse_object(parser, references, shared, info_int)
        flags = parse_int(parser)
        kind = flags & 0xFF
        if kind == _RAW:
            parser.parse_string(parse_int(parser))
        elif kind == _WEAK_REFERENCE:
            references.append(None)
        put_back.append(flags - kind + _SAME_LAYOUT.get(kind, kind))
        # A function within byte code has shared cells of its own.
        return parse_object(parser, references)

    Parser.parse_R_object = parse_any
    Parser.parse_int = lambda self: put_back.pop() if put_back else parse_int(self)


def _sequence(state: RObject) -> tuple[RObjectInfo, Any]:
    """Expands a sequence such as 2020:1961 from its length, start and step. rdata loses two of a falling one."""
    length, start, step = map(int, state.value)
    info = RObjectInfo(RObjectType.INT, object=False, attributes=False, tag=False, gp=0, reference=0)
    return info, start + step * np.arange(length, dtype=np.int32)


def _deferred_strings(state: RObject) -> tuple[Any, Any]:
    """Expands R's deferred as.character() of numbers, in which rdata would lose NA."""
    numbers = state.value[0].value
    gaps = np.isnan(_floats(numbers))
    state.value[0].value = np.where(gaps, 0, np.ma.getdata(numbers))
    info, strings = DEFAULT_ALTREP_MAP[b"deferred_string"](state)
    for position in np.flatnonzero(gaps):
        strings[position].value = None
    return info, strings


def _floats(values: Any) -> Any:
    return np.ma.filled(values.astype(np.float64), np.nan)


class _Reader:
    def __init__(self, encoding: str | None) -> None:
        self._encoding = encoding or "utf-8"
        self.guessed_encoding: str | None = None

    def tables(self, name: str, node: RObject) -> Iterator[tuple[str, RObject]]:
        """Data frames and matrices: alone, in a workspace or in plain lists."""
        attributes, kind = self._attributes(node), node.info.type.name
        if "data.frame" in self._plain(attributes.get("class")) or len(self._plain(attributes.get("dim"))) == 2:
            yield name, node
        elif kind == "LIST" or (kind == "VEC" and "class" not in attributes):
            for part, child in self._pairs(node) if kind == "LIST" else self._parts(node):
                yield from self.tables(f"{name}${part}" if name else part, child)

    def n_rows(self, table: RObject) -> int:
        attributes = self._attributes(table)
        if "dim" in attributes:
            return int(attributes["dim"].value[0])
        rows = attributes["row.names"].value
        # Automatic row names are stored as NA and the count.
        return abs(int(rows[1])) if len(rows) == 2 and np.ma.is_masked(rows) else len(rows)

    def columns(self, name: str, node: RObject) -> Iterator[dict[str, Any]]:
        """The table's columns. One that is itself a matrix or a data frame gives several."""
        attributes, kind = self._attributes(node), node.info.type.name
        shape = [int(size) for size in self._plain(attributes.get("dim"))]
        if "data.frame" in self._plain(attributes.get("class")):
            for part, child in self._parts(node):
                yield from self.columns(f"{name}.{part}" if name else part, child)
        elif kind not in (*_NUMBERS, "STR") or len(shape) > 2:
            yield {"name": name, "kind": "other"}
        elif len(shape) == 2 and (shape[1] > 1 or not name):
            parts = self._plain(attributes["dimnames"].value[1]) if "dimnames" in attributes else []
            for place in range(shape[1]):
                part = parts[place] if parts else f"V{place + 1}"
                cells = node.value[place * shape[0] : (place + 1) * shape[0]]
                yield {"name": f"{name}.{part}" if name else part, **self._column(kind, cells, {})}
        else:
            yield {"name": name, **self._column(kind, node.value, attributes)}

    def _column(self, kind: str, cells: Any, attributes: dict[str, RObject]) -> dict[str, Any]:
        about = {key: self._plain(node) for key, node in attributes.items()}
        classes = about.get("class", [])
        column: dict[str, Any] = {"label": str(next(iter(about.get("label", [])), "")), "ordered": "ordered" in classes}
        # The haven and labelled packages keep value labels from SPSS and Stata in these attributes.
        if "labels" in about:
            names = self._plain(self._attributes(attributes["labels"]).get("names"))
            column["levels"] = dict(zip(about["labels"], names, strict=False))
        column["missing"] = [(code, code) for code in about.get("na_values", [])]
        column["missing"] += [tuple(about["na_range"])] if "na_range" in about else []
        if kind == "STR":
            return column | {"kind": "text", "values": [self._text(cell) for cell in cells]}
        values, column["kind"] = _floats(cells), "logical" if kind == "LGL" else "number"
        if "factor" in classes:
            column |= {"kind": "factor", "levels": dict(enumerate(about["levels"], 1))}
        elif "integer64" in classes:
            values = np.where(cells.view(np.int64) == _NA_INTEGER64, np.nan, cells.view(np.int64))
        elif "Date" in classes or "POSIXct" in classes:
            values, column["kind"] = values * (86_400 if "Date" in classes else 1), "date"
        elif "difftime" in classes:
            units = {"secs": "seconds", "mins": "minutes"}.get(about["units"][0], about["units"][0])
            column |= {"kind": "duration", "unit": units}
        return column | {"values": values.tobytes()}

    def _text(self, string: RObject) -> str:
        flags, raw = string.info.gp, string.value or b""
        try:
            declared = "utf-8" if flags & CharFlags.UTF8 else "cp1252" if flags & CharFlags.LATIN1 else self._encoding
            return raw.decode(declared)
        except (UnicodeError, LookupError):
            pass
        try:
            return raw.decode()
        except UnicodeError:
            self.guessed_encoding = "cp1252"
            return raw.decode("cp1252", "replace")

    def _plain(self, node: RObject | None) -> list[Any]:
        if node is None or node.info.type.name not in (*_NUMBERS, "STR"):
            return []
        return list(map(self._text, node.value)) if node.info.type.name == "STR" else _floats(node.value).tolist()

    def _pairs(self, node: RObject | None) -> Iterator[tuple[str, RObject]]:
        while node is not None and node.info.type.name == "LIST":
            if node.tag:
                yield self._text((node.tag.referenced_object or node.tag).value), node.value[0]
            node = node.value[1]

    def _attributes(self, node: RObject) -> dict[str, RObject]:
        return dict(self._pairs(node.attributes))

    def _parts(self, node: RObject) -> Iterator[tuple[str, RObject]]:
        names = self._plain(self._attributes(node).get("names")) or [""] * len(node.value)
        return (
            (name or f"V{place}", part) for place, (name, part) in enumerate(zip(names, node.value, strict=True), 1)
        )
