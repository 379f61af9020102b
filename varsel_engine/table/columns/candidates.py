"""Which columns a first analysis uses."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from varsel_engine.base import Caution, Flags, Ints, Remedy, VarselError, first_few, listed, shortened
from varsel_engine.table.columns import kinds
from varsel_engine.table.columns.follow_up import entry_column
from varsel_engine.table.columns.profile import ColumnProfile, column_values, find_column, profile_column
from varsel_engine.table.columns.skip_patterns import skip_patterns
from varsel_engine.table.marks import declared_weight, gaps_at_limit

_RESPONSE_NAMES = ("y", "response", "outcome", "target")
_MANY_LEVELS, _MOST_COLUMNS, _MOST_COMPARED = 20, 450, 8
_MOST_SKIP_CHECKS = 200
FILL_GAPS = {"missing": "impute", "method": "auto"}


class Candidates(NamedTuple):
    chosen: list[str]
    left_out: dict[str, str]
    """The reason for each of the other columns, as a clause."""
    warnings: tuple[Caution, ...]
    """Warnings about the left-out columns that could have been predictors."""

    @property
    def notes(self) -> list[str]:
        return [f"Left out {listed([name])}: {reason}." for name, reason in self.left_out.items()]


def default_response(table: pd.DataFrame) -> str:
    """A column that is named like a response, or else the last that could be one. Mostly empty ones come last."""
    items = sorted(table.items(), key=lambda item: str(item[0]).lower() in _RESPONSE_NAMES)
    items = [item for item in items if item[0] != declared_weight(table)] or items
    spare: list[str] = []
    for name, column in reversed(items):
        profile = profile_column(str(name), column)
        if profile.kind == "number" or (profile.kind == "category" and profile.distinct == 2):
            if 2 * profile.missing < len(table):
                return profile.name
            spare.insert(0, profile.name)
        elif profile.kind == "category":
            spare.append(profile.name)
    if spare:
        return spare[0]
    raise VarselError(
        "No column can be the response, which needs numbers that vary, or categories. "
        "Check the delimiter, the decimal mark and the columns' types."
    )


def default_candidates(table: pd.DataFrame, response: str, impute: bool = False) -> Candidates:
    """Every column that can be a predictor, so long as over half of the rows stay, and the levels are not too many.

    With `impute`, gaps cost no rows, and only a column that is mostly empty is left out for them.
    """
    outcome = column_values(find_column(table, response))
    columns = {str(name): column for name, column in table.items() if str(name) != str(response)}
    profiles = {name: profile_column(name, column) for name, column in columns.items()}
    left_out = {name: profile.left_out for name, profile in profiles.items() if profile.left_out}
    if (weight := declared_weight(table)) in profiles:
        left_out[str(weight)] = "the file weights its cases by it"
    if (entry := entry_column(table, str(response))) and len(left_out) + 1 < len(profiles):
        left_out[entry] = "it looks like the start of the time that the response ends (delayed entry)"
    wide = {
        name: pd.factorize(column_values(columns[name]))[0]
        for name, profile in profiles.items()
        if profile.kind == "category" and profile.distinct > _MANY_LEVELS
    }
    fixing = [name for name, codes in wide.items() if _mostly_fixes(codes, pd.factorize(outcome)[0])]
    fixing *= len(fixing) + len(left_out) < len(profiles)
    left_out |= dict.fromkeys(fixing, "the response does not vary within most of its levels")
    left_out |= _relabellings({name: codes for name, codes in wide.items() if name not in left_out})
    empty: dict[str, str] = {}
    crowded: dict[str, str] = {}
    # Leaving out a category gives rows back, which can make room for a column with gaps.
    while True:
        usable = [profile for name, profile in profiles.items() if name not in left_out and name not in crowded]
        gaps = {each.name: column_values(columns[each.name]).isna().to_numpy() for each in usable if each.missing}
        rows = outcome.notna().to_numpy()
        unfit = [name for name, gap in gaps.items() if (rows & ~gap).sum() < max(rows.sum() / 2, 5)]
        rows, emptiest = (rows, unfit) if impute else _rows_kept(outcome, gaps)
        if len(emptiest) == len(usable) and usable:
            # Too few rows are better than no analysis.
            rows, emptiest = ~gaps[emptiest[-1]] & outcome.notna().to_numpy(), emptiest[:-1]
        empty = {name: f"its gaps ({profiles[name].missing:,}) would cost too many rows" for name in emptiest}
        levels = {each.name: _levels(columns[each.name], each, rows) for each in usable if each.name not in empty}
        if not (widest := _too_wide(levels, int(rows.sum()))):
            break
        crowded |= {name: f"its {levels[name]:,} levels are too many beside the other columns" for name in widest}
    warnings = []
    if fixing:
        finding = (
            f"Left out {listed(fixing)}: the response does not vary within most levels, so their effects cannot be "
            "estimated. If the rows of a level are repeats of one case, the evidence for other terms is overstated."
        )
        warnings.append(Caution("fixed_by_levels", finding, "", _using(fixing)))
    if empty:
        counts = first_few([f"{listed([name])} ({profiles[name].missing:,} missing)" for name in empty], 12)
        finding = f"Left out {counts}, whose gaps would have cost too many of the {len(table):,} rows."
        not_at_random = {*skip_patterns(table, list(empty)[:_MOST_SKIP_CHECKS]), *gaps_at_limit(table)}
        fillable = tuple(name for name in empty if name not in unfit and name not in not_at_random)
        filling = [Remedy("Use them, and fill in the gaps", FILL_GAPS, add=fillable)] * bool(fillable)
        advice = "To use them, set 'missing' to 'impute', or add --impute." * bool(fillable)
        warnings.append(Caution("emptiest_columns", finding, advice, [*filling, *_using(list(empty)[::-1])]))
    if crowded:
        finding = f"Left out {listed(crowded)}, with too many levels for a first analysis of {rows.sum():,} rows."
        warnings.append(Caution("widest_categories", finding, "", _using(list(crowded)[::-1])))
    left_out |= empty | crowded
    return Candidates([name for name in profiles if name not in left_out], left_out, tuple(warnings))


def _using(names: list[str]) -> list[Remedy]:
    return [Remedy(f"Use {listed([shortened(name, 24)])} anyway", add=(name,)) for name in names[:2]]


def _mostly_fixes(levels: Ints, response: Ints) -> bool:
    """Whether the levels fix the response, or for a yes/no response whether most have no events or only events."""
    if response.max() != 1:
        return _determines(levels, response)
    present = (levels >= 0) & (response >= 0)
    rows, events = np.bincount(levels[present]), np.bincount(levels[present], response[present])
    return bool(present.any() and ((events == 0) | (events == rows))[rows > 0].mean() > 0.5)


def _determines(levels: Ints, values: Ints, tolerance: float = 0.0) -> bool:
    """Whether two rows of one level differ in value at most `tolerance` times as often as any two rows do."""
    present = (levels >= 0) & (values >= 0)
    levels, values = levels[present], values[present]

    def pairs(codes: Ints) -> float:
        counts = np.unique(codes, return_counts=True)[1].astype(float)
        return float(counts @ (counts - 1))

    by_chance = 1 - pairs(values) / max(len(values) * (len(values) - 1), 1)
    # A rare event can fall into levels of its own by accident.
    if (len(values) - len(np.unique(levels))) * by_chance < 10:
        return False
    return 1 - pairs(levels * len(present) + values) / pairs(levels) <= tolerance * by_chance


def _relabellings(categories: dict[str, Ints]) -> dict[str, str]:
    """The categories that repeat a fuller or earlier one, as a country's code does its name, with that reason."""
    found: dict[str, str] = {}
    by_gaps = sorted(categories, key=lambda name: np.count_nonzero(categories[name] < 0))[:_MOST_COMPARED]
    for first, second in combinations(by_gaps, 2):
        one, other = categories[first], categories[second]
        if first not in found and _determines(one, other, 0.02) and _determines(other, one, 0.02):
            found.setdefault(second, f"it repeats {listed([first])} under other labels")
    return found


def _rows_kept(outcome: pd.Series, gaps: dict[str, Flags]) -> tuple[Flags, list[str]]:
    """The rows kept, and the columns refused, emptiest first.

    Columns are taken, the fullest first, while over half of the rows remain. For a yes/no response, half of each
    level must remain, since a column may be filled in only after the event.
    """
    kept = outcome.notna().to_numpy().copy()
    if not gaps:
        return kept, []
    codes, levels = pd.factorize(outcome)
    groups: Ints = np.maximum(codes, 0) if len(levels) <= 2 else np.zeros(len(codes), dtype=np.int64)
    whole = np.maximum(np.bincount(groups, kept), 1)

    def least_share(rows: Flags) -> float:
        return float((np.bincount(groups, rows) / whole).min())

    refused = []
    for name, _ in sorted(((name, least_share(kept & ~gaps[name])) for name in gaps), key=lambda pair: -pair[1]):
        if least_share(kept & ~gaps[name]) > 0.5:
            kept &= ~gaps[name]
        else:
            refused.append(name)
    return kept, refused[::-1]


def _levels(column: pd.Series, profile: ColumnProfile, rows: Flags) -> int:
    if profile.kind != "category":
        return 1
    return profile.distinct if rows.all() else int(column[rows].nunique())


def _too_wide(levels: dict[str, int], n_rows: int) -> list[str]:
    """The categories to leave out, widest first, so that the rest fit the rows and can be computed in seconds."""
    refused = [name for name, count in levels.items() if count > 1 and kinds.too_many_levels(count, n_rows)]
    wide = [name for name in levels if levels[name] > _MANY_LEVELS and name not in refused]
    wide.sort(key=levels.__getitem__)
    while sum(levels[name] for name in wide) > min(_MOST_COLUMNS, 2 * n_rows / 3) and len(refused) + 1 < len(levels):
        refused.append(wide.pop())
    return refused
