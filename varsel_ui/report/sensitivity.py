"""Which conclusions survive a change of prior, as panels for the page and the report."""

import pandas as pd

from varsel_engine.figures import verdicts as figures
from varsel_engine.studies.conclusions import Conclusions
from varsel_engine.studies.sensitivity import Study, grades_in_words, in_order, wording
from varsel_ui.report import panels
from varsel_ui.report.panels import Panel, Section, sentences

_MOST_COMPARED = 15


def with_groups(study: Study, most: int | None = None) -> pd.DataFrame:
    """The terms in order of their verdicts, and then the groups."""
    terms, groups = in_order(study.verdicts, most), study.groups.drop(columns="terms")
    return pd.concat([terms, groups.rename(index="any of {}".format)]) if len(groups) else terms


def verdict_panel(study: Study) -> Panel:
    count = len(study.verdicts)
    table = with_groups(study, None if count <= panels.ALL_PICTURED else panels.MOST_PICTURED)
    note = sentences(
        "The dot is your prior; the bar spans all priors tried. A term counts as in above 0.5.",
        count > panels.ALL_PICTURED and f"The first {panels.MOST_PICTURED} of {count:,} terms are drawn.",
        *study.notes,
    )
    return Panel(
        "verdicts", "Each term, over all the priors", "", figures.verdict_chart(table), _height(table), note=note
    )


def both_ways_section(found: Conclusions) -> Section:
    """Empty unless gaps were filled in."""
    if (whole := found.both_ways) is None:
        return []
    shown = whole.loc[in_order(found.study.verdicts).index].sort_values("differs", ascending=False, kind="stable")
    columns: panels.Columns = {
        "term": "Term",
        "grade": "With the gaps filled in",
        "probability": ("Probability, filled in", panels.probability),
        "dropped_grade": "With complete rows only",
        "dropped_probability": ("Probability, complete rows", panels.probability),
        "differs": ("Depends on the choice", lambda differs: "yes" if differs else ""),
    }
    note = "Fewer rows weaken real effects, and bias them where the gaps depend on the response."
    table = panels.table(shown, columns, lambda: whole)
    return [[Panel("both_ways", "Does filling in the gaps matter?", found.dropping_rows, table=table, note=note)]]


def _height(table: pd.DataFrame) -> int:
    return 60 + len(table) * (40 if len(table) <= 8 else 26 if len(table) <= 24 else 18)


def table_panel(study: Study) -> Panel:
    box, exact = study.bounds(), study.reference.bounds.exact
    whole = with_groups(study).assign(lower_bound=box["lowest"], upper_bound=box["highest"], breakdown=box["breakdown"])

    def spans(low: str, high: str) -> pd.Series:
        return (whole[low].map(wording.chance) + " to " + whole[high].map(wording.chance)).where(whole[low].notna())

    shown = whole.assign(
        grade=grades_in_words(whole), tried=spans("lowest", "highest"), box=spans("lower_bound", "upper_bound")
    )
    columns: panels.Columns = {
        "term": "Term",
        "grade": "Verdict",
        "share_in": ("Priors in favour", wording.share),
        "probability": ("Under the starting prior", wording.chance),
        "tried": ("Over the priors tried", str),
        "box": (f"With prior odds off by ×{study.odds_factor:g}", str),
        "breakdown": ("Factor that flips it", panels.rough),
    }
    note = sentences(
        "Probabilities of being in. The last two columns keep the starting prior on coefficients, and let each term's "
        f"prior odds be off in its own direction: by up to a factor of {study.odds_factor:g}, or enough to flip it.",
        not exact and _INNER,
        panels.cut_short(len(whole)),
    )
    table = panels.table(shown, columns, lambda: whole)
    return Panel("verdict_table", "The verdicts of the priors alone", table=table, note=note)


_INNER = (
    "These are inner bounds, from draws: only a term's own odds and those of the few most related terms are varied, so "
    "the true range is at least this wide."
)


def curve_panel(study: Study, term: int) -> Panel:
    name, row = study.problem.design.names[term], study.verdicts.iloc[term]
    lead = sentences(
        f"{wording.share(row['share_in'])} of the priors put {name} in.",
        row["why"] and f"It {row['why']}.",
        row["flip_detail"] and f"In detail, it {row['flip_detail']}.",
    )
    note = "A specification curve. Beneath each prior are its kinds, in grey, and its settings: darker is larger."
    return Panel("curve", "One term, prior by prior", lead, figures.specification_curve(study, term), 560, note=note)


def influence_panel(study: Study) -> Panel:
    chart, height = figures.influence_chart(study.influence), 70 + 24 * len(study.influence)
    note = "Over the ranges tried: a wider range takes a larger share."
    return Panel("influence", "Which setting matters?", "", chart, height, note=note)


def bounds_section(study: Study) -> Section:
    table = study.bounds().sort_values("probability", ascending=False, kind="stable")
    table = table.head(panels.n_pictured(len(table)))
    exact, dependence = study.reference.bounds.exact, study.dependence(_MOST_COMPARED)
    note = sentences(
        f"The pale bar spans every prior whose odds are within a factor K = {study.odds_factor:g} of yours, each "
        "term's in its own direction. The darker part moves the term's own odds alone. The least K that flips a term "
        "is its breakdown factor.",
        not exact and _INNER,
    )
    title = "Exact bounds" if exact else "Inner bounds"
    pairs = "Orange: one term's gain is the other's loss. Blue: they enter together."
    chart, height = figures.dependence_chart(dependence), max(_height(dependence) + 60, 300)
    return [
        [
            Panel("bounds", title, "", figures.bounds_chart(table, exact), _height(table), note=note),
            Panel("dependence", "Whose prior matters to whom?", "", chart, height, note=pairs),
        ]
    ]
