"""The conclusions and the checks of assumptions, as panels for the page and the report."""

import pandas as pd

from varsel_engine.base import in_words
from varsel_engine.figures import check_chart, short_names, versions_chart
from varsel_engine.studies.assumptions import Check
from varsel_engine.studies.conclusions import NO_PROOF, Conclusions, Version
from varsel_ui.report import panels
from varsel_ui.report.panels import Panel, Section, sentences

_COVERED = {
    "independent rows": ["dependent_rows"],
    "a suitable scale": ["family_hint"],
    "fixed dispersion": ["overdispersion"],
}


def unanswered_warnings(found: Conclusions) -> list[str]:
    """The problem's warnings, without those that a check of the assumptions repeats and has tried a remedy for."""
    covered = {kind for check in found.checks if check.version for kind in _COVERED.get(check.name, ())}
    return [each for each in found.study.problem.warnings if each.kind not in covered]


def is_also_a_warning(check: Check[Version]) -> bool:
    return check.name in _COVERED


def versions_panel(found: Conclusions) -> Panel:
    count = len(found.terms)
    shown = panels.n_pictured(count)
    note = sentences(
        "Each number is the term's probability under the starting prior. Blue: in under nearly all priors. Grey: out "
        "under nearly all. Orange: it depends on the prior.",
        len(found.voters) < len(found.versions) and "A version that the data decisively reject has no vote.",
        shown < count and f"The first {shown} of {count:,} terms are drawn.",
    )
    height = 110 + shown * (30 if shown <= 12 else 24 if shown <= 24 else 17)
    table = panels.download_only(lambda: found.by_version)
    title = "Each term, in each version of the model"
    return Panel("versions", title, "", versions_chart(found, shown), height, table, note)


def outcome(check: Check[Version]) -> str:
    """What was done about a check that failed, as a sentence."""
    version = check.version
    doubt = len(check.in_doubt) and f"So {in_words(check.in_doubt)} {'are' if check.in_doubt[1:] else 'is'} undecided."
    if version is None or check.is_side_effect:
        return sentences(doubt)
    vote = "The conclusions take it into account." if version.has_vote else "The data reject it, so it has no vote."
    return sentences(f"Tried in its place: {version.name[0].lower()}{version.name[1:]}. {vote}", doubt)


def check_panel(check: Check[Version]) -> Panel:
    picture, title = check.picture, f"The assumption of {check.name} fails"
    lead, chart = sentences(check.finding, outcome(check)), check_chart(picture) if picture else None
    return Panel(
        f"check_{check.name.replace(' ', '_')}", title, lead, chart, 300, note=picture.caption if picture else ""
    )


def failures(found: Conclusions) -> list[Check[Version]]:
    """The checks that failed for a cause of their own, and not as a side effect of another fault."""
    return [check for check in found.checks if not (check.holds or check.is_side_effect)]


def checks_panel(found: Conclusions) -> Panel:
    results = [
        "holds" if each.holds else "holds after the repair" if each.is_side_effect else "fails" for each in found.checks
    ]
    whole = pd.DataFrame(
        {"result": results, "finding": [check.finding for check in found.checks]},
        pd.Index([check.label.capitalize() for check in found.checks], name="assumption"),
    )
    columns = {"assumption": "Assumption", "result": "Result", "finding": "Finding"}
    note = sentences(
        found.best is not found.versions[0] and "An assumption that holds was checked in the repaired model.",
        "A check finds only a clear fault, and on a small table it can miss a large one.",
        *found.remarks,
    )
    return Panel("assumptions", "The assumptions that were checked", table=panels.table(whole, columns), note=note)


def checks_section(found: Conclusions) -> Section:
    """The table of checks, and a picture for each that failed."""
    pictures = [check_panel(check) for check in failures(found)]
    return [[checks_panel(found)], *(pictures[start : start + 2] for start in range(0, len(pictures), 2))]


def named_priors_panel(found: Conclusions) -> Panel:
    whole, design = found.named_priors.loc[found.in_order().index], found.study.problem.design
    columns: panels.Columns = {"term": "Term", **{name: (name, panels.probability) for name in whole}}
    note = sentences(
        "Probabilities in your model as it stands. These priors count in none of the shares. BAS, JASP, BayesVarSel "
        "and BMS stand for those programs' priors; g = max(n, p²) has an even chance for each term; and the "
        "expected size goes with your own prior on coefficients.",
        not (design.family.has_closed_form and design.dependence is None)
        and "Only for linear regression on independent rows are these the answers that the programs would give.",
        "A prior is left out where it is undefined for the data, or too slow.",
        panels.cut_short(len(whole)),
    )
    return Panel(
        "named_priors", "Under the priors that referees ask for", table=panels.table(whole, columns), note=note
    )


def reasons(found: Conclusions) -> list[tuple[str, str]]:
    """The terms whose conclusion needs explaining, grouped by their reason."""
    by_reason: dict[str, list[str]] = {}
    for term, because in found.explained["because"].items():
        by_reason.setdefault(because.removesuffix(NO_PROOF).strip(), []).append(str(term))
    return [
        (
            in_words(short_names(terms, 40), 8),
            "Each" + because[2:] if terms[1:] and because.startswith("It ") else because,
        )
        for because, terms in by_reason.items()
    ]
