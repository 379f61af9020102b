"""Does each term have the same odds ratio at every cut between the levels of an ordered response?"""

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from varsel_engine.base import Flags, shortened
from varsel_engine.design import Design, by_column
from varsel_engine.families import BINOMIAL, FAMILIES
from varsel_engine.likelihoods.fit import TermFit, fit_terms
from varsel_engine.likelihoods.layout import layout_of
from varsel_engine.likelihoods.screening import weak_mode
from varsel_engine.studies.assumptions.base import FALSE_ALARM_RATE, Assumption, Diagnosis, Line, Picture
from varsel_engine.studies.assumptions.model_fit import ModelFit
from varsel_engine.studies.assumptions.repair import Repair

_ROWS_PER_COEFFICIENT, _MOST_WORK = 5, 2e10
_LEAST_SHARE = 0.002
"""The statistic per row below which, on a long table, a misfit is significant but too small to matter."""
_CLEAR_LEVEL = 0.001


class ProportionalOdds(Assumption):
    """A likelihood-ratio test against the multinomial model. The models are not nested, which makes it cautious."""

    name = "proportional odds"

    def check(self, fit: ModelFit) -> Diagnosis | None:
        design, levels = fit.design, fit.design.family.levels
        if not design.family.has_order or len(levels) < 3 or design.dependence or not fit.gamma.any():
            return None
        size = (1 + design.rows.controls.shape[1] + by_column(design, fit.gamma).sum()) * (len(levels) - 1)
        if _ROWS_PER_COEFFICIENT * size > design.n_rows or size**2 * design.n_rows * len(levels) > _MOST_WORK:
            return None
        unordered = replace(design, family=FAMILIES["multinomial"].with_levels(levels))
        free, ordered = fit_terms(unordered, fit.gamma), fit.term_fit
        statistic, degrees = max(2 * (free.log_likelihood - ordered.log_likelihood), 0), free.rank - ordered.rank
        # In thinly filled levels the statistic runs above its distribution, so it must also win by AIC.
        if statistic < max(2 * degrees, _LEAST_SHARE * design.n_rows) or chdtrc(degrees, statistic) >= FALSE_ALARM_RATE:
            return Diagnosis(True, "One odds ratio for each term fits about as well as one for each level.")
        finding = (
            f"The terms do not move all levels of {design.response} by the same odds ratio (a likelihood ratio of "
            f"{statistic:,.0f} on {degrees:,} degrees of freedom). "
            "A term that favours the middle or both ends can be missed."
        )
        reference = {**fit.analysis.reference, design.response_columns[0]: levels[0]}
        settings = {"family": "multinomial", "order": None, "reference": reference}
        repair = Repair("with unordered levels", "the levels are taken as unordered", settings)

        def affected() -> list[str]:
            changed = _clear_terms(unordered, free) != _clear_terms(design, ordered)
            return [name for name, differs in zip(design.names, changed, strict=True) if differs]

        return Diagnosis(False, finding, (repair,), _picture(design, fit.gamma), affected)


def _clear_terms(design: Design, fit: TermFit) -> Flags:
    """Whether each term passes Wald's test."""
    starts, found = layout_of(design).starts, []
    for own in map(slice, starts[:-1], starts[1:]):
        statistic = fit.coefficients[own] @ np.linalg.pinv(fit.covariance[own, own]) @ fit.coefficients[own]
        found.append(chdtrc(own.stop - own.start, statistic) < _CLEAR_LEVEL)
    return np.array(found)


def _picture(design: Design, gamma: Flags) -> Picture:
    """The column whose coefficient differs most between logistic regressions at each cut."""
    levels, count = design.family.levels, int(by_column(design, gamma).sum())
    modes = [
        weak_mode(replace(design, family=BINOMIAL, y=(design.y > cut).astype(float)), gamma)
        for cut in range(len(levels) - 1)
    ]
    slopes = np.array([mode.theta[-count:] for mode in modes])
    weights = np.array([1 / np.diag(np.linalg.inv(mode.precision))[-count:] for mode in modes])
    common = np.average(slopes, axis=0, weights=weights)
    worst, cuts = int((weights * (slopes - common) ** 2).sum(axis=0).argmax()), np.arange(1.0, len(levels))
    name = by_column(design, np.array(design.names, dtype=object))[by_column(design, gamma)][worst]
    assumed = Line("One odds ratio", np.array([0.5, len(levels) - 0.5]), np.full(2, common[worst]), True)
    caption = (
        "Each point is from a logistic regression at one cut. With proportional odds they would lie on the dashed line."
    )
    marked = {place: f"above {shortened(level, 16)}" for place, level in enumerate(levels[:-1])}
    y_title = f"Log odds ratio of {shortened(name, 24)}"
    return Picture("Cut between levels", y_title, cuts, slopes[:, worst], caption, (assumed,), marked)
