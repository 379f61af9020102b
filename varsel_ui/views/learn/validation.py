"""Writes the manual's pages on validation: `python -m varsel_ui.views.learn.validation docs`."""

import math
import sys
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from varsel_engine.base import counted
from varsel_ui.views.learn.compute import posterior_of
from varsel_ui.views.learn.lesson import Table
from varsel_ui.views.learn.lessons import against_cp
from varsel_ui.views.learn.lessons.mixture import thresholds_table, xi_table
from varsel_ui.views.learn.published import PAPERS, casella_moreno, george_mcculloch, tables_of
from varsel_ui.views.learn.published.column import OTHER_DATA, PublishedTable, model_label
from varsel_ui.views.learn.views import cells, compared, false_choices, largest_gap, reference_title

_DATA_SETS = 1_000
_OPENING = """# Validation against the five papers

varsel recomputes the tables of the [papers](model.md#references) that it implements. No setting was tuned towards print
but one: Geweke omits the intercept's prior for Hald, and we inferred it from his Table 5. Where a paper simulated
its data, ours are another random draw, and only the pattern can match. Each heading leads to the paper's figures.

The tests fail if an exact figure is out of date. To write these pages again:

    python -m varsel_ui.views.learn.validation docs"""
_KEY = """[Validation](../validation.md) has the conclusions. In these tables:

- **Printed** is as transcribed from the paper, and "–" is a blank there. A figure marked † is at odds with its
  table's own sums.
- **Exact** works out every model. It has a Monte Carlo error, after ±, only for truncated slabs and outside the
  Gaussian family.
- **Sampled** is the paper's own sampler under the same prior, with its Monte Carlo error.
- ★ marks the true model of simulated data."""


class Section(NamedTuple):
    """A published table as it appears on its paper's page, and what the summary says of it."""

    title: str
    text: str
    reproduces: str
    why: str
    largest_gap: float | None = None


def page_of(paper: ModuleType) -> str:
    """The path of a paper's page, within the manual."""
    return f"validation/{paper.__name__.rpartition('.')[2].replace('_', '-')}.md"


def _section(table: PublishedTable) -> Section:
    rows, comparisons, notes, findings, mistakes = [], [], [], [], []
    for column in table.columns:
        results = {key: posterior_of(analysis) for key, analysis in column.analyses().items()}
        found = compared(column, results)
        comparisons += found
        rows += [[column.setting, *cells(row)] for row in found]
        notes += [f"- † {column.setting}, {row.entry.label}: {row.entry.flaw}." for row in found if row.entry.flaw]
        if results["sampled"].agreement.status == "stuck":
            notes.append(f"- {column.setting}: the sampler is stuck, so its figures are not to be trusted.")
        findings += [
            [column.setting, claim.words, *("yes" if claim.holds(run) else "no" for run in results.values())]
            for claim in column.claims
        ]
        if column.false_choices:
            chosen = false_choices(column, results["sampled"])
            mistakes += [f"{column.setting}. {chosen.title}.", chosen.markdown()]
    first = table.columns[0]
    lengths = dict.fromkeys(f"{column.analysis.draws:,}" for column in table.columns)
    runs = f"Sampled: {counted(first.analysis.chains, 'chain')} of {' or '.join(lengths)} draws."
    figures = Table("", ["Setting", "Figure", "Printed", reference_title(first), "Sampled"], rows)
    parts = [f"{table.why} {runs}", figures.markdown(2), "\n".join(notes), *mistakes]
    if findings:
        parts.append(Table("", ["Setting", "The paper's finding", "Exact", "Sampled"], findings).markdown(2))
    simulated = any("★" in row.entry.label for row in comparisons) or first.reference is None
    holds = table.within or {exact for _, _, exact, _ in findings} == {"yes"}
    reproduces = "yes" if holds else "other random data" if simulated else "in part" if findings else "no"
    gap = largest_gap(comparisons) if table.within else None
    return Section(table.source, "\n\n".join(filter(None, parts)), reproduces, table.why, gap)


def _against_cp() -> Section:
    lesson = against_cp.AGAINST_MALLOWS
    parts = [
        f"{against_cp.WHY} Each cell is printed / ours. Ours is over {_DATA_SETS:,} data sets, so its standard error "
        f"is at most {0.5 / math.sqrt(_DATA_SETS):.3f}."
    ]
    for truth, beta2 in against_cp.TRUTHS.items():
        analyses = lesson.analyses(lesson.values({"truth": truth, "sets": _DATA_SETS}))
        results = {key: posterior_of(analysis) for key, analysis in analyses.items()}
        ours, charging_one = against_cp.contest(results), against_cp.contest(results, charge=1).cp
        rows = [
            [
                model_label(model, casella_moreno.SQUARES),
                *(f"{printed:g} / {measure[model]:.3f}" for printed, measure in zip(row, ours, strict=True)),
                f"{row[-1]:g} / {charging_one[model]:.3f}",
            ]
            for model, row in casella_moreno.AGAINST_CP[beta2].items()
        ]
        table = Table("", ["Model", "Mean probability", "Most probable", "Lowest Cp", "Lowest Cp, charging 1"], rows)
        parts += [f"When the truth is {truth}:", table.markdown()]
    return Section("Tables 1 and 2: against Cp", "\n\n".join(parts), "in part", against_cp.WHY)


def _sections(paper: ModuleType) -> list[Section]:
    sections = list(map(_section, tables_of(paper)))
    if paper is george_mcculloch:
        geometry = [("ξ(c)", xi_table(), paper.XI_WHY), ("Figure 1: t and r", thresholds_table(), paper.THRESHOLDS_WHY)]
        sections += [Section(title, f"{why}\n\n{table.markdown()}", "in part", why) for title, table, why in geometry]
    if paper is casella_moreno:
        sections.append(_against_cp())
    return sections


def _conclusions(paper: ModuleType, sections: list[Section]) -> str:
    rows = [[each.title, each.reproduces, f"{each.largest_gap:.3f}" if each.largest_gap else "–"] for each in sections]
    table = Table("", ["Source", "Reproduces", "Largest gap, printed to exact"], rows)
    reasons = [
        f"- **{each.title}.** {why}"
        for each in sections
        if each.reproduces != "yes" and (why := each.why.removeprefix(OTHER_DATA).strip())
    ]
    return f"## [{paper.PAPER}]({page_of(paper)})\n\n{table.markdown(2)}\n\n" + "\n".join(reasons)


def write_pages(manual: Path) -> None:
    (manual / "validation").mkdir(exist_ok=True)
    summary = [_OPENING]
    for paper in PAPERS:
        sections = _sections(paper)
        summary.append(_conclusions(paper, sections).strip())
        parts = [f"# {paper.PAPER}", _KEY, getattr(paper, "NOTE", ""), *(f"## {s.title}\n\n{s.text}" for s in sections)]
        (manual / page_of(paper)).write_text("\n\n".join(filter(None, parts)) + "\n", "utf-8")
    (manual / "validation.md").write_text("\n\n".join(summary) + "\n", "utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    write_pages(Path(sys.argv[1]))
