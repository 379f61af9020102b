"""Notices, without being asked, that a design's rows are not independent, and says what to change."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import pandas as pd

from varsel_engine.base import Caution, Remedy, listed, shortened
from varsel_engine.design.dependence.evidence import Evidence
from varsel_engine.design.dependence.search import Found, Search
from varsel_engine.design.dependence.stacked import Stack, find_stack
from varsel_engine.design.dependence.structure import nests_in, obstacle
from varsel_engine.design.dependence.suspects import (
    Grouping,
)
from varsel_engine.design.dependence.times import FILE_ORDER
from varsel_engine.design.design import Design
from varsel_engine.design.values.columns import Columns
from varsel_engine.table.columns.candidates import FILL_GAPS

_FEWEST_ROWS, _MOST_OMITTED = 15, 10_000
_noticed: "WeakKeyDictionary[Design, Noticed | None]" = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Noticed:
    caution: Caution
    """The warning, of the kind "dependent_rows" or "stacked_imputations"."""
    changes: Mapping[str, Any]
    """For `Analysis.with_settings`. It is empty where this analysis cannot allow for what was found."""
    evidence: Evidence | None = None
    """The clusters, times and residuals behind the finding. There is none for stacked imputations."""

    @property
    def finding(self) -> str:
        return self.caution.finding


def notice_dependence(table: pd.DataFrame, design: Design) -> Noticed | None:
    """What the design, which was built from this table, leaves out about the dependence of its rows."""
    if design not in _noticed:
        _noticed[design] = _notice(table, design)
    return _noticed[design]


def _notice(table: pd.DataFrame, design: Design) -> Noticed | None:
    if design.unobserved or design.reserved.time_order or design.reserved.frequencies or design.n_rows < _FEWEST_ROWS:
        return None
    columns = Columns(table, design.encode.merge, design.encode.blanks)
    if stack := find_stack(columns, design.rows.positions, design.response_columns[0]):
        return _stacked(stack, columns, design)
    search = Search(columns, design)
    if design.dependence:
        declared = Grouping(str(design.dependence.cluster), design.dependence.codes, 0, True, None, True)
        return _worded(design, found, None, ()) if (found := search.with_times(search.weigh(declared))) else None

    best = max(search.significant_clusters(), key=lambda each: each.gain_per_row, default=None)
    best = (search.with_times(best) or best) if best else None
    series = search.series()
    # Clusters whose rows stand together also look like a series, and a stretch of a series also looks like a cluster.
    if series and (best is None or series.gain_per_row > 1.05 * best.gain_per_row):
        return _worded(design, series, None, ())
    if best is None or best.grouping is None:
        return None
    crossing = search.crossing(best)
    # The numbers of the other grouping are no more a quantity than those of the first.
    numbered = [crossing] if crossing and not columns.holds_labels(crossing) else []
    return _worded(design, best, crossing, (*search.aliases(best.grouping), *numbered))


def _worded(design: Design, found: Found, crossing: str | None, identifiers: tuple[str, ...]) -> Noticed:
    dependence, (share, serial) = found.evidence.dependence, found.evidence.correlations
    cluster, time_order = dependence.cluster, dependence.time_order
    along = "in the order of the file" if time_order == FILE_ORDER else f"in the order of {listed([time_order])}"
    correlation = f"serial correlation {f'about {serial:.2f}' if serial < 0.99 else 'near 1'}"
    if found.grouping is None or design.dependence:
        within = f"within each {listed([cluster])}, " if cluster else ""
        what = f"{within}neighbours {along} have similar residuals ({correlation})"
    else:
        what = f"those with the same {listed([cluster])} ({found.grouping.n_levels:,} clusters) have similar residuals"
        what += f", most of all when they are neighbours {along} ({correlation})" if time_order else ""
        what += f" (intraclass correlation about {share:.2f})" if design.family.has_units and not time_order else ""
    sentences = [
        f"The rows are not independent: {what}. Unless that is allowed for, noise can look like a real effect."
    ]
    if crossing:
        sentences.append(
            f"The weaker grouping by {listed([crossing])} crosses it, and can be made a control, as a category."
        )

    wanted = {"cluster": None if design.dependence else cluster, "time_order": time_order}
    obstacles = {key: obstacle(key, design.family, bool(design.gaps)) for key, name in wanted.items() if name}
    if wanted["cluster"] and nests_in(dependence.codes, (design.y / design.trials)[found.evidence.rows]):
        finding = (
            f"The rows are not independent: the response is the same in all rows with the same {listed([cluster])}, "
            "so each case is counted several times, and noise can look like a real effect."
        )
        advice = f"Use a table with one row for each {listed([cluster])}."
        return Noticed(Caution("dependent_rows", finding, advice), {}, found.evidence)
    changes: dict[str, Any] = {key: wanted[key] for key, reason in obstacles.items() if reason is None}
    if reason := next(filter(None, obstacles.values()), None):
        sentences.append(f"{reason}, so the evidence for each term may be overstated.")
    if not changes:
        return Noticed(Caution("dependent_rows", " ".join(sentences)), {}, found.evidence)

    in_python = " and ".join(f"{key} to {listed([name])}" for key, name in changes.items())
    flags = " ".join(f"--{key.replace('_', '-')} {shlex.quote(shortened(name))}" for key, name in changes.items())
    label = " and ".join(
        "the file's order" if name == FILE_ORDER else listed([shortened(name, 24)]) for name in changes.values()
    )
    leave_out = (str(cluster), *identifiers) if "cluster" in changes else ()
    remedy = Remedy(f"Allow for {label}", dict(changes), leave_out)
    caution = Caution("dependent_rows", " ".join(sentences), f"Set {in_python}, or add {flags}.", [remedy])
    if not set(leave_out).isdisjoint(design.predictor_columns):
        changes["formula"] = design.formula_without(set(leave_out))
    return Noticed(caution, changes, found.evidence)


def _stacked(stack: Stack, columns: Columns, design: Design) -> Noticed:
    finding = (
        f"The table holds {stack.n_copies} imputed copies of {stack.size:,} rows, numbered by "
        f"{listed([stack.column])}. Each case is counted {stack.n_copies} times, so noise can look like a real effect."
    )
    advice = "Use the original rows with their gaps, and set 'missing' to 'impute' or add --impute; or use one copy."
    later = columns.index[stack.later_rows]
    if len(later) > _MOST_OMITTED or not columns.index.is_unique or later.dtype.kind not in "iu":
        return Noticed(Caution("stacked_imputations", finding, advice), {})
    changes: dict[str, Any] = {"omit_rows": later.tolist(), **(FILL_GAPS if stack.has_original else {})}
    label = "Use the original rows, and fill in their gaps" if stack.has_original else "Use the first copy only"
    caution = Caution("stacked_imputations", finding, advice, [Remedy(label, dict(changes), (stack.column,))])
    if stack.column in design.predictor_columns:
        changes["formula"] = design.formula_without({stack.column})
    return Noticed(caution, changes)
