"""Targets under which β and σ² integrate out in closed form, leaving a function of a model's least-squares fit."""

import math
from collections.abc import Callable

import numpy as np

from varsel_engine.arrays import Flags, Floats, Ints
from varsel_engine.design.reduced import PERFECT_FIT, by_column, column_starts, reduced
from varsel_engine.errors import VarselError, listed
from varsel_engine.lazy import cached_property
from varsel_engine.priors import evidence, g_integral
from varsel_engine.priors.base import Context, LayerSums, Parameters, Prior
from varsel_engine.priors.batches import by_width, least_squares, solve
from varsel_engine.priors.evidence import Evidence, Layered, Source
from varsel_engine.priors.nuisance import BaseTerms, noise_prior

MOST_GRAM_COLUMNS = 3000


class ConjugateTarget:
    def __init__(self, prior: Prior, context: Context, kind: int, density: int = 0, parameter: float = 0.0) -> None:
        self.design, self.space, self.data = context.design, context.space, reduced(context.design)
        self.starts = column_starts(self.design)
        self.shrinks = kind in (evidence.FIXED_G, evidence.MIXED_G)
        """If not, the prior only weighs models, and their coefficients take the reference prior 1/σ²."""
        if context.intercept_sd is not None:
            raise VarselError(
                f"The prior '{prior.kind}' has a flat intercept. Remove intercept_sd, or use 'spike_slab'."
            )
        if context.noise.nu and not self.shrinks:
            raise VarselError(f"The prior '{prior.kind}' has no setting for the noise. Set ν to 0, or use 'g_prior'.")
        self.evidence = self._evidence(context, kind, density, parameter)
        self.rank_check()
        self.warnings = tuple(self._warnings())

    def _evidence(self, context: Context, kind: int, density: int, parameter: float) -> Evidence:
        data, columns = self.data, int(self.starts[-1])
        noise = noise_prior(context.noise, data, len(self.space.rules.by_size))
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

    def _warnings(self) -> list[str]:
        warnings, most = [], self.evidence.most_rows
        if not self.data.full_rank or most < self.starts[-1]:
            too_wide = f", or with more than {most:,} columns," if most < self.starts[-1] else ""
            warnings.append(f"A model with collinear columns{too_wide} has probability 0 under this prior.")
        if most < self.starts[-1] and self.space.implied.inclusion @ np.diff(self.starts) > most:
            warnings.append(
                "The model prior expects more terms than the rows can fit, which pushes the answer towards the "
                "largest models possible. Set a small expected model size."
            )
        if self.data.fits_perfectly and self.data.dof > self.starts[-1]:
            warnings.append(
                "The predictors fit the response perfectly, so rounding decides among the models that do. "
                "Check that the response was not computed from them."
            )
        return warnings

    def rank_check(self) -> Callable[[int], bool]:
        """A function that admits terms, one after another, so long as they and the forced ones stay independent."""
        basis = np.zeros((len(self.data.y), 0))

        def admit(term: int) -> bool:
            nonlocal basis
            new = self.data.x[:, self.starts[term] : self.starts[term + 1]]
            if basis.shape[1] + new.shape[1] > self.evidence.most_rows:
                return False
            directions, factor = np.linalg.qr(new - basis @ (basis.T @ new))
            independent = bool((np.diag(factor) ** 2 > self.data.least_pivot).all())
            basis = np.hstack([basis, directions]) if independent else basis
            return independent

        forced = np.flatnonzero(self.space.forced).tolist()
        if refused := [self.design.terms[term].name for term in forced if not admit(term)]:
            raise VarselError(
                f"The terms held in the model are collinear, or too many for the rows, at {listed(refused)}. "
                "Hold fewer terms in, or use the prior 'spike_slab'."
            )
        return admit

    def layered(self, margin: float = 0.0) -> Layered:
        return Layered(self.evidence, self.data.gram[:, :, None], self.starts, np.zeros(len(self.design.terms)))

    @property
    def has_moments(self) -> bool:
        """False where some model leaves too few degrees of freedom for a coefficient to have a variance."""
        return self.evidence.dof - (0 if self.shrinks else self.evidence.most_rows) > 2

    def layered_for_moments(self) -> Layered:
        plain = self.evidence if self.shrinks else self.evidence._replace(kind=evidence.BIC)
        return ConjugateTarget.layered(self)._replace(evidence=plain)

    def source(self) -> Source:
        if self.starts[-1] <= MOST_GRAM_COLUMNS:
            return Source(pooled=self.data.gram)
        both = np.column_stack([self.data.x, self.data.y])
        return Source(loadings=both, extra=np.zeros(len(both)), rest=self.data.rest)

    @cached_property
    def base(self) -> BaseTerms:
        return BaseTerms(self.data)

    def moments(self, sums: LayerSums) -> tuple[Floats, Floats]:
        mean = sums.first[:, 0]
        return self.base.moments(mean, sums.second[:, :, 0] - np.outer(mean, mean), sums.variance)

    def parameters(
        self, gamma: Flags, beta: Floats | None, variance: Floats | None, rng: np.random.Generator
    ) -> Parameters:
        chosen, sizes, data = by_column(self.design, gamma), self.space.size(gamma), self.data
        beta, variance = np.zeros(chosen.shape), np.zeros(len(gamma))
        for draws, columns in by_width(chosen, len(data.y)):
            factor, fitted, residual = least_squares(data.x.T[columns].swapaxes(1, 2), data.y)
            squares = self.evidence.noise_squares[sizes[draws]]
            residual = np.maximum(residual + data.rest, self.evidence.least_residual) + squares
            ratio, width = np.minimum(residual / (data.total + squares), 1), columns.shape[1]
            lost = self._lost_to_shrinkage(np.full(len(draws), width), ratio, rng)
            dof = self.evidence.dof - (0 if self.shrinks else width)
            variance[draws] = (data.total + squares) * (ratio + lost * (1 - ratio)) / rng.chisquare(dof, len(draws))
            noise = np.sqrt((1 - lost) * variance[draws])[:, None] * rng.standard_normal(columns.shape)
            beta[draws[:, None], columns] = solve(factor, (1 - lost)[:, None] * fitted + noise)
        return self.base.draw(beta, variance, rng)

    def _lost_to_shrinkage(self, widths: Ints, ratios: Floats, rng: np.random.Generator) -> Floats:
        g = np.full(len(ratios), self.evidence.parameter if self.shrinks else np.inf)
        if self.evidence.kind == evidence.MIXED_G:
            g_integral.draw_g(self.evidence.mixing, widths, ratios, rng.random(len(g)), g)
        return 1 / (1 + g)
