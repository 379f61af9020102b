"""Is the effect of each numeric term a straight line?"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc

from varsel_engine.base import Floats, capitalised, in_words, shortened
from varsel_engine.design import Design, spell
from varsel_engine.design.curves import curved_part
from varsel_engine.design.variance import orthonormal
from varsel_engine.studies.assumptions.base import FALSE_ALARM_RATE, Assumption, Diagnosis, Line, Picture
from varsel_engine.studies.assumptions.model_fit import ModelFit
from varsel_engine.studies.assumptions.repair import Repair
from varsel_engine.studies.assumptions.residuals import Residuals, running_means, wald

_MOST_CURVES, _MOST_CANDIDATES, _MOST_CELLS, _FEWEST_VALUES = 4, 200, 5_000_000, 4
_FINER_DF = 6
_LEAST_SHARE = 0.002
"""The least share of the residual variance to explain. On a long table a smaller bend is significant but trivial."""
_ROBUST_LEVEL = 0.01
"""A bend must also pass a sandwich test at this level, which one outlier or unequal variance cannot make it do."""
_MOST_ROWS, _ROWS_FOR_KNOTS = 20_000, 2_000
"""A sample of this many rows finds any bend that matters."""


class _Candidate(NamedTuple):
    name: str
    addition: str
    """The formula text of the term that would be added."""
    x: Floats
    bend: Floats
    """An orthonormal basis for the whitened columns that the spline would add to the model."""
    is_refinement: bool
    """Whether the term already has a spline. No search among terms is then involved, so BIC alone decides."""


class StraightEffects(Assumption):
    """A score test for spline(x) in each numeric term, by forward selection.

    What a spline misses can still be credited to a related term. So a term that has one is tested again, for a
    spline with more knots and for a square, which keeps bending beyond the outer knots.
    """

    name = "straight effects"

    def check(self, fit: ModelFit) -> Diagnosis | None:
        if fit.residuals is None or fit.residuals.spare < 8:
            return None
        step = 1 if fit.design.dependence else -(-fit.design.n_rows // _MOST_ROWS)
        residuals = fit.residuals if step == 1 else fit.residuals.thinned(step)
        if not (candidates := _candidates(fit, residuals, step)):
            return None
        earlier = fit.repairs[self.name].add_terms if self.name in fit.repairs else ()
        curved = [
            name for name, text in _numeric_terms(fit.design) if f"spline({text})" in earlier or _finer(text) in earlier
        ]
        chosen, added = _forward_selection(candidates, residuals, max(_MOST_CURVES - len(curved), 1))
        if not chosen:
            if any(term.curved for term in fit.design.terms):
                return Diagnosis(True, "No further curve fits clearly better.", apart_from="the splines")
            return Diagnosis(True, "No numeric term fits clearly better as a curve than as a straight line.")
        additions = [*earlier, *(each.addition for each in chosen)]
        outdone = {f"spline({text})" for _, text in _numeric_terms(fit.design) if _finer(text) in additions}
        curved = list(dict.fromkeys([*curved, *(each.name for each in chosen)]))
        names = in_words((shortened(name, 24) for name in curved), 4)
        effects = f"the effect{'s' * (len(curved) > 1)} of {names}"
        repair = Repair(
            f"with {names} curved",
            f"{effects} may curve",
            add_terms=tuple(each for each in additions if each not in outdone),
        )
        finding = f"{capitalised(effects)} {'are' if curved[1:] else 'is'} curved."
        finding += " A straight line can miss such an effect, and a related term can take the credit for it."

        def affected() -> list[str]:
            evidence = residuals.refitted_evidence(np.ones(len(added)), added)
            return [*(each.name for each in chosen), *residuals.changed_terms(evidence)]

        repairs = (repair,) if len(curved) <= _MOST_CURVES else ()
        return Diagnosis(False, finding, repairs, _picture(chosen[0], residuals), affected)


def _finer(text: str) -> str:
    return f"spline({text}, df = {_FINER_DF})"


def _numeric_terms(design: Design) -> Iterator[tuple[str, str]]:
    """The name and the formula text of each term that may be given a curve.

    The focus stays straight, since a curve has no single effect to report.
    """
    for term, coded in zip(
        (*design.controls, *design.terms), (*design.encode.controls, *design.encode.terms), strict=True
    ):
        if term.factors == (None,) and not (term.curved or term.lower_order or term is design.focus):
            yield term.name, spell(coded.factors[0], quoted=True)


def _candidates(fit: ModelFit, residuals: Residuals, step: int) -> list[_Candidate]:
    design, found = fit.design, []
    values = {term.name: design.rows.x[::step, term.columns.start] for term in design.terms}
    values |= {term.name: design.rows.controls[::step, term.columns.start] for term in design.controls}
    curved = {name for term in (*design.terms, *design.controls) if term.curved for name in term.requires}
    earlier = [text for repair in fit.repairs.values() for text in repair.add_terms]
    terms = sorted(_numeric_terms(design), key=lambda each: each[0] in fit.set_aside)
    for name, text in terms[: max(min(_MOST_CANDIDATES, _MOST_CELLS * step // design.n_rows), 20)]:
        x, bases = values[name], {}
        sample, centred = x[:: -(-len(x) // _ROWS_FOR_KNOTS)], x - x.mean()
        if name not in curved and len(np.unique(sample)) >= _FEWEST_VALUES and (curve := curved_part(sample)):
            bases[f"spline({text})"] = curve.columns(x)
        if f"spline({text})" in earlier and (curve := curved_part(sample, _FINER_DF)):
            bases[_finer(text)] = curve.columns(x)
        if f"spline({text})" in earlier or _finer(text) in earlier:
            bases[f"I(center({text})^2)"] = centred**2
        for addition, basis in bases.items():
            columns = orthonormal(residuals.whiten(np.column_stack([centred, basis])))
            found.append(_Candidate(name, addition, x, _beyond(columns, residuals.basis), name in curved))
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
        for candidate in (each for each in candidates if each.name not in {other.name for other in chosen}):
            bend = _beyond(candidate.bend, added) if chosen else candidate.bend
            degrees, spare = bend.shape[1], residuals.spare - added.shape[1] - bend.shape[1]
            if not degrees or spare < 3:
                continue
            explained = float(((scores @ bend) ** 2).sum())
            scale = max((scores @ scores - explained) / spare, 1e-300) if residuals.estimates_scale else 1.0
            chance = fdtrc(degrees, spare if residuals.estimates_scale else 1e6, explained / scale / degrees)
            if explained / scale < max(degrees * math.log(rows), _LEAST_SHARE * rows):
                continue
            is_significant = chance < FALSE_ALARM_RATE / len(candidates)
            if candidate.is_refinement or (is_significant and _passes_sandwich_test(bend, scores, residuals)):
                passed.append((explained - degrees * math.log(rows) * scale, candidate, bend))
        if not passed:
            break
        _, best, bend = max(passed, key=lambda each: each[0])
        # The other terms are tested beside a very flexible curve, so that none is chosen for what a spline misses.
        bend = _beyond(
            orthonormal(np.hstack([bend, _flexible(best.x, residuals)])), np.hstack([residuals.basis, added])
        )
        chosen, added, scores = [*chosen, best], np.hstack([added, bend]), scores - bend @ (scores @ bend)
    return chosen, added


def _passes_sandwich_test(bend: Floats, scores: Floats, residuals: Residuals) -> bool:
    leverage = np.minimum(residuals.leverage + (bend**2).sum(axis=1), 0.99)
    rest = (scores - bend @ (scores @ bend)) / (1 - leverage)
    return bool(chdtrc(bend.shape[1], wald(scores @ bend, residuals.sandwich(bend, rest))) < _ROBUST_LEVEL)


def _flexible(x: Floats, residuals: Residuals) -> Floats:
    """The whitened columns of both refinements."""
    curve = curved_part(x[:: -(-len(x) // _ROWS_FOR_KNOTS)], _FINER_DF)
    return residuals.whiten(np.column_stack([(x - x.mean()) ** 2, *([curve.columns(x)] if curve else [])]))


def _picture(candidate: _Candidate, residuals: Residuals) -> Picture:
    x, errors = candidate.x, np.clip(residuals.errors, -10, 10)
    straight = Line("Straight effect", np.array([x.min(), x.max()]), np.zeros(2), True)
    trend = Line("Local mean", *running_means(x, [errors]))
    caption = "If the effect were straight, the local mean would stay near zero."
    return Picture(candidate.name, "Standardized residual", x, errors, caption, (straight, trend))
