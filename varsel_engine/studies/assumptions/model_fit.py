"""The maximum-likelihood fit of one version of a model, with a score that compares it with any other version.

The score is BIC's approximation to the log evidence, for the response as the user wrote it and for all of the user's
rows. It therefore includes the Jacobian of a log, and a cost for each row that is left out as a gross error.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from varsel_engine.analysis import Analysis
from varsel_engine.base import Flags, Floats, Ints, cached_property
from varsel_engine.design import Correlations, Design, Whitener, scales, whiten
from varsel_engine.design.dependence.reml import fit_reml, independent_columns
from varsel_engine.design.reduced import PERFECT_FIT, reduced
from varsel_engine.likelihoods.fit import TermFit, fit_all, fit_terms
from varsel_engine.likelihoods.registry import likelihood_of, sample_size
from varsel_engine.studies.assumptions.repair import Repair, RowLabel
from varsel_engine.studies.assumptions.residuals import Residuals

_HEAP_SHARE, _MOST_COARSE_VALUES = 0.2, 10
_LEAST_SPREAD = 0.5
"""In steps of the recorded response. A narrower density would credit a rounded value with a probability above 1."""


class Maximum(NamedTuple):
    log_likelihood: float
    """With all constants, for the design's own response and rows."""
    parameters: int
    residuals: Residuals | None
    """None after a perfect fit, and where a row has more than one linear predictor."""
    spread: Floats | None = None
    """Where the response has units, each row's standard deviation given the other rows."""


@dataclass(frozen=True, eq=False)
class ModelFit:
    table: pd.DataFrame
    analysis: Analysis
    design: Design
    original: Design
    """The design of the model as it was asked for."""
    set_aside: Collection[str]
    """Terms that the fit leaves out, because the model with every term would be too large to check."""
    repairs: Mapping[str, Repair]
    """The repairs that made this version, by the names of their assumptions."""

    @cached_property
    def gamma(self) -> Flags:
        return np.array([name not in self.set_aside for name in self.design.names])

    @cached_property
    def term_fit(self) -> TermFit:
        return (fit_all(self.design) if self.gamma.all() else None) or fit_terms(self.design, self.gamma)

    @cached_property
    def maximum(self) -> Maximum:
        return self.least_squares(self.design.y) if self.design.family.has_closed_form else self._by_scoring()

    @property
    def residuals(self) -> Residuals | None:
        return self.maximum.residuals

    @cached_property
    def score(self) -> float:
        design, original, found = self.design, self.original, self.maximum
        is_logged = any(repair.log_shift is not None for repair in self.repairs.values())
        total = self.on_original_scale(found, -design.y if is_logged else np.zeros(design.n_rows))
        omitted = len({row for repair in self.repairs.values() for row in repair.rows})
        # Rows that a repair loses for another reason, such as a blank cluster, are taken to fit as well as the rest.
        total *= (original.n_rows - omitted) / design.n_rows
        # A gross error may be in any row, and may lie anywhere in the response's range.
        total -= math.log(math.comb(original.n_rows, omitted)) + omitted * math.log(np.ptp(original.y) or 1)
        return total - (found.parameters + design.variance_parameters) / 2 * math.log(sample_size(original))

    def on_original_scale(self, found: Maximum, log_jacobian: Floats) -> float:
        """The log likelihood as a density of the original response, which is comparable with a count's probability."""
        total = found.log_likelihood + float(log_jacobian.sum())
        if found.spread is None:
            return total
        room = np.log(found.spread / (_LEAST_SPREAD * self._resolution)) - log_jacobian
        return total + float(np.minimum(room, 0).sum())

    @cached_property
    def _resolution(self) -> float:
        return float(np.diff(np.unique(self.original.y)).min())

    @cached_property
    def has_heap(self) -> bool:
        """Whether many rows share one value of an otherwise fine response, as zeros do in amounts spent.

        Estimated weights and heavy tails would then gain without limit by closing in on that value.
        """
        counts = np.unique(self.design.y, return_counts=True)[1]
        return len(counts) > _MOST_COARSE_VALUES and counts.max() > _HEAP_SHARE * self.design.n_rows

    def row_labels(self, rows: Collection[int]) -> list[RowLabel]:
        """The labels that these rows of the design have in the table."""
        labels = self.design.rows.index[list(rows)].tolist()
        return [label if isinstance(label, int) and not isinstance(label, bool) else str(label) for label in labels]

    @cached_property
    def columns(self) -> tuple[Floats, dict[str, Ints]]:
        """The model's linearly independent columns, standardized, and the positions of each term's among them."""
        design, units = self.design, scales(self.design)
        base, asked_for = design.rows.controls.shape[1], set(self.original.names)
        owners = np.full(1 + base + design.rows.x.shape[1], "", dtype=object)
        for term, is_in in zip(design.terms, self.gamma, strict=True):
            parents = term.requires or term.lower_order
            is_curve = len(parents) == 1 and (term.curved or term.name not in asked_for)
            straight = parents[0] if is_curve else term.name
            owners[1 + base :][term.columns] = straight if is_in else None
        used = np.flatnonzero([owner is not None for owner in owners[1:]])
        matrix = np.ones((design.n_rows, 1 + len(used)), order="F")
        for place, column in enumerate(used):
            values = design.rows.controls[:, column] if column < base else design.rows.x[:, column - base]
            matrix[:, 1 + place] = (values - units.centre[column]) / units.scale[column]
        # Reducing dependent rows would first estimate their correlations, which costs far more than finding the rank.
        has_full_rank = not (design.dependence or design.selects_intercept) and reduced(design).full_rank
        kept = np.arange(matrix.shape[1]) if has_full_rank else independent_columns(matrix)
        owners = owners[np.append(0, 1 + used)[kept]]
        return matrix[:, kept], {name: np.flatnonzero(owners == name) for name in dict.fromkeys(owners) if name}

    def least_squares(self, y: Floats) -> Maximum:
        """The linear model for any response, with this design's columns, weights and dependence."""
        design, (x, places) = self.design, self.columns
        weights, rows, unit = design.rows.weights, design.n_rows, float(y.std()) or 1.0
        matrix, parameters = np.column_stack([x, (y - y.mean()) / unit]), x.shape[1] + 1
        transform, log_determinant = partial(np.multiply, np.sqrt(weights)[:, None]), -np.log(weights).sum()
        if dependence := design.dependence:
            found = fit_reml(Whitener(dependence, transform(matrix)), tolerance=0.05).correlations
            transform = partial(_whitened, design, found)
            log_determinant += whiten(dependence, x[:, :1], *found).log_determinant
            parameters += (dependence.cluster is not None) + (dependence.times is not None)
        whitened = transform(matrix)
        basis, triangle = np.linalg.qr(whitened[:, :-1])
        projection = basis.T @ whitened[:, -1]
        errors = whitened[:, -1] - basis @ projection
        least = PERFECT_FIT * float(whitened[:, -1] @ whitened[:, -1])
        squares = max(float(errors @ errors), least, np.finfo(float).tiny)
        log_likelihood = -rows / 2 * (math.log(2 * math.pi * squares / rows * unit**2) + 1) - log_determinant / 2
        sd = math.sqrt(squares / max(rows - x.shape[1], 1))
        spread = unit * sd * np.exp((log_determinant + np.log(weights).sum()) / (2 * rows)) / np.sqrt(weights)
        if squares <= least or rows - x.shape[1] < 3:
            return Maximum(log_likelihood, parameters, None, spread)
        coefficients = np.linalg.solve(triangle, projection)
        fitted, errors = y.mean() + unit * (x @ coefficients), errors / sd
        residuals = Residuals(fitted, errors, errors, transform, basis, triangle, coefficients / sd, places, True)
        return Maximum(log_likelihood, parameters, residuals, spread)

    def _by_scoring(self) -> Maximum:
        design, fit, data = self.design, self.term_fit, likelihood_of(self.design)
        columns = design.rows.controls.shape[1] + design.rows.x.shape[1]
        if data.layout.size > data.layout.first_slope + columns:
            return Maximum(fit.log_likelihood, fit.rank, None)
        order = np.argsort(design.rows.positions[data.places])
        rows = order[np.searchsorted(design.rows.positions[data.places][order], design.rows.positions)]
        outcome, eta, ancillary = data.at(fit.theta)
        slope, weight = (np.asarray(each / outcome.repeats)[rows] for each in data.row_derivatives(fit.theta))
        eta, fitted, errors, spread = eta[rows], eta[rows], None, None
        if design.family.has_units:
            # The curvature of a heavy-tailed likelihood is negative in outlying rows, so its expectation is used.
            relative, units = design.rows.weights / design.rows.weights.mean(), scales(design)
            weight = relative * np.mean(slope**2 / relative)
            fitted = units.centre[-1] + units.scale[-1] * eta
            spread = units.scale[-1] * np.exp(ancillary[0]) / np.sqrt(relative)
            errors = (design.y - fitted) / spread
        root = np.sqrt(np.maximum(weight, 1e-8 * weight.mean() + 1e-100))[:, None]
        (x, places), scores = self.columns, slope / root[:, 0]
        basis, triangle = np.linalg.qr(x * root)
        coefficients = np.linalg.solve(triangle, basis.T @ (root[:, 0] * (eta - design.rows.offset)))
        clusters = design.dependence.codes if design.dependence else None
        errors, transform = scores if errors is None else errors, partial(np.multiply, root)
        residuals = Residuals(fitted, scores, errors, transform, basis, triangle, coefficients, places, False, clusters)
        return Maximum(fit.log_likelihood, fit.rank, residuals if residuals.spare >= 3 else None, spread)


def _whitened(design: Design, correlations: Correlations, matrix: Floats) -> Floats:
    assert design.dependence is not None
    return whiten(design.dependence, matrix * np.sqrt(design.rows.weights)[:, None], *correlations).matrix
