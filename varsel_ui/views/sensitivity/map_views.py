"""The tabs that show a map over two settings: each term, the winning model, and what the data say."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import streamlit as st

from varsel_engine.base import Hyperparameter
from varsel_engine.figures import Figure, averaged_chart
from varsel_engine.problem import Problem
from varsel_engine.studies.conclusions import Conclusions
from varsel_engine.studies.sensitivity import (
    DEPENDS,
    IN,
    MAP_SIDE,
    OUT,
    Scope,
    Study,
    Sweep,
    joined,
    number,
    setting,
    stream_map,
    symbol,
    with_fastest_method,
)
from varsel_ui.charts.inclusion import leading_terms
from varsel_ui.charts.maps import Map, evidence_map, panels_across, term_maps, winner_map
from varsel_ui.controls import bound
from varsel_ui.controls.cautions import show_warnings
from varsel_ui.controls.page import show_error
from varsel_ui.runtime.plot import plot
from varsel_ui.runtime.session import jobs, remembered, while_running, workspace
from varsel_ui.state.job import Job
from varsel_ui.text import markdown_text
from varsel_ui.views.sensitivity.study_views import adopt, shown_terms, terms_control, terms_note
from varsel_ui.views.sensitivity.summary import show_progress

View = Callable[[Problem, Map, Study | None], None]
_MOST_PANELS, _MOST_BARS, _HEIGHT = 16, 24, 500
_CLICK = "The ring is your prior. Click a cell to make it your prior."


def map_tab(problem: Problem, scope: Scope, study: Job[Conclusions], view: View) -> Job[Sweep] | None:
    """Draws the controls and the view, and returns the job that fills the map."""
    hyperparameters = list(scope.hyperparameters)
    if len(hyperparameters) < 2:
        st.info("A map needs two settings, and this prior has fewer. Choose another kind of prior on the left.")
        return None
    across, up = _axes(problem, hyperparameters, by_term=view is terms_view)
    # The two settings' current values play no part, so a click leaves the map standing if their ranges were typed.
    changes = {**across.changes(across.low), **up.changes(up.low), "study": {}}
    corner = with_fastest_method(problem).analysis.with_settings(changes)
    ranges = [(hyperparameter.key, hyperparameter.low, hyperparameter.high) for hyperparameter in (across, up)]
    key = workspace().data, corner, *ranges, scope.patience, scope.everything
    job: Job[Sweep] = jobs().ensure("map", key, lambda: stream_map(problem, across, up, scope))
    job.wait(0.3)

    def draw() -> None:
        swept = job.poll()
        with st.container(key="status"):
            cells = list(swept.cells.values()) if swept else []
            show_progress(job, swept.progress if swept else 0, cells, _extent(swept) if swept else "Starting the map.")
        with st.container(gap=None):
            if job.error:
                show_error(job.error)
            elif swept and swept.cells:
                view(problem, Map(swept, across, up), _own_study(study))
        if swept and not job.running:
            refusals = [f"Blank cells: {outcome}" for outcome in swept.outcomes if isinstance(outcome, Exception)]
            doubts = (*_contradictions(swept, _own_study(study)), *swept.warnings, *refusals[:1])
            show_warnings([text for text in doubts if text not in problem.warnings], "map")

    while_running([job, study], draw, every=0.5)
    return job


def _own_study(job: Job[Conclusions]) -> Study | None:
    return found.study if (found := job.poll()) else None


def _contradictions(swept: Sweep, study: Study | None) -> list[str]:
    """A map has priors that the study did not try, and one of them may flip a term that the study never did."""
    if not (study and study.done and swept.cells):
        return []
    flipped = study.verdicts["verdict"].isin([IN, OUT]) & (swept.verdicts["verdict"] == DEPENDS)
    if not flipped.any():
        return []
    return [
        f"Part of this map flips {joined(flipped.index[flipped])}, although none of the {len(study.tried):,} priors "
        "behind the verdicts does."
    ]


def _axes(
    problem: Problem, hyperparameters: list[Hyperparameter], by_term: bool
) -> tuple[Hyperparameter, Hyperparameter]:
    by_key = {each.key: each for each in hyperparameters}
    titles = {each.key: each.title for each in hyperparameters}
    wanted: dict[str, str] = remembered("map axes", dict)
    across = wanted["Across"] if wanted.get("Across") in by_key else hyperparameters[0].key
    up = wanted["Up"] if wanted.get("Up") in by_key.keys() - {across} else next(key for key in by_key if key != across)

    def choose(name: str, other: str, now: dict[str, str]) -> Callable[[str], None]:
        return lambda key: wanted.update({name: key, other: now[name] if key == now[other] else now[other]})

    columns, now = st.columns(3, vertical_alignment="bottom"), {"Across": across, "Up": up}
    for column, name, other in zip(columns, now, reversed(now), strict=False):
        with column:
            bound.choice(name, now[name], titles, choose(name, other, now), f"map {name}")
    with columns[2]:
        if by_term:
            terms_control(problem)
    return by_key[across], by_key[up]


def _extent(swept: Sweep) -> str:
    rows, columns = map(len, swept.over.values())
    coarse = ", kept coarse to save time" if min(rows, columns) < MAP_SIDE - 2 else ""
    return (
        f"{columns} × {rows} priors{coarse}. Looking at them changes no verdict. Widen the ranges under Priors to try."
    )


def _clickable(problem: Problem, chart: Map, figure: Figure, key: str, height: int, alt: str) -> None:
    def clicked(point: dict[str, Any]) -> None:
        adopt(problem, point, {"x": chart.across, "y": chart.up}, chart.swept.over)

    plot(figure, key, height, clicked, alt)


def terms_view(problem: Problem, chart: Map, _: Study | None) -> None:
    terms = shown_terms(problem, chart.swept.inclusion.to_numpy(), _MOST_PANELS)
    st.caption(f"Blue is in, grey is out, and a term flips at the orange line. {_CLICK}{terms_note(problem, terms)}")
    rows = math.ceil(len(terms) / panels_across(len(terms)))
    height = 340 if rows == 1 else max(_HEIGHT, 20 + 142 * rows)
    _clickable(problem, chart, term_maps(chart, terms), "map", height, "Each term's inclusion over two settings")


def winner_view(problem: Problem, chart: Map, _: Study | None) -> None:
    st.caption(f"The most probable model under each prior. {_CLICK}")
    _clickable(problem, chart, winner_map(chart), "winners", _HEIGHT, "The most probable model over two settings")


def evidence_view(problem: Problem, chart: Map, study: Study | None) -> None:
    swept = chart.swept
    if swept.evidence is None or swept.averaged is None:
        st.info(swept.why_no_evidence, icon=":material/info:")
        return
    st.markdown(markdown_text(_preference(chart, study)))
    left, right = st.columns(2, gap="medium")
    with left:
        _clickable(problem, chart, evidence_map(chart), "evidence", _HEIGHT, "The marginal likelihood of each prior")
    with right:
        averaged = swept.averaged.to_numpy()
        terms = leading_terms(averaged, _MOST_BARS, by_probability=True)
        current = study.current.inclusion[terms] if study else np.zeros(0)
        figure = averaged_chart([problem.design.names[term] for term in terms], averaged[terms], current)
        plot(figure, "averaged", _HEIGHT, alt="Inclusion averaged over the map's priors")


def _preference(chart: Map, study: Study | None) -> str:
    cells, hyperparameters = list(chart.swept.cells.values()), (chart.up, chart.across)
    assert chart.swept.evidence is not None
    best = list(zip(hyperparameters, chart.swept.evidence["weight"].idxmax(), strict=True))
    words = f"The data are best predicted by {' and '.join(setting(*at) for at in reversed(best))}"
    if study and study.current.log_evidence is not None and study.current.improper == cells[0].improper:
        gap = max(cell.log_evidence or 0.0 for cell in cells) - study.current.log_evidence
        times = "over a million" if gap > math.log(1e6) else number(float(f"{math.exp(gap):.2g}"))
        words += f" ({times} times as well as by your prior)" if gap > 0.05 else " (no better than by your prior)"
    edges = [
        symbol(hyperparameter) for hyperparameter, value in best if value in (hyperparameter.low, hyperparameter.high)
    ]
    edge = f" That is at the edge of the range of {' and '.join(edges)}, so the best may lie beyond." if edges else ""
    return (
        f"{words}.{edge} Choosing that prior would use the data twice; the bars instead average over the whole map, "
        "weighting each cell by its marginal likelihood."
    )
