"""The allowed model with the lowest AIC, BIC or Cp. A search is either complete or gives no answer."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from varsel_engine import priors
from varsel_engine.base import Flags, VarselError
from varsel_engine.design import Design
from varsel_engine.design.least_squares import pseudo_inverse
from varsel_engine.design.reduced import coefficient_starts, reduced
from varsel_engine.likelihoods.fit import TermFit, fit_all, fit_terms
from varsel_engine.likelihoods.layout import layout_of
from varsel_engine.likelihoods.registry import sample_size
from varsel_engine.methods.exact.walk import new_stack, tree_of, walk
from varsel_engine.models.space import ModelSpace
from varsel_engine.priors import Noise
from varsel_engine.studies.classical.selection import AIC, BIC, CP, Selection, with_required, without
from varsel_engine.targets.base import Context
from varsel_engine.targets.linear import evidence
from varsel_engine.targets.linear.conjugate import ConjugateTarget
from varsel_engine.targets.overlap import is_allowed, overlap_of

MOST_TERMS, MOST_TERMS_TO_REFIT = 25, 20
"""Limits on the terms not held in. Requirements rule out many models, and so allow more terms."""
_MOST_LINKED_TERMS, _MOST_COLUMNS = 62, 300
_MODELS_PER_TURN = 2**18
_MOST_FITS, _MOST_FITTED_ROWS = 5000, 20_000_000

Search = Generator[None, None, dict[str, Flags]]


def best_subsets(design: Design, space: ModelSpace) -> Iterator[Selection | None]:
    """Yields the best subset by each criterion, and None between time slices. Cp is for the linear model only."""
    linear = design.family.has_closed_form
    criteria = (AIC, BIC, CP) if linear else (AIC, BIC)
    try:
        _check_size(design, space, MOST_TERMS if linear else MOST_TERMS_TO_REFIT)
        best = yield from (_enumerate if linear else _branch_and_bound)(design, space)
    except VarselError as error:
        yield from (Selection(name, None, str(error)) for name in criteria)
        return
    for name in criteria:
        if name == CP and reduced(design).fits_perfectly:
            yield Selection(CP, None, "Cp needs an estimate of the noise, and the model with every term leaves none.")
            continue
        fit = fit_terms(design, best[name])
        note = "Its model predicts some rows perfectly, which the criterion overrates." if fit.separated else ""
        yield Selection(name, best[name], note, value=criterion(design, name, fit))


def criterion(design: Design, name: str, fit: TermFit) -> float:
    """A fit's AIC, BIC or Cp. The intercept and controls count as parameters, as does σ² in AIC and BIC."""
    if name == CP:
        return fit.deviance / _full_variance(design) - design.n_rows + 2 * fit.rank
    # The rank includes an intercept, which Cox's model does not have.
    parameters = fit.rank + bool(design.family.dispersion) - design.family.has_free_baseline
    return -2 * fit.log_likelihood + _penalties(design)[name] * parameters


def _penalties(design: Design) -> dict[str, float]:
    return {AIC: 2.0, BIC: math.log(sample_size(design))}


def _full_variance(design: Design) -> float:
    full = fit_all(design)
    assert full is not None
    return full.deviance / (design.n_rows - full.rank)


def _check_size(design: Design, space: ModelSpace, most: int) -> None:
    terms, columns = len(space.rules.movable), design.rows.x.shape[1]
    if terms > _MOST_LINKED_TERMS or space.log_count > (most + 0.01) * math.log(2):
        raise VarselError(f"{terms:,} terms are too many to try every subset: the limit is {most}.")
    if columns > _MOST_COLUMNS:
        raise VarselError(f"{columns:,} columns are too many to try every subset: the limit is {_MOST_COLUMNS}.")
    if columns > reduced(design).dof - bool(design.family.dispersion):
        raise VarselError(f"With {design.n_rows:,} rows and {columns:,} columns, a perfect fit would always win.")


def _enumerate(design: Design, space: ModelSpace) -> Search:
    """Enumerates the linear models. Each is scored by −BIC/2, which with its rank also gives its AIC and Cp."""
    context = Context(design, space, Noise(), None, 0)
    try:
        at_nodes = ConjugateTarget(priors.BIC(), context, reduced(design), evidence.BIC).matrices_at_nodes()
    except VarselError:
        raise VarselError("The terms held in the model are collinear.") from None
    tree, rows, data = tree_of(space, at_nodes, overlap_of(design)), design.n_rows, reduced(design)
    stack = new_stack(tree, at_nodes, space.forced)
    total_over_variance = data.total * data.scales.variance_unit / _full_variance(design)
    masks, sizes, ranks = np.empty((3, _MODELS_PER_TURN), dtype=np.int64)
    weights, best = np.empty(_MODELS_PER_TURN), dict.fromkeys((AIC, BIC, CP), (math.inf, 0))
    while stack.depth[0] >= 0 and (count := walk(at_nodes.evidence, tree, stack, masks, sizes, ranks, weights)):
        columns, bic = ranks[:count], -2 * weights[:count]
        misfit = bic - columns * math.log(rows)
        values = {AIC: misfit + 2 * columns, BIC: bic, CP: np.exp(misfit / rows) * total_over_variance + 2 * columns}
        best = {name: min(best[name], (value.min(), masks[value.argmin()])) for name, value in values.items()}
        yield None
    models = {name: space.forced.copy() for name in best}
    for name, (_, mask) in best.items():
        models[name][tree.terms] = (mask >> np.arange(1, len(tree.needs))) & 1
    return models


def _branch_and_bound(design: Design, space: ModelSpace) -> Search:
    """Searches by branch and bound. Dropping terms never improves the fit, so a model bounds all its submodels."""
    penalties, widths = _penalties(design), np.diff(coefficient_starts(design))
    most_fits = min(_MOST_FITS, max(_MOST_FITTED_ROWS // design.n_rows, 200))
    best: dict[str, tuple[float, Flags]] = dict.fromkeys(penalties, (math.inf, space.forced))
    inverse = pseudo_inverse(design)
    shared = len(inverse.null) if inverse and len(overlap_of(design).terms) else 0
    misfits: dict[bytes, float] = {}

    def misfit(gamma: Flags) -> Generator[None, None, float]:
        if bytes(gamma) not in misfits:
            if len(misfits) == most_fits:
                raise VarselError(f"The search for the best subset was given up after {most_fits:,} fits.")
            fit = fit_terms(design, gamma)
            misfits[bytes(gamma)] = fit.deviance
            for name, penalty in penalties.items():
                value = fit.deviance + penalty * (fit.rank - layout_of(design).base)
                if value < best[name][0] and (fit.full_rank or is_allowed(design, gamma)):
                    best[name] = value, gamma
            yield None
        return misfits[bytes(gamma)]

    def can_prune(least_misfit: float, held: Flags) -> bool:
        return all(
            least_misfit + penalty * (widths @ held - shared) >= best[name][0] for name, penalty in penalties.items()
        )

    def search(gamma: Flags, held: Flags) -> Iterator[None]:
        if can_prune((yield from misfit(gamma)), held):
            return
        branches = []
        for term in np.flatnonzero(gamma & ~held).tolist():
            smaller = without(space, gamma, term)
            branches.append(((yield from misfit(smaller)), term, smaller))
        # Each branch drops one term and keeps those that matter more. The most promising branch is searched first.
        waiting = []
        for _, term, smaller in sorted(branches, key=lambda branch: -branch[0]):
            if not held[term]:
                waiting.append((smaller, held))
                held = with_required(space, held | (np.arange(len(held)) == term))
        for branch in reversed(waiting):
            yield from search(*branch)

    yield from search(np.ones(len(widths), dtype=bool), space.forced)
    if math.isinf(best[AIC][0]):
        raise VarselError("The terms held in the model are collinear.")
    return {name: gamma for name, (_, gamma) in best.items()}
