"""What the fitted rows say about the error of another row in their cluster, or near them in time.

In the linear model the answer is exact for each draw of the parameters. In the other families, each cluster's
likelihood is replaced by a normal one that matches it at the posterior mean of the parameters.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.design import Design, Rows
from varsel_engine.design.dependence.times import in_steps
from varsel_engine.families import Family
from varsel_engine.families.random_intercept import RandomIntercept
from varsel_engine.targets.base import Parameters

_NEWTON_STEPS = 30


class SharedErrors(NamedTuple):
    """Each is rows by draws, on the scale of the linear predictor."""

    mean: Floats
    """The expected error, from the intercept of a known cluster and from the neighbours in time."""
    known_sd: Floats
    """The uncertainty that remains about a known cluster's intercept, and 0 for a new cluster."""
    new_sd: Floats
    """The spread of a new cluster's intercept, and 0 for a known cluster."""
    noise_sd: Floats
    """In the linear model, the spread of the rest of the error."""

    @property
    def intercept_sd(self) -> Floats:
        return self.known_sd + self.new_sd


class ErrorPredictor:
    """Sums the fitted rows by cluster once, so that a prediction's cost does not grow with their number."""

    def __init__(self, design: Design, drawn: Parameters) -> None:
        assert design.dependence is not None
        self._design = design
        self._dependence = design.dependence
        controls = drawn.base[:, drawn.base.shape[1] - design.rows.controls.shape[1] :]
        # A row of [1, controls, x, response] times this matrix is that row's residual under each draw.
        self._to_residual = np.vstack([-drawn.base[:, 0], -controls.T, -drawn.beta.T, np.ones(len(controls))])
        if isinstance(family := design.family, RandomIntercept):
            self._log_phi = np.full(len(controls), -np.inf)
            self._within = np.ones(len(controls))
            self._ratio = np.exp(2 * drawn.base[:, len(family.ancillary)])
            self._response, weights = self._normal_stand_ins(family.conditional, drawn)
            self._scale = self._loadings = np.sqrt(weights)
        else:
            assert drawn.correlations is not None
            rho, phi = drawn.correlations.T
            self._log_phi = np.log(np.maximum(phi, 1e-300))
            self._within = (1 - rho) * drawn.variance
            self._ratio = rho / (1 - rho)
            self._response = design.y
            self._scale = np.sqrt(design.rows.weights)
            self._loadings = self._dependence.loadings
        if self._dependence.cluster is not None:
            self._sum_by_cluster_and_gap()

    def predict(self, rows: Rows, chosen: Ints) -> SharedErrors:
        clusters = np.full(len(chosen), -1) if rows.clusters is None else rows.clusters[chosen]
        is_known = (clusters >= 0)[:, None]
        intercept, variance = self._intercepts(clusters)
        loading = np.sqrt(rows.weights[chosen, None] / self._dependence.typical_weight)
        carried, noise = np.zeros(1), np.ones((len(chosen), 1))
        if rows.times is not None and np.isfinite(rows.times[chosen]).any():
            carried, carried_loading, noise = self._from_neighbours(clusters, rows.times[chosen])
            loading = loading - carried_loading
        mean, sd = carried + loading * intercept, np.abs(loading) * np.sqrt(variance)
        scale = rows.weights[chosen, None] ** -0.5
        return SharedErrors(
            scale * mean, scale * sd * is_known, scale * sd * ~is_known, scale * np.sqrt(noise * self._within)
        )

    def _columns(self, fitted: Ints) -> Floats:
        rows = self._design.rows
        columns = [np.ones(len(fitted)), rows.controls[fitted], rows.x[fitted], self._response[fitted]]
        return np.column_stack(columns) * self._scale[fitted, None]

    def _sum_by_cluster_and_gap(self) -> None:
        """Sums the parts of s′A⁻¹z by cluster and by the length g of each gap, for the loadings s and each column z.

        With h = −g log φ, a gap adds ½ tanh(h/2) sᵢzᵢ for the row on each of its sides, and Δs Δz / (2 sinh h).
        """
        dependence = self._dependence
        gaps, gap_codes = np.unique(np.append(dependence.gaps, np.inf), return_inverse=True)
        offsets = dependence.codes[dependence.order] * len(gaps)
        cells, cell_codes = np.unique([offsets + gap_codes[:-1], offsets + gap_codes[1:]], return_inverse=True)
        before, after = cell_codes.reshape(2, -1)
        columns = np.column_stack([self._columns(dependence.order), self._loadings[dependence.order]])
        steps = np.diff(columns, axis=0, prepend=0)

        def by_cell(codes: Ints, values: Floats) -> Floats:
            return np.column_stack([np.bincount(codes, column * values[:, -1] / 2, len(cells)) for column in values.T])

        self._sums = by_cell(before, columns) + by_cell(after, columns), by_cell(before, steps)
        self._cell_clusters = cells // len(gaps)
        self._cell_gaps = gaps[cells % len(gaps)]

    def _intercepts(self, clusters: Ints) -> tuple[Floats, Floats]:
        """The mean and the variance of each row's random intercept, given the fitted rows of its cluster."""
        wanted, places = np.unique(clusters, return_inverse=True)
        totals, sizes = np.zeros((2, len(wanted), len(self._ratio)))
        if self._dependence.cluster is not None and wanted[-1] >= 0:
            cells = np.flatnonzero(np.isin(self._cell_clusters, wanted))
            decay = -np.outer(self._cell_gaps[cells], self._log_phi)
            shares = np.tanh(decay / 2), 2 * np.exp(-decay) / -np.expm1(-2 * decay)
            first = np.searchsorted(self._cell_clusters[cells], wanted[wanted >= 0])
            for share, sums in zip(shares, self._sums, strict=True):
                totals[wanted >= 0] += np.add.reduceat(share * (sums[cells, :-1] @ self._to_residual), first)
                sizes[wanted >= 0] += np.add.reduceat(share * sums[cells, -1:], first)
        shrunk = self._ratio / (1 + self._ratio * sizes)
        return (shrunk * totals)[places], (shrunk * self._within)[places]

    def _from_neighbours(self, clusters: Ints, times: Floats) -> tuple[Floats, Floats, Floats]:
        """Under AR(1), only the nearest fitted row on each side matters.

        Returns the error carried over from those rows, the multiple of the cluster's intercept that it holds, and the
        share of the variance within clusters that remains.
        """
        dependence, order = self._dependence, self._dependence.order
        assert dependence.times is not None
        # Complex numbers sort by their real part and then by their imaginary part.
        keys = dependence.codes[order] + 1j * dependence.times[order]
        place = np.searchsorted(keys, clusters + 1j * np.nan_to_num(times))
        before, after = order[np.maximum(place - 1, 0)], order[np.minimum(place, len(order) - 1)]
        # At the time of a fitted row, its own error would be handed back, so the neighbours are not used.
        is_usable: Flags = np.isfinite(times) & ~(
            (dependence.codes[after] == clusters) & (dependence.times[after] == times)
        )

        def correlation(neighbour: Ints, gap: Floats) -> Floats:
            exists = is_usable & (dependence.codes[neighbour] == clusters) & (gap > 0)
            return np.exp(np.outer(np.where(exists, in_steps(np.nan_to_num(gap), 1.0), np.inf), self._log_phi))

        a = correlation(before, times - dependence.times[before])
        b = correlation(after, dependence.times[after] - times)
        both = 1 - (a * b) ** 2
        from_before, from_after = a * (1 - b**2) / both, b * (1 - a**2) / both
        carried = from_before * (self._columns(before) @ self._to_residual)
        carried += from_after * (self._columns(after) @ self._to_residual)
        loading = from_before * self._loadings[before, None] + from_after * self._loadings[after, None]
        return carried, loading, (1 - a**2) * (1 - b**2) / both

    def _normal_stand_ins(self, family: Family, drawn: Parameters) -> tuple[Floats, Floats]:
        """A working response and a weight for each row, which give each intercept its exact mean and variance."""
        design, codes = self._design, self._dependence.codes
        slopes, variance = -self._to_residual[:-1].mean(axis=1), max(float(self._ratio.mean()), 1e-8)
        fixed = slopes[0] + np.hstack([design.rows.controls, design.rows.x]) @ slopes[1:]
        eta, ancillary = fixed + design.rows.offset, drawn.base[:, 1 : 1 + len(family.ancillary)].mean(axis=0)
        mode = np.zeros(self._dependence.n_clusters)
        for _ in range(_NEWTON_STEPS):
            slope, curvature = family.derivatives(design.outcome, eta + mode[codes], ancillary)
            information = np.bincount(codes, np.maximum(curvature, 1e-12))
            step = (np.bincount(codes, slope) - mode / variance) / (information + 1 / variance)
            mode += np.clip(step, -1, 1)
            if np.abs(step).max() < 1e-4:
                break
        nodes, weights = np.polynomial.hermite_e.hermegauss(15)
        points = mode + np.outer(nodes, (information + 1 / variance) ** -0.5)
        fits = [
            np.bincount(codes, family.log_likelihood(design.outcome, eta + each[codes], ancillary)) for each in points
        ]
        logs = np.array(fits) - points**2 / (2 * variance) + (np.log(weights) + nodes**2 / 2)[:, None]
        chances = np.exp(logs - logsumexp(logs, axis=0))
        mean = (chances * points).sum(axis=0)
        matched = np.maximum(1 / (chances * (points - mean) ** 2).sum(axis=0) - 1 / variance, 1e-8)
        response = fixed + (mean * (1 + 1 / (variance * matched)))[codes]
        return response, np.maximum(curvature, 1e-12) * (matched / information)[codes]
