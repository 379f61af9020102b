"""The checks of the data that the Data page and the confirmation step show."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Caution, Remedy, VarselError, in_words, listed, shortened
from varsel_engine.design import (
    RANK_TOLERANCE,
    Design,
    close_pairs,
    collinearity_warnings,
    notice_dependence,
    variance_inflation,
)
from varsel_engine.likelihoods import data_warnings
from varsel_ui.state.roles import ALWAYS, CANDIDATE, CONTROL, IGNORED, Roles
from varsel_ui.state.workspace import Workspace

_MOST_OF_A_KIND = 3
_CLOSE, _INFLATED = 0.9, 10
_TITLES = {
    "leakage": "Computed from the response?",
    "dependent_rows": "Are these rows independent?",
    "stacked_imputations": "Several copies of the data?",
    "missing_rows": "Gaps cost rows",
    "thin_levels": "Thin levels",
    "collinear": "Terms that the data cannot separate",
    "near_collinear": "Terms that the data cannot separate",
    "reversed_event": "Is the event reversed?",
    "emptiest_columns": "Columns with many gaps",
    "censoring": "Censored times?",
    "family_hint": "Another kind of outcome?",
    "overdispersion": "Another kind of outcome?",
    "unknown_order": "Is the order right?",
    "non_answer": "Is every value an answer?",
    "delayed_entry": "Late entry?",
    "not_asked": "Asked of only some?",
    "column_type": "Check the type",
}


class Finding(NamedTuple):
    title: str
    text: str
    """Plain text, which holds the user's names."""
    serious: bool = False
    remedies: Sequence[Remedy] = ()


def data_cautions(space: Workspace, roles: Roles) -> list[Caution]:
    """Warnings about the rows and columns used, whatever the prior. Raises if no design can be built."""
    design, leakage = space.design(), space.leakage()
    if len(rest := leakage[_MOST_OF_A_KIND:]) > 1:
        names = tuple(name for caution in rest for name in caution.remedies[0].leave_out)
        together = Caution("leakage", f"The same goes for {listed(names)}.", "", [Remedy("Leave them out", {}, names)])
        leakage = [*leakage[:_MOST_OF_A_KIND], together]
    defaults = roles.facts.candidates(design.response_columns[0]).warnings if space.data.upload else ()
    unused = [each for each in defaults if not any(set(way.add) & set(design.columns) for way in each.remedies)]
    dependent = [noticed.caution] if (noticed := notice_dependence(space.data.table, design)) else []
    return [*leakage, *dependent, *unused, *design.warnings, *collinearity_warnings(design), *data_warnings(design)]


def type_cautions(space: Workspace, roles: Roles) -> list[Caution]:
    """Warnings for uploaded columns that may have the wrong type, such as codes 1, 2, 3 used as a quantity."""
    by_column, categories = roles.by_column(), roles.categories()
    types = dict(space.analysis.reading.types)
    # One warning for each type, since a questionnaire can have dozens of such columns.
    doubtful: dict[str, list[str]] = defaultdict(list)
    for name, profile in roles.facts.profiles.items():
        if profile.kind == "number":
            matters = by_column[name] in (CANDIDATE, ALWAYS, CONTROL)
        else:
            matters = by_column[name] != IGNORED or bool(profile.left_out)
        if space.data.upload and profile.hint and matters and name not in categories and name not in types:
            doubtful["text" if profile.kind == "number" else "number"].append(name)

    def retype(label: str, names: list[str], new_type: str) -> Remedy:
        return Remedy(label, {"reading.types": types | dict.fromkeys(names, new_type)})

    found = []
    if names := doubtful["text"]:
        summaries = [f"{listed([name])} ({roles.facts.summaries[name]})" for name in names]
        finding = f"A few whole numbers may be codes for categories, but count as a quantity: {in_words(summaries)}."
        remedies = [retype(f"Make {listed([shortened(name, 24)])} a category", [name], "text") for name in names[:3]]
        remedies += [retype("Make them all categories", names, "text")] if len(names) > 1 else []
        remedies.append(retype("Keep as a quantity" if len(names) == 1 else "Keep as quantities", names, "number"))
        found.append(Caution("column_type", finding, "", remedies))
    for name in doubtful["number"][:_MOST_OF_A_KIND]:
        finding = f"{listed([name])}: {roles.facts.profiles[name].hint}"
        remedies = [retype("Read it as numbers", [name], "number"), retype("Keep it as text", [name], "text")]
        found.append(Caution("column_type", finding, "", remedies))
    return found


def findings(space: Workspace, roles: Roles) -> list[Finding]:
    """All findings, the serious ones first. Those about single columns need no design, so they can help to mend one."""
    found = list(map(_finding, type_cautions(space, roles)))
    with suppress(VarselError):
        found = [*map(_finding, data_cautions(space, roles)), *found]
        found += _stand_ins(space.design())
    return sorted([*found, *_columns(roles)], key=lambda finding: not finding.serious)


def _finding(caution: Caution) -> Finding:
    text = caution.finding if caution.remedies else caution
    return Finding(_TITLES.get(caution.kind, ""), text, bool(caution.remedies), caution.remedies)


def _stand_ins(design: Design) -> Iterator[Finding]:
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
    by_column = roles.by_column()
    left_out: dict[str, list[str]] = defaultdict(list)
    doubtful: dict[str, list[str]] = defaultdict(list)
    for name, profile in roles.facts.profiles.items():
        if profile.left_out and by_column[name] in (IGNORED, CANDIDATE):
            (left_out if by_column[name] == IGNORED else doubtful)[profile.left_out].append(name)
    if doubtful:
        names = tuple(name for group in doubtful.values() for name in group)
        yield Finding(
            "Doubtful candidates", _grouped(doubtful), True, [Remedy(f"Leave out {listed(names, 2)}", {}, names)]
        )
    if left_out:
        yield Finding("Left out", _grouped(left_out))


def _grouped(names_by_remark: dict[str, list[str]]) -> str:
    remarks = [f"{listed(names)}: {text[0].lower()}{text[1:].rstrip('.')}." for text, names in names_by_remark.items()]
    rest = sum(map(len, list(names_by_remark.values())[5:]))
    return " ".join([*remarks[:5], *([f"The notes in the table have {rest:,} more."] if rest else [])])
