"""A repair is a change to an analysis that drops one assumption. Several repairs combine into one analysis."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from varsel_engine.analysis import Analysis
from varsel_engine.base import in_words
from varsel_engine.design import Design, number_text

RowLabel = int | str
_UP_TO_TILDE = re.compile(r"(?:`[^`]*`|[^~`])*~")
_MOST_ROWS_NAMED = 5


@dataclass(frozen=True, eq=False)
class Repair:
    name: str
    """A short label, such as "log scale". The name of a version joins those of its repairs."""
    clause: str
    """What it does, worded to follow "once", such as "unequal variance is allowed for"."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """New values by their keys in the analysis file."""
    rows: tuple[RowLabel, ...] = ()
    """Rows to leave out, by their labels in the table."""
    add_terms: tuple[str, ...] = ()
    """Terms to add, as formula text."""
    drop_columns: tuple[str, ...] = ()
    """Columns whose terms leave the formula, as the column that names the clusters does."""
    log_shift: float | None = None
    """If set, the response y becomes log(y + log_shift)."""
    rows_by_term: Mapping[str, tuple[RowLabel, ...]] = field(default_factory=dict)
    """Which of the `rows` matter to which term, where that is known."""


def joined_clauses(repairs: Iterable[Repair]) -> str:
    return in_words(repair.clause for repair in repairs)


def rows_in_words(rows: Iterable[RowLabel]) -> str:
    labels = list(map(str, rows))
    return f"row{'s' * (len(labels) > 1)} {in_words(labels, _MOST_ROWS_NAMED)}"


def without_rows(rows: Iterable[RowLabel], **details: Any) -> Repair:
    labels = tuple(sorted(set(rows), key=lambda label: (isinstance(label, str), label)))
    named = rows_in_words(labels)
    return Repair(f"without {named}", f"{named} {'are' if labels[1:] else 'is'} left out", rows=labels, **details)


def repaired(analysis: Analysis, design: Design, repairs: Iterable[Repair]) -> Analysis:
    """The analysis, whose design is given, with all of the repairs made."""
    repairs = list(repairs)
    changes = {key: value for repair in repairs for key, value in repair.settings.items()}
    if rows := [row for repair in repairs for row in repair.rows]:
        changes["omit_rows"] = (*analysis.omit_rows, *rows)
    formula, response = analysis.formula, " + ".join(design.written_response)
    dropped = {name for repair in repairs for name in repair.drop_columns}
    if not dropped.isdisjoint(design.predictor_columns):
        formula = design.with_centring(False).formula_without(dropped)
    for repair in repairs:
        formula = " + ".join([formula, *repair.add_terms])
        if repair.log_shift is not None:
            shifted = f"{response} + {number_text(repair.log_shift)}" if repair.log_shift else response
            left_side = _UP_TO_TILDE.match(formula)
            assert left_side is not None
            formula = f"log({shifted}) ~{formula[left_side.end() :]}"
    return analysis.with_settings(changes | {"formula": formula})
