"""A normal prior and its data, rearranged so that a term's entry only adds rows to a matrix.

The spike and a proper intercept belong to every model, so they are absorbed into the noise. After a rotation the
observations are independent again, with variances σ² + extra. What the slab adds is scaled to unit variance, u.

Correlated coefficients take two rows each: a multiplier, which ties u to the prior's correlated draw, and then u.
The matrix is then indefinite, but the same elimination gives the right determinant and residual.
"""

from dataclasses import dataclass

import numpy as np

from varsel_engine.base import Flags, Floats, cached_property
from varsel_engine.priors.normal_columns import NormalColumns


@dataclass(frozen=True, eq=False)
class RotatedPrior:
    prior: NormalColumns
    x: Floats
    y: Floats
    extra: Floats
    intercept: Floats
    """What one standard deviation of a proper intercept adds to each observation."""
    rest: float
    spare_dof: int
    """The degrees of freedom of `rest`, the sum of squares that no coefficient can reduce."""

    @property
    def rows_per_column(self) -> int:
        return 1 if self.prior.correlation is None else 2

    @cached_property
    def added(self) -> Floats:
        """By column, the size of what u adds to the spike."""
        spike, slab = self.prior.spike, self.prior.slab
        return slab * np.sqrt(1 - (spike / slab) ** 2) if self.prior.correlation is None else slab - spike

    @cached_property
    def readout(self) -> Floats:
        """The matrix that converts the rows' variables to coefficients."""
        if self.prior.correlation is None:
            return np.diag(self.added)
        pairs = [self.prior.spike[:, None] * self.prior.correlation, np.diag(self.added)]
        return np.stack(pairs, axis=-1).reshape(len(self.added), -1)

    @cached_property
    def loadings(self) -> Floats:
        """Observations by rows, with the response last."""
        return np.column_stack([self.x * self.added if self.rows_per_column == 1 else self.x @ self.readout, self.y])

    @cached_property
    def shift(self) -> Floats:
        shift = np.zeros(self.loadings.shape[1])
        shift[: -1 : self.rows_per_column] = self.prior.mean / self.prior.slab
        return shift

    @cached_property
    def prior_matrix(self) -> Floats:
        matrix = np.zeros((len(self.shift), len(self.shift)))
        identity = np.eye(len(self.added))
        if self.prior.correlation is None:
            matrix[:-1, :-1] = identity
        else:
            matrix[:-1:2, :-1:2] = -self.prior.correlation
            matrix[:-1:2, 1:-1:2] = matrix[1:-1:2, :-1:2] = identity
        return matrix

    def matrices(self, variances: Floats, rows: Flags | slice = slice(None)) -> Floats:
        """The evidence matrix at each σ², stacked along the first axis. `rows` must include the last."""
        loadings, shift = self.loadings[:, rows], self.shift[rows]
        matrices = loadings.T @ (loadings * (1 / (variances[:, None] + self.extra))[:, :, None])
        matrices += self.prior_matrix[rows][:, rows]
        matrices[:, -1] += shift
        matrices[:, :, -1] += shift
        matrices[:, -1, -1] += self.rest / variances
        return matrices

    def log_scale(self, variances: Floats) -> Floats:
        """The likelihood's normalising constant, for each σ²."""
        return -0.5 * (np.log(variances[:, None] + self.extra).sum(axis=1) + self.spare_dof * np.log(variances))

    def coefficient_means(self, variables: Floats, variances: Floats) -> Floats:
        """The means of `coefficient_moments` for many models, each at its own σ²."""
        spike = self.prior.spike
        correlation = np.eye(len(spike)) if self.prior.correlation is None else self.prior.correlation
        residuals = (self.y - variables @ self.loadings[:, :-1].T) / (variances + self.extra)
        return variables @ self.readout.T + residuals @ (self.x @ (np.outer(spike, spike) * correlation))

    def coefficient_moments(self, mean: Floats, covariance: Floats, variance: float) -> tuple[Floats, Floats]:
        """Converts the moments of the rows' variables, given σ², to those of β, by putting the spike back."""
        spike = self.prior.spike
        correlation = np.eye(len(spike)) if self.prior.correlation is None else self.prior.correlation
        spike_covariance = np.outer(spike, spike) * correlation
        with_data = spike_covariance @ self.x.T
        gain = with_data / (variance + self.extra)
        linear = self.readout - gain @ self.loadings[:, :-1]
        return gain @ self.y + linear @ mean, linear @ covariance @ linear.T + spike_covariance - gain @ with_data.T


def rotate_prior(
    prior: NormalColumns, x: Floats, y: Floats, extra: Floats, rest: float, spare_dof: int
) -> RotatedPrior:
    """`extra` is 0, but for the intercept's observation."""
    intercept = np.sqrt(extra)
    if not prior.spike.any():
        return RotatedPrior(prior, x, y, extra, intercept, rest, spare_dof)
    spread = x * prior.spike
    if prior.correlation is not None:
        spread = spread @ np.linalg.cholesky(prior.correlation)
    axes, sizes, _ = np.linalg.svd(np.column_stack([spread, intercept]), full_matrices=False)
    return RotatedPrior(prior, axes.T @ x, axes.T @ y, sizes**2, axes.T @ intercept, rest, spare_dof)
