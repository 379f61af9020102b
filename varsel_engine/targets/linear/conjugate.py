"""Targets under which β and σ² integrate out in closed form, leaving a function of a model's least-squares fit."""

import math

import numpy as np

from varsel_engine.base import Caution, Flags, Floats, Ints, Remedy
from varsel_engine.design.reduced import PERFECT_FIT, Reduced, by_column, column_starts
from varsel_engine.likelihoods import full_fit
from varsel_engine.priors import Prior
from varsel_engine.priors.g_priors import BEST_FIT
from varsel_engine.targets import g_integral
from varsel_engine.targets.base import Context, Parameters
from varsel_engine.targets.fit_checks import (
    perfect_fit_warning,
    require_flat_intercept,
    require_forced_allowed,
    ruled_out_warnings,
)
from varsel_engine.targets.linear import evidence
from varsel_engine.targets.linear.base import MOST_GRAM_COLUMNS, LinearTarget, NodeSums
from varsel_engine.targets.linear.batches import by_wide_terms, by_width, least_squares, least_squares_at_rank, solve
from varsel_engine.targets.linear.evidence import Evidence, NodeMatrices, Source
from varsel_engine.targets.linear.nuisance import noise_prior, require_accepted
from varsel_engine.targets.overlap import overlap_of


class ConjugateTarget(LinearTarget):
    def __init__(
        self, prior: Prior, context: Context, data: Reduced, kind: int, density: int = 0, parameter: float = 0.0
    ) -> None:
        super().__init__(context, data)
        self.starts, self.offsets = column_starts(self.design), np.zeros(len(self.design.terms))
        self.shrinks = self.has_evidence = prior.shrinks
        require_flat_intercept(prior, context)
        require_accepted(prior, context.noise)
        self.evidence = self._evidence(context, kind, density, parameter)
        self.overlap, self.most_columns = overlap_of(self.design), self.evidence.most_rows
        self.has_variances = self.evidence.dof - (0 if self.shrinks else self.most_columns) > 2
        require_forced_allowed(self.design, self.space.forced, self.evidence.most_rows)
        self.warnings = tuple(self._warnings())

    def _evidence(self, context: Context, kind: int, density: int, parameter: float) -> Evidence:
        data, columns = self.data, int(self.starts[-1])
        noise = noise_prior(context.noise, data.scales.variance_unit, len(self.space.rules.by_size))
        dof, most = float(data.dof + noise.nu), min(columns, data.dof if self.shrinks else data.dof - 1)
        by_size = noise.constant + math.lgamma(dof / 2) - dof / 2 * np.log((data.total + noise.squares) / 2)
        parameter = float(self.design.n_rows if kind == evidence.BIC else parameter)
        found = Evidence(
            kind, dof, noise.squares, by_size, most, data.least_pivot, data.total, PERFECT_FIT * data.total, parameter
        )
        if kind != evidence.MIXED_G:
            return found
        least_ratio = max(PERFECT_FIT, data.rest / data.total / 2)
        return found._replace(mixing=g_integral.mixing(density, parameter, self.design.n_rows, dof, most, least_ratio))

    def _warnings(self) -> list[Caution]:
        most = self.evidence.most_rows
        warnings = ruled_out_warnings(self.design, most)
        if most < self.starts[-1] and self.space.implied.inclusion @ np.diff(self.starts) > most:
            finding = (
                "The model prior expects more terms than the rows can fit, which pushes the answer towards the "
                "largest models possible."
            )
            size = min(5, max(most // 3, 1), len(self.space.rules.movable) / 2)
            remedy = Remedy(f"Expect {size:g} terms", {"model_prior": {"kind": "bernoulli", "expected_size": size}})
            warnings.append(Caution("model_prior_too_large", finding, "Set a small expected model size.", [remedy]))
        if self.data.fits_perfectly and self.data.dof > self.starts[-1]:
            finding = "The predictors fit the response perfectly, so rounding decides among the models that do."
            warnings.append(perfect_fit_warning(self.design, finding))
        return warnings

    def _log_constant(self) -> float:
        if self.evidence.kind != evidence.BIC:
            return super()._log_constant()
        # BIC weighs a model against the empty one, by maximised likelihoods.
        return -(self.data.log_determinant + self.design.n_rows * math.log(self.data.total)) / 2

    def matrices_at_nodes(self, margin: float = 0.0) -> NodeMatrices:
        return NodeMatrices(self.evidence, self.data.gram[:, :, None], self.starts, self.offsets)

    @property
    def has_moments(self) -> bool:
        """The walk cannot sum moments over overlapping terms."""
        return self.has_variances and not len(self.overlap.terms)

    def matrices_for_moments(self) -> NodeMatrices:
        plain = self.evidence if self.shrinks else self.evidence._replace(kind=evidence.BIC)
        return ConjugateTarget.matrices_at_nodes(self)._replace(evidence=plain)

    def source(self) -> Source:
        if self.starts[-1] <= MOST_GRAM_COLUMNS:
            return Source(pooled=self.data.gram)
        both = np.column_stack([self.data.x, self.data.y])
        return Source(loadings=both, extra=np.zeros(len(both)), rest=self.data.rest)

    def moments(self, sums: NodeSums) -> tuple[Floats, Floats]:
        mean = sums.first[:, 0]
        return self.base.moments(mean, sums.second[:, :, 0] - np.outer(mean, mean), sums.variance)

    @property
    def has_model_means(self) -> bool:
        return self.has_moments

    def model_means(self, variables: Floats, variances: Floats) -> Floats:
        return self.base.means(variables, variances)

    def parameters(
        self, gamma: Flags, beta: Floats | None, variance: Floats | None, rng: np.random.Generator
    ) -> Parameters:
        beta, variance = np.zeros((len(gamma), self.starts[-1])), np.zeros(len(gamma))
        for draws, held in by_wide_terms(gamma, np.diff(self.starts)):
            beta[draws], variance[draws] = self._draw(gamma[draws], held, rng)
        return self.base.draw(beta, variance, rng)

    def _draw(self, gamma: Flags, held: Flags, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Draws β and σ² for models that all hold the `held` terms. Those are projected out once, and drawn last."""
        data, sizes, shared = self.data, self.space.size(gamma), by_column(self.design, held)
        left, singular, right = np.linalg.svd(data.x[:, shared], full_matrices=False)
        rank = np.count_nonzero(singular**2 > data.least_pivot)
        along_x, along_y = left[:, :rank].T @ data.x, data.y @ left[:, :rank]
        x, y = data.x - left[:, :rank] @ along_x, data.y - left[:, :rank] @ along_y
        beta, (variance, kept_share) = np.zeros((len(gamma), len(shared))), np.zeros((2, len(gamma), 1))
        for draws, columns in by_width(by_column(self.design, gamma & ~held), len(y)):
            own = x.T[columns].swapaxes(1, 2)
            if len(self.overlap.terms):
                factor, fitted, residual, identified = least_squares_at_rank(own, y, data.least_pivot)
            else:
                (factor, fitted, residual), identified = least_squares(own, y), np.ones(columns.shape, dtype=bool)
            ranks, squares = rank + identified.sum(axis=1), self.evidence.noise_squares[sizes[draws]]
            residual = np.maximum(residual + data.rest, self.evidence.least_residual) + squares
            ratio = np.minimum(residual / (data.total + squares), 1)
            lost = self._lost_to_shrinkage(ranks, ratio, rng)
            chi_squared = rng.chisquare(self.evidence.dof - (0 if self.shrinks else ranks), len(draws))
            variance[draws, 0] = (data.total + squares) * (ratio + lost * (1 - ratio)) / chi_squared
            kept_share[draws, 0] = 1 - lost
            noise = np.sqrt(kept_share * variance)[draws] * rng.standard_normal(columns.shape) * identified
            beta[draws[:, None], columns] = solve(factor, kept_share[draws] * fitted + noise)
        noise = np.sqrt(kept_share * variance) * rng.standard_normal((len(gamma), rank))
        beta[:, shared] = (kept_share * along_y + noise - beta @ along_x.T) / singular[:rank] @ right[:rank]
        return beta, variance[:, 0]

    def _lost_to_shrinkage(self, widths: Ints, ratios: Floats, rng: np.random.Generator) -> Floats:
        g = np.full(len(ratios), self.evidence.parameter if self.shrinks else np.inf)
        if self.evidence.kind == evidence.MIXED_G:
            g_integral.draw_g(self.evidence.mixing, widths, ratios, rng.random(len(g)), g)
        return 1 / (1 + g)

    def slab_density(self, term: int, grid: Floats) -> Floats | None:
        if self.evidence.kind == evidence.BIC or self.evidence.mixing.density == BEST_FIT:
            return None
        column, data, fit = self.starts[term], self.data, full_fit(self.design)
        alone = data.scales.coefficient_unit[column] ** 2 / max(data.x[:, column] @ data.x[:, column], data.least_pivot)
        g, weights = self.variance_ratios(column, 1 if fit is None else int(self.starts[-1]))
        variances = g * (alone if fit is None else fit.standard_error[column] ** 2)
        return np.exp(-0.5 * np.asarray(grid)[:, None] ** 2 / variances) @ (weights / np.sqrt(2 * math.pi * variances))

    def variance_ratios(self, column: int, width: int) -> tuple[Floats, Floats]:
        """Ratios of a coefficient's prior variance to its estimate's variance, and their probabilities."""
        if self.evidence.kind == evidence.FIXED_G:
            return np.array([self.evidence.parameter]), np.ones(1)
        prior, step = self.evidence.mixing, 0.25
        excess = np.exp(np.arange(-12, 35, step))
        g = g_integral.least_g(prior, width) + excess
        return g, step * excess * np.exp([g_integral.log_density(prior, width, value) for value in g])
