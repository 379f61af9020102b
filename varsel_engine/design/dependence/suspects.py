"""The columns that could identify clusters or times, judged by their names and repeats before any residual is seen."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from varsel_engine.base import Floats, Ints, VarselError
from varsel_engine.design.dependence.structure import nests_in
from varsel_engine.design.dependence.times import evenness, read_times
from varsel_engine.design.values.columns import Columns, Labels
from varsel_engine.table.columns.kinds import are_dates, is_named_identifier, name_words

_UNIT_WORDS = set(
    """animal batch block center centre child city class classroom clinic cluster cohort community company country
    county dam district doctor facility family farm firm group herd hospital household individual item lab litter
    mother municipality neighborhood neighbourhood pair participant patient person physician plant plot practice
    province psu pupil rater region respondent school site state station store student study subj subject teacher
    team therapist town tree unit village ward worker bird cage chick cow dog mouse nest pig rat""".split()  # noqa: SIM905
)
_LABEL_WORDS = {"no", "nr", "num", "number", "code", "name", "#"}
_TIME_WORDS = set(
    """date datetime timestamp datum day days week weeks month months quarter qtr year years yr time t period wave
    visit occasion session round trial jahr""".split()  # noqa: SIM905
)
_QUANTITY_WORDS = _TIME_WORDS | {"age", "dose", "hour", "weekday", "season", "size", "count", "score", "n"}
_FEWEST_NAMED, _FEWEST_UNNAMED, _MANY_LEVELS = 5, 8, 20
_FEWEST_REPEATS = 8
_MOST_GROUPINGS, _MOST_TIMES, _MOST_COMPARED = 8, 3, 60
_TELLING_WORDS = _UNIT_WORDS | _TIME_WORDS | {"id"}
_GLANCE, _AT_EACH_END = 500, 60


class Grouping(NamedTuple):
    name: str
    codes: Ints
    """For the rows examined, and -1 for a blank."""
    n_levels: int
    is_named: bool
    """Whether its name is one that identifiers have, such as "school" or "patient_id"."""
    quantity: Floats | None
    """Its values, if it is a column of numbers that might just as well be a measurement."""
    is_laid_out: bool
    """Whether its rows stand together in the file, or some predictor is constant within its levels."""


class Times(NamedTuple):
    name: str
    values: Floats
    """For the rows examined, and NaN for a blank."""


def possible_groupings(
    columns: Columns, positions: Ints, excluded: set[str], predictors: tuple[str, ...], times: list[Times]
) -> list[Grouping]:
    """The likeliest first. A predictor with a few labels is left to be the category that it already is."""
    names = sorted(_examined(columns, excluded), key=lambda name: not _is_unit_name(name))
    # The first rows rule out nearly every predictor, so that a long table need not be copied whole.
    first_cells = cache(lambda name: cells_of(columns, name, positions[:_GLANCE]))
    found = []
    for name, codes, n_levels in islice(_repeating(columns, positions, names), 4 * _MOST_GROUPINGS):
        is_named, is_text = _is_unit_name(name), columns.holds_labels(name)
        values = None if is_text else cells_of(columns, name, positions)
        others = (each for each in predictors[:_MOST_COMPARED] if each != name)
        likely = (cells_of(columns, each, positions) for each in others if nests_in(codes[:_GLANCE], first_cells(each)))
        describes = _describes(codes, values, likely)
        together = np.count_nonzero(np.diff(codes)) < 1.5 * n_levels
        if is_named:
            is_possible = True
        elif _QUANTITY_WORDS.intersection(name_words(name)) or any(each.name == name for each in times):
            is_possible = describes and not any(_is_panel(codes, each.values) for each in times)
        elif is_text:
            is_panel = any(_is_panel(codes, each.values) for each in times)
            is_possible = describes or is_panel or n_levels >= _MANY_LEVELS or name not in predictors
        else:
            is_possible = bool(together) or (_is_balanced(codes) and (describes or n_levels >= _MANY_LEVELS))
        if is_possible:
            quantity = None if is_named and (describes or together or is_named_identifier(name)) else values
            found.append(Grouping(name, codes, n_levels, is_named, quantity, bool(describes or together)))
            found.sort(key=lambda each: (not each.is_named, each.quantity is not None, not each.is_laid_out))
            del found[_MOST_GROUPINGS:]
    return found


def possible_times(columns: Columns, positions: Ints, excluded: set[str]) -> list[Times]:
    """Columns of dates or years, and evenly spaced columns that are named as times."""
    found: list[Times] = []
    for name in _examined(columns, excluded):
        if len(found) == _MOST_TIMES:
            break
        series, is_named = columns.series(name), bool(_TIME_WORDS.intersection(name_words(name)))
        glance = series.iloc[:: max(len(series) // _GLANCE, 1)]
        if columns.holds_labels(name):
            is_calendar = columns.holds_dates(name) or are_dates(glance.dropna().head(50).astype(str))
        else:
            values = glance.to_numpy(dtype=float, na_value=np.nan)
            values = values[np.isfinite(values)]
            is_calendar = False
            is_named |= bool(len(values) and values.min() >= 1700 and values.max() <= 2100 and (values % 1 == 0).all())
        if is_calendar or is_named:
            with suppress(VarselError):
                times, clock = read_times(columns, name)
                if is_calendar or clock.notation != "number" or evenness(times) >= 0.5:
                    found.append(Times(name, times[positions]))
    return found


def _examined(columns: Columns, excluded: set[str]) -> list[str]:
    """The columns to examine. In a very wide table these are the ones at either end or with a telling name."""
    names = [name for name in columns.names if name not in excluded]
    if len(names) <= 2 * _AT_EACH_END:
        return names
    middle = names[_AT_EACH_END:-_AT_EACH_END]
    telling = [name for name in middle if not _TELLING_WORDS.isdisjoint(name_words(name))]
    return [*names[:_AT_EACH_END], *telling[:_AT_EACH_END], *names[-_AT_EACH_END:]]


def _is_unit_name(name: str) -> bool:
    words = [word for word in name_words(name) if word not in _LABEL_WORDS]
    joined = len(words) == 1 and words[0].removesuffix("id") in _UNIT_WORDS | {"p", "s", "hh"} - {words[0]}
    return is_named_identifier(name) or joined or (len(words) == 1 and words[0] in _UNIT_WORDS)


def cells_of(columns: Columns, name: str, positions: Ints) -> Floats:
    """A column's numbers, or the codes of its labels, with NaN for a blank."""
    values = columns[name]
    if isinstance(values, Labels):
        return np.where(values.codes[positions] < 0, np.nan, values.codes[positions])
    return np.where(np.isfinite(cells := values[positions]), cells, np.nan)


def _repeating(columns: Columns, positions: Ints, names: list[str]) -> Iterator[tuple[str, Ints, int]]:
    """Columns of labels or whole numbers, with few blanks, several levels and enough repeats."""
    glance = positions[:: max(len(positions) // _GLANCE, 1)]
    for name in names:
        if not columns.holds_labels(name):
            values = columns.series(name).iloc[glance].to_numpy(dtype=float, na_value=np.nan)
            values = values[np.isfinite(values)]
            if (values % 1).any() or len(np.unique(values)) < _FEWEST_NAMED:
                continue
        codes, levels = pd.factorize(cells_of(columns, name, positions))
        n_present = np.count_nonzero(codes >= 0)
        is_named = _is_unit_name(name)
        enough_repeats = max(_FEWEST_REPEATS, n_present / (20 if is_named else 3))
        enough_levels = _FEWEST_NAMED if is_named else _FEWEST_UNNAMED
        if n_present >= 0.8 * len(codes) and enough_levels <= len(levels) <= n_present - enough_repeats:
            yield name, codes, len(levels)


def _is_balanced(codes: Ints) -> bool:
    """Whether the levels are of about one size. Those of a measurement thin out towards its extremes."""
    sizes = np.bincount(codes[codes >= 0])
    return bool(sizes.var() <= 1.5 * sizes.mean() + (0.3 * sizes.mean()) ** 2 and np.mean(sizes == 1) < 0.2)


def _describes(codes: Ints, values: Floats | None, predictors: Iterable[Floats]) -> bool:
    """Whether some predictor is constant within the levels, but neither by chance nor as a log or band of `values`."""
    repeats = np.count_nonzero(codes >= 0) - codes.max() - 1
    for cells in predictors:
        if nests_in(codes, cells):
            if values is not None:
                steps = np.diff(cells[np.argsort(values)])
                if not ((steps > 0).any() and (steps < 0).any()):
                    continue
            shares = np.unique(cells[~np.isnan(cells)], return_counts=True)[1] / np.count_nonzero(~np.isnan(cells))
            if repeats * (1 - shares @ shares) >= _FEWEST_REPEATS:
                return True
    return False


def _is_panel(codes: Ints, times: Floats) -> bool:
    """Whether times repeat in the table, but never within a level."""
    distinct, time_codes = np.unique(times, return_inverse=True)
    return len(distinct) <= len(times) / 2 and len(np.unique(codes * len(distinct) + time_codes)) == len(times)
