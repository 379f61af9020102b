"""Reads a column of numbers, dates or labelled periods as times, counted in their commonest step."""

import re
import warnings
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from varsel_engine.base import Floats, Ints, VarselError, listed
from varsel_engine.design.values.columns import Columns, present_cells, read_column, read_labels

FILE_ORDER = "file_order"
"""The value of `time_order` which says that the rows are equally spaced, in the order of the table."""

Notation = Literal["number", "yyyymm", "yyyymmdd", "date", "day first", "quarter", "numbered", "ordered"]
_QUARTER = r"^(?P<year>\d{4})[-:/ ]?[QqKkTt](?P<quarter>[1-4])$|^[QqKkTt](?P<first>[1-4])[-:/ ]?(?P<last>\d{4})$"
_NUMBERED = re.compile(r"(\D*?)(\d+(?:\.\d+)?)(\D*)")
_SECONDS_IN_MONTH = 86_400 * 365.25 / 12
_ROUNDING = 0.03
"""A gap this near to a whole number of steps is taken as whole, since months written as decimal years are rounded."""


@dataclass(frozen=True)
class Clock:
    """How a column was read as times, so that new rows can be read in the same way."""

    notation: Notation
    by_month: bool = False
    """Whether dates are counted in calendar months, which makes monthly, quarterly and yearly steps equal."""
    levels: tuple[str, ...] = ()

    def read(self, series: pd.Series) -> Floats:
        """The times in this clock's own unit, with NaN for a cell that is not a time."""
        if self.notation == "number":
            return _numbers(series)
        if self.notation == "yyyymm":
            values = _numbers(series)
            return values // 100 * 12 + values % 100
        if self.notation in ("yyyymmdd", "date", "day first"):
            dates = _dates(series, self.notation)
            if self.by_month:
                return np.asarray(dates.year * 12 + dates.month, dtype=float)
            # Microseconds reach back before 1677, where nanoseconds end.
            return np.where(dates.isna(), np.nan, dates.as_unit("us").asi8 / 1e6)
        labels = read_labels(series)
        texts = pd.Series(labels.levels, dtype=str).str.strip()
        if self.notation == "quarter":
            parts = texts.str.extract(_QUARTER).astype(float)
            by_level = 4 * parts["year"].fillna(parts["last"]) + parts["quarter"].fillna(parts["first"])
        elif self.notation == "numbered":
            by_level = texts.str.extract(f"^{_NUMBERED.pattern}$")[1].astype(float)
        else:
            by_level = pd.Series(labels.levels).map({level: rank for rank, level in enumerate(self.levels)})
        return np.append(np.asarray(by_level, dtype=float), np.nan)[labels.codes]


def read_times(columns: Columns, name: str) -> tuple[Floats, Clock]:
    """The times of every row of the table, with NaN for blanks. Refuses a column that does not hold times."""
    series = columns.series(name)
    filled = present_cells(read_column(series))
    readings = [(clock.read(series), clock) for clock in _possible_clocks(columns, name)]
    whole = [(times, clock) for times, clock in readings if np.isfinite(times[filled]).all()]
    if whole:
        # Dates such as 01/02/2020 can be read in two ways, and the right one gives the more even steps.
        return max((_by_month_if_even(series, *reading) for reading in whole), key=lambda each: evenness(each[0]))
    unread = min((filled & ~np.isfinite(times) for times, _ in readings), key=np.count_nonzero, default=filled)
    cells = pd.unique(series[unread].astype(str))
    raise VarselError(
        f"The time order {listed([name])} has cells that are not times: {listed(cells, 3)} "
        f"({columns.describe_rows(np.flatnonzero(unread))}). Use numbers, or dates such as 2024-01-31. "
        f"If the rows are equally spaced and in order, set the time order to {listed([FILE_ORDER])}."
    )


def commonest_step(gaps: Floats) -> float:
    """The commonest of these positive gaps, or their median if hardly any two are equal."""
    ordered = np.sort(gaps)
    ends = np.searchsorted(ordered, ordered * (1 + _ROUNDING), side="right")
    first = int(np.argmax(ends - np.arange(len(ordered))))
    alike = ordered[first : ends[first]]
    return float(alike.mean() if len(alike) > max(1, len(ordered) / 10) else np.median(ordered))


def in_steps(gaps: Floats, step: float) -> Floats:
    steps = gaps / step
    whole = np.round(steps)
    return np.where((whole > 0) & (np.abs(steps - whole) <= _ROUNDING), whole, steps)


def places_in_file(clusters: Ints) -> Floats:
    """Each row's place among the rows of its own cluster, in the order of the table."""
    return pd.Series(clusters).groupby(clusters).cumcount().to_numpy(dtype=float)


def _possible_clocks(columns: Columns, name: str) -> list[Clock]:
    series = columns.series(name)
    if series.dtype.kind == "m":
        return [Clock("number")]
    if columns.holds_dates(name):
        return [Clock("date")]
    if isinstance(values := read_column(series), np.ndarray):
        values = values[np.isfinite(values)]
        is_whole, months = bool((values == np.floor(values)).all()), values % 100
        if is_whole and ((values > 150_000) & (values < 220_000) & (months >= 1) & (months <= 12)).all():
            return [Clock("yyyymm")]
        if (
            is_whole
            and ((values > 15e6) & (values < 22e6)).all()
            and _dates(series, "yyyymmdd").notna().sum() == len(values)
        ):
            return [Clock("yyyymmdd")]
        return [Clock("number")]
    first = [level.strip() for level in values.levels[:200]]
    numbered = [_NUMBERED.fullmatch(level) for level in first]
    if all(re.match(_QUARTER, level) for level in first):
        return [Clock("quarter")]
    if np.isfinite(_numbers(pd.Series(first))).mean() > 0.8:
        return [Clock("number")]
    if all(numbered) and len({(match[1], match[3]) for match in numbered if match}) == 1:
        return [Clock("numbered")]
    if columns.has_order(name):
        return [Clock("ordered", levels=tuple(values.levels))]
    if np.mean([any(map(str.isdigit, level)) for level in first]) < 0.5:
        return []
    return [Clock("date")] if re.match(r"\d{4}", first[0]) else [Clock("date"), Clock("day first")]


def _numbers(series: pd.Series) -> Floats:
    if series.dtype.kind == "m":
        return series.dt.total_seconds().to_numpy(dtype=float)
    if isinstance(values := read_column(series), np.ndarray):
        return values
    by_level = pd.to_numeric(pd.Series(values.levels, dtype=object), errors="coerce")
    return np.append(by_level.to_numpy(dtype=float), np.nan)[values.codes]


def _dates(series: pd.Series, notation: Notation) -> pd.DatetimeIndex:
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    if series.dtype.kind == "M":
        return pd.DatetimeIndex(series).tz_localize(None)
    labels = read_labels(series)
    texts = pd.Index([*(level.strip() for level in labels.levels), None], dtype=object)
    with warnings.catch_warnings():
        # pandas warns whenever it has to guess a format, which is what it is asked to do here.
        warnings.simplefilter("ignore")
        options = {"errors": "coerce", "utc": True, "dayfirst": notation == "day first"}
        dates = pd.to_datetime(texts, format="%Y%m%d" if notation == "yyyymmdd" else None, **options)
        if dates[:-1].isna().any() and notation == "date":
            # Some programs leave out the time of day at midnight.
            dates = dates.where(dates.notna(), pd.to_datetime(texts, format="ISO8601", **options))
        if dates[:-1].isna().any() and notation == "date" and texts[:-1].str.contains("[A-Za-z]{3}").all():
            # From "May 2020", pandas guesses that every month is written in full.
            dates = pd.to_datetime(texts, format="mixed", **options)
    return dates.tz_localize(None)[labels.codes]


def _by_month_if_even(series: pd.Series, times: Floats, clock: Clock) -> tuple[Floats, Clock]:
    if clock.notation not in ("yyyymmdd", "date", "day first"):
        return times, clock
    months = np.diff(np.unique(times[np.isfinite(times)])) / _SECONDS_IN_MONTH
    if not len(months) or months.min() < 0.8 or np.abs(months - np.round(months)).max() > 0.2:
        return times, clock
    monthly = Clock(clock.notation, by_month=True)
    counted = monthly.read(series)
    # Dates four weeks apart pass the test above, but two of them sometimes fall in one month.
    is_even = np.array_equal(np.diff(np.unique(counted[np.isfinite(counted)])), np.round(months))
    return (counted, monthly) if is_even else (times, clock)


def evenness(times: Floats) -> float:
    """The share of the gaps between distinct times that are one step long."""
    gaps = np.diff(np.unique(times[np.isfinite(times)]))
    return float(np.mean(in_steps(gaps, commonest_step(gaps)) == 1)) if len(gaps) else 0.0
