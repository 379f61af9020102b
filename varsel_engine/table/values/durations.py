"""Reads durations that are written with colons, as in 3:26:00, or with units, as in 1h 23m."""

import re

import numpy as np

from varsel_engine.base import Floats
from varsel_engine.table.columns.kinds import name_words
from varsel_engine.table.read_log import ReadLog
from varsel_engine.table.values.column import DistinctCells

_COLONS = re.compile(
    r"(?P<sign>[-+]?)(?:(?P<days>\d{1,6})(?: ?d(?:ays?)?,? |[-.:](?=\d\d:\d\d:)))?"
    r"(?P<first>\d{1,6}):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d))?(?P<fraction>[.,]\d{1,9})?( ?min)?"
)
_AMOUNT = r"(\d{1,9}(?:[.,]\d{1,9})?) ?"
_WITH_UNITS = re.compile(
    rf"(?:P(?=\d+D|T))?(?:{_AMOUNT}d(?:ays?)?,? ?)?T?(?:{_AMOUNT}h(?:ours?|rs?)?,? ?)?"
    rf"(?:{_AMOUNT}(?:m|min(?:ute)?s?|['′]|(?<=h\d\d)$),? ?)?(?:{_AMOUNT}(?:s|sec(?:ond)?s?|[\"″]|''))?",
    re.IGNORECASE,
)
_UNIT_SECONDS = (86_400, 3_600, 60, 1)
_DURATION_WORDS = {"duration", "elapsed", "length", "lap", "pace", "split", "finish", "chip", "net", "spent", "taken"}
_DURATION_WORDS |= {"y", "response", "outcome", "target"}
_CLOCK_WORDS = {"start", "end", "begin", "at", "clock", "arrival", "departure", "timestamp", "bedtime", "sunrise"}
_SAMPLE_CELLS = 50


def read_durations(name: str, column: DistinctCells, must_be_numbers: bool, log: ReadLog) -> Floats | None:
    """A value for each distinct cell, with NaN for one that is no duration. None for any other kind of column."""
    first = [text for text in column.texts[:_SAMPLE_CELLS] if text]
    if not any(_COLONS.fullmatch(text) or _n_units(text) > 1 for text in first):
        return None
    matches = {place: match for place, text in enumerate(column.texts) if (match := _COLONS.fullmatch(text))}
    seconds = np.array([_with_units(text) for text in column.texts])
    seconds[list(matches)] = [_with_colons(match) for match in matches.values()]
    found = ~np.isnan(seconds)
    # Titres such as 1:40 and 1:80 are no durations, though some of them look so.
    others = column.examples(~found & ~column.missing, _SAMPLE_CELLS)
    if not column.mostly(found) or any(re.fullmatch(r"\d+:\d+", text) for text in others):
        return None
    answer = _meaning(name, column, list(matches.values()), must_be_numbers, log) if matches else "seconds"
    if answer == "text":
        return None
    log.remark(name, f"durations were read as numbers of {answer}")
    if answer == "minutes":
        # Two fields were taken for minutes and seconds, and so already give the minutes.
        in_minutes = [place for place, match in matches.items() if not match["third"]]
        return np.where(np.isin(np.arange(len(seconds)), in_minutes), seconds, seconds / 60)
    return seconds


def _meaning(
    name: str, column: DistinctCells, matches: list[re.Match[str]], must_be_numbers: bool, log: ReadLog
) -> str:
    words, hours = set(name_words(name)), [int(match["first"]) for match in matches]
    n_with_seconds = sum(bool(match["third"]) for match in matches)
    only_durations = any(match["sign"] or match["days"] or (match["fraction"] or "").strip(".,0") for match in matches)
    only_durations |= 0 < n_with_seconds < len(matches)
    could_be_clock = not (only_durations or must_be_numbers) and max(hours) <= 24
    if not could_be_clock and (n_with_seconds or only_durations):
        return log.answer("time", name) or "seconds"
    if could_be_clock and words & _CLOCK_WORDS and not words & _DURATION_WORDS:
        return log.answer("time", name) or "text"
    # Clocks write 09:30 with its zero.
    is_padded = any(match["first"].startswith("0") for match in matches)
    in_daytime = could_be_clock and is_padded and np.median(hours) >= 7 and not words & _DURATION_WORDS
    guess, n_cells = "text" if in_daytime else "seconds", column.count(~column.missing)
    return log.ask("time", name, matches[0][0], n_cells, guess, without="minutes" if n_with_seconds else "")


def _with_colons(match: re.Match[str]) -> float:
    seconds = 0.0
    for field in filter(None, match.group("first", "second", "third")):
        seconds = 60 * seconds + int(field)
    seconds += float((match["fraction"] or "0").replace(",", "."))
    days = int(match["days"] or 0) * _UNIT_SECONDS[0]
    return -(days + seconds) if match["sign"] == "-" else days + seconds


def _n_units(text: str) -> int:
    """The number of units of time in the text. 5'10" has none, since it is likelier a height."""
    match = _WITH_UNITS.fullmatch(text)
    return sum(map(bool, match.groups())) if match and any(map(str.isalpha, text)) else 0


def _with_units(text: str) -> float:
    if not (match := _WITH_UNITS.fullmatch(text)) or not any(match.groups()):
        return np.nan
    amounts = (float(amount.replace(",", ".")) for amount in match.groups("0"))
    return sum(amount * unit for amount, unit in zip(amounts, _UNIT_SECONDS, strict=True))
