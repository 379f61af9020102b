"""Which earlier settings a file gets, when it is new or is read in another way."""

import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from functools import cache, partial
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

import pandas as pd

from varsel_engine.analysis import Analysis
from varsel_engine.base import VarselError, listed
from varsel_engine.defaults import default_formula
from varsel_engine.design import FILE_ORDER, Columns, columns_used, quote, read_formula, spell
from varsel_engine.table import DETECT, EVERY_COLUMN, ReadOptions
from varsel_ui.state.carry_over import CarryOver
from varsel_ui.state.data import Data, Upload, first_analysis, uploaded_data
from varsel_ui.state.roles import CANDIDATE, Roles
from varsel_ui.state.stated_settings import Path, stated_settings, without_settings
from varsel_ui.state.table_cache import TableCache
from varsel_ui.state.table_facts import facts_of

Read = Callable[[ReadOptions], Data]
LAYOUT = ("encoding", "delimiter", "decimal", "header_row", "sheet", "sample_size")
"""The reading options that describe a file. The others describe its columns, and pass to a file with those columns."""
_SHARE_OF_ROWS_IN_A_COPY = 0.8
_MOST_READINGS_TRIED = 3


@dataclass(frozen=True, eq=False)
class Guess:
    """Marks settings that the user has yet to confirm for a table."""

    inherited_from: str | None = None
    """The file that the settings were made for, if it is not this one."""


class TableSettings(NamedTuple):
    """What is remembered of a table that has been open, or that a saved analysis names."""

    analysis: Analysis
    file: str | None = None
    """The file's name, or None for a sample."""
    guess: Guess | None = None
    columns: tuple[str, ...] = ()
    """The column names, or none for a file that this server has not seen."""
    row_hashes: tuple[int, ...] = ()

    def is_named(self, name: str) -> bool:
        return PureWindowsPath(self.file or "").name == name

    def is_copied_in(self, data: Data) -> bool:
        """Whether `data` is this table, but for a few corrections. A file that was never seen goes by its name."""
        if not self.columns:
            return self.is_named(data.title) and suits(data, self.analysis)
        rows = SequenceMatcher(None, self.row_hashes, data.row_hashes, autojunk=False)
        return self.columns == data.columns and rows.ratio() >= _SHARE_OF_ROWS_IN_A_COPY

    def resembles(self, data: Data) -> bool:
        """Whether `data` has this table's response, and at least half of its columns."""
        shared = len(set(self.columns) & set(data.columns))
        if bool(self.analysis.reading.sample_size) != bool(data.unobserved):
            return False
        alike = 2 * shared >= len(self.columns) if self.columns else self.is_named(data.title)
        return self.columns == data.columns or (alike and has_response(data, self.analysis))


def file_reader(name: str, content: bytes) -> Read:
    """Reads the file at most once under each set of options."""
    return cache(partial(uploaded_data, name, content))


def suits(data: Data, analysis: Analysis) -> bool:
    """A matrix and the rows behind it have the same columns, but neither file can be read as the other."""
    return bool(data.unobserved) == bool(analysis.reading.sample_size) and not absent_columns(data, analysis)


def absent_columns(data: Data, analysis: Analysis) -> list[str]:
    """The columns that the analysis names and the table lacks."""
    columns = _AnyColumns(data.table)
    with suppress(VarselError):
        read_formula(columns, analysis.formula)
    reserved = [name for name in analysis.reserved if name and name != FILE_ORDER]
    return [name for name in dict.fromkeys([*columns.required, *reserved]) if name not in columns]


def new_file(
    read: Read, asked: ReadOptions, known: Sequence[TableSettings], own: Data | None
) -> tuple[CarryOver, TableSettings | None]:
    """The file with the settings of the table that it copies or resembles, if any. `known` has the latest first."""
    with_options = [each for each in known if not each.columns or each.analysis.reading != ReadOptions()]
    for earlier in with_options[:_MOST_READINGS_TRIED]:
        with suppress(VarselError):
            data = read(ReadOptions.from_dict(earlier.analysis.reading.to_dict() | asked.to_dict()))
            other_sheet = asked.sheet != DETECT and earlier.columns == data.columns
            if earlier.is_copied_in(data) or other_sheet:
                return _onto(data, earlier, own, []), earlier
    data = read(asked)
    related = [each for each in known if each.resembles(data)]
    if not related:
        return CarryOver(TableCache(data), replace(first_analysis(data.table), reading=asked)), None
    earlier = next((each for each in related if each.is_copied_in(data)), related[0])
    carried = CarryOver(TableCache(data), earlier.analysis)
    used = _upload(data).reading.options
    differing = [key for key in LAYOUT if getattr(earlier.analysis.reading, key) != getattr(used, key)]
    unasked = [("reading", key) for key in differing if key not in asked.to_dict()]
    carried.drop(unasked, "The layout of this file was detected afresh.")
    options = replace(carried.analysis.reading, **{key: getattr(asked, key) for key in LAYOUT})
    carried.analysis = replace(carried.analysis, reading=options)
    data = _read_with_column_options(read, carried, kept=())
    return _onto(data, earlier._replace(analysis=carried.analysis), own, carried.notes), earlier


def read_again(cache: TableCache, analysis: Analysis, options: ReadOptions, is_guess: bool) -> CarryOver:
    """The open file under other options. A guessed response that the user has not touched is guessed afresh."""
    old, upload = cache.data, _upload(cache.data)
    read = file_reader(upload.name, upload.content)
    before = stated_settings(analysis)
    carried = CarryOver(cache, replace(analysis, reading=options))
    asked = [path for path, value in stated_settings(carried.analysis).items() if before.get(path) != value]
    if options.encoding != upload.options.encoding:
        used = _upload(read(layout_of(options))).reading.options
        carried.analysis = _recoded(carried.analysis, old.columns, upload.reading.options.encoding, used.encoding)
    data = _read_with_column_options(read, carried, asked)
    if is_guess and analysis.formula == first_analysis(old.table).formula:
        fresh = first_analysis(data.table).formula
        if _response(data, fresh) != _response(data, carried.analysis.formula):
            carried.cache = TableCache(data)
            carried.notes.append(f"The response is now guessed to be {listed(_response(data, fresh))}.")
            carried.drop_inapplicable(carried.change({"formula": fresh}))
            return carried
    earlier = TableSettings(carried.analysis, upload.name, None, old.columns, old.row_hashes)
    return _onto(data, earlier, old, carried.notes)


def layout_of(options: ReadOptions) -> ReadOptions:
    return ReadOptions(**{key: getattr(options, key) for key in LAYOUT})


def _upload(data: Data) -> Upload:
    assert data.upload is not None
    return data.upload


def _read_with_column_options(read: Read, carried: CarryOver, kept: Collection[Path]) -> Data:
    """Drops the types, missing codes and answers under which the file cannot be read, other than the `kept` ones."""

    def column_options() -> list[Path]:
        stated = stated_settings(carried.analysis)
        return [path for path in stated if path[0] == "reading" and path[1] not in LAYOUT and path not in kept]

    with suppress(VarselError):
        return read(carried.analysis.reading)
    present = {EVERY_COLUMN, *read(without_settings(carried.analysis, column_options()).reading).columns}
    carried.drop(
        [path for path in column_options() if not present.issuperset(path[2:])], "The table has no such column."
    )
    carried.drop_refused(column_options(), lambda analysis: read(analysis.reading))
    return read(carried.analysis.reading)


def _onto(data: Data, earlier: TableSettings, own: Data | None, notes: list[str]) -> CarryOver:
    """The earlier analysis on a table that has already been read with its options."""
    carried = CarryOver(TableCache(data), replace(earlier.analysis, reading=_upload(data).options))
    carried.notes += notes
    if earlier.columns and earlier.row_hashes != data.row_hashes:
        carried.drop([("omit_rows",)], "The rows of this table are not the same.")
    with suppress(VarselError):
        _drop_absent_terms(carried)
    if own and (own.columns, own.row_hashes) == (earlier.columns, earlier.row_hashes):
        with suppress(VarselError):
            _follow_default_candidates(carried, Roles(facts_of(own), earlier.analysis))
    carried.drop_inapplicable()
    return carried


def _drop_absent_terms(carried: CarryOver) -> None:
    data, analysis = carried.cache.data, carried.analysis
    absent = set(absent_columns(data, analysis))
    if not absent - set(analysis.reserved.named.values()):
        return
    if not has_response(data, analysis):
        carried.notes.append("Dropped the response and the predictors. The table has no column of the response's name.")
        carried.change({"formula": first_analysis(data.table).formula, "controls": ()})
        return
    written = read_formula(_AnyColumns(data.table), analysis.formula, reserved=analysis.reserved)
    response = " + ".join(spell(part, quoted=True) for part in written.response)
    roles = Roles(facts_of(data), replace(analysis, formula=f"{response} ~ .", controls=()))
    roles.terms = {term: CANDIDATE for term in written.terms.values() if absent.isdisjoint(columns_used(term))}
    gone = [name for name, term in written.terms.items() if term not in roles.terms]
    controls = [name for name in analysis.controls if name not in gone and name not in absent]
    carried.analysis = replace(analysis, formula=roles.settings()["formula"], controls=controls)
    if gone:
        carried.notes.append(f"Dropped {listed(gone)} from the predictors. The table has no such column.")


def _follow_default_candidates(carried: CarryOver, before: Roles) -> None:
    """Predictors that the user never chose are found afresh, since a correction can make a column usable."""
    data, response = carried.cache.data, columns_used(before.response)[0]
    if before.is_default() and response in data.columns:
        roles = Roles(facts_of(data), replace(carried.analysis, formula=default_formula(data.table, response)))
        roles.remove(lambda term: not set(roles.reserved.named.values()).isdisjoint(columns_used(term)))
        if roles.terms != Roles(facts_of(data), carried.analysis).terms:
            carried.analysis = replace(carried.analysis, formula=roles.settings()["formula"])
    was, now = before.used(), Roles(facts_of(data), carried.analysis).used()
    if added := [name for name in now if name not in was]:
        carried.notes.append(f"The predictors now include {listed(added)}.")
    if lost := [name for name in was if name not in now and not any(listed([name]) in note for note in carried.notes)]:
        carried.notes.append(f"The predictors no longer include {listed(lost)}.")


class _AnyColumns(Columns):
    """Lets a formula name columns that the table lacks, and records every name."""

    def __init__(self, table: pd.DataFrame) -> None:
        super().__init__(table)
        self.required: list[str] = []

    def require(self, name: str) -> None:
        self.required.append(name)


def _response(data: Data, formula: str) -> tuple[str, ...]:
    """The columns of the formula's response, whether or not the table has them. Empty if it cannot be read."""
    try:
        return columns_used(read_formula(_AnyColumns(data.table), formula).response)
    except VarselError:
        return ()


def has_response(data: Data, analysis: Analysis) -> bool:
    response = _response(data, analysis.formula)
    return bool(response) and set(response) <= set(data.columns)


def _recoded(analysis: Analysis, columns: Sequence[str], old: str, new: str) -> Analysis:
    """The analysis with its names of columns and levels decoded from the same bytes in another character set."""

    def recoded(value: Any) -> Any:
        if isinstance(value, dict):
            return {recoded(key): recoded(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(recoded, value))
        if isinstance(value, str) and not value.isascii():
            with suppress(UnicodeError, LookupError):
                return value.encode(old).decode(new)
        return value

    # A name may need backticks in one character set and not in the other.
    names = {spelt: quote(recoded(name)) for name in columns for spelt in (quote(name), f"`{name}`")}
    formula = re.sub(r"`(?:[^`]|``)*`|[\w.]+", lambda found: names.get(found[0], found[0]), analysis.formula)
    return Analysis.from_dict(recoded(analysis.to_dict()) | {"formula": formula, "data": analysis.data})
