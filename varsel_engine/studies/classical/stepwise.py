"""Selection by significance: in the full model at once, or one term at a time. A search yields None between steps."""

from collections.abc import Iterator

import numpy as np

from varsel_engine.design import Design
from varsel_engine.likelihoods.fit import fit_all
from varsel_engine.models.space import ModelSpace
from varsel_engine.studies.classical import significance
from varsel_engine.studies.classical.selection import BACKWARD, FORWARD, P_VALUES, Selection, with_required

_MOST_COLUMNS, _MOST_COLUMNS_TO_REFIT = 1000, 200
_MOST_FORWARD_STEPS = 200


def significant(design: Design, space: ModelSpace, level: float) -> Selection:
    """Keeps the terms with a p-value below the level in the full model, and whatever the rules add to them."""
    start = _full_estimates(design, _MOST_COLUMNS)
    if isinstance(start, str):
        return Selection(P_VALUES, None, start)
    p_values = significance.tests_to_leave(design, start, np.arange(len(design.terms))).p_values
    return Selection(P_VALUES, with_required(space, p_values < level), p_values=p_values)


def forward(design: Design, space: ModelSpace, level: float) -> Iterator[Selection | None]:
    """Adds the most significant of the terms that may enter, until none is significant."""
    gamma, note = space.forced.copy(), ""
    steps: list[int] = []
    while ready := [term for term in space.rules.movable if not gamma[term] and gamma[list(space.parents[term])].all()]:
        tests = significance.tests_to_enter(design, gamma, ready)
        if tests is None:
            if not steps:
                note = "The terms held in the model are collinear, or already predict some rows perfectly."
                yield Selection(FORWARD, None, note)
                return
            note = "It stopped early, since its model predicts some rows perfectly."
            break
        best = np.lexsort((-tests.statistics, tests.p_values))[0]
        if not tests.p_values[best] < level:
            break
        if len(steps) == _MOST_FORWARD_STEPS:
            note = f"It was stopped after {_MOST_FORWARD_STEPS} steps, with more terms still significant."
            break
        gamma[ready[best]] = True
        steps.append(int(ready[best]))
        yield None
    if not note and design.rows.x.shape[1] >= design.n_rows:
        note = "With more columns than rows, many terms pass the test by chance alone."
    yield Selection(FORWARD, gamma, note, steps=tuple(steps))


def backward(design: Design, space: ModelSpace, level: float) -> Iterator[Selection | None]:
    """From the full model, drops the least significant of the terms that may leave, until all are significant."""
    estimates = _full_estimates(design, _MOST_COLUMNS if design.family.has_closed_form else _MOST_COLUMNS_TO_REFIT)
    if isinstance(estimates, str):
        yield Selection(BACKWARD, None, estimates)
        return
    gamma = np.ones(len(design.terms), dtype=bool)
    steps: list[int] = []
    while True:
        needed = {parent for term in np.flatnonzero(gamma) for parent in space.parents[term]}
        loose = [int(term) for term in space.rules.movable if gamma[term] and term not in needed]
        if not loose:
            break
        p_values = significance.tests_to_leave(design, estimates, loose).p_values
        if p_values.max() < level:
            break
        steps.append(loose[p_values.argmax()])
        gamma[steps[-1]] = False
        estimates = significance.after_dropping(design, estimates, gamma, steps[-1])
        yield None
    yield Selection(BACKWARD, gamma, steps=tuple(steps))


def _full_estimates(design: Design, most_columns: int) -> significance.Estimates | str:
    """The full model's estimates, or the reason why there are none."""
    if most_columns < design.rows.x.shape[1] < design.n_rows:
        return f"This needs the model with every term, which is fitted for at most {most_columns:,} columns."
    reason, fit = significance.needs_full_model(design), fit_all(design)
    if reason or fit is None:
        return f"This needs the model with every term, and {reason}."
    return significance.estimates_of(design, fit)
