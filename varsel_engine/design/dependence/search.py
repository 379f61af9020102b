"""Weighs each possible grouping and time order of a design's rows.

The thresholds are on the log likelihood ratio. Under independence it exceeds 3.3 about once in 200 tests, and 6 about
once in 4,000. The lower one serves columns whose names already suggest dependence, of which a table has few.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from varsel_engine.base import Floats, Ints
from varsel_engine.design.dependence.evidence import Evidence, predictors_wander, weigh
from varsel_engine.design.dependence.structure import Dependence, nests_in
from varsel_engine.design.dependence.suspects import (
    Grouping,
    Times,
    cells_of,
    possible_groupings,
    possible_times,
)
from varsel_engine.design.dependence.times import FILE_ORDER, commonest_step, places_in_file
from varsel_engine.design.design import Design
from varsel_engine.design.expressions import columns_used
from varsel_engine.design.values.columns import Columns, Labels

_SUGGESTED, _UNSUGGESTED = 3.3, 6.0
_LEAST_CROSSING_SCORE = 4.0
_LEAST_DESIGN_EFFECT = 1.15
"""Clusters matter once they multiply the variance of a cluster-level effect by this much."""
_LEAST_SHARE_OF_A_QUANTITY, _LEAST_SHARE_IF_SCATTERED = 0.05, 0.2
_LEAST_SERIAL, _LEAST_SERIAL_IN_FILE = 0.1, 0.2
_MOST_SORT_KEYS, _MOST_SEARCHED, _MOST_SEARCHED_ROWS = 2, 200, 10_000


class Found(NamedTuple):
    evidence: Evidence
    grouping: Grouping | None

    @property
    def gain_per_row(self) -> float:
        return self.evidence.gain / len(self.evidence.rows)


class Search:
    """Weighs each possible grouping and order of one design against the same predictors."""

    def __init__(self, columns: Columns, design: Design) -> None:
        self.columns, self.design, positions = columns, design, design.rows.positions
        taken = {*design.response_columns, *design.reserved.named.values()}
        self.times = possible_times(columns, positions, taken)
        controls = columns_used(factor for term in design.encode.controls for factor in term.factors)
        # A grouping that is a control already has an effect for each level, and the only candidate must remain one.
        taken |= {name for name in controls if columns.holds_labels(name)}
        candidates = columns_used(factor for term in design.encode.terms for factor in term.factors)
        taken |= set(candidates) if len(candidates) == 1 else set()
        self.groupings = (
            []
            if design.dependence
            else possible_groupings(columns, positions, taken, design.predictor_columns, self.times)
        )
        self.identifiers = {each.name for each in self.groupings if each.is_named or each.quantity is None}

    def significant_clusters(self) -> Iterator[Found]:
        for place, grouping in enumerate(self.groupings):
            if any(_same_levels(grouping, earlier) for earlier in self.groupings[:place]):
                continue
            found = self.weigh(grouping)
            share, sizes = found.evidence.correlations.intraclass, np.bincount(grouping.codes[grouping.codes >= 0])
            least = _LEAST_SHARE_OF_A_QUANTITY if grouping.is_laid_out else _LEAST_SHARE_IF_SCATTERED
            if (
                found.evidence.gain > (_SUGGESTED if grouping.is_named else _UNSUGGESTED)
                and 1 + share * (sizes @ sizes / sizes.sum() - 1) > _LEAST_DESIGN_EFFECT
                and (grouping.quantity is None or grouping.is_named or share > least)
            ):
                yield found

    def with_times(self, clustered: Found) -> Found | None:
        """The best order within these clusters, if one adds enough to them."""
        return self._best_order(clustered.grouping, clustered.gain_per_row)

    def series(self) -> Found | None:
        return self._best_order(None, 0.0)

    def crossing(self, best: Found) -> str | None:
        """The strongest other grouping that neither holds nor lies within the best one, if it matters beside it."""
        found, scores = best.evidence, {}
        first = found.dependence.codes
        rest = found.residuals - (np.bincount(first, found.residuals) / found.dependence.sizes)[first]
        variance = max(rest @ rest / (len(rest) - found.dependence.n_clusters), np.finfo(float).tiny)
        for other in self.groupings:
            codes = other.codes[found.rows] + 1
            if other.name in self.identifiers and not (nests_in(first, codes) or nests_in(codes, first)):
                sizes = np.bincount(codes)
                between, levels = (np.bincount(codes, rest) ** 2 / np.maximum(sizes, 1)).sum(), np.count_nonzero(sizes)
                # Without an effect, the ratio is about chi-squared with a degree of freedom for each level.
                scores[other.name] = (between / variance - levels) / np.sqrt(2 * levels)
        return max(scores, key=scores.__getitem__) if max(scores.values(), default=0) > _LEAST_CROSSING_SCORE else None

    def aliases(self, grouping: Grouping) -> tuple[str, ...]:
        """Candidates that label the same clusters again, as a country's code does beside its name."""
        others = (each for each in self.groupings if each.name in self.identifiers - {grouping.name})
        return tuple(each.name for each in others if each.name in self.design.columns and _same_levels(each, grouping))

    def _best_order(self, grouping: Grouping | None, base_per_row: float) -> Found | None:
        """A column of times goes before the order of the file, since it survives sorting and knows of gaps."""
        codes = np.zeros(self.design.n_rows, dtype=np.int64) if grouping is None else grouping.codes

        def passes(found: Found, least_gain: float, least_serial: float) -> bool:
            gain = found.evidence.gain - base_per_row * len(found.evidence.rows)
            return gain > least_gain and found.evidence.correlations.serial > least_serial

        usable = [each for each in self.times if _orders(codes, each.values) and each.name != (grouping or ("",))[0]]
        timed = [self.weigh(grouping, each) for each in usable]
        if timed := [found for found in timed if passes(found, _SUGGESTED, _LEAST_SERIAL)]:
            return max(timed, key=lambda found: found.gain_per_row)
        in_file = Times(
            FILE_ORDER, self.design.rows.positions.astype(float) if grouping is None else places_in_file(codes)
        )
        if not _orders(codes, in_file.values) or FILE_ORDER in self.columns:
            return None
        found = self.weigh(grouping, in_file)
        if not passes(found, _UNSUGGESTED, _LEAST_SERIAL_IN_FILE):
            return None
        if self._is_sorted_by_response(codes) and (grouping or not predictors_wander(self.design)):
            return None
        if grouping is None and (keys := self._sort_keys()):
            # In a file that is sorted by a measurement, a curved effect of it would pass for serial correlation.
            return found if passes(self.weigh(None, in_file, keys), _UNSUGGESTED, _LEAST_SERIAL_IN_FILE) else None
        return found

    def _is_sorted_by_response(self, codes: Ints) -> bool:
        """The order of a file that is sorted by the response, perhaps within groups, says nothing about time."""
        y = self.design.y / self.design.trials
        status = self.design.event_observed
        # With entry times the status is the response, and in a random order it would change twice this often.
        if self.design.entry is not None and np.abs(np.diff(status)).mean() < status.var():
            return True
        counts = _rises_and_falls(y, codes)
        # Long runs of a response with few values nearly always come from the way that the file was put together.
        if min(counts) <= 0.15 * sum(counts) or len(np.unique(y)) <= 10:
            return True
        for name in self.columns.names[:_MOST_SEARCHED]:
            levels = pd.factorize(cells_of(self.columns, name, self.design.rows.positions[:_MOST_SEARCHED_ROWS]))[0]
            if name not in self.design.response_columns and np.count_nonzero(np.diff(levels)) <= levels.max() + 1:
                counts = _rises_and_falls(y[:_MOST_SEARCHED_ROWS], levels)
                if min(counts) == 0 and max(counts) >= 5:
                    return True
        return False

    def _sort_keys(self) -> list[Floats]:
        keys, design = [], self.design
        for name in self.columns.names[:_MOST_SEARCHED]:
            if name not in design.response_columns and not self.columns.holds_labels(name):
                values = cells_of(self.columns, name, design.rows.positions)
                steps = np.diff(values)
                if ((steps >= 0).all() or (steps <= 0).all()) and np.ptp(steps) > 0:
                    keys.append(values)
        return keys[:_MOST_SORT_KEYS]

    def weigh(self, grouping: Grouping | None, times: Times | None = None, curves: Sequence[Floats] = ()) -> Found:
        codes = np.zeros(self.design.n_rows, dtype=np.int64) if grouping is None else grouping.codes
        rows = np.flatnonzero((codes >= 0) & (True if times is None else np.isfinite(times.values)))
        used = Labels(codes[rows], list(map(str, range(codes.max() + 1)))).used()
        steps = None if times is None else times.values[rows] / commonest_step(_gaps(codes, times.values))
        dependence = Dependence(grouping and grouping.name, times and times.name, used.codes, tuple(used.levels), steps)
        if grouping and grouping.quantity is not None:
            curves = [*curves, grouping.quantity]
        return Found(weigh(self.design, dependence, rows, self.identifiers, [each[rows] for each in curves]), grouping)


def _same_levels(one: Grouping, other: Grouping) -> bool:
    return one.n_levels == other.n_levels and nests_in(one.codes, other.codes)


def _gaps(codes: Ints, times: Floats) -> Floats:
    present = (codes >= 0) & np.isfinite(times)
    codes, times = codes[present], times[present]
    if not codes.any():
        return np.diff(np.sort(times, kind="stable"))
    order = np.lexsort((times, codes))
    return np.diff(times[order])[np.diff(codes[order]) == 0]


def _orders(codes: Ints, times: Floats) -> bool:
    """Whether the times have few blanks, never repeat within a cluster, and can tell φ from ρ."""
    gaps = _gaps(codes, times)
    return bool(np.isfinite(times).mean() > 0.9 and len(gaps) > max(codes.max() + 1, 10) * 1.2 and gaps.all())


def _rises_and_falls(y: Floats, codes: Ints) -> tuple[int, int]:
    """How often the response rises, and how often it falls, from one row of a level to its next."""
    order = np.argsort(codes, kind="stable")
    steps = np.diff(y[order])[np.diff(codes[order]) == 0]
    return int(np.count_nonzero(steps > 0)), int(np.count_nonzero(steps < 0))
