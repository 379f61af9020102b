"""Are a few responses far from what the rest of the rows predict?"""

import numpy as np
from scipy.special import ndtri, stdtrit

from varsel_engine.base import Floats
from varsel_engine.families.links import LOG
from varsel_engine.likelihoods.registry import likelihood_of
from varsel_engine.studies.assumptions.base import FALSE_ALARM_RATE, Assumption, Diagnosis, Picture
from varsel_engine.studies.assumptions.model_fit import ModelFit
from varsel_engine.studies.assumptions.repair import rows_in_words, without_rows
from varsel_engine.studies.assumptions.residuals import Residuals

_MOST_ROWS, _ROWS_PER_OUTLIER = 5, 15
_CANDIDATES = 3
"""In a series, one wrong value also gives the next row a large whitened residual, so the largest few are compared."""


class NoOutliers(Assumption):
    name = "no outlying rows"

    def check(self, fit: ModelFit) -> Diagnosis | None:
        design, family, residuals = fit.design, fit.design.family, fit.residuals
        if residuals is None or design.reserved.frequencies:
            return None
        earlier = fit.repairs[self.name].rows if self.name in fit.repairs else ()
        most = min(max(design.n_rows // _ROWS_PER_OUTLIER, 1), _MOST_ROWS, residuals.spare - 2)
        if family.has_closed_form:
            sizes, rows = residuals.studentised, _by_deletion(residuals, most)
        elif family.link is LOG and likelihood_of(design).is_row_sum:
            sizes = _deviance_residuals(fit) / np.sqrt(1 - residuals.leverage)
            beyond = np.count_nonzero(np.abs(sizes) > -ndtri(FALSE_ALARM_RATE / design.n_rows / 2))
            # A gross error drags the fit away from other rows too, so only the worst are taken in one step.
            worst = np.argsort(-np.abs(sizes), kind="stable")[: min(beyond, most)]
            rows = worst[np.abs(sizes[worst]) > np.abs(sizes).max() / 2].tolist()
        else:
            return None
        if not rows:
            return Diagnosis(True, "No response is further from its fitted value than chance would explain.")
        labels = fit.row_labels(rows)
        repair = without_rows([*earlier, *labels])
        finding = (
            f"The value of {design.response} in {rows_in_words(repair.rows)} is far from what the other rows predict. "
            "Look there for a slip in typing or in units."
        )
        marked = {row: f"row {label}" for row, label in zip(rows, labels, strict=True)}
        caption = "Nearly every point should lie within 3 or 4 of zero."
        picture = Picture("Fitted value", "Standardized residual", residuals.fitted, sizes, caption, marked=marked)
        kept = np.isin(np.arange(design.n_rows), rows, invert=True).astype(float)
        repairs = (repair,) if len(repair.rows) <= _MOST_ROWS else ()
        return Diagnosis(
            False, finding, repairs, picture, lambda: residuals.changed_terms(residuals.refitted_evidence(kept))
        )


def _by_deletion(residuals: Residuals, most: int) -> list[int]:
    """Rosner's generalised test: rows are deleted one at a time, so that one outlier cannot hide another.

    Deleting a row is the same as adding a column that is 1 in that row alone.
    """
    errors, free, rows, count = residuals.errors.copy(), 1 - residuals.leverage, list[int](), 0
    added = np.zeros((len(errors), 0))
    for step in range(most):
        sizes = np.abs(errors) / np.sqrt(np.maximum(free, 1e-6))
        sizes[rows] = -1
        candidates = np.argpartition(-sizes, _CANDIDATES)[:_CANDIDATES]
        columns = residuals.unexplained(residuals.whiten(np.equal.outer(np.arange(len(errors)), candidates) * 1.0))
        columns -= added @ (added.T @ columns)
        lengths = np.linalg.norm(columns, axis=0)
        columns *= (lengths > 1e-6 * lengths.max()) / np.maximum(lengths, 1e-100)
        best = int(np.abs(errors @ columns).argmax())
        shift, spare = float(errors @ columns[:, best]), residuals.spare - step - 1
        errors -= shift * columns[:, best]
        free -= columns[:, best] ** 2
        added, rows = np.column_stack([added, columns[:, best]]), [*rows, int(candidates[best])]
        # Later steps have a stricter limit, so that all of them together keep the rate of false alarms.
        limit = -stdtrit(spare, FALSE_ALARM_RATE / 2 ** (step + 2) / len(errors))
        if shift**2 > max(limit**2 * float(errors @ errors) / spare, 1e-9):
            count = step + 1
    return rows[:count]


def _deviance_residuals(fit: ModelFit) -> Floats:
    """The signed root of twice what each row's log likelihood would gain from a linear predictor of its own."""
    data, family = likelihood_of(fit.design), fit.design.family
    outcome, eta, ancillary = data.at(fit.term_fit.theta)
    own = np.log(np.maximum(outcome.y, 1e-9))
    gain = family.log_likelihood(outcome, own, ancillary) - family.log_likelihood(outcome, eta, ancillary)
    sizes = np.zeros(fit.design.n_rows)
    sizes[data.places] = np.sign(own - eta) * np.sqrt(2 * np.maximum(gain, 0))
    return sizes
