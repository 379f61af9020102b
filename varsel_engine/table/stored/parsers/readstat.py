"""SPSS, Stata and SAS files, through pyreadstat."""

import io
import re
import struct
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas  # noqa: F401  pyreadstat would import it later, under the limit on memory.
import pyreadstat

_DAY = 86_400
_SPSS_ORIGIN, _ORIGIN_1960 = -141_428 * _DAY, -3_653 * _DAY
# Display formats: what each holds, the seconds in its unit, and its zero in Unix time. pyreadstat's own conversion
# knows fewer of them, and wraps a duration at 24 hours.
_SPSS_TIMES = {r"[AEJS]?DATE|YMDHMS|MOYR|QYR|WKYR": ("date", 1, _SPSS_ORIGIN), r"[DM]?TIME": ("duration", 1, 0)}
_SAS_TIMES = {
    r"DATETIME|DATEAMPM|MDYAMPM|([BE]|IS)8601D[TNZ]": ("date", 1, _ORIGIN_1960),
    r"DATE|DDMMYY|MMDDYY|YYMM|MMYY|MONYY|YYMON|YYQ|JULIAN|WEEKDAT|WORDDAT|([BE]|IS)8601DA": (
        "date",
        _DAY,
        _ORIGIN_1960,
    ),
    r"TIME|HHMM|MMSS|TOD|([BE]|IS)8601TM": ("duration", 1, 0),
}
_STATA_TIMES = {r"%-?t[cC]": ("date", 0.001, _ORIGIN_1960), r"%-?t?d": ("date", _DAY, _ORIGIN_1960)}
_TIMES: dict[str, Any] = {"sav": _SPSS_TIMES, "por": _SPSS_TIMES, "dta": _STATA_TIMES}
_STATA_PERIOD = re.compile(r"%-?t?([wmqh])")
_PERIODS_IN_YEAR = {"w": 52, "m": 12, "q": 4, "h": 2}
_RECORD_BYTES = 80
_MEMBER_HEADER = re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8) +HEADER RECORD!{7}")
_SAV_WEIGHT_INDEX, _SAV_HEADER_BYTES = 76, 176
_POR_WEIGHT = re.compile(rb"4[0-9A-T]+/(?:5[0-9A-T]+/)?6[1-8]/([^/]{1,8})7[0-9A-T]+/")
_COLUMNS_AT_ONCE = 200
_ICONV_NAMES = {"mac-roman": "MACINTOSH", "euc_jp": "EUC-JP", "euc_kr": "EUC-KR"}


def parse(data: bytes, request: dict[str, Any], admit: Callable[[int, int], None]) -> dict[str, Any]:
    members = _transport_members(data) if request["variant"] == "xport" else {}
    if not members:
        return _decoded(data, request, admit)
    choice = request["choose_table"](list(members), list(members))
    return _decoded(members[choice["sheet"]], request, admit) | choice


def _transport_members(data: bytes) -> dict[str, bytes]:
    """Each table of a SAS transport library as a file of its own. pyreadstat would run them together. Empty for one."""
    found = [header for header in _MEMBER_HEADER.finditer(data) if header.start() % _RECORD_BYTES == 0]
    if len(found) < 2:
        return {}
    members: dict[str, bytes] = {}
    for header, end in zip(found, [*(header.start() for header in found[1:]), len(data)], strict=True):
        name_start = header.start() + 2 * _RECORD_BYTES + 8
        name = data[name_start : name_start + (32 if header[1] == b"V8" else 8)].decode("cp1252", "replace").strip()
        name = f"{name} ({len(members) + 1})" if name in members or not name else name
        members[name] = data[: found[0].start()] + data[header.start() : end]
    return members


def _decoded(data: bytes, request: dict[str, Any], admit: Callable[[int, int], None]) -> dict[str, Any]:
    encoding = request["encoding"] if request["variant"] != "por" else None
    try:
        return _read(data, request, admit, encoding)
    except (UnicodeError, pyreadstat.ReadstatError) as error:
        if encoding or not (isinstance(error, UnicodeError) or "byte sequence" in str(error)):
            raise
        return _read(data, request, admit, "cp1252") | {"guessed_encoding": "cp1252"}


def _read(
    data: bytes, request: dict[str, Any], admit: Callable[[int, int], None], encoding: str | None
) -> dict[str, Any]:
    variant = request["variant"]
    read = getattr(pyreadstat, f"read_{variant}")
    options: dict[str, Any] = {"disable_datetime_conversion": True}
    if encoding:
        options["encoding"] = _ICONV_NAMES.get(encoding, encoding)
    if variant == "sav":
        options["user_missing"] = True
    # A transport file has no count of rows to show that some are lost, but it is made of whole records.
    if variant == "xport" and len(data) % _RECORD_BYTES:
        return {"error": "damaged"}
    formats = _catalog(request["catalog"], options.get("encoding"))
    _, about = read(io.BytesIO(data), metadataonly=True, **options)
    n_rows, names = max(about.number_rows or 0, 0), about.column_names
    admit(n_rows, len(names))
    # Without a count, the parser fills 100,000 rows of every column at once, however few there are.
    step = len(names) if n_rows else _COLUMNS_AT_ONCE
    columns = []
    for start in range(0, len(names), step or 1):
        if not n_rows:
            admit(min(100_000, request["rows"], request["cells"] // step), min(step, len(names)))
        chosen = names[start : start + step] if step < len(names) else None
        table, about = read(io.BytesIO(data), usecols=chosen, **options)
        columns += [_column(name, table[name], about, variant, formats) for name in about.column_names]
        admit(len(table), len(names))
        del table
    numeric = [column for column in columns if column["kind"] != "text"]
    if variant == "sav" and (position := _sav_weight(data)) is not None:
        numeric[position]["is_weight"] = True
    if variant == "por" and (weight := _POR_WEIGHT.search(re.sub(rb"[\r\n]", b"", data[:2000]))):
        for column in numeric:
            column["is_weight"] = column["name"].encode() == weight[1]
    return {"columns": columns}


def _sav_weight(data: bytes) -> int | None:
    """The position of SPSS's weight variable among the numeric ones, which pyreadstat does not report.

    The header counts variable records, of which a string has one for every eight bytes.
    """
    order = "<" if data[64] else ">"
    (index,) = struct.unpack_from(f"{order}i", data, _SAV_WEIGHT_INDEX)
    offset, n_numeric = _SAV_HEADER_BYTES, 0
    for record in range(1, index + 1):
        record_type, width, has_label, n_missing = struct.unpack_from(f"{order}4i", data, offset)
        if record_type != 2:
            break
        if record == index and width == 0:
            return n_numeric
        n_numeric += width == 0
        offset += 32
        if has_label:
            offset += 4 + (struct.unpack_from(f"{order}i", data, offset)[0] + 3) // 4 * 4
        offset += 8 * abs(n_missing)
    return None


def _period_starts(counts: Any, period: str) -> Any:
    """The start of each period, in Unix time. Stata counts periods from 1960, and gives every year 52 weeks."""
    years, within = np.divmod(np.nan_to_num(counts).clip(-1e6, 1e6).astype(np.int64), _PERIODS_IN_YEAR[period])
    months = (years - 10) * 12 + within * (12 // _PERIODS_IN_YEAR[period])
    days = months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) + 7 * within * (period == "w")
    return np.where(np.isnan(counts), np.nan, days * _DAY)


def _catalog(data: bytes, encoding: str | None) -> dict[str, dict[Any, str]]:
    """The value labels in a SAS catalog, by the name of their display format."""
    labels = pyreadstat.read_sas7bcat(io.BytesIO(data), encoding=encoding)[1].value_labels if data else {}
    return {_format_name(name): levels for name, levels in labels.items()}


def _format_name(shown: str) -> str:
    """A display format's name without its width: SEX for SEX8.0."""
    return shown.rstrip("0123456789.").upper()


def _column(name: str, cells: Any, about: Any, variant: str, formats: dict[str, dict[Any, str]]) -> dict[str, Any]:
    is_text = about.readstat_variable_types[name] == "string"
    shown = about.original_variable_types.get(name) or ""
    labels = about.variable_value_labels.get(name) or formats.get(_format_name(shown), {})
    column = {
        "name": name or "",
        "label": about.column_names_to_labels.get(name) or "",
        # Stata also labels its lettered missing values.
        "levels": {code: label for code, label in labels.items() if isinstance(code, str) == is_text},
        "missing": [(codes["lo"], codes["hi"]) for codes in about.missing_ranges.get(name, [])],
        "ordered": about.variable_measure.get(name) == "ordinal",
    }
    if is_text:
        return column | {"kind": "text", "values": [cell if isinstance(cell, str) else "" for cell in cells.tolist()]}
    values = cells.to_numpy(np.float64, na_value=np.nan)
    if variant == "dta" and (period := _STATA_PERIOD.match(shown)):
        starts = _period_starts(values, period[1])
        return column | {"kind": "date", "levels": {}, "values": starts.tobytes(), "periods": values.tobytes()}
    for pattern, (kind, unit, origin) in _TIMES.get(variant, _SAS_TIMES).items():
        if re.match(pattern, shown):
            column["missing"] = [(low * unit + origin, high * unit + origin) for low, high in column["missing"]]
            return column | {"kind": kind, "levels": {}, "values": (values * unit + origin).tobytes()}
    return column | {"kind": "number", "values": values.tobytes()}
