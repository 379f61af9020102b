"""A generalised linear model under a normal prior."""

import math
from collections.abc import Hashable
from typing import ClassVar, cast

import numpy as np
from scipy.special import digamma, polygamma

from varsel_engine.base import Caution, Flags, Floats, Ints, VarselError, cached_property
from varsel_engine.design import Design, per_design
from varsel_engine.design.reduced import reduced
from varsel_engine.families.random_intercept import RandomIntercept
from varsel_engine.likelihoods import data_warnings
from varsel_engine.likelihoods.fit import WEAK_SD
from varsel_engine.likelihoods.layout import layout_of
from varsel_engine.likelihoods.newton import Mode, Normal, find_mode
from varsel_engine.likelihoods.registry import likelihood_of
from varsel_engine.likelihoods.screening import screened_model, weak_mode
from varsel_engine.priors.intraclass import Intraclass
from varsel_engine.priors.normal_columns import NormalColumns
from varsel_engine.targets.base import Algebra, Context, Parameters, Target
from varsel_engine.targets.glm.pilot import Quadratic, expanded_at, is_wide, near_average
from varsel_engine.targets.glm.spikes import Spikes, spikes_of

_MOST_FOR_FULL_MATRICES, _KEPT_PILOTS = 400, 64
_NARROWEST, _WIDEST, _FARTHEST = 1e-30, 1e6, 100.0


@per_design
def _pilots(design: Design) -> dict[Hashable, Floats]:
    return {}


class GlmTarget(Target):
    """The prior's arrays run over all of θ, in which the intercept and controls have an infinite sd."""

    algebra: ClassVar[Algebra] = "likelihood"

    def __init__(self, context: Context, prior: NormalColumns) -> None:
        super().__init__(context)
        self.intercept_sd, self.has_bounds = context.intercept_sd, bool(prior.bounded.any())
        self.layout = layout_of(self.design)
        self.base, self.starts = self.layout.base, self.layout.starts
        self.is_mixture = bool(prior.spike.any())
        self._check_range(prior)
        self.data = likelihood_of(self.design, context.intercept_sd)
        flat, correlation = np.full(self.base, np.inf), None
        held = self.layout.by_role(np.inf, WEAK_SD, 0)[: self.base]
        self._origin = np.zeros(self.layout.size)
        """Kernels take the prior mean of every ancillary parameter to be 0, so θ is measured from here."""
        if self.design.family.has_random_intercept and self.algebra == "likelihood":
            place = self.layout.first_slope - 1
            self._origin[place], held[place] = self._prior_of_log_sd(context.intraclass)
            self.data = self.data.measured_from(self._origin)
        if prior.correlation is not None:
            correlation = np.eye(self.starts[-1])
            correlation[self.base :, self.base :] = np.kron(prior.correlation, np.eye(self.design.n_equations))
        heads = (held, held, np.zeros(self.base), -flat, flat)
        spike, slab, mean, lower, upper = map(np.append, heads, np.repeat(prior[:5], self.design.n_equations, axis=1))
        self.prior = NormalColumns(spike, slab, mean, lower, upper, correlation)
        self.warnings = data_warnings(self.design)
        if context.noise.nu:
            finding = f"The {self.design.family} family has no noise variance, so ν and λ were ignored."
            self.warnings += (Caution("noise_ignored", finding),)

    def _prior_of_log_sd(self, prior: Intraclass) -> tuple[float, float]:
        """The mean and sd that give the log odds of the intraclass correlation those of the beta prior."""
        family, data = cast(RandomIntercept, self.design.family), self.data
        variance = family.conditional.latent_variance(self.design.y.mean(), data.null_start()[1:])
        log_odds, spread = digamma(prior.a) - digamma(prior.b), polygamma(1, prior.a) + polygamma(1, prior.b)
        return float(np.log(variance) + log_odds) / 2, math.sqrt(spread) / 2

    def _check_range(self, prior: NormalColumns) -> None:
        sds = np.concatenate([prior.slab, prior.spike[prior.spike > 0]])
        far = np.maximum(np.abs(prior.mean), np.maximum(prior.lower, -prior.upper))
        if sds.max() > _WIDEST or sds.min() < _NARROWEST or (far > np.minimum(_FARTHEST, 1e5 * prior.slab)).any():
            raise VarselError(
                "The prior's scale or mean is too extreme for these data to compute with. Check its units: "
                f"effects are on {self.design.family.link.scale.format('the response')}."
            )
        if self.intercept_sd is not None:
            units = reduced(self.design).scales
            if max(1, np.abs(units.centre / units.scale).max()) > 1e6 * self.intercept_sd:
                raise VarselError("intercept_sd is too tight to compute with. Widen it, or centre the predictors.")

    def given(self, gamma: Flags) -> tuple[Ints, Normal]:
        """The entries of θ that a model does not fix at 0, and their prior."""
        prior, inside = self.prior, self.layout.in_model(gamma)
        chosen = np.flatnonzero(inside | self.is_mixture)
        inverse_sd = 1 / np.where(inside, prior.slab, prior.spike)[chosen]
        if prior.correlation is None:
            precision = np.diag(inverse_sd**2)
        else:
            precision = np.linalg.inv(prior.correlation[np.ix_(chosen, chosen)]) * np.outer(inverse_sd, inverse_sd)
        return chosen, Normal(prior.mean[chosen], precision, prior.lower[chosen], prior.upper[chosen])

    def mode(self, gamma: Flags, start: Floats | None = None, tolerance: float = 1e-4) -> Floats:
        """A model's most probable θ."""
        (chosen, prior), theta = self.given(gamma), np.zeros(self.starts[-1])
        theta[chosen] = find_mode(
            self.data.restricted(chosen), prior, None if start is None else start[chosen], tolerance
        ).theta
        return theta

    @cached_property
    def full_mode(self) -> Mode:
        return find_mode(self.data, self.given(np.ones(len(self.design.terms), dtype=bool))[1])

    @cached_property
    def pilot(self) -> Floats:
        """A θ that is typical of the probable models. It is kept, since BIC and all the g-priors have the same one."""
        arrays = *self.prior, self.space.forced, self._origin
        key = self.algebra, self.intercept_sd, hash(tuple(each.tobytes() for each in arrays if each is not None))
        if (found := (known := _pilots(self.design)).get(key)) is None:
            if len(known) >= _KEPT_PILOTS:
                known.clear()
            found = known[key] = self._find_pilot()
        return found

    def _find_pilot(self) -> Floats:
        if not is_wide(self.design):
            return near_average(self.design, self.data, self.prior, self.full_mode, self.space.forced)
        gamma, start = screened_model(self.design) | self.space.forced, np.zeros(self.starts[-1])
        start[self.layout.in_model(gamma)] = weak_mode(self.design, gamma).theta
        return self.mode(gamma, start, tolerance=1)

    @property
    def is_very_wide(self) -> bool:
        """Whether the coefficients so outnumber the rows that no matrix should have a row and a column for each."""
        return self.layout.size - self.base > max(len(self.data.offset), _MOST_FOR_FULL_MATRICES)

    @cached_property
    def spikes(self) -> Spikes:
        return spikes_of(self.data.columns[self.base :], self.prior.spike[self.base :])

    @cached_property
    def quadratic(self) -> Quadratic:
        return expanded_at(self.data, self.pilot)

    @property
    def added_sd(self) -> Floats:
        """By coefficient, the standard deviation of what the slab adds to the spike."""
        return np.sqrt(self.prior.slab[self.base :] ** 2 - self.prior.spike[self.base :] ** 2)

    def parameters(
        self, gamma: Flags, beta: Floats | None, variance: Floats | None, rng: np.random.Generator
    ) -> Parameters:
        """Every method draws all of θ, but the sampler for wide tables draws `spikes` apart, in further columns."""
        assert beta is not None
        if beta.shape[1] > self.layout.size:
            beta, variables = np.hsplit(beta.copy(), [self.layout.size])
            beta[:, self.base :] += self.spikes.given(variables, rng)
        raw, family = self.layout.to_raw(beta + self._origin), self.design.family
        drawn = Parameters(raw[:, : self.base], raw[:, self.base :], np.ones(len(raw)))
        if not isinstance(family, RandomIntercept):
            return drawn
        shares = family.intraclass(self.design.y.mean(), raw[:, 1 : self.layout.first_slope].T)
        return drawn._replace(correlations=np.column_stack([shares, 0 * shares]))
