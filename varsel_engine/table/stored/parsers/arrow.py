"""Parquet files, and Arrow (Feather) files and streams, through pyarrow."""

import json
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow import feather

_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
# pandas counts periods from 1970. Each is so many of NumPy's units.
_PERIODS = {"D": ("D", 1), "M": ("M", 1), "Q": ("M", 3), "Y": ("Y", 1), "A": ("Y", 1)}
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")


def parse(data: bytes, request: dict[str, Any], admit: Callable[[int, int], None]) -> dict[str, Any]:
    source, variant = pa.BufferReader(data), request["variant"]
    if variant == "parquet":
        file = pq.ParquetFile(source, pre_buffer=False)
        admit(file.metadata.num_rows, file.metadata.num_columns)
        table = file.read(use_threads=False)
    elif variant == "feather 1":
        table = feather.read_table(source, use_threads=False)
    else:
        table = _ipc(source, admit, is_stream=variant == "stream")
    admit(table.num_rows, table.num_columns)
    table.validate(full=variant != "parquet")
    # Parquet keeps a category of numbers as plain numbers.
    described = (table.schema.pandas_metadata or {}).get("columns", [])
    factors = {column.get("field_name") for column in described if column.get("pandas_type") == "categorical"}
    return {
        "columns": [
            {"name": field.name, **_field(field, cells, field.name in factors)}
            for field, cells in zip(table.schema, table.columns, strict=True)
            if not _UNNAMED_INDEX.fullmatch(field.name)
        ]
    }


def _ipc(source: Any, admit: Callable[[int, int], None], is_stream: bool) -> Any:
    file = (pa.ipc.open_stream if is_stream else pa.ipc.open_file)(
        source, options=pa.ipc.IpcReadOptions(use_threads=False)
    )
    batches, n_rows = [], 0
    for batch in file if is_stream else map(file.get_batch, range(file.num_record_batches)):
        batches.append(batch)
        n_rows += batch.num_rows
        admit(n_rows, len(file.schema))
    return pa.Table.from_batches(batches, file.schema)


def _field(field: Any, cells: Any, is_factor: bool) -> dict[str, Any]:
    """Converts one column. pandas describes its intervals and periods in the field's metadata."""
    metadata = field.metadata or {}
    extension = metadata.get(b"ARROW:extension:name", b"")
    about = json.loads(metadata[b"ARROW:extension:metadata"]) if extension.startswith(b"pandas.") else {}
    stored = cells.type.value_type if pa.types.is_dictionary(cells.type) else cells.type
    if pa.types.is_struct(stored) and [part.name for part in stored] == ["left", "right"]:
        return _intervals(cells.to_pylist(), about.get("closed", "right"))
    if pa.types.is_nested(stored):
        return {"kind": "other"}
    if stored == cells.type and (period := _PERIODS.get(about.get("freq", "").partition("-")[0])):
        counts, (unit, size) = _floats(cells), period
        starts = (np.nan_to_num(counts) * size).astype(np.int64).astype(f"datetime64[{unit}]").astype("datetime64[s]")
        seconds = np.where(np.isnan(counts), np.nan, starts.astype(np.int64))
        return {"kind": "date", "values": seconds.tobytes(), "periods": counts.tobytes()}
    return _column(cells, is_factor)


def _intervals(cells: list[dict[str, Any] | None], closed: str) -> dict[str, Any]:
    ends = [(cell["left"], cell["right"]) if cell and cell["left"] is not None else () for cell in cells]
    places = {pair: float(place) for place, pair in enumerate(sorted(set(ends) - {()}))}
    opening, closing = "[" if closed in ("left", "both") else "(", "]" if closed in ("right", "both") else ")"
    levels = [f"{opening}{_end(left)}, {_end(right)}{closing}" for left, right in places]  # type: ignore[misc]
    return _factor(np.array([places.get(pair, np.nan) for pair in ends]), levels) | {"ordered": True}


def _end(value: Any) -> str:
    return str(value).removesuffix(".0")


def _column(cells: Any, is_factor: bool) -> dict[str, Any]:
    kind, types = cells.type, pa.types
    if types.is_dictionary(kind):
        levels = list(dict.fromkeys(level for chunk in cells.chunks for level in chunk.dictionary.to_pylist()))
        places = {level: float(place) for place, level in enumerate(levels) if level is not None}
        codes = [
            _decoded(chunk, [places.get(v, np.nan) for v in chunk.dictionary.to_pylist()]) for chunk in cells.chunks
        ]
        return _factor(np.concatenate([np.empty(0), *codes]), levels) | {"ordered": kind.ordered}
    if types.is_boolean(kind):
        return {"kind": "logical", "values": _floats(cells).tobytes()}
    if types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind) or types.is_null(kind):
        values = _floats(cells)
        if is_factor:
            distinct = np.unique(values[~np.isnan(values)])
            return _factor(np.where(np.isnan(values), np.nan, distinct.searchsorted(values)), distinct.tolist())
        return {"kind": "number", "values": values.tobytes()}
    if types.is_date(kind) or types.is_timestamp(kind) or types.is_duration(kind):
        if types.is_date(kind):
            cells = cells.cast(pa.timestamp("ms"))
        elif types.is_timestamp(kind) and kind.tz:
            cells = pc.local_timestamp(cells)
        seconds = _floats(cells.cast(pa.int64())) / _PER_SECOND[cells.type.unit]
        return {"kind": "duration" if types.is_duration(kind) else "date", "values": seconds.tobytes()}
    try:
        texts = pc.fill_null(cells.cast(pa.large_string()), "").combine_chunks().dictionary_encode()
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        return {"kind": "other"}
    return {"kind": "text", "values": np.array(texts.dictionary.to_pylist(), object)[texts.indices.to_numpy()].tolist()}


def _floats(cells: Any) -> Any:
    return pc.fill_null(cells.cast(pa.float64(), safe=False), np.nan).to_numpy()


def _decoded(chunk: Any, codes: list[float]) -> Any:
    return np.array([*codes, np.nan])[pc.fill_null(chunk.indices.cast(pa.int64()), -1).to_numpy()]


def _factor(codes: Any, levels: list[Any]) -> dict[str, Any]:
    labels = {place: level if isinstance(level, float) else str(level) for place, level in enumerate(levels, 1)}
    return {"kind": "factor", "values": (codes + 1).tobytes(), "levels": labels}
