"""Errors and warnings of the priors whose evidence depends on a model's own least-squares or likelihood fit."""

import numpy as np

from varsel_engine.base import Caution, Flags, Remedy, VarselError, listed
from varsel_engine.design import Design
from varsel_engine.design.checks.collinearity import redundant_terms
from varsel_engine.design.least_squares import pseudo_inverse
from varsel_engine.design.reduced import by_column, column_starts, reduced
from varsel_engine.priors.base import ZERO_OR_SLAB, Prior
from varsel_engine.targets.base import Context
from varsel_engine.targets.overlap import is_allowed

_MOST_NAMED = 6


def require_flat_intercept(prior: Prior, context: Context) -> None:
    if context.intercept_sd is not None:
        raise VarselError(
            f"This prior, {prior.title}, has a flat intercept. Remove intercept_sd, or use {ZERO_OR_SLAB}."
        )


def require_forced_allowed(design: Design, forced: Flags, most_columns: int) -> None:
    if by_column(design, forced).sum() > most_columns or not is_allowed(design, forced):
        raise VarselError(
            f"The terms held in the model, {listed(np.array(design.names, dtype=object)[forced])}, are collinear or "
            f"too many for the rows. Hold fewer terms in, or use {ZERO_OR_SLAB}."
        )


def ruled_out_warnings(design: Design, most_columns: int) -> list[Caution]:
    too_wide = f", or with more than {most_columns:,} columns," * (most_columns < design.rows.x.shape[1])
    if not too_wide and not len(redundant_terms(design)):
        return []
    finding = f"A model with a term that adds nothing to the others{too_wide} has probability 0 under this prior."
    return [Caution("models_ruled_out", finding)]


def perfect_fit_warning(design: Design, finding: str) -> Caution:
    """Names the terms that make up the response, where they are few."""
    inverse, names = pseudo_inverse(design), []
    if inverse and reduced(design).dof > len(inverse.estimate):
        sizes = np.maximum.reduceat(np.abs(inverse.estimate), column_starts(design)[:-1])
        names = [design.terms[term].name for term in np.flatnonzero(sizes > 1e-5)]
    if not 0 < len(names) <= min(_MOST_NAMED, len(design.terms) - 1):
        return Caution("perfect_fit", finding)
    return Caution(
        "perfect_fit",
        f"{finding} The response can be computed from {listed(names)}.",
        "If that is how it was made, leave those out.",
        [Remedy(f"Leave out {listed(names, 2)}", leave_out=tuple(names))],
    )
