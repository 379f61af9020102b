"""What the data may do to a generalised linear model that its user should know of."""

import math

import numpy as np

from varsel_engine.design.derived import per_design
from varsel_engine.design.design import Design
from varsel_engine.design.reduced import column_starts
from varsel_engine.errors import VarselError, listed
from varsel_engine.families import FAMILY
from varsel_engine.glm.likelihood import TermFit, fit_all, fit_terms
from varsel_engine.glm.observations import base_width

_UNBOUNDED_SD = 30.0
_MOST_FITTED_ALONE = 50
_NOTABLE_DISPERSION = 1.25
_DISPERSION_REMEDIES = {
    "poisson": "Add what the counts cluster by, or analyse log(count + 1) as gaussian.",
    "binomial": "Add what the groups differ by, or analyse the proportion as gaussian.",
    "exponential": "Add what the times differ by, or analyse log(time) as gaussian.",
}


@per_design
def data_warnings(design: Design) -> tuple[str, ...]:
    """Raises where a flat prior would leave no posterior."""
    if design.controls and fit_terms(design, np.zeros(len(design.terms), dtype=bool)).separated:
        raise VarselError(
            f"The control {listed(term.name for term in design.controls)} predicts some rows perfectly (separation, "
            "or a level with no events), so its flat prior gives no posterior. "
            "Move it from the controls to the terms that are always in, or merge its levels."
        )
    fit = fit_all(design)
    return () if fit is None else (*_separation(design), *_overdispersion(design, fit))


@per_design
def separating_terms(design: Design) -> tuple[tuple[int, ...], bool]:
    """The terms whose estimates are infinite, and whether each of them would be so alone."""
    fit = fit_all(design)
    if fit is None or not fit.separated:
        return (), False
    spread = np.sqrt(np.diag(fit.covariance)[base_width(design) :]) * np.ptp(design.rows.x, axis=0)
    positions, widest = np.arange(len(design.terms)), np.maximum.reduceat(spread, column_starts(design)[:-1])
    suspects = positions[widest >= min(_UNBOUNDED_SD, widest.max())]
    alone = [term for term in suspects[:_MOST_FITTED_ALONE] if fit_terms(design, positions == term).separated]
    return tuple(map(int, alone or suspects)), bool(alone)


def _separation(design: Design) -> list[str]:
    found, alone = separating_terms(design)
    if not found:
        return []
    terms = [design.terms[term] for term in found]
    names = listed(term.name for term in terms)
    if alone and all(term.categorical for term in terms):
        cause = f"A level of {names} has no events" + (", or only events" if design.family == "binomial" else "")
        remedy = "Try several widths of slab, or merge that level with another."
    else:
        cause = f"Some rows are predicted perfectly by {names}{'' if alone or len(terms) == 1 else ' together'}"
        remedy = "Try several widths of slab, and check that no predictor was computed from the response."
    return [f"{cause} (separation). The data put no limit on that effect, so its size comes from the prior. {remedy}"]


def _overdispersion(design: Design, fit: TermFit) -> list[str]:
    spare = int((design.trials > 0).sum()) - fit.rank
    if spare < 1 or (design.family == "binomial" and design.trials.max() == 1):
        return []
    rows, base = design.rows, base_width(design)
    eta = (
        rows.offset + fit.coefficients[0] + rows.controls @ fit.coefficients[1:base] + rows.x @ fit.coefficients[base:]
    )
    residual, variance = FAMILY[design.family].derivatives(design.y, eta, design.trials)
    # The second value is the variance of one row's share of Pearson's statistic.
    shares, noise = (
        (residual**2, 8.0)
        if design.family == "exponential"
        else (residual**2 / np.maximum(variance, 1e-12), 2 + 1 / max(variance.mean(), 1e-12))
    )
    ratio = shares.sum() / spare
    if ratio < max(_NOTABLE_DISPERSION, 1 + 3 * math.sqrt(noise / spare)):
        return []
    return [
        f"The response varies {ratio:,.1f} times as much as the {design.family} family allows, even with every term in "
        f"(overdispersion), so the evidence for terms is overstated. {_DISPERSION_REMEDIES[design.family]}"
    ]
