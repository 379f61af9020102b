"""Opens an upload: for the analysis that awaits it, with the settings of an earlier table, or afresh."""

from dataclasses import replace
from typing import NamedTuple

from varsel_engine.analysis import Analysis
from varsel_engine.base import VarselError, listed
from varsel_engine.table import AmbiguousFile, ReadOptions
from varsel_ui.state import uploads
from varsel_ui.state.carry_over import CarryOver
from varsel_ui.state.data import Data, Upload, first_analysis, uploaded_data
from varsel_ui.state.dependence import guess_dependence
from varsel_ui.state.table_cache import TableCache
from varsel_ui.state.uploads import Guess, TableSettings


class FileToRead(NamedTuple):
    name: str
    content: bytes
    options: ReadOptions
    question: AmbiguousFile | None = None
    """The reader's question, if the file is ambiguous. Answer with `open_upload` and one of its `choices`."""


class Opened(NamedTuple):
    carried: CarryOver
    guess: Guess | None
    used_up: TableSettings | None = None
    """The entry of an awaited file that has now arrived."""


def awaited(read: uploads.Read, asked: ReadOptions, wanted: Analysis, entry: TableSettings | None) -> Opened:
    """The file with the analysis that was opened without its data. `entry` is what is remembered of that analysis."""
    options = ReadOptions.from_dict(wanted.reading.to_dict() | asked.to_dict())
    try:
        data = read(options)
    except VarselError:
        # Options for absent columns are refused too, and the columns themselves are the plainer thing to name.
        _require_columns(read(uploads.layout_of(options)), wanted)
        raise
    _require_columns(data, wanted)
    carried = CarryOver(TableCache(data), replace(wanted, reading=options))
    if guess := guess_unless_named(wanted, data.title):
        return Opened(carried, guess)
    return Opened(carried, entry.guess if entry else None, entry)


def unexpected(
    read: uploads.Read, asked: ReadOptions, known: list[TableSettings], own: Data | None, own_is_confirmed: bool
) -> Opened:
    """The file with the settings of a `known` table that it copies or resembles, or else with guessed ones."""
    carried, earlier = uploads.new_file(read, asked, known, own)
    if earlier and earlier.is_copied_in(carried.cache.data):
        carried.notes.insert(0, f"Kept the settings of {listed([earlier.file])}, of which this is a copy.")
        return Opened(carried, earlier.guess, None if earlier.columns else earlier)
    if earlier:
        return Opened(carried, Guess(earlier.file))
    if own and own_is_confirmed:
        carried.notes.append(
            f"This table has other columns than the last, so it starts afresh. The settings of "
            f"{listed([own.title])} return with that table."
        )
    guess_dependence(carried)
    return Opened(carried, Guess())


def afresh(upload: Upload) -> Opened:
    """The file with the settings that it would have had as the visitor's first."""
    options = uploads.layout_of(upload.options)
    data = uploaded_data(upload.name, upload.content, options)
    carried = CarryOver(TableCache(data), replace(first_analysis(data.table), reading=options))
    guess_dependence(carried)
    return Opened(carried, Guess())


def guess_unless_named(analysis: Analysis, file: str) -> Guess | None:
    """An analysis that was saved for a file of another name may be of another study."""
    return Guess(analysis.data) if analysis.data and not TableSettings(analysis, analysis.data).is_named(file) else None


def _require_columns(data: Data, analysis: Analysis) -> None:
    if absent := uploads.absent_columns(data, analysis):
        wanted = listed([analysis.data]) if analysis.data else "the file that it was made for"
        raise VarselError(f"{listed([data.title])} lacks {listed(absent)}, which the analysis uses. Upload {wanted}.")
