"""How the response and the terms move together, in the rows that the analysis uses, and the picture of that."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import streamlit as st

from varsel_engine.base import Floats
from varsel_engine.design import Design, column_starts, per_design
from varsel_engine.posterior import observed
from varsel_ui.charts.grids import correlation_chart
from varsel_ui.runtime.plot import plot

MOST_TERMS, MOST_LEVELS = 24, 30
_MOST_ROWS, _MOST_CELLS, _LEAST_ROWS = 50_000, 10_000_000, 1_000


class Correlations(NamedTuple):
    names: list[str]
    """The response, then the terms: if there are many, those most correlated with it."""
    matrix: Floats
    """For a category of three levels or more, the highest correlation that any scoring of its levels gives."""
    unsigned: bool
    """Whether there is such a category."""
    rows: int
    """Fewer than the design's if they were sampled."""


@per_design
def correlations(design: Design) -> Correlations:
    count = min(_MOST_ROWS, max(_MOST_CELLS // design.rows.x.shape[1], _LEAST_ROWS), design.n_rows)
    count = design.n_rows if design.unobserved else count
    rows = np.sort(np.random.default_rng(0).choice(design.n_rows, count, replace=False))
    x, y = _unit(design.rows.x[rows]), _unit(observed(design)[rows, None])
    strength = np.maximum.reduceat(np.abs(y[:, 0] @ x), column_starts(design)[:-1])
    narrow = [place for place in np.argsort(-strength, kind="stable") if design.terms[place].width < MOST_LEVELS]
    terms = [design.terms[place] for place in sorted(narrow[:MOST_TERMS])]

    # A two-level category points from its first level to its second, as its label says.
    bases = [y, *(_basis(x[:, t.columns]) if t.width > 1 else x[:, t.columns] * np.sign(t.readout) for t in terms)]
    matrix = np.eye(len(bases))
    for i, j in combinations(range(len(bases)), 2):
        cross = bases[i].T @ bases[j]
        value = cross.item() if cross.size == 1 else np.linalg.norm(cross, 2)
        matrix[i, j] = matrix[j, i] = value if bases[i].any() and bases[j].any() else np.nan
    response = design.response if design.event is None else f"{design.response} = {design.event}"
    names = [response, *(term.labels[0] if term.width == 1 else term.name for term in terms)]
    return Correlations(names, np.clip(matrix, -1, 1), any(term.width > 1 for term in terms), count)


def _unit(columns: Floats) -> Floats:
    """Centred and of length 1, or zeros where a column is constant."""
    centred = columns - columns[0]
    centred /= np.maximum(np.abs(centred).max(axis=0), np.finfo(float).tiny)
    centred -= centred.mean(axis=0)
    return centred / np.maximum(np.linalg.norm(centred, axis=0), np.finfo(float).tiny)


def _basis(columns: Floats) -> Floats:
    directions, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return directions * (sizes > 1e-8)


def correlation_picture(design: Design) -> None:
    found = correlations(design)
    shown, notes = len(found.names) - 1, ["Blue: they rise together. Orange: one falls as the other rises."]
    if shown:
        height = min(130 + 36 * shown, 440)
        plot(correlation_chart(found.names, found.matrix), "correlations", height, alt="Correlations, pair by pair")
    if shown == MOST_TERMS < len(design.terms):
        notes.append(f"These are the {shown} of {len(design.terms):,} terms most correlated with the response.")
    if any(term.width >= MOST_LEVELS for term in design.terms):
        notes.append(f"Categories of over {MOST_LEVELS} levels are not shown.")
    if found.unsigned:
        notes.append("A category of three levels or more has a strength but no direction, and is shown in blue.")
    if design.gaps:
        notes.append("The gaps were filled in once for this picture.")
    if found.rows < design.n_rows:
        notes.append(f"From a random {found.rows:,} of the {design.n_rows:,} rows.")
    st.caption(" ".join(notes))
