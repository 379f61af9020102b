"""The default priors of BAS, BayesVarSel, BMS and JASP, whose evidence depends on a model's R² and size alone."""

from dataclasses import dataclass
from typing import ClassVar

from varsel_engine import settings
from varsel_engine.design import FAMILIES
from varsel_engine.priors import evidence, g_integral
from varsel_engine.priors.base import Context, Prior, Target
from varsel_engine.priors.conjugate import ConjugateTarget
from varsel_engine.priors.glm_target import GlmBicTarget


@dataclass(frozen=True)
class GPrior(Prior):
    """Zellner's β ~ N(0, g σ² (X'X)⁻¹). With g = "n" it carries the information of one row."""

    kind: ClassVar[str] = "g_prior"
    title: ClassVar[str] = "Zellner's g-prior"
    g: float | str = "n"

    def __post_init__(self) -> None:
        if isinstance(self.g, str) and self.g != "n":
            raise settings.refuse("prior.g", self.g, "a number greater than 0, or 'n'")
        if not isinstance(self.g, str):
            self._check("g", settings.number, above=0)

    def bind(self, context: Context) -> Target:
        g = context.design.n_rows if self.g == "n" else self.g
        return ConjugateTarget(self, context, evidence.FIXED_G, parameter=float(g))


@dataclass(frozen=True)
class HyperG(Prior):
    """A g-prior whose g has the density ∝ (1 + g)^(−a/2)."""

    kind: ClassVar[str] = "hyper_g"
    title: ClassVar[str] = "Hyper-g"
    density: ClassVar[int] = g_integral.HYPER_G
    a: float = 3.0

    def __post_init__(self) -> None:
        self._check("a", settings.number, above=2, most=100)

    def bind(self, context: Context) -> Target:
        return ConjugateTarget(self, context, evidence.MIXED_G, self.density, self.a)


@dataclass(frozen=True)
class HyperGN(HyperG):
    """A g-prior whose g has the density ∝ (1 + g/n)^(−a/2)."""

    kind: ClassVar[str] = "hyper_g_n"
    title: ClassVar[str] = "Hyper-g/n"
    density: ClassVar[int] = g_integral.HYPER_G_N


@dataclass(frozen=True)
class ZellnerSiow(Prior):
    """A g-prior with g ~ IG(1/2, n/2), which makes the coefficients Cauchy."""

    kind: ClassVar[str] = "zellner_siow"
    title: ClassVar[str] = "Zellner–Siow"

    def bind(self, context: Context) -> Target:
        return ConjugateTarget(self, context, evidence.MIXED_G, g_integral.ZELLNER_SIOW)


@dataclass(frozen=True)
class Robust(Prior):
    """A g-prior whose g has the density ∝ (1 + g)^(−3/2) on 1 + g > (n + 1)/(k + 1), for k columns."""

    kind: ClassVar[str] = "robust"
    title: ClassVar[str] = "Robust"

    def bind(self, context: Context) -> Target:
        return ConjugateTarget(self, context, evidence.MIXED_G, g_integral.ROBUST)


@dataclass(frozen=True)
class BIC(Prior):
    """Each model weighted by exp(−BIC/2)."""

    kind: ClassVar[str] = "bic"
    title: ClassVar[str] = "BIC"
    families: ClassVar[tuple[str, ...]] = FAMILIES

    def bind(self, context: Context) -> Target:
        if context.design.family != "gaussian":
            return GlmBicTarget(context)
        return ConjugateTarget(self, context, evidence.BIC)
