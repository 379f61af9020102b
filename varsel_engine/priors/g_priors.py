"""The default priors of BAS, BayesVarSel, BMS and JASP, whose evidence depends on a model's R² and size alone."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from varsel_engine.base import Hyperparameter, Scale, checked, log_grid, settings
from varsel_engine.design import Design
from varsel_engine.design.reduced import reduced
from varsel_engine.likelihoods import full_fit
from varsel_engine.likelihoods.registry import sample_size
from varsel_engine.likelihoods.screening import shrinkage_error
from varsel_engine.priors.base import CONTRADICTED, ConjugatePrior

HYPER_G, HYPER_G_N, ZELLNER_SIOW, ROBUST, FIXED, BEST_FIT = range(6)
"""The densities that g may have, as numbers that a kernel can test."""
_LARGEST_LOG_ERROR = math.log(20)
_NAMED_G = {"n": 1.0, "sqrt_n": 0.5}
"""Powers of the number of rows."""


class GPriorBase(ConjugatePrior):
    """Outside the Gaussian family X'X becomes the observed information, as in Li and Clyde (2018)."""

    linear_only: ClassVar[bool] = False
    fills_gaps: ClassVar[bool] = True
    allows_small_g: ClassVar[bool] = False
    """Whether the data can take g close to 0."""

    def is_poorly_approximated(self, design: Design) -> bool:
        """Where gaps are imputed the coefficients are sampled, so nothing is approximated."""
        return self.allows_small_g and not design.gaps and shrinkage_error(design) > _LARGEST_LOG_ERROR

    def objection(self, design: Design) -> str | None:
        return "whose approximate evidence fails on these data" if self.is_poorly_approximated(design) else None

    def density_of_g(self, design: Design) -> tuple[int, float]:
        """Which density g has, and that density's parameter."""
        raise NotImplementedError


@dataclass(frozen=True)
class GPrior(GPriorBase):
    """Zellner's β ~ N(0, g σ² (X'X)⁻¹). g is a number, "n" for the information of one row, or "sqrt_n".

    >>> prior = GPrior(g=100)
    """

    kind: ClassVar[str] = "g_prior"
    title: ClassVar[str] = "g-prior"
    phrase: ClassVar[str] = "the g-prior"
    reference: ClassVar[str] = (
        "Zellner, A. (1986). On assessing prior distributions and Bayesian regression analysis with g-prior "
        "distributions. In Bayesian Inference and Decision Techniques, 233–243. Elsevier."
    )
    g: float | str = "n"

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.g, str) and self.g not in _NAMED_G:
            raise settings.refuse("prior.g", self.g, "a number greater than 0, 'n' or 'sqrt_n'")
        if not isinstance(self.g, str):
            self._check("g", settings.number, above=0)

    def density_of_g(self, design: Design) -> tuple[int, float]:
        return FIXED, self.hyperparameters(design)[0].current

    def objection(self, design: Design) -> str | None:
        """The full model's F statistic is expected to be about 1 + g."""
        data, columns = reduced(design), design.rows.x.shape[1]
        if design.family.has_closed_form and data.full_rank and not data.fits_perfectly:
            f_statistic = (data.total - data.rest) / columns / (data.rest / (data.dof - columns))
        elif not design.family.has_closed_form and (fit := full_fit(design)):
            f_statistic = float(np.mean((fit.estimate / fit.standard_error) ** 2))
        else:
            return None
        limit = (2 + 2 / math.sqrt(columns)) ** 2 * (1 + self.hyperparameters(design)[0].current)
        return CONTRADICTED if f_statistic > limit else None

    def hyperparameters(self, design: Design | None) -> list[Hyperparameter]:
        # Without a design, any number that is not g itself can stand for n.
        rows = sample_size(design) if design else 99.0 + (self.g == 99)
        named = {name: rows**power for name, power in _NAMED_G.items()}
        g = named[self.g] if isinstance(self.g, str) else self.g
        return [
            Hyperparameter(
                "prior.g",
                "g",
                "Prior width",
                g,
                (*log_grid(1, max(1e5, 10 * rows)), *named.values()),
                "The prior carries 1/g of the data's information. A larger g favours smaller models.",
                spread="g",
                sensible=(min(3, g), math.inf),
                named=tuple((value, name) for name, value in named.items()),
            )
        ]


@dataclass(frozen=True)
class HyperG(GPriorBase):
    """A g-prior whose g has the density ∝ (1 + g)^(−a/2), for a above 2.

    >>> prior = HyperG(a=3)
    """

    kind: ClassVar[str] = "hyper_g"
    title: ClassVar[str] = "Hyper-g"
    phrase: ClassVar[str] = "the hyper-g prior"
    reference: ClassVar[str] = (
        "Liang, F., Paulo, R., Molina, G., Clyde, M. A. and Berger, J. O. (2008). Mixtures of g priors for Bayesian "
        "variable selection. Journal of the American Statistical Association 103, 410–423."
    )
    density: ClassVar[int] = HYPER_G
    allows_small_g: ClassVar[bool] = True
    a: float = checked(3.0, settings.number, above=2, most=100)

    def density_of_g(self, design: Design) -> tuple[int, float]:
        return self.density, self.a

    def hyperparameters(self, design: Design | None) -> list[Hyperparameter]:
        return [
            Hyperparameter(
                "prior.a",
                "a",
                "Tail of the prior on g",
                self.a,
                (2.01, 2.1, 2.25, 2.5, 2.75, 3, 3.5, 4, 5, 6, 8, 10),
                "Near 2, very large effects are plausible. Larger values expect smaller effects.",
                scale=Scale(2),
                spread=None,
                sensible=(2.1, 4),
            )
        ]


@dataclass(frozen=True)
class HyperGN(HyperG):
    """A g-prior whose g has the density ∝ (1 + g/n)^(−a/2), for a above 2.

    >>> prior = HyperGN(a=3)
    """

    kind: ClassVar[str] = "hyper_g_n"
    title: ClassVar[str] = "Hyper-g/n"
    phrase: ClassVar[str] = "the hyper-g/n prior"
    density: ClassVar[int] = HYPER_G_N


@dataclass(frozen=True)
class ZellnerSiow(GPriorBase):
    """A g-prior with g ~ IG(1/2, n r²/2), which makes the coefficients Cauchy with the scale r.

    >>> analysis = Analysis("y ~ .", prior=ZellnerSiow())
    """

    kind: ClassVar[str] = "zellner_siow"
    title: ClassVar[str] = "Zellner–Siow"
    phrase: ClassVar[str] = "the Zellner–Siow prior"
    reference: ClassVar[str] = (
        "Zellner, A. and Siow, A. (1980). Posterior odds ratios for selected regression hypotheses. In Bayesian "
        "Statistics: Proceedings of the First International Meeting, 585–603. University of Valencia."
    )
    r: float = checked(1.0, settings.number, least=1e-3, most=1e3)

    def density_of_g(self, design: Design) -> tuple[int, float]:
        return ZELLNER_SIOW, self.r

    def hyperparameters(self, design: Design | None) -> list[Hyperparameter]:
        return [
            Hyperparameter(
                "prior.r",
                "r",
                "Prior width",
                self.r,
                (*log_grid(0.03, 10), 0.354, 0.707),
                "The size of a typical effect, in standard deviations of the noise. BAS uses 1, and JASP 0.354.",
                sensible=(0.25, 2),
            )
        ]


@dataclass(frozen=True)
class Robust(GPriorBase):
    """A g-prior whose g has the density ∝ (1 + g)^(−3/2) on 1 + g > (n + 1)/(k + k₀), for a model of k columns.

    k₀ counts the intercept and the controls' columns.

    >>> analysis = Analysis("y ~ .", prior=Robust())
    """

    kind: ClassVar[str] = "robust"
    title: ClassVar[str] = "Robust"
    phrase: ClassVar[str] = "the robust prior"
    reference: ClassVar[str] = (
        "Bayarri, M. J., Berger, J. O., Forte, A. and García-Donato, G. (2012). Criteria for Bayesian model choice "
        "with application to variable selection. Annals of Statistics 40, 1550–1577."
    )

    def density_of_g(self, design: Design) -> tuple[int, float]:
        return ROBUST, design.rows.controls.shape[1]


@dataclass(frozen=True)
class EBLocal(GPriorBase):
    """A g-prior in which each model takes the g that suits it best: its F statistic less 1, or else 0.

    >>> analysis = Analysis("y ~ .", prior=EBLocal())
    """

    kind: ClassVar[str] = "eb_local"
    title: ClassVar[str] = "Local empirical Bayes"
    phrase: ClassVar[str] = "local empirical Bayes"
    reference: ClassVar[str] = HyperG.reference
    fills_gaps: ClassVar[bool] = False
    allows_small_g: ClassVar[bool] = True

    def density_of_g(self, design: Design) -> tuple[int, float]:
        return BEST_FIT, 0.0


@dataclass(frozen=True)
class BIC(ConjugatePrior):
    """Each model is weighted by exp(−BIC/2), and its coefficients are not shrunk.

    >>> analysis = Analysis("y ~ .", prior=BIC())
    """

    kind: ClassVar[str] = "bic"
    title: ClassVar[str] = "BIC"
    phrase: ClassVar[str] = "BIC"
    reference: ClassVar[str] = (
        "Schwarz, G. (1978). Estimating the dimension of a model. Annals of Statistics 6, 461–464."
    )
    linear_only: ClassVar[bool] = False
    takes_noise: ClassVar[bool] = False
    shrinks: ClassVar[bool] = False
