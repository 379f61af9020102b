"""A linear model under a normal prior. Given σ² the evidence is Gaussian, and σ² is integrated out numerically."""

import math
from collections.abc import Callable
from functools import partial
from typing import ClassVar

import numpy as np

from varsel_engine.base import Flags, Floats, Ints, cached_property, distinct_models
from varsel_engine.design.least_squares import small_residual_sd
from varsel_engine.design.reduced import Reduced, by_column, column_starts
from varsel_engine.priors import Noise
from varsel_engine.priors.normal_columns import NormalColumns
from varsel_engine.targets.base import Context, Parameters
from varsel_engine.targets.fit_checks import perfect_fit_warning
from varsel_engine.targets.linear import evidence, normal_draws
from varsel_engine.targets.linear.base import MOST_GRAM_COLUMNS, LinearTarget, NodeSums
from varsel_engine.targets.linear.batches import by_wide_terms
from varsel_engine.targets.linear.evidence import Evidence, NodeMatrices, Source
from varsel_engine.targets.linear.normal_checks import check_precision, conflict_warnings
from varsel_engine.targets.linear.nuisance import noise_prior
from varsel_engine.targets.linear.quadrature import LOG_TOLERANCE, node_count, widest_step
from varsel_engine.targets.linear.rotated import RotatedPrior, rotate_prior
from varsel_engine.targets.linear.single_models import log_evidences

_FEW_ROWS = 10
_HUNDREDTHS = np.linspace(0, 1, 100)


class NormalTarget(LinearTarget):
    samples_variance: ClassVar[bool] = True

    def __init__(self, context: Context, data: Reduced, prior: NormalColumns) -> None:
        super().__init__(context, data)
        self.prior, self.has_bounds = prior, bool(prior.bounded.any())
        self.starts = column_starts(self.design) * (1 if prior.correlation is None else 2)
        noise, spread = context.noise, data.scales.variance_unit
        if not noise.nu and data.fits_perfectly:
            share = (small_residual_sd(self.design) or 0.1) ** 2
            noise, self.has_proper_noise = Noise(1, share * spread), True
            few = f"{self.design.n_rows} rows are too few to conclude much. " * (self.design.n_rows < _FEW_ROWS)
            finding = (
                f"{few}Some model fits the response perfectly, so the noise prior ν = 0 gives no posterior. "
                f"Used ν = 1 and λ = {share * spread:.3g}, {100 * share:.2g}% of the response's variance."
            )
            self.warnings += (perfect_fit_warning(self.design, finding),)
        self.noise = noise_prior(noise, spread, len(self.space.rules.by_size))
        self.dof = data.dof + self.noise.nu
        self.most_dof = self.dof + self.noise.more_nu.max()
        self.least_variance = ((data.rest + self.noise.squares) / (self.dof + self.noise.more_nu)).min()
        check_precision(self.design, prior, self.base, self.least_variance)
        self.warnings += conflict_warnings(self.design, prior)
        _, more_nu, squares, constant = self.noise
        rows = int(self.starts[-1])
        self.evidence = Evidence(evidence.NORMAL, float(self.dof), squares, constant, rows, more_nu=more_nu)
        by_column_alone = -0.5 * (prior.mean / prior.slab) ** 2 * (prior.correlation is None)
        self.offsets = np.add.reduceat(by_column_alone, column_starts(self.design)[:-1])

    @cached_property
    def rotated(self) -> RotatedPrior:
        return self._rotate(self.prior)

    def _rotate(self, prior: NormalColumns) -> RotatedPrior:
        x, y, extra = self.data.x, self.data.y, np.zeros(len(self.data.y))
        if math.isfinite(self.base.intercept_variance):
            row, value, variance = self.base.intercept_observation()
            x, y, extra = np.vstack([x, row]), np.append(y, value), np.append(extra, variance)
        return rotate_prior(prior, x, y, extra, self.data.rest, self.data.dof - len(self.data.y))

    def log_shared(self, variances: Floats) -> Floats:
        """The part of the joint density of the data and log σ² that is the same for every model."""
        return self.rotated.log_scale(variances) - self.noise.nu / 2 * np.log(variances)

    def log_joint(self, gamma: Flags, variances: Floats, matrices: Floats | None = None) -> Floats:
        """The density of the data and log σ² under one model, bounds aside."""
        rows = np.append(np.flatnonzero(np.repeat(gamma, np.diff(self.starts))), -1)
        matrices = self.rotated.matrices(variances) if matrices is None else matrices
        own = self.noise.log_own(self.space.size(gamma), variances) - _eliminated(matrices, rows) / 2
        return self.log_shared(variances) + self.offsets @ gamma + own

    def log_density(self, gamma: Flags, beta: Floats | None, variance: float) -> float:
        variances, size = np.array([variance]), self.space.size(gamma)
        own = self.noise.log_own(size, variances)
        if beta is None:
            matrices = self.rotated.matrices(variances, np.append(np.repeat(gamma, np.diff(self.starts)), True))
            fit = _eliminated(matrices, np.arange(matrices.shape[1]))
            return float((self.log_shared(variances) + own - fit / 2)[0])
        residual, (row, value, extra) = self.data.y - self.data.x @ beta, self.base.intercept_observation()
        total = own[0] - (self.dof * math.log(variance) + (residual @ residual + self.data.rest) / variance) / 2
        if math.isfinite(extra):
            total -= (math.log(variance + extra) + (value - row @ beta) ** 2 / (variance + extra)) / 2
        return float(total)

    def nodes(self, margin: float = 0.0, log_joint: Callable[[Flags, Floats], Floats] | None = None) -> Floats:
        """Evenly spaced values of log σ², outside which all models together hold a negligible share of the posterior.

        No model's density exceeds that of a perfect slab, and the whole is at least that of any one model. `margin`
        allows for a model prior that differs from this one by up to so much, in logs.
        """
        step, data, space = widest_step(self.most_dof / 2), self.data, self.space
        squares = data.rest + self.noise.squares.min()
        guesses = np.array([squares / max(self.dof - len(data.y), 1), (squares + data.y @ data.y) / self.dof])
        models = np.array([space.largest, space.smallest])
        log_total = space.implied.log_total
        if log_total is None:
            log_total = space.log_count + space.rules.by_size.max() + np.maximum(space.rules.log_odds, 0).sum()
        log_joint = log_joint or partial(self.log_joint, matrices=self.rotated.matrices(guesses))
        peaks = [log_joint(gamma, guesses).max() for gamma in models]
        level = (peaks + space.log_weights(models)).max() - log_total + LOG_TOLERANCE - margin

        reach = step * (150 / step) ** _HUNDREDTHS
        grid = math.log(self.least_variance) + np.concatenate([-reach[::-1], [0], reach])
        variances = np.exp(grid)
        own = self.noise.log_own(space.sizes[:, None], variances).max(axis=0)
        ceiling = self.log_shared(variances) + own - data.rest / 2 / variances
        inside = np.flatnonzero(ceiling >= min(level, ceiling.max() + LOG_TOLERANCE))
        low, high = grid[max(inside[0] - 1, 0)], grid[min(inside[-1] + 1, len(grid) - 1)]
        return low + step * np.arange(node_count(high - low, step))

    @cached_property
    def default_nodes(self) -> Floats:
        return self.nodes()

    @property
    def node_count(self) -> int:
        return len(self.default_nodes)

    def matrices_at_nodes(self, margin: float = 0.0) -> NodeMatrices:
        nodes = self.nodes(margin) if margin else self.default_nodes
        variances = np.exp(nodes)
        weights = self.log_shared(variances) + math.log(nodes[1] - nodes[0])
        matrix = np.ascontiguousarray(self.rotated.matrices(variances).transpose(1, 2, 0))
        found = self.evidence._replace(node_weights=weights, node_precisions=1 / variances)
        return NodeMatrices(found, matrix, self.starts, self.offsets)

    @property
    def has_moments(self) -> bool:
        return self.dof > 2

    def starting_variance(self, chain: int) -> float:
        """The full model's least-squares estimate, or the empty one's for the chain that starts there."""
        data = self.data
        spare = data.dof - len(data.y)
        return data.total / data.dof if chain == 1 or data.fits_perfectly else data.rest / spare

    def source(self) -> Source:
        rotated = self.rotated
        source = Source(ridge=1.0) if rotated.rows_per_column == 1 else Source(fixed=rotated.prior_matrix[None])
        plain = (rotated.extra == 0) & (self.starts[-1] <= MOST_GRAM_COLUMNS)
        if plain.any():
            pooled = rotated.loadings[plain]
            source = source._replace(pooled=pooled.T @ pooled)
        loadings = np.ascontiguousarray(rotated.loadings[~plain])
        return source._replace(loadings=loadings, extra=rotated.extra[~plain], shift=rotated.shift, rest=rotated.rest)

    def moments(self, sums: NodeSums) -> tuple[Floats, Floats]:
        weights, means, within = [], [], 0.0
        for node in np.flatnonzero(sums.weight > 1e-14):
            weight, variance = sums.weight[node], math.exp(self.default_nodes[node])
            mean = sums.first[:, node] / weight
            covariance = sums.second[:, :, node] / weight - np.outer(mean, mean)
            mean, covariance = self.base.moments(
                *self.rotated.coefficient_moments(mean, covariance, variance), variance
            )
            weights.append(weight)
            means.append(mean)
            within = within + weight * covariance
        between = np.cov(np.array(means).T, aweights=weights, ddof=0)
        return np.average(means, axis=0, weights=weights), within / sum(weights) + between

    @property
    def has_model_means(self) -> bool:
        return self.has_moments

    def model_means(self, variables: Floats, variances: Floats) -> Floats:
        return self.base.means(self.rotated.coefficient_means(variables, variances), variances)

    def parameters(
        self, gamma: Flags, beta: Floats | None, variance: Floats | None, rng: np.random.Generator
    ) -> Parameters:
        if beta is None or variance is None:
            beta, variance = self._draw(gamma, beta, variance, rng)
            # Wherever β is integrated out, σ² has come from a grid.
            variance = self.redraw_variance(gamma, beta, variance, rng)
        return self.base.draw(beta, variance, rng)

    def _draw(
        self, gamma: Flags, beta: Floats | None, variance: Floats | None, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Draws whichever of β and σ² is not given. Wide terms that are in join the noise, as a spike does."""
        prior, widths = self.prior, np.diff(self.starts) * (self.prior.correlation is None)
        betas, variances = np.zeros((len(gamma), len(prior.slab))), np.zeros(len(gamma))
        for draws, held in by_wide_terms(gamma, widths):
            spike = np.where(by_column(self.design, held), prior.slab, prior.spike)
            rotated = self._rotate(prior._replace(spike=spike)) if held.any() else self.rotated
            rest = gamma[draws] & ~held
            variances[draws] = self._draw_nodes(rotated, rest, held, rng) if variance is None else variance[draws]
            if beta is None:
                betas[draws] = normal_draws.coefficients(rotated, by_column(self.design, rest), variances[draws], rng)
        return betas if beta is None else beta, variances

    def _draw_nodes(self, rotated: RotatedPrior, gamma: Flags, held: Flags, rng: np.random.Generator) -> Floats:
        variances, widths = np.exp(self.default_nodes), np.diff(self.starts) * gamma.any(axis=0)
        matrices = rotated.matrices(variances, np.append(np.repeat(widths > 0, np.diff(self.starts)), True))
        shared = rotated.log_scale(variances) - self.noise.nu / 2 * np.log(variances)
        at_nodes = NodeMatrices(
            self.evidence._replace(node_weights=shared, node_precisions=1 / variances),
            np.ascontiguousarray(matrices.transpose(1, 2, 0)),
            np.append(0, np.cumsum(widths)),
            self.offsets,
        )
        models, which = distinct_models(gamma)
        logs = log_evidences(at_nodes, self.overlap, models, self.space.size(models | held))[1][which]
        cumulative = np.cumsum(np.exp(logs - logs.max(axis=1, keepdims=True)), axis=1)
        return variances[(cumulative < rng.random((len(gamma), 1)) * cumulative[:, -1:]).sum(axis=1)]

    def redraw_variance(self, gamma: Flags, beta: Floats, variance: Floats, rng: np.random.Generator) -> Floats:
        """One Gibbs step, so that σ² is not confined to the quadrature nodes."""
        data, sizes = self.data, self.space.size(gamma)
        squares = ((data.y - beta @ data.x.T) ** 2).sum(axis=1) + data.rest + self.noise.squares[sizes]
        dof = self.dof + self.noise.more_nu[sizes]
        row, value, extra = self.base.intercept_observation()
        if math.isfinite(extra):
            share = variance / (variance + extra)
            squares += rng.normal(share * (value - beta @ row), np.sqrt(share * extra)) ** 2
            dof += 1
        return squares / rng.chisquare(dof, len(beta))


def _eliminated(matrices: Floats, rows: Ints) -> Floats:
    """For each matrix, the log determinant of these rows plus the residual that they leave in the last of them."""
    if len(rows) == 1:
        return matrices[:, -1, -1]
    kept = matrices if len(rows) == matrices.shape[1] else matrices[:, rows[:, None], rows]
    block, cross = kept[:, :-1, :-1], kept[:, :-1, -1:]
    return np.linalg.slogdet(block)[1] + kept[:, -1, -1] - (cross * np.linalg.solve(block, cross)).sum(axis=(1, 2))
