"""A generalised linear model under BIC or a g-prior, which weigh each model by its own maximum-likelihood fit."""

import math
from typing import ClassVar

import numpy as np

from varsel_engine.base import Caution, Flags, Floats, Ints, Remedy, cached_property, distinct_models, workers
from varsel_engine.design import Design, per_design
from varsel_engine.design.reduced import reduced
from varsel_engine.likelihoods.fit import ANCILLARY_RIDGE, RIDGE, WEAK_SD, can_interpolate, fit_all
from varsel_engine.likelihoods.registry import sample_size
from varsel_engine.priors.base import ZERO_OR_SLAB, Prior
from varsel_engine.priors.g_priors import FIXED, GPriorBase
from varsel_engine.priors.normal_columns import NormalColumns
from varsel_engine.targets import g_integral
from varsel_engine.targets.base import Algebra, Context, Parameters
from varsel_engine.targets.fit_checks import require_flat_intercept, require_forced_allowed, ruled_out_warnings
from varsel_engine.targets.glm.maximum import Fitter, Weighing, fit_models, log_weights, new_scratch, without_pilot
from varsel_engine.targets.glm.normal import GlmTarget
from varsel_engine.targets.overlap import overlap_of

_MOST_STORED_MODELS = 2**21


class GlmFitTarget(GlmTarget):
    """The target under BIC or a g-prior. A weak slab serves the pilot, and keeps separated estimates finite."""

    algebra: ClassVar[Algebra] = "fits"
    most_columns: int

    def __init__(self, prior: Prior, context: Context, density: int = FIXED, parameter: float = 0) -> None:
        require_flat_intercept(prior, context)
        zeros = np.zeros(context.design.rows.x.shape[1])
        super().__init__(context, NormalColumns(zeros, zeros + WEAK_SD, zeros, zeros - np.inf, zeros + np.inf, None))
        # A model that leaves no residual has an infinite likelihood, where the family has a free scale.
        spare = reduced(self.design).dof
        if can_interpolate(self.design):
            spare = int(self.design.event_observed.sum()) - self.base - 1
        self.most_columns, self.overlap = min(len(zeros), max(spare, 1)), overlap_of(self.design)
        self.most_coefficients = self.most_columns * self.design.n_equations
        require_forced_allowed(self.design, self.space.forced, self.most_columns)
        rows, fit = sample_size(self.design), fit_all(self.design)
        mixing = g_integral.mixing(density, parameter, rows, g_integral.KNOWN_VARIANCE, self.most_coefficients, 0.5)
        self.weighing = Weighing(mixing, 0.0 if prior.shrinks else math.log(rows) / 2)
        self.unbounded = fit is None or fit.separated
        self.penalised = self.unbounded and prior.shrinks
        self.warnings += tuple(ruled_out_warnings(self.design, self.most_columns))
        if self.unbounded:
            self.warnings += (_separation_warning(prior),)
        if isinstance(prior, GPriorBase) and prior.is_poorly_approximated(self.design):
            self.warnings += (_approximation_warning(prior),)

    def fit_seconds(self, width: float) -> float:
        """Newton's method takes many more steps towards a maximum at infinity."""
        passes = (8 + 6 * len(self.design.family.ancillary[:1])) * (3 if self.unbounded and not self.penalised else 1)
        return (
            2e-6
            + 1e-8 * width**2
            + 1e-10 * width**3
            + passes * self.data.pass_seconds(2 * width + width * min(width / 16, 1))
        )

    @cached_property
    def fitter(self) -> Fitter:
        flat, least_pivot = self.data.null_start(), reduced(self.design).least_pivot
        ridge = self.layout.by_role(0, ANCILLARY_RIDGE, WEAK_SD**-2 if self.penalised else RIDGE)
        if self.is_very_wide:
            return without_pilot(flat, ridge, least_pivot, self.starts, self.most_coefficients, self.overlap)
        at_null, (information, linear) = self.data.log_saturated - self.data.half_deviance(flat), self.quadratic
        return Fitter(
            information,
            linear,
            flat,
            at_null,
            ridge,
            self.data.columns @ self.data.columns.T,
            least_pivot,
            self.starts,
            self.most_coefficients,
            self.overlap,
        )

    def _fit(self, fitter: Fitter, gammas: Flags, thetas: Floats, rng: np.random.Generator) -> Floats:
        summaries, scratch = np.zeros((len(gammas), 4)), new_scratch(self.data.compiled, fitter)
        fit_models(self.data.compiled, fitter, self.weighing, scratch, np.array(gammas), summaries, thetas, rng)
        return summaries

    def summaries(self, gammas: Flags) -> Floats:
        """Summarises the models' fits, and keeps them with the design, since another prior only reweights them."""
        stored = _stored_fits(self.design, self.penalised, self.space.forced.tobytes())
        if (key := np.packbits(gammas).tobytes() + bytes(str(len(gammas)), "ascii")) in stored:
            return stored[key]
        found = self._fit(self.fitter, gammas, np.zeros((0, 0)), np.random.default_rng(0))
        if len(stored) * len(gammas) < _MOST_STORED_MODELS:
            stored[key] = found
        return found

    def log_weights(self, summaries: Floats) -> Floats:
        found = np.empty(len(summaries))
        log_weights(self.weighing, summaries, found)
        return found

    def parameters(
        self, gamma: Flags, beta: Floats | None, variance: Floats | None, rng: np.random.Generator
    ) -> Parameters:
        ridge = self.layout.by_role(0, WEAK_SD**-2, WEAK_SD**-2 if self.unbounded else RIDGE)
        fitter, order = self.fitter._replace(ridge=ridge), np.lexsort(np.packbits(gamma, axis=1).T)
        theta, parts = np.zeros((len(gamma), self.starts[-1])), np.array_split(order, -(-len(order) // 256))

        def draw(part: tuple[Ints, np.random.Generator]) -> None:
            own = theta[part[0]]
            self._fit(fitter, gamma[part[0]], own, part[1])
            theta[part[0]] = own

        workers.run_each(draw, zip(parts, rng.spawn(len(parts)), strict=True))
        if len(self.overlap.terms):
            self._shorten(gamma, theta)
        return super().parameters(gamma, theta, variance, rng)

    def _shorten(self, gamma: Flags, theta: Floats) -> None:
        """Among the coefficients that give overlapping terms the same fit, takes the shortest."""
        models, which = distinct_models(gamma)
        for place, model in enumerate(models):
            chosen = np.flatnonzero(self.layout.in_model(model))
            sizes, directions = np.linalg.eigh(self.data.columns[chosen] @ self.data.columns[chosen].T)
            null, cells = directions[:, sizes <= self.overlap.least_pivot], np.ix_(which == place, chosen)
            theta[cells] -= theta[cells] @ null @ null.T


@per_design
def _stored_fits(design: Design, penalised: bool, forced: bytes) -> dict[bytes, Floats]:
    return {}


def _approximation_warning(prior: Prior) -> Caution:
    finding = (
        f"The largest models come close to predicting rows perfectly. The approximation that {prior.phrase} needs then "
        "overstates their evidence, so too many terms may seem to be in."
    )
    remedy = Remedy("Use the g-prior", {"prior": "g_prior"})
    return Caution("overstated_evidence", finding, "Prefer the g-prior, whose g cannot fall to 0.", [remedy])


def _separation_warning(prior: Prior) -> Caution:
    weak = f"a normal prior of sd {WEAK_SD} in standardized units"
    if prior.shrinks:
        finding = (
            f"Some models predict rows perfectly, where {prior.phrase} is not defined. Every model's fit was therefore "
            f"held in by {weak}."
        )
        return Caution("penalised_fits", finding)
    finding = (
        "BIC is a poor guide where a model predicts rows perfectly, and gives no coefficients there. Those shown are "
        f"held in by {weak}."
    )
    remedy = Remedy("Use the zero-or-slab prior", {"prior": "spike_slab"})
    return Caution("bic_separation", finding, f"Prefer {ZERO_OR_SLAB}.", [remedy])
