"""Recognises the columns of a follow-up study: its times, and the time at which each row came under observation."""

import re

import numpy as np
import pandas as pd

from varsel_engine.base import Floats
from varsel_engine.table.columns.kinds import name_words

_TIME = re.compile(
    r"(?!over|part|full|some|air|run)\w*time|times|time\w+|surv|survival|duration|dur|follow\w*|fup?|tte|tt[a-z]|lenfol|"
    r"\w*zeit|\w*dauer|temps|dur[ée]e|suivi|tiempo|seguimiento|tempo|\w*tijd|t?stop|t?exit"
)
_TIME_UNIT = re.compile(
    r"\w*(days|weeks|months|years|hours)|day|week|month|wks|mos|yrs|hrs|cycles|tenure|spell|gap|length|lifespan|"
    r"os|[a-z]{1,2}fs|t|end|tage|wochen|monate|jahre|jours|mois|d[ií]as|meses"
)
_START = re.compile(r"t?(start|begin|entry|enter)\w*|\w+(start|entry)|enroll?(ment|ed)?|d[ée]but|inicio")
_FROM = ("from", "in", "left")
_STOP = re.compile(r"t?(stop|end|exit|finish)\w*|\w+(stop|exit)|to|out|until|right|fin")
_NUMBERED_TIME = re.compile(r"(t|time|age)[._ ]?(\d)", re.IGNORECASE)
_MOST_ROWS, _FEWEST_ROWS = 5_000, 10


def time_score(name: str) -> int:
    """2 for a name that says that the column is a time, 1 for a name that suggests it, and otherwise 0."""
    words = name_words(name)
    return 2 if any(map(_TIME.fullmatch, words)) else int(any(map(_TIME_UNIT.fullmatch, words)))


def entry_column(table: pd.DataFrame, response: str, is_time: bool = False) -> str | None:
    """The column that seems to start the interval which the response ends.

    Its values lie below the response's, and its name or the chain of one subject's intervals confirms it. Where the
    response is known to be a time, it is enough that chance could not have put every value below, unless the column
    is merely a function of the response.
    """
    first_rows = table.iloc[:_MOST_ROWS]
    numbers = {str(name): column for name, column in first_rows.items() if column.dtype.kind in "iuf"}
    if response not in numbers:
        return None
    stops = numbers.pop(response).to_numpy(float, na_value=np.nan)
    scores = {}
    for name, column in numbers.items():
        starts = column.to_numpy(float, na_value=np.nan)
        both = np.isfinite(starts) & np.isfinite(stops)
        start, stop = starts[both], stops[both]
        if len(start) < _FEWEST_ROWS or np.mean(start < stop) < 0.95 or np.ptp(start) == 0:
            continue
        named = any(map(_START.fullmatch, name_words(name)))
        truncated = _truncates(start, stop)
        signs = [
            _are_chained(start, stop),
            _are_named_as_pair(name, response),
            named and truncated and (is_time or time_score(response) > 0 or "age" in name_words(response)),
            truncated and is_time and both.mean() > 0.9 and not (np.diff(start[np.argsort(stop)]) >= 0).all(),
        ]
        scores[name] = sum(signs)
    return max(filter(scores.get, scores), key=scores.__getitem__, default=None)


def _are_named_as_pair(start: str, stop: str) -> bool:
    """Whether two names are a pair such as start and stop or time0 and time1, but not start_weight and end_weight."""
    if (first := _NUMBERED_TIME.fullmatch(start)) and (second := _NUMBERED_TIME.fullmatch(stop)):
        return (first[1], first[2]) == (second[1], "0")
    start_words, stop_words = name_words(start), name_words(stop)
    others = [word for word in start_words if not _START.fullmatch(word) and word not in _FROM]
    return (
        len(others) < len(start_words)
        and any(map(_STOP.fullmatch, stop_words))
        and all(word in ("age", "at", "of") or time_score(word) for word in others)
    )


def _are_chained(start: Floats, stop: Floats) -> bool:
    """Whether many rows begin where the last one ended, and most others at the origin, which a lag would not do."""
    if len(np.unique(stop)) < 2 * _FEWEST_ROWS:
        return False
    continues = start[1:] == stop[:-1]
    restarts = ~continues & (start[1:] == start.min())
    return bool(min(continues.sum(), restarts.sum()) >= max(5, len(start) / 20) and (continues | restarts).mean() > 0.8)


def _truncates(start: Floats, stop: Floats) -> bool:
    """Whether far fewer rows stop before they start than would if the two columns were unrelated."""
    expected = np.searchsorted(np.sort(stop), start).sum() / len(stop)
    return bool(expected >= max(8, len(stop) / 50) and np.count_nonzero(stop < start) <= expected / 20)
