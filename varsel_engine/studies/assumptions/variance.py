"""Do the errors have the same variance in every row?"""

import numpy as np
from scipy.special import fdtrc

from varsel_engine.base import Floats, in_words
from varsel_engine.design.variance import FITTED, fit_log_variance, orthonormal, variance_basis
from varsel_engine.studies.assumptions.base import FALSE_ALARM_RATE, Assumption, Diagnosis, Line, Picture
from varsel_engine.studies.assumptions.model_fit import ModelFit
from varsel_engine.studies.assumptions.repair import Repair
from varsel_engine.studies.assumptions.residuals import Residuals, running_means

_LEAST_RATIO = 1.5
"""Between large and small standard deviations. Below this, no standard error is wrong by more than about 15%."""
_MOST_SOURCES, _MOST_LEVELS, _FEWEST_ROWS = 3, 12, 5
_MOST_ROWS, _MOST_CANDIDATES = 10_000, 200


class EqualVariance(Assumption):
    """Glejser's test: the sizes of the residuals are regressed on each term, and on the fitted values."""

    name = "equal variance"

    def check(self, fit: ModelFit) -> Diagnosis | None:
        design, residuals = fit.design, fit.residuals
        if not design.family.takes_weights or residuals is None or residuals.spare < 2 * _FEWEST_ROWS:
            return None
        rows = np.flatnonzero(residuals.leverage < 0.99)
        rows = rows[:: -(-len(rows) // _MOST_ROWS)]
        sizes = np.abs(residuals.studentised[rows])
        # Outliers are another check's concern, so they count here only as large residuals.
        sizes = np.minimum(sizes, 2 * np.quantile(sizes, 0.9))
        sources = _sources(fit, residuals, rows)
        chosen, basis = _forward_selection({name: variance_basis(each) for name, each in sources.items()}, sizes)
        low, high = (
            np.quantile(fit_log_variance(basis, sizes**2, np.ones(len(rows))), [0.02, 0.98]) if chosen else (0, 0)
        )
        if (ratio := float(np.exp((high - low) / 2))) < _LEAST_RATIO:
            finding = "The spread of the residuals hardly changes with any term or with the fitted value."
            return Diagnosis(True, finding, apart_from="the weights" * bool(np.ptp(design.rows.weights)))
        words = in_words("the fitted value" if name == FITTED else name for name in chosen)
        finding = f"The spread of the errors changes with {words}, by a factor of about {float(f'{ratio:.2g}'):,g}."
        settings = {"variance": (*design.variance, *(name for name in chosen if name not in design.variance))}
        repair = Repair("weighted for unequal variance", "unequal variance is allowed for", settings)
        picture = _picture(chosen[0], sources[chosen[0]], residuals.studentised[rows])
        repairs = (repair,) if settings["variance"] != design.variance and not fit.has_heap else ()
        return Diagnosis(False, finding, repairs, picture, lambda: residuals.changed_terms(residuals.robust_evidence()))


def _sources(fit: ModelFit, residuals: Residuals, rows: np.ndarray) -> dict[str, Floats]:
    """The columns of each term with enough rows at each of its values to estimate a variance."""
    design, found = fit.design, {FITTED: residuals.fitted[rows, None].round(12)}
    terms = [(term, design.rows.controls) for term in design.controls]
    terms += [(term, design.rows.x) for term in sorted(design.terms, key=lambda term: term.name in fit.set_aside)]
    for term, matrix in terms[:_MOST_CANDIDATES]:
        if len(term.factors) == 1 and not term.curved and term.width < _MOST_LEVELS:
            columns = matrix[rows, term.columns]
            counts = term.categories[0].rows if term.categorical else np.unique(columns, return_counts=True)[1]
            if (counts.min() if term.categorical else len(rows) - counts.max()) >= _FEWEST_ROWS:
                found[term.name] = columns
    return found


def _forward_selection(bases: dict[str, Floats], sizes: Floats) -> tuple[list[str], Floats]:
    """The sources that explain the sizes significantly, strongest first, and a basis for them with the constant."""
    chosen: list[str] = []
    basis: Floats = np.full((len(sizes), 1), len(sizes) ** -0.5)
    while len(chosen) < _MOST_SOURCES:
        rest, tests = sizes - basis @ (basis.T @ sizes), []
        for name in (name for name in bases if name not in chosen):
            own = orthonormal(bases[name])
            left, singular, _ = np.linalg.svd(own - basis @ (basis.T @ own), full_matrices=False)
            added = left[:, singular > 1e-6]
            explained, spare = float(((rest @ added) ** 2).sum()), len(sizes) - basis.shape[1] - added.shape[1]
            if added.shape[1] and spare > 0:
                ratio = explained / added.shape[1] / max((rest @ rest - explained) / spare, 1e-300)
                tests.append((fdtrc(added.shape[1], spare, ratio), -ratio, name, added))
        best = min(tests, key=lambda test: test[:2], default=None)
        # The sizes of residuals are skewed, which makes the F test too eager in its far tail.
        if best is None or best[0] > FALSE_ALARM_RATE / len(bases) / 2:
            break
        chosen, basis = [*chosen, best[2]], np.hstack([basis, best[3]])
    return chosen, basis


def _picture(name: str, source: Floats, errors: Floats) -> Picture:
    title, x = "Fitted value" if name == FITTED else name, source[:, 0]
    if source.shape[1] > 1:
        title, x = f"Level of {name}", np.unique(source, axis=0, return_inverse=True)[1].ravel().astype(float) + 1
    middles, squares = running_means(x, [errors**2])
    spread = 2 * np.sqrt(squares)
    band = Line("Two local standard deviations", np.r_[middles, np.nan, middles], np.r_[spread, np.nan, -spread])
    caption = "With equal variance, the two lines would be level."
    return Picture(title, "Standardized residual", x, errors, caption, (band,))
