"""The classical answers beside the runs' probabilities, and both as one table to download."""

import json
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import streamlit as st

from varsel_engine.base import in_words
from varsel_engine.design import Design
from varsel_engine.studies.classical import USUAL_LEVEL, Selection, selections
from varsel_engine.studies.comparison import Comparison, RunStatus, trusted
from varsel_ui.charts.inclusion import leading_terms
from varsel_ui.controls.page import show_error
from varsel_ui.report.files import csv_bytes
from varsel_ui.runtime.session import jobs, while_running, workspace
from varsel_ui.state.job import Job, Work
from varsel_ui.text import markdown_text
from varsel_ui.views.compare.tables import Cell, probability, run_cell, table, verdict
from varsel_ui.views.compare.words import classical_summary

_LEVELS = (0.01, USUAL_LEVEL, 0.1, 0.15)
_TERMS_IN_VIEW, _MOST_TERMS = 17, 70
_TESTS = {
    True: "p-values are t or F tests in the model with every term, and the stepwise searches use F tests.",
    False: "p-values are Wald tests in the model with every term. Forward uses score tests, and backward Wald tests.",
}


def classical_section(comparison: Comparison, runs: Job[None]) -> None:
    design, analysis = comparison.design, workspace().analysis
    with st.container(key="levels", horizontal=True, vertical_alignment="bottom", horizontal_alignment="distribute"):
        st.subheader("What do the classical methods say?", anchor=False, width="content")
        level = st.segmented_control(
            "Level of the tests", _LEVELS, default=USUAL_LEVEL, required=True, key="level", persist_state="session"
        )

    if design.gaps:
        if isinstance(complete := design.gaps.complete, str) or complete.names != design.names:
            st.caption("They need complete rows, and there are too few of those to judge every term.")
            return
        design = complete
        st.caption(f"They use only the {design.n_rows:,} complete rows.")
    if design.dependence:
        st.caption("They allow for the dependence between rows, at its estimated strength.")
    if design.focus:
        st.caption(
            f"They keep the terms that clearly predict the focus, {markdown_text(design.focus.name)}, as the runs do."
        )

    def work() -> Work[tuple[Selection, ...]]:
        found: tuple[Selection, ...] = ()
        for selection in selections(design, analysis, level or USUAL_LEVEL):
            found += (selection,) if selection else ()
            yield found

    job = jobs().ensure("classical", (design, analysis.always, analysis.requires, analysis.heredity, level), work)
    job.wait(0.1)
    while_running([job, runs], lambda: _answers(design, comparison.statuses(), job, level or USUAL_LEVEL), every=1.0)


def _answers(design: Design, statuses: Sequence[RunStatus], job: Job[tuple[Selection, ...]], level: float) -> None:
    found, names = job.latest or (), design.names
    answered = [selection for selection in found if selection.kept is not None]
    with st.container(key="classical", gap="xsmall"):
        if job.error:
            show_error(job.error)
        st.markdown("Working them out…" if job.running else markdown_text(classical_summary(found, statuses, names)))
        notes: dict[str, list[str]] = {}
        for selection in (selection for selection in found if selection.note):
            notes.setdefault(selection.note, []).append(selection.procedure)
        for note, procedures in notes.items():
            st.caption(f":material/info: **{in_words(procedures)}:** {markdown_text(note)}")
        st.html(classical_table(answered, statuses, names))
        cut = f"The {_MOST_TERMS} most favoured of {len(names):,} terms are shown. " if len(names) > _MOST_TERMS else ""
        st.caption(
            f"{cut}Shaded: the method keeps the term. Bold: the run gives it a probability of 0.5 or more. "
            f"{_TESTS[design.family.has_closed_form]} The criteria choose among all subsets that the rules allow. "
            "A p-value is not the probability that a term is out."
        )
        file = workspace().data.file
        st.download_button(
            "Download as CSV",
            lambda: csv_bytes(comparison_table(answered, statuses, names, level, file), index=False),
            "comparison.csv",
            icon=":material/download:",
            on_click="ignore",
            disabled=job.running or not all(status.done for status in statuses),
        )


def classical_table(answered: Sequence[Selection], statuses: Sequence[RunStatus], names: Sequence[str]) -> str:
    votes = [np.zeros(len(names)), *(status.posterior.estimate.inclusion for status in trusted(statuses))]
    votes += [selection.kept.astype(float) for selection in answered if selection.kept is not None]
    rows = []
    for term in leading_terms(np.sum(votes, axis=0), _MOST_TERMS, by_probability=len(names) > _TERMS_IN_VIEW):
        chances = {status.style: status.posterior.estimate.inclusion[term] for status in statuses}
        bars = [Cell(probability(c), "strong" if c >= 0.5 else "", run=run, bar=c) for run, c in chances.items()]
        rows.append([Cell(names[term]), *bars, *(_choice(selection, term) for selection in answered)])
    runs = [run_cell(status, letter_only=True) for status in statuses]
    values = ["" if selection.value is None else f"{selection.value:,.1f}" for selection in answered]
    return table(["Term", *runs, *(Cell(s.procedure, aside=v) for s, v in zip(answered, values, strict=True))], rows)


def _choice(selection: Selection, term: int) -> Cell:
    kept = selection.kept is not None and bool(selection.kept[term])
    classes = "kept" if kept else "dropped"
    if selection.p_values is not None:
        p_value = selection.p_values[term]
        return Cell("<0.001" if p_value < 0.001 else f"{p_value:.3f}", classes)
    step = f"step {selection.steps.index(term) + 1}" if term in selection.steps else ""
    return Cell("✓" if kept else "out" if step else "", classes, step)


def comparison_table(
    selections: Sequence[Selection], statuses: Sequence[RunStatus], names: Sequence[str], level: float, file: str | None
) -> pd.DataFrame:
    """A row for each term and answer, with the settings behind the answer.

    `level` is that of the classical tests, and `file` names data that are no sample.
    """
    classical = [
        pd.DataFrame(
            {"answer": each.procedure, "term": names, "kept": each.kept, "p_value": each.p_values, "level": level}
        )
        for each in selections
    ]
    return pd.concat([*(_run_rows(status, names, file) for status in statuses), *classical], ignore_index=True)


def _run_rows(status: RunStatus, names: Sequence[str], file: str | None) -> pd.DataFrame:
    posterior = status.posterior
    analysis = replace(posterior.analysis, data=file, draws=posterior.draws or None)
    prior = posterior.problem.prior
    rows = pd.DataFrame(
        {
            "answer": status.label,
            "term": names,
            "probability": posterior.estimate.inclusion,
            "monte_carlo_error": posterior.estimate.mcse,
            "verdict": verdict(status).text,
            "prior": ", ".join([prior.title, *prior.summary()]),
            "model_prior": analysis.model_prior.summary(),
            "method": posterior.method,
        }
    )
    if posterior.draws:
        sampling = {"draws": posterior.draws, "chains": analysis.chains, "seed": analysis.seed}
        rows = rows.assign(**sampling).astype(dict.fromkeys(sampling, object))
    # The whole analysis can be long, so only the run's first row holds it.
    return rows.assign(analysis_file=pd.Series([json.dumps(analysis.to_dict(), ensure_ascii=False)]))
