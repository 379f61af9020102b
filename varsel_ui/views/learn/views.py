"""Pieces that several lessons show, and the lesson that any published table becomes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Caution
from varsel_engine.likelihoods import FullFit, full_fit
from varsel_engine.methods import METHODS
from varsel_engine.posterior import Posterior
from varsel_engine.studies.comparison import checked_agreement, exact_twin
from varsel_ui.charts.inclusion import inclusion_chart
from varsel_ui.charts.lessons import columns_chart, paired_bars
from varsel_ui.samples import sample_with_truth
from varsel_ui.views.learn.controls import LessonSlider, buttons, data_controls, simulated
from varsel_ui.views.learn.lesson import Chart, Control, Lesson, LessonView, Question, Results, Table, Values
from varsel_ui.views.learn.published.column import (
    Column,
    Measured,
    Model,
    PrintedFigure,
    PublishedTable,
    listed_models,
    model_entry,
    model_label,
    probability_of,
)

Choice = tuple[PublishedTable, Column]
_MOST_NAMED_TERMS = 12
_MOVED = "A slider has left the paper's setting, so our figures are not meant to match the printed ones."


class ComparedFigure(NamedTuple):
    entry: PrintedFigure
    reference: Measured | None
    sampled: Measured | None


class ColumnPicker(NamedTuple):
    controls: Sequence[Control]
    choose: Callable[[Values], Choice]


def truth_of(posterior: Posterior) -> dict[str, float]:
    return sample_with_truth(posterior.analysis.sample or "")[1]


def least_squares(posterior: Posterior) -> FullFit:
    """The fit with every term in, which all the lessons' data allow."""
    fit = full_fit(posterior.problem.design)
    assert fit is not None
    return fit


def true_model(posterior: Posterior) -> Model | None:
    truth = truth_of(posterior)
    return tuple(term for term, value in enumerate(truth.values(), start=1) if value) if truth else None


def inclusion_panel(posterior: Posterior) -> Chart:
    title, truth = "Which terms matter?", truth_of(posterior)
    if len(posterior.inclusion) > _MOST_NAMED_TERMS:
        return Chart(title, columns_chart(posterior, truth))
    return Chart(title + " (★ real effect)" * bool(truth), inclusion_chart(posterior.problem, posterior, truth=truth))


def reliability_warnings(results: Results) -> list[str]:
    """Why finished results may not be trusted. Remarks on the data are left to Explore."""
    finished = [result for result in results.values() if result.done]
    exact = {result.analysis: result for result in finished if not result.draws}
    found: list[str] = [text for result in finished for text in result.problem.target.warnings]
    for result in finished:
        title = METHODS[result.method].title
        message = checked_agreement(result, exact.get(exact_twin(result.analysis))).message
        if isinstance(message, Caution):
            found.append(Caution(message.kind, f"{title}: {message.finding}"))
    return found


def compared(column: Column, results: Results) -> list[ComparedFigure]:
    """The column's entries beside ours, with the true model and our best two added where the paper omits them."""
    entries, best = list(column.entries), results.get("reference") or results["sampled"]
    truth = true_model(best)
    if column.names:
        printed = {entry.model for entry in entries}
        more = [model for model in dict.fromkeys([*listed_models(best, 2), truth]) if model not in {*printed, None}]
        entries += [model_entry(model or (), None, model_label(model or (), column.names)) for model in more]
    return [
        ComparedFigure(
            entry._replace(label=f"★ {entry.label}") if truth and entry.model == truth else entry,
            *(entry.measure(results[key]) if key in results else None for key in ("reference", "sampled")),
        )
        for entry in entries
    ]


def cells(row: ComparedFigure) -> list[str]:
    """A row's label, then its printed, exact and sampled figures."""
    entry = row.entry
    printed = "–" if entry.printed is None else _as_printed(entry.printed, entry.digits) + " †" * bool(entry.flaw)
    return [entry.label, printed, *(_figure(value, entry.digits) for value in (row.reference, row.sampled))]


def _as_printed(value: float, digits: int) -> str:
    """A figure with the decimals that the paper gives; a probability has at least two."""
    decimals = max(2, len(f"{value:.6g}".partition(".")[2])) if digits else 0
    return f"{value:,.{decimals}f}"


def _figure(measured: Measured | None, digits: int) -> str:
    if measured is None:
        return "–"
    return f"{measured.value:,.{digits}f}" + (f" ± {measured.error:.3f}" if measured.error >= 0.0005 else "")


def largest_gap(rows: Iterable[ComparedFigure]) -> float | None:
    """The largest gap between a sound printed figure and the exact one."""
    gaps = [
        abs(row.entry.printed - row.reference.value)
        for row in rows
        if row.reference and row.entry.printed is not None and not row.entry.flaw
    ]
    return max(gaps, default=None)


def reference_title(column: Column) -> str:
    return "Collapsed" if column.reference and not column.has_exact else "Exact"


def figures_table(column: Column, rows: Sequence[ComparedFigure]) -> Table:
    header = ["Model", "Printed", reference_title(column), "Sampled"]
    return Table("In figures, ± Monte Carlo error", header, list(map(cells, rows)))


def false_choices(column: Column, run: Posterior) -> Table:
    """The most visited models, each by the terms that it gets wrong."""
    real, found = np.array(list(truth_of(run).values())) != 0, run.model_list
    top = found.probability[: len(column.false_choices)], found.gamma[: len(column.false_choices)]
    ours = [(share, np.flatnonzero(gamma != real) + 1) for share, gamma in zip(*top, strict=True)]

    def told(share: float, wrong: Iterable[int]) -> list[str]:
        return [f"{share:.2%}", ", ".join(map(str, wrong)) or "none"]

    pairs = enumerate(zip(column.false_choices, ours, strict=False), start=1)
    rows = [[str(rank), *told(*printed), *told(*sampled)] for rank, (printed, sampled) in pairs]
    header = ["Rank", "Printed share", "Printed false choices", "Sampled share", "Sampled false choices"]
    zeros = int((~real).sum())
    return Table(f"False choices: terms 1 to {zeros} wrongly in, or later ones wrongly out", header, rows)


def side_by_side(table: PublishedTable, column: Column, results: Results) -> LessonView:
    """One column as printed, exact and sampled, in a chart and in figures."""
    rows, exact = compared(column, results), reference_title(column)
    series = {
        "Printed": [None if row.entry.flaw else row.entry.printed for row in rows],
        exact: [row.reference and row.reference.value for row in rows],
        "Sampled": [row.sampled and row.sampled.value for row in rows],
    }
    chart = paired_bars([row.entry.label for row in rows], series, "Probability of the model")
    starred = " (★ the truth)" * any("★" in row.entry.label for row in rows)
    gap = largest_gap(rows) if table.within and column.papers_prior else None
    notes = [f"Printed and exact differ here by at most {gap:.3f}."] if gap is not None else []
    notes += [table.why, *(f"† {row.entry.label}: {row.entry.flaw}." for row in rows if row.entry.flaw)]
    panels: list[Chart | Table] = [Chart(f"Which models?{starred}", chart), figures_table(column, rows)]
    return LessonView(panels, _remarks(column, rows, results), " ".join(notes), reliability_warnings(results))


def _remarks(column: Column, rows: Sequence[ComparedFigure], results: Results) -> list[str]:
    best = results.get("reference") or results["sampled"]
    leader = listed_models(best, 1)[0]
    labels = {row.entry.model: row.entry.label.removeprefix("★ ") for row in rows}
    printed = [row.entry for row in rows if row.entry.printed is not None and not row.entry.flaw]
    if leader not in labels:
        return []
    sentence = f"The best model is **{labels[leader]}**, at {probability_of(leader, best).value:.2f}."
    if (truth := true_model(best)) is not None:
        wrong = f" The true model has {probability_of(truth, best).value:.2f}."
        sentence += " It is the true model." if truth == leader else wrong
    if len(printed) > 1 and column.papers_prior and not any(entry.flaw for entry in column.entries):
        theirs = max(printed, key=lambda entry: entry.printed or 0).model
        sentence += " The paper has the same winner." if theirs == leader else f" The paper's best is {labels[theirs]}."
    return [sentence]


def table_lesson(
    slug: str,
    title: str,
    *,
    question: str,
    model: str,
    suggestion: str,
    questions: Sequence[Question],
    picker: ColumnPicker,
    sliders: Sequence[LessonSlider] = (),
    view: Callable[[PublishedTable, Column, Results], LessonView] = side_by_side,
) -> Lesson:
    """A lesson on the column that the controls pick, as the sliders change it. Simulated data add their controls."""
    controls, choose = picker

    def chosen(values: Values) -> Choice:
        table, column = choose(values)
        analysis = replace(column.analysis, sample=simulated(column.analysis.sample or "", values))
        moved = [slider for slider in sliders if values[slider.control.key] != slider.control.default]
        for slider in moved:
            analysis = slider.apply(analysis, values[slider.control.key])
        return table, replace(column, analysis=analysis, papers_prior=column.papers_prior and not moved)

    def shown(values: Values, results: Results) -> LessonView:
        table, column = chosen(values)
        found = view(table, column, results)
        return found if column.papers_prior else found._replace(remarks=[*found.remarks, _MOVED])

    return Lesson(
        slug,
        title,
        question,
        model,
        [*controls, *(slider.control for slider in sliders)],
        analyses=lambda values: chosen(values)[1].analyses(),
        view=shown,
        suggestion=suggestion,
        questions=questions,
        opens=lambda values: "sampled",
        data=lambda values: data_controls(choose(values)[1].analysis.sample or ""),
    )


def column_picker(table: PublishedTable, label: str = "", default: int = 0) -> ColumnPicker:
    """One control that picks a column of the table, or none if there is only one."""
    columns = {column.setting: column for column in table.columns}
    controls = [buttons("column", label, list(columns), default)] if len(columns) > 1 else []
    return ColumnPicker(controls, lambda values: (table, columns.get(values.get("column", ""), table.columns[0])))
