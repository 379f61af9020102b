"""The posterior when predictors have gaps. The prior is fixed beforehand, by the design's one filled table."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import ClassVar

import numpy as np

from varsel_engine.base import Caution, Flags, Floats, Ints, Remedy, VarselError, listed
from varsel_engine.design import Design, per_design, scales
from varsel_engine.design.least_squares import residual_variance
from varsel_engine.design.reduced import reduced
from varsel_engine.families import Family, Outcome
from varsel_engine.families.base import Ancillary
from varsel_engine.families.compiled import RowValues, by_row
from varsel_engine.families.links import IDENTITY
from varsel_engine.likelihoods.fit import WEAK_SD
from varsel_engine.likelihoods.registry import sample_size
from varsel_engine.numerics.jit import inline, kernel
from varsel_engine.priors.base import ZERO_OR_SLAB, Noise
from varsel_engine.priors.g_priors import FIXED
from varsel_engine.priors.normal_columns import INDEPENDENT, NormalColumns
from varsel_engine.targets import g_integral
from varsel_engine.targets.base import Algebra, Context, Parameters
from varsel_engine.targets.fit_checks import perfect_fit_warning
from varsel_engine.targets.glm.normal import GlmTarget
from varsel_engine.targets.linear.nuisance import noise_prior


@inline
def _row(y: float, weight: float, event_observed: float, log_y: float, eta: float, _: float) -> RowValues:
    return -0.5 * weight * (y - eta) ** 2, weight * (y - eta), weight


@kernel
def _compiled(response: Floats, runs: Ints, eta: Floats, out: Floats) -> float:
    return by_row(_row, response, eta, out)


class UnitVariance(Family):
    """The linear model at σ = 1, with the weights in the place of the trials."""

    name, link, compiled, cost = "gaussian", IDENTITY, staticmethod(_compiled), 0.2

    def null_parameters(self, outcome: Outcome, offset: Floats) -> Floats:
        return np.array([outcome.total(outcome.trials * outcome.y) / outcome.total(outcome.trials)])

    def deviance(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> Floats:
        return outcome.trials * (outcome.y - eta) ** 2

    def derivatives(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> tuple[Floats, Floats]:
        return outcome.trials * (outcome.y - eta), outcome.trials * np.ones(len(eta))


def _noise_sd(design: Design) -> float:
    """A rough residual standard deviation, in working units."""
    return math.sqrt(residual_variance(design) / scales(design).variance_unit) if design.family.has_closed_form else 1.0


@per_design
def _as_generalised(design: Design) -> Design:
    """Every repeat of a row stands alone, since each has gaps of its own. A Gaussian response gets σ near 1."""
    own, units = replace(design, rows=replace(design.rows, positions=np.arange(design.n_rows))), scales(design)
    if not design.family.has_closed_form:
        return own
    y = (design.y - units.centre[-1]) / (units.scale[-1] * _noise_sd(design))
    return replace(own, family=UnitVariance(), y=y, trials=design.rows.weights / units.mean_weight)


class ImputedTarget(GlmTarget):
    """The target under a normal `prior`, or else a g-prior with this density and X'X from the filled table."""

    algebra: ClassVar[Algebra] = "imputation"

    def __init__(
        self, context: Context, prior: NormalColumns | None, density: int = FIXED, parameter: float = 0
    ) -> None:
        design, self.has_g = context.design, prior is None
        self.has_noise, self._units, sd = design.family.has_closed_form, scales(design), _noise_sd(design)
        zeros, self._unit = np.zeros(design.rows.x.shape[1]), sd * self._units.scale[-1] if self.has_noise else 1.0
        _require_supported(context, prior)
        slab = max(WEAK_SD, 1 / sd) if prior is None else prior.slab / sd
        spike, mean = (zeros, zeros) if prior is None else (prior.spike / sd, prior.mean / sd)
        intercept_sd = context.intercept_sd and context.intercept_sd / self._unit
        noise = Noise() if self.has_noise else context.noise
        own = context._replace(design=_as_generalised(design), intercept_sd=intercept_sd, noise=noise)
        super().__init__(own, NormalColumns(spike, zeros + slab, mean, zeros - np.inf, zeros + np.inf, None))
        if context.intercept_sd and self.has_noise:
            offset = np.append(self.data.offset[:-1], self._units.centre[-1] / context.intercept_sd)
            self.data = replace(self.data, offset=offset)
        self.has_proper_noise = bool(context.noise.nu)
        self.warnings += tuple(_doubts(design))
        self.mixing = g_integral.mixing(density, parameter, sample_size(design), 1, 0, 1)
        stated = context.noise if self.has_noise else Noise()
        self.noise = noise_prior(stated, self._units.variance_unit * sd**2, len(self.space.rules.by_size))

    def parameters(
        self, gamma: Flags, beta: Floats | None, variance: Floats | None, rng: np.random.Generator
    ) -> Parameters:
        base, beta, ones, _ = super().parameters(gamma, beta, variance, rng)
        base = base * self._unit
        base[:, 0] += self._units.centre[-1] * self.has_noise
        scale = self._unit**2 * self._units.mean_weight
        return Parameters(base, beta * self._unit, ones if variance is None else variance * scale)


def _doubts(design: Design) -> Iterator[Caution]:
    assert design.gaps is not None
    if names := tuple(name for name, count in design.gaps.counts.items() if 2 * count > design.n_rows):
        finding = f"Most cells of {listed(names)} were filled in, so the answer leans on the model of the gaps."
        yield Caution("mostly_filled", finding, "", [Remedy(f"Leave out {listed(names, 2)}", leave_out=names)])
    complete = design.gaps.complete
    if (
        design.family.has_closed_form
        and isinstance(complete, Design)
        and complete.rows.x.shape[1] + 3 < complete.n_rows
    ):
        with suppress(VarselError):
            if reduced(complete).fits_perfectly:
                yield perfect_fit_warning(complete, "The predictors fit the complete rows perfectly.")


def _require_supported(context: Context, prior: NormalColumns | None) -> None:
    if prior is None and context.intercept_sd is not None:
        raise VarselError(f"The g-priors have a flat intercept. Remove intercept_sd, or use {ZERO_OR_SLAB}.")
    if prior is None and context.design.rows.x.shape[1] >= reduced(context.design).dof:
        raise VarselError(f"With gaps filled in, the g-priors need more rows than columns. Use {ZERO_OR_SLAB}.")
    if prior is not None and (prior.bounded.any() or prior.correlation is not None):
        raise VarselError(
            "Gaps cannot be filled in under a prior with bounds or correlations. "
            f"Use {INDEPENDENT} without bounds, or drop the incomplete rows."
        )
