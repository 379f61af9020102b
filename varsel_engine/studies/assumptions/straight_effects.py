"""Is the effect of each numeric term a straight line?"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc

from varsel_engine.base.arrays import Floats
from varsel_engine.base.errors import in_words, shortened
from varsel_engine.design.curves import curved_part
from varsel_engine.design.expressions import spell
from varsel_engine.design.variance import orthonormal
from varsel_engine.studies.assumptions.base import FALSE_ALARM_RATE, Assumption, Diagnosis, Line, Picture
from varsel_engine.studies.assumptions.model_fit import ModelFit
from varsel_engine.studies.assumptions.repair import Repair
from varsel_engine.studies.assumptions.residuals import Residuals, running_means, wald

_MOST_CURVES, _MOST_CANDIDATES, _MOST_CELLS, _FEWEST_VALUES = 4, 200, 5_000_000, 4
_LEAST_SHARE = 0.002
"""Of the residual variance. On a long table, a bend that explains less is significant but does not matter."""
_ROBUST_LEVEL = 0.01
"""A bend must also pass a sandwich test at this level, which one outlier or unequal variance cannot make it do."""
_MOST_ROWS, _ROWS_FOR_KNOTS = 20_000, 2_000
"""A sample of this many rows finds any bend that matters."""


class _Candidate(NamedTuple):
    name: str
    spline: str
    x: Floats
    bend: Floats
    """An orthonormal basis for the whitened columns that the spline would add to the model."""


class StraightEffects(Assumption):
    """A score test for spline(x) in each numeric term, by forward selection."""

    name = "straight effects"

    def check(self, fit: ModelFit) -> Diagnosis | None:
        if fit.residuals is None or fit.residuals.spare < 8:
            return None
        step = 1 if fit.design.dependence else -(-fit.design.n_rows // _MOST_ROWS)
        residuals = fit.residuals if step == 1 else fit.residuals.thinned(step)
        if not (candidates := _candidates(fit, residuals, step)):
            return None
        earlier = fit.repairs[self.name].add_terms if self.name in fit.repairs else ()
        chosen, added = _forward_selection(candidates, residuals, max(_MOST_CURVES - len(earlier), 1))
        if not chosen:
            return Diagnosis(True, "No numeric term fits clearly better as a curve than as a straight line.")
        splines = (*earlier, *(each.spline for each in chosen))
        names = in_words((shortened(text.removeprefix("spline(")[:-1].strip("`"), 24) for text in splines), 4)
        effects = f"the effect{'s' * (len(splines) > 1)} of {names}"
        repair = Repair(f"with {names} curved", f"{effects} may curve", add_terms=splines)
        finding = f"{effects[0].upper()}{effects[1:]} {'are' if splines[1:] else 'is'} curved."
        finding += " A straight line can miss such an effect, and a related term can take the credit for it."

        def affected() -> list[str]:
            evidence = residuals.refitted_evidence(np.ones(len(added)), added)
            return [*(each.name for each in chosen), *residuals.changed_terms(evidence)]

        repairs = (repair,) if len(splines) <= _MOST_CURVES else ()
        return Diagnosis(False, finding, repairs, _picture(chosen[0], residuals), affected)


def _candidates(fit: ModelFit, residuals: Residuals, step: int) -> list[_Candidate]:
    design, found = fit.design, []
    terms = [(*pair, design.rows.controls) for pair in zip(design.controls, design.encode.controls, strict=True)]
    terms += [(*pair, design.rows.x) for pair in zip(design.terms, design.encode.terms, strict=True)]
    curved = {name for term, _, _ in terms if term.curved for name in term.requires}
    terms.sort(key=lambda each: each[0].name in fit.set_aside)
    for term, coded, matrix in terms[: max(min(_MOST_CANDIDATES, _MOST_CELLS * step // design.n_rows), 20)]:
        # The focus stays straight, since a curve has no single effect to report.
        if term.factors != (None,) or term.curved or term.lower_order or term.name in curved or term is design.focus:
            continue
        x = matrix[::step, term.columns.start]
        sample = x[:: -(-len(x) // _ROWS_FOR_KNOTS)]
        if len(np.unique(sample)) >= _FEWEST_VALUES and (curve := curved_part(sample)):
            columns = orthonormal(residuals.whiten(np.column_stack([x - x.mean(), curve.columns(x)])))
            bend = _beyond(columns, residuals.basis)
            found.append(_Candidate(term.name, f"spline({spell(coded.factors[0], quoted=True)})", x, bend))
    return found


def _beyond(columns: Floats, basis: Floats) -> Floats:
    """An orthonormal basis for what orthonormal columns add to another basis."""
    left, singular, _ = np.linalg.svd(columns - basis @ (basis.T @ columns), full_matrices=False)
    return np.asarray(left[:, singular > 1e-5])


def _forward_selection(
    candidates: list[_Candidate], residuals: Residuals, most: int
) -> tuple[list[_Candidate], Floats]:
    """The terms whose bends are clear, strongest first, and a basis for those bends."""
    chosen, added, scores = list[_Candidate](), np.zeros((len(residuals.scores), 0)), residuals.scores
    rows = len(scores)
    while len(chosen) < most:
        passed = []
        for candidate in candidates:
            bend = _beyond(candidate.bend, added) if chosen else candidate.bend
            degrees, spare = bend.shape[1], residuals.spare - added.shape[1] - bend.shape[1]
            if not degrees or spare < 3:
                continue
            explained = float(((scores @ bend) ** 2).sum())
            scale = max((scores @ scores - explained) / spare, 1e-300) if residuals.estimates_scale else 1.0
            chance = fdtrc(degrees, spare if residuals.estimates_scale else 1e6, explained / scale / degrees)
            least = max(degrees * math.log(rows), _LEAST_SHARE * rows)
            if chance < FALSE_ALARM_RATE / len(candidates) and explained / scale > least:
                leverage = np.minimum(residuals.leverage + (bend**2).sum(axis=1), 0.99)
                rest = (scores - bend @ (scores @ bend)) / (1 - leverage)
                if chdtrc(degrees, wald(scores @ bend, residuals.sandwich(bend, rest))) < _ROBUST_LEVEL:
                    passed.append((explained, candidate, bend))
        if not passed:
            break
        _, best, bend = max(passed, key=lambda each: each[0])
        chosen, added, scores = [*chosen, best], np.hstack([added, bend]), scores - bend @ (scores @ bend)
    return chosen, added


def _picture(candidate: _Candidate, residuals: Residuals) -> Picture:
    x, errors = candidate.x, np.clip(residuals.errors, -10, 10)
    straight = Line("Straight effect", np.array([x.min(), x.max()]), np.zeros(2), True)
    trend = Line("Local mean", *running_means(x, [errors]))
    caption = "If the effect were straight, the local mean would stay near zero."
    return Picture(candidate.name, "Standardized residual", x, errors, caption, (straight, trend))
