"""Every family."""

from varsel_engine.families.base import Family
from varsel_engine.families.binomial import Binomial
from varsel_engine.families.cox import Cox
from varsel_engine.families.exponential import Exponential
from varsel_engine.families.gamma import Gamma
from varsel_engine.families.gaussian import Gaussian
from varsel_engine.families.multinomial import Multinomial
from varsel_engine.families.negative_binomial import NegativeBinomial
from varsel_engine.families.ordinal import Ordinal
from varsel_engine.families.poisson import Poisson
from varsel_engine.families.probit import Probit
from varsel_engine.families.student_t import StudentT
from varsel_engine.families.weibull import Weibull

GAUSSIAN, BINOMIAL, POISSON = Gaussian(), Binomial(), Poisson()
_OTHERS = (NegativeBinomial(), Ordinal(), Multinomial(), Gamma(), Cox(), Weibull(), Exponential(), StudentT())
FAMILIES: dict[str, Family] = {family.name: family for family in (GAUSSIAN, BINOMIAL, POISSON, *_OTHERS)}
LINKS: dict[str, Family] = {"logit": BINOMIAL, "probit": Probit()}
"""The binomial family, by the name of its link."""
EVERY_FAMILY = tuple(dict.fromkeys([*FAMILIES.values(), *LINKS.values()]))
