"""Which rows of a design belong together, and in what order."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats, Ints, Remedy, VarselError, cached_property, in_code, listed
from varsel_engine.design.dependence.times import (
    FILE_ORDER,
    Clock,
    commonest_step,
    in_steps,
    places_in_file,
    read_times,
)
from varsel_engine.design.expressions import Expression, references
from varsel_engine.design.values.columns import Columns, Labels
from varsel_engine.design.values.missing import DROP_INCOMPLETE
from varsel_engine.design.values.reserved import Reserved
from varsel_engine.families import Family

_ROLES = {"cluster": "the clusters", "time_order": "the time order"}
_REMOVALS = {key: Remedy(f"Remove {role}", {key: None}) for key, role in _ROLES.items()}
_NO_CLUSTERS, _NO_TIME_ORDER = _REMOVALS.values()


class Correlations(NamedTuple):
    intraclass: float
    """ρ, the share of the errors' variance that lies between clusters. It is 0 without clusters."""
    serial: float
    """φ, the correlation of the rest of two errors that are one step apart. It is 0 without a time order."""


@dataclass(frozen=True, eq=False)
class Dependence:
    """Errors have the correlation ρ + (1 − ρ) φ^|tᵢ − tⱼ| within a cluster, and none between clusters.

    `codes` and `times` follow the design's rows. A series without clusters is held as one cluster.
    """

    cluster: str | None
    time_order: str | None
    codes: Ints
    """Each row's position in `labels`. Every cluster has at least one row."""
    labels: tuple[str, ...]
    times: Floats | None
    """Each row's time, in units of the commonest step."""
    clock: Clock | None = None
    step: float = 1.0
    """The commonest step, in the clock's unit."""
    weights: Floats | None = None
    """The rows' precisions. They scale a row's own error, and never its cluster's intercept."""

    @property
    def n_clusters(self) -> int:
        return len(self.labels)

    @cached_property
    def order(self) -> Ints:
        """The design's rows, sorted by cluster and then by time."""
        # NumPy sorts integers of up to 16 bits by radix, which is several times quicker.
        codes = self.codes.astype(np.min_scalar_type(self.n_clusters))
        return np.lexsort((codes,) if self.times is None else (self.times, codes))

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.codes, minlength=self.n_clusters)

    @cached_property
    def starts(self) -> Ints:
        """Cluster c has the rows order[starts[c] : starts[c + 1]]."""
        return np.append(0, np.cumsum(self.sizes))

    @cached_property
    def gaps(self) -> Floats:
        """For the rows in `order`, the steps since the row before. It is infinite where there is no such row."""
        gaps = np.full(len(self.codes), np.inf)
        if self.times is not None:
            gaps[1:] = in_steps(np.diff(self.times[self.order]), 1.0)
            gaps[self.starts[:-1]] = np.inf
        return gaps

    @cached_property
    def typical_weight(self) -> float:
        """The geometric mean of the weights. ρ is the intraclass correlation of rows that have this weight."""
        return 1.0 if self.weights is None else float(np.exp(np.log(self.weights).mean()))

    @cached_property
    def loadings(self) -> Floats:
        """The multiple of its cluster's intercept that each row holds, once it is scaled by the root of its weight."""
        return np.ones(len(self.codes)) if self.weights is None else np.sqrt(self.weights / self.typical_weight)

    def with_weights(self, weights: Floats) -> "Dependence":
        return replace(self, weights=weights)

    def take(self, rows: Ints | Flags) -> "Dependence":
        """The structure of some of the rows, in any order. Clusters that lose every row are dropped."""
        used = Labels(self.codes[rows], list(self.labels)).used()
        times, weights = (None if each is None else each[rows] for each in (self.times, self.weights))
        return replace(self, codes=used.codes, labels=tuple(used.levels), times=times, weights=weights)


def time_column(columns: Columns, time_order: str | None) -> str | None:
    """The column that holds the times, or None if there is no time order or it is the file's own."""
    return None if time_order == FILE_ORDER and FILE_ORDER not in columns else time_order


def read_dependence(columns: Columns, positions: Ints, reserved: Reserved, response: Floats) -> Dependence | None:
    """The structure of these rows of the table, none of which has a blank cluster or time."""
    cluster, time_order = reserved.cluster, reserved.time_order
    if cluster is None and time_order is None:
        return None
    whole = Labels(np.zeros(columns.n_rows, dtype=np.int64), [""]) if cluster is None else columns.labels(cluster)
    used = Labels(whole.codes[positions], whole.levels).used()
    if cluster is not None:
        _require_clusters(cluster, used, response)
    if time_order is None:
        return Dependence(cluster, None, used.codes, tuple(used.levels), None)

    name = time_column(columns, time_order)
    times, clock = (places_in_file(whole.codes), None) if name is None else read_times(columns, name)
    times = times[positions]
    order = np.lexsort((times, used.codes))
    follows = np.diff(used.codes[order]) == 0
    gaps = np.diff(times[order])
    if (repeats := np.flatnonzero(follows & (gaps == 0))).size:
        row = order[repeats[0]]
        tied = positions[(used.codes == used.codes[row]) & (times == times[row])]
        raise _repeated_times(columns, reserved, used.levels[used.codes[row]], tied)
    step = commonest_step(gaps[follows])
    return Dependence(cluster, time_order, used.codes, tuple(used.levels), times / step, clock, step)


def require_distinct_roles(reserved: Reserved, response_columns: tuple[str, ...]) -> None:
    for key, role in _ROLES.items():
        if (name := getattr(reserved, key)) in response_columns:
            raise VarselError(
                f"{listed([name])} is the response, so it cannot also give {role}. Choose another column.",
                [_REMOVALS[key]],
            )
    if reserved.cluster is not None and reserved.cluster == reserved.time_order:
        raise VarselError(
            f"{listed([reserved.cluster])} cannot give both the clusters and the time order. Keep one of the two.",
            [_NO_TIME_ORDER, _NO_CLUSTERS],
        )


def obstacle(key: str, family: Family, has_gaps: bool) -> str | None:
    """Why the setting "cluster" or "time_order" cannot be allowed for, as a sentence without its full stop."""
    subject = "Clusters" if key == "cluster" else "A time order"
    if not (family.has_closed_form or (key == "cluster" and family.takes_random_intercept)):
        return f"{subject} cannot be allowed for in the {family} family"
    return f"{subject} cannot be allowed for while gaps are imputed" if has_gaps else None


def require_no_obstacle(reserved: Reserved, family: Family, has_gaps: bool) -> None:
    for key, role in _ROLES.items():
        if getattr(reserved, key) and (reason := obstacle(key, family, has_gaps)):
            other_way = DROP_INCOMPLETE.label if has_gaps else "Choose another family"
            raise VarselError(
                f"{reason}. {other_way}, or remove {role}{in_code(key)}, which may overstate the evidence.",
                [*[DROP_INCOMPLETE] * has_gaps, _REMOVALS[key]],
            )


def _require_clusters(name: str, clusters: Labels, response: Floats) -> None:
    if len(clusters.levels) == 1:
        raise VarselError(
            f"Every row used has the same {listed([name])}, {listed(clusters.levels)}, so there is a single cluster, "
            "whose effect is just the intercept. Choose another column for the clusters, or none.",
            [_NO_CLUSTERS],
        )
    if len(clusters.levels) == len(clusters.codes):
        raise VarselError(
            f"Every row used has its own {listed([name])}, so each cluster has one row, and a cluster's effect cannot "
            "be told from noise. Choose a column whose values repeat for the clusters, or none.",
            [_NO_CLUSTERS],
        )
    if nests_in(clusters.codes, response):
        raise VarselError(
            f"The response is the same in all rows with the same {listed([name])}, so the clusters' effects would "
            f"explain all of it. Use a table with one row for each {listed([name])}, and no clusters.",
            [_NO_CLUSTERS],
        )


def _repeated_times(columns: Columns, reserved: Reserved, cluster_label: str, tied: Ints) -> VarselError:
    if tied.min() == tied.max():
        return VarselError(
            f"A row with a frequency above 1 stands for several rows at one time, so the frequencies "
            f"{listed([reserved.frequencies])} cannot go with a time order. Remove one of the two.",
            [_NO_TIME_ORDER, Remedy("Remove the frequencies", {"frequencies": None})],
        )
    name = str(reserved.time_order)
    labels = columns.labels(name)
    time = f"{listed([name])} is {listed([labels.levels[labels.codes[tied[0]]]])}"
    if reserved.cluster is None:
        where, advice = "", "If the rows come from several people, firms or places, name that column as the clusters"
    else:
        where = f", all with {listed([reserved.cluster])} {listed([cluster_label])}"
        advice = "Remove or average the repeated rows, or choose finer clusters"
    return VarselError(
        f"A time may occur only once in a series, but {time} in {columns.describe_rows(tied)}{where}. "
        f"{advice}; or remove the time order.",
        [_NO_TIME_ORDER],
    )


def nests_in(fine: Ints, coarse: Ints | Floats) -> bool:
    """Whether the rows of each level of `fine` all have one value of `coarse`. Blanks are passed over."""
    present = (fine >= 0) & ~np.isnan(coarse)
    fine, coarse = fine[present], coarse[present]
    one_value = np.zeros(fine.max(initial=0) + 1)
    one_value[fine] = coarse
    return bool((one_value[fine] == coarse).all())


def lacks_lagged_row(columns: Columns, reserved: Reserved, expressions: Iterable[Expression]) -> Flags:
    """The rows of the table for which a lag would reach into another cluster.

    lag() looks back along the file, so a table that is out of order is refused.
    """
    found = np.zeros(columns.n_rows, dtype=bool)
    longest = max((lag for expression in expressions for _, lag in references(expression)), default=0)
    keys = [name for name in (reserved.cluster, time_column(columns, reserved.time_order)) if name and name in columns]
    if not longest or not keys:
        return found
    codes = columns.labels(keys[0]).codes if keys[0] == reserved.cluster else np.zeros(columns.n_rows, np.int64)
    known = codes[codes >= 0]
    in_order = np.count_nonzero(np.diff(known)) < max(len(np.unique(known)), 1)
    if keys[-1] != reserved.cluster:
        in_order &= not (np.diff(read_times(columns, keys[-1])[0])[np.diff(codes) == 0] < 0).any()
    if not in_order:
        raise VarselError(
            f"A lag looks back along the table, but its rows are not in the order of {listed(keys)}. "
            "Sort them that way, with the earliest first, or take the lags out of the formula."
        )
    found[longest:] = codes[longest:] != codes[:-longest]
    return found
