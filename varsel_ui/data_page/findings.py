"""What a careful analyst would look at before trusting a selection. Imports no Streamlit."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from varsel_engine.design import Design
from varsel_engine.design.collinearity import close_pairs, collinearity_warnings, variance_inflation
from varsel_engine.design.expressions import columns_used
from varsel_engine.design.reduced import RANK_TOLERANCE
from varsel_engine.errors import counted, listed
from varsel_engine.table import rows_lost
from varsel_ui.data_page.roles import CANDIDATE, IGNORED, Roles
from varsel_ui.text import abridged

_MOST_OF_A_KIND = 3
_CLOSE, _INFLATED = 0.9, 10


class Finding(NamedTuple):
    title: str
    text: str
    """Plain text, which holds the user's names."""
    serious: bool = False
    remedies: tuple[tuple[str, tuple[str, ...]], ...] = ()
    """Each is a label, and the columns that it would ignore."""


def findings(roles: Roles, design: Design | None) -> list[Finding]:
    """The serious ones first. Those that need no design are there even when none can be built, to help mend it."""
    found = [*_disguises(roles), *_gaps(roles), *(_collinearity(design) if design else ()), *_columns(roles)]
    return sorted(found, key=lambda finding: not finding.serious)


def _disguises(roles: Roles) -> Iterator[Finding]:
    responses = columns_used(roles.response)
    if len(responses) > 1:
        return
    suspects = roles.survey.disguised(responses[0], roles.used())
    first = list(suspects)[:_MOST_OF_A_KIND]
    for name in first:
        yield Finding("The response in disguise?", suspects[name], True, ((f"Ignore {listed([name])}", (name,)),))
    if rest := tuple(suspects)[_MOST_OF_A_KIND:]:
        yield Finding("More like these", f"The same goes for {listed(rest)}.", True, (("Ignore them", rest),))


def _gaps(roles: Roles) -> Iterator[Finding]:
    table, profiles = roles.survey.table, roles.survey.profiles
    needed = {*columns_used(roles.response), roles.exposure}
    # A constant column is left out before rows are chosen, so its gaps cost nothing.
    used = {name for name in roles.used() if profiles[name].kind != "constant"} | needed
    lost = rows_lost(table, [name for name, profile in profiles.items() if profile.missing and name in used])
    if not lost.total:
        return
    counts = [f"{listed([name])} ({count:,})" for name, count in list(lost.by_column.items())[:6]]
    rest = f" and {len(lost.by_column) - 6:,} more" if len(lost.by_column) > 6 else ""
    droppable = [name for name in lost.by_column if name not in needed]
    best = sorted(filter(lost.regained.get, droppable), key=lambda name: -lost.regained[name])[:_MOST_OF_A_KIND]
    remedies: list[tuple[str, tuple[str, ...]]]
    remedies = [(f"Ignore '{abridged(name, 24)}': +{counted(lost.regained[name], 'row')}", (name,)) for name in best]
    if 1 < len(droppable) < len(used - needed):
        regained = lost.total - rows_lost(table, lost.by_column.keys() & needed).total
        label = f"Ignore {'both' if len(droppable) == 2 else f'all {len(droppable):,}'}: +{counted(regained, 'row')}"
        remedies += [(label, tuple(droppable))] if regained else []
    yield Finding(
        f"Gaps cost {lost.total:,} of {len(table):,} rows",
        f"A row is left out if it lacks a cell that the model uses. Cells are missing in {', '.join(counts)}{rest}.",
        lost.total > len(table) / 10,
        tuple(remedies),
    )


def _collinearity(design: Design) -> Iterator[Finding]:
    if exact := collinearity_warnings(design):
        yield Finding("Terms that the data cannot separate", " ".join(exact), True)
    names, pairs, sentences = design.names, close_pairs(design), []
    near = np.flatnonzero((pairs.correlation > _CLOSE) & (1 - pairs.correlation**2 > RANK_TOLERANCE))
    near = near[np.argsort(-pairs.correlation[near], kind="stable")]
    if len(near):
        shown = [
            f"{listed(names[term] for term in pairs.terms[pair])} ({_below_one(pairs.correlation[pair])})"
            for pair in near[:_MOST_OF_A_KIND]
        ]
        sentences.append(f"Closely correlated: {'; '.join(shown)}{'; and others' * (len(near) > len(shown))}.")
    inflation = variance_inflation(design)
    if inflation is not None and (inflation > _INFLATED).any():
        worst = [names[term] for term in np.argsort(-inflation) if inflation[term] > _INFLATED]
        sentences.append(
            f"The other terms explain over 90% of {listed(worst, 4)} (variance inflation up to {inflation.max():,.0f})."
        )
    if sentences:
        advice = "Such terms share their probability, so each can look weak even when one of them is needed."
        yield Finding("Terms that can stand in for each other", " ".join([*sentences, advice]))


def _below_one(correlation: float) -> str:
    return f"{correlation:.3f}" if correlation < 0.9995 else "over 0.999"


def _columns(roles: Roles) -> Iterator[Finding]:
    by_column, categories = roles.by_column(), roles.categories()
    left_out, doubtful, hinted = (defaultdict[str, list[str]](list) for _ in range(3))
    for name, profile in roles.survey.profiles.items():
        if profile.left_out and by_column[name] in (IGNORED, CANDIDATE):
            (left_out if by_column[name] == IGNORED else doubtful)[profile.left_out].append(name)
        if profile.hint and name not in categories and (by_column[name] != IGNORED or profile.left_out):
            hinted[profile.hint].append(name)
    if doubtful:
        names = tuple(name for group in doubtful.values() for name in group)
        yield Finding("Doubtful candidates", _grouped(doubtful), True, ((f"Ignore {listed(names, 2)}", names),))
    if left_out:
        yield Finding("Left out", _grouped(left_out))
    if hinted:
        yield Finding("Check the type", _grouped(hinted))


def _grouped(names_by_remark: dict[str, list[str]]) -> str:
    remarks = [f"{listed(names)}: {text[0].lower()}{text[1:].rstrip('.')}." for text, names in names_by_remark.items()]
    rest = sum(map(len, list(names_by_remark.values())[5:]))
    return " ".join([*remarks[:5], *([f"The notes in the table have {rest:,} more."] if rest else [])])
