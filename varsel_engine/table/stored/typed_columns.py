"""Reads the formats that store each column's type: SPSS, Stata, SAS, R, Parquet and Feather."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from varsel_engine.base import Floats, VarselError, listed
from varsel_engine.table.cells import cell_text, read_number
from varsel_engine.table.formats import Format, check_shape, most_unpacked_bytes
from varsel_engine.table.marks import mark_weight
from varsel_engine.table.options import DETECT, ReadOptions
from varsel_engine.table.questions import QUESTIONS
from varsel_engine.table.read_log import ReadLog
from varsel_engine.table.stored.child import parse_in_child
from varsel_engine.table.stored.value_labels import are_categories, codes_beyond_scale
from varsel_engine.table.stored.workbook import chosen_sheet
from varsel_engine.table.values.convert import Converter
from varsel_engine.table.values.missing_codes import FarCodes

_LATEST_SECOND = 2.5e11


@dataclass
class StoredColumn:
    name: str
    kind: str
    """number, text, factor, logical, date (in Unix time), duration, or other for what is no column of values."""
    values: Any = b""
    """A list of strings for text, and otherwise the bytes of floats."""
    label: str = ""
    levels: dict[Any, Any] = field(default_factory=dict)
    """Labels by value."""
    ordered: bool = False
    missing: list[tuple[Any, Any]] = field(default_factory=list)
    """Ranges of values that the file declares missing."""
    unit: str = "seconds"
    periods: bytes = b""
    """For dates that are stored as counts of months, quarters or the like, the bytes of those counts."""
    is_weight: bool = False

    @property
    def n_rows(self) -> int:
        return len(self.values) // (1 if self.kind == "text" else 8)


def read_stored(
    data: bytes, catalog: bytes, file_format: Format, asked: ReadOptions, log: ReadLog
) -> tuple[list[StoredColumn], ReadOptions, tuple[str, ...]]:
    # Arrow's formats compress themselves, by any ratio.
    size = max(len(data), most_unpacked_bytes() // file_format.memory_per_byte * (file_format.parser == "arrow"))
    answer = parse_in_child(file_format, data, size + len(catalog), asked, catalog)
    used = replace(asked, delimiter=DETECT, header_row=DETECT, sheet=DETECT)
    if "sheets" in answer:
        used = replace(
            used, sheet=chosen_sheet(answer, asked, "data frame" if file_format.package == "rdata" else "table", log)
        )
    if (guess := answer.get("guessed_encoding")) and guess != asked.encoding:
        used = replace(used, encoding=guess)
        finding = "The file does not say how its letters are encoded, and they were read as Western European."
        log.warn("encoding", finding, "If accents look wrong, choose another encoding.", [log.accept_encoding(guess)])
    columns = [StoredColumn(**column) for column in answer["columns"]]
    if others := [column.name for column in columns if column.kind == "other"]:
        log.warn("nested_column", f"Left out {listed(others)}, whose cells are not single numbers or text.")
    columns = [column for column in columns if column.kind != "other"]
    lengths = {column.n_rows for column in columns}
    if len(lengths) > 1:
        raise VarselError(f"The columns of the {file_format.name} differ in length. Save the table again.")
    check_shape(max(lengths, default=0), len(columns))
    # A format may store a long text once for all the rows that have it.
    if sum(sum(map(len, column.values)) for column in columns if column.kind == "text") > most_unpacked_bytes():
        raise VarselError(f"The {file_format.name} unpacks to too much text. Remove the columns of long text.")
    return columns, used, tuple(answer.get("sheets", ()))


class StoredConverter:
    def __init__(self, converter: Converter) -> None:
        self._converter = converter
        self._blanker = converter.blanker
        self._log = converter.log

    def convert(self, name: str, column: StoredColumn, chosen_type: str | None) -> Floats | pd.Index | pd.Categorical:
        if column.kind == "text":
            return self._text(name, column, chosen_type)
        values = np.frombuffer(column.values).copy()
        # R's NA is a signalling NaN, on which arithmetic warns.
        values[np.isnan(values)] = np.nan
        for low, high in column.missing:
            if (declared := (values >= low) & (values <= high)).any():
                values[declared] = np.nan
                self._log.remark(name, "the values that the file declares missing are missing")
        if column.kind == "factor":
            return self._factor(name, values, column, chosen_type)
        if column.kind == "date":
            dates = _date_texts(values)
            n_periods = int(np.count_nonzero(dates)) if column.periods and chosen_type != "text" else 0
            if n_periods and (chosen_type or self._log.ask("period", name, max(dates), n_periods, "date") == "count"):
                return np.frombuffer(column.periods).copy()
            return self._converter.convert_text(name, dates, chosen_type)
        if column.kind == "logical" and chosen_type != "number":
            texts = np.array(["FALSE", "TRUE", ""], dtype=object)[np.nan_to_num(values, nan=2).astype(int)]
            return self._converter.convert_text(name, texts, chosen_type)
        if column.kind == "duration":
            self._log.remark(name, f"times were read as numbers of {column.unit}")
        # A scale's inner points are often labelled with their own numbers.
        levels = {float(code): cell_text(label) for code, label in column.levels.items()}
        levels = {code: label for code, label in sorted(levels.items()) if label not in ("", cell_text(code))}
        if levels:
            return self._labelled(name, values, levels, column.ordered, chosen_type)
        return self._converter.convert(name, self._converter.prepare(name, values, chosen_type), chosen_type)

    def _text(self, name: str, column: StoredColumn, chosen_type: str | None) -> Floats | pd.Index | pd.Categorical:
        cells = np.array(column.values, dtype=object)
        cells[np.isin(cells, [low for low, _ in column.missing])] = ""
        if not column.levels or chosen_type == "number":
            return self._converter.convert_text(name, cells, chosen_type)
        codes = list(dict.fromkeys([*column.levels, *sorted(set(cells))]))
        levels = {place: code and (column.levels.get(code) or code) for place, code in enumerate(codes)}
        values = pd.Index(codes).get_indexer(cells).astype(float)
        values[np.isin(values, np.flatnonzero(self._blanker.among_texts(name, codes)))] = np.nan
        levels = self._distinct_labels(name, values, levels, codes)
        return self._factor(name, values, replace(column, levels=levels), chosen_type)

    def _factor(
        self, name: str, values: Floats, column: StoredColumn, chosen_type: str | None
    ) -> Floats | pd.Index | pd.Categorical:
        levels = {float(code): cell_text(label) for code, label in column.levels.items()}
        categories = _categorical(self._without_declared(name, values, levels), levels, column.ordered)
        if chosen_type != "number":
            return categories
        if any(np.isfinite(number.point) and not number.unit for number in map(read_number, categories.categories)):
            return self._converter.convert_text(name, np.asarray(categories, dtype=object), chosen_type)
        self._log.remark(name, "the levels were numbered from 1, in their order")
        return np.where(categories.codes < 0, np.nan, values)

    def _labelled(
        self, name: str, values: Floats, levels: dict[float, str], ordered: bool, chosen_type: str | None
    ) -> Floats | pd.Categorical:
        """Categories if nearly every answer has a label. Otherwise numbers: a scale with labelled ends, or an age."""
        values = self._without_declared(name, self._converter.finite(name, values), levels)
        beyond = codes_beyond_scale(values, levels, ordered)
        as_labels = chosen_type == "text" or (chosen_type is None and are_categories(values, levels, beyond))
        if chosen_type == "text":
            # Whoever asks for the labels gets every one of them.
            beyond = FarCodes([code for code in beyond.missing if code not in levels], [])
        values = self._blanker.blank_numbers(name, values, beyond, levels)
        if not as_labels:
            if chosen_type is None:
                self._log.remark(name, "only some values have labels, so the numbers were kept")
            return values
        self._log.remark(name, "value labels stand for the codes")
        own = {code: levels.get(code) or cell_text(code) for code in np.unique(values[~np.isnan(values)]).tolist()}
        return _categorical(values, self._distinct_labels(name, values, own, [*map(cell_text, own)]), ordered)

    def _distinct_labels(self, name: str, values: Floats, levels: dict[Any, str], codes: list[str]) -> dict[Any, str]:
        """A label that an earlier code has too is followed by its own code, unless the user merges them."""
        first: dict[str, float] = {}
        present = set(pd.unique(values).tolist())
        repeats = {
            value: f"{label} ({code})"
            for (value, label), code in zip(levels.items(), codes, strict=True)
            if label and value in present and first.setdefault(label, value) != value
        }
        if not repeats:
            return levels
        label = levels[next(iter(repeats))]
        n_cells = int(np.isin(values, [value for value in levels if levels[value] == label]).sum())
        return levels | repeats if self._log.ask("same_label", name, label, n_cells, "apart") == "apart" else levels

    def _without_declared(self, name: str, values: Floats, levels: dict[float, str]) -> Floats:
        present = [code for code in pd.unique(values).tolist() if code in levels]
        declared = self._blanker.among_texts(name, [levels[code] for code in present])
        return np.where(np.isin(values, np.array(present)[declared]), np.nan, values)


def _categorical(values: Floats, levels: dict[float, str], ordered: bool) -> pd.Categorical:
    """Categories in the order of `levels`. Codes with one label are merged, and unused levels are dropped."""
    labels = pd.Index(list(dict.fromkeys(filter(None, levels.values()))), dtype=str)
    places = np.append(labels.get_indexer(list(levels.values())), -1)
    codes = places[pd.Index(list(levels), dtype=float).get_indexer(values)]
    return pd.Categorical.from_codes(codes, labels, ordered=ordered).remove_unused_categories()


def _date_texts(seconds: Floats) -> Any:
    """Unix times as ISO text, like a workbook's dates, with the time of day only if some row has one."""
    known = np.abs(seconds) < _LATEST_SECOND
    distinct, places = np.unique(np.where(known, seconds, 0).round().astype(np.int64), return_inverse=True)
    texts = np.datetime_as_string(distinct.astype("datetime64[s]"), "s" if (distinct % 86_400).any() else "D")
    return np.where(known, np.array([text.replace("T", " ") for text in texts.tolist()], dtype=object)[places], "")


def offer_weight(table: pd.DataFrame, name: str, log: ReadLog) -> None:
    """Offers the uses of an SPSS file's weight. The file does not say what kind it is, so none is applied unasked."""
    if table[name].dtype.kind != "f" or table[name].nunique() < 2:
        return
    mark_weight(table, name)
    if log.answer("weight", name):
        return
    uses = {"frequencies": "numbers of cases"} if (table[name].dropna() % 1 == 0).all() else {}
    uses["weights"] = "precision weights"
    ignore = log.set_answer("weight", [name], "ignore")
    remedies = [
        replace(ignore, label=f"Use it as {use}", settings={**ignore.settings, key: name}, leave_out=(name,))
        for key, use in uses.items()
    ]
    log.warn(
        QUESTIONS["weight"].kind,
        f"The file weights its cases by {listed([name])}, but each row is counted once until you say what the "
        "weights are. A survey's sampling weights cannot be used.",
        " ".join(f"For {use}, add --{key} {name}." for key, use in uses.items()),
        [*remedies, ignore],
    )
