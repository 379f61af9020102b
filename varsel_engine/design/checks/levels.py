"""Levels that tell little: those with very few rows, and those with no events."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches

import numpy as np

from varsel_engine.base import Caution, Flags, Remedy, counted, in_words, listed, shortened, suggestion
from varsel_engine.design.terms.coding import FEW_ROWS, Category, Term
from varsel_engine.design.values.columns import LEFT_OUT, Merges, merged
from varsel_engine.families import Family

_MOST_WARNINGS, _MOST_LEVELS_NAMED = 3, 4
_POOLED = "other"


def without_events(category: Category, family: Family) -> Flags:
    """Whether each level's maximum-likelihood effect is infinite."""
    return family.has_infinite_effect(category.events, category.trials)


def thin_levels(category: Category, family: Family) -> Flags:
    few = category.rows <= min(FEW_ROWS, category.rows.max() / 10)
    return few | (category.sparse & (category.rows <= FEW_ROWS)) | without_events(category, family)


def level_warnings(terms: Sequence[Term], family: Family, merge: Merges, reference: Mapping[str, str]) -> list[Caution]:
    own = {term.name: term.categories[0] for term in terms if term.is_one_category}
    thin = {name: category for name, category in own.items() if thin_levels(category, family).any()}
    # A mistyped level beside large ones is the most worth correcting, so two-level categories come last.
    names = sorted(thin, key=lambda name: len(thin[name].levels) < 3)
    found = [_thin(name, thin[name], family, merge, reference) for name in names[:_MOST_WARNINGS]]
    if rest := names[_MOST_WARNINGS:]:
        finding = f"There are also levels with very few rows or no events in {listed(rest)}."
        found.append(Caution("thin_levels", finding, "", [Remedy("Leave these out", leave_out=tuple(rest))]))
    for category in own.values():
        if reference.get(category.column or "", category.levels[0]) != category.levels[0]:
            wanted, others = reference[category.column or ""], _without(reference, category.column)
            finding = (
                f"No row used has the level {listed([wanted])} of {listed([category.column])}, "
                f"so its reference level is {listed(category.levels[:1])}."
            )
            remedy = Remedy("Keep that reference level", {"reference": others})
            found.append(Caution("unknown_level", finding, suggestion(wanted, category.levels), [remedy]))
    return found


def _without(reference: Mapping[str, str], column: str | None) -> dict[str, str]:
    return {name: level for name, level in reference.items() if name != column}


def _thin(name: str, category: Category, family: Family, merge: Merges, reference: Mapping[str, str]) -> Caution:
    thin, eventless = thin_levels(category, family), without_events(category, family)

    def described(level: int) -> str:
        events = "" if not eventless[level] else ", all events" if category.events[level] else ", no events"
        return f"{listed([category.levels[level]])} ({counted(category.rows[level], 'row')}{events})"

    which = np.flatnonzero(thin)[np.argsort(-category.rows[thin], kind="stable")]
    named = in_words(map(described, which), _MOST_LEVELS_NAMED)
    if eventless.any():
        consequence = "The size of an effect without events comes from the prior (separation)."
    else:
        consequence = "So few rows cannot show an effect."
    subject = "a level" if len(which) == 1 else "some levels"
    return Caution(
        "thin_levels",
        f"The data say little about {subject} of {listed([name])}: {named}. {consequence}",
        "Correct any mistyped cell, or merge levels with the setting 'merge'.",
        _remedies(name, category, thin, merge, reference),
    )


def _remedies(name: str, category: Category, thin: Flags, merge: Merges, reference: Mapping[str, str]) -> list[Remedy]:
    column, levels = category.column, np.array(category.levels, dtype=object)
    if column is None or (~thin).sum() < 2:
        return [Remedy(f"Leave out {listed([name])}", leave_out=(name,))]
    few, others = levels[thin].tolist(), levels[~thin][np.argsort(-category.rows[~thin], kind="stable")].tolist()
    remedies = []
    if into := _POOLED if len(few) > 1 else _look_alike(few[0], others):
        label = f"Merge {'them' if len(few) > 1 else listed(few)} into {listed([shortened(into, 24)])}"
        remedies.append(Remedy(label, {"merge": merged(merge, column, few, into)}))
    # Leaving rows out for their outcome would bias the rest, so that is offered only for a handful.
    if category.rows[thin].max() <= FEW_ROWS:
        label = f"Leave out {counted(category.rows[thin].sum(), 'row')}"
        remedies.append(Remedy(label, {"merge": merged(merge, column, few, LEFT_OUT)}))
    elif not into:
        label = f"Merge it into {listed([shortened(others[0], 24)])}"
        remedies.append(Remedy(label, {"merge": merged(merge, column, few, others[0])}))
    if thin[0]:
        label = f"Compare with {listed([shortened(others[0], 24)])}"
        remedies.append(Remedy(label, {"reference": {**reference, column: others[0]}}))
    return remedies


def _look_alike(level: str, others: Sequence[str]) -> str | None:
    """The one level that this may be a misspelling of."""
    close = get_close_matches(level[:200], others, n=2, cutoff=0.7)
    return close[0] if len(close) == 1 else None
