"""Johnson and Rossell's product moment prior, a non-local prior: a term that is in cannot have an effect near 0."""

from dataclasses import dataclass
from typing import ClassVar

from varsel_engine.base import Hyperparameter, checked, log_grid, settings
from varsel_engine.design import Design
from varsel_engine.priors.base import Form, Prior

_USUAL_TAU = 0.348


@dataclass(frozen=True)
class Moment(Prior):
    """β = 0 for a term that is out. For one that is in, a standardized β has the density β²/(τσ²) · N(β; 0, τσ²).

    The default τ gives a probability of 1% to |β| < 0.2σ. A term of several columns takes the mean of their β², so
    that the order of a category's levels does not matter.

    >>> prior = Moment(tau=0.348)
    """

    kind: ClassVar[str] = "moment"
    title: ClassVar[str] = "Product moment"
    phrase: ClassVar[str] = "the product moment prior"
    reference: ClassVar[str] = (
        "Johnson, V. E. and Rossell, D. (2012). Bayesian model selection in high-dimensional settings. Journal of the "
        "American Statistical Association 107, 649–660."
    )
    form: ClassVar[Form] = "non_local"
    tau: float = checked(_USUAL_TAU, settings.number, least=1e-8, most=1e6)

    @classmethod
    def can_take(cls, design: Design) -> bool:
        return super().can_take(design) and not design.dependence

    def hyperparameters(self, design: Design | None) -> list[Hyperparameter]:
        explained = (
            "The humps lie √(2τ) noise standard deviations from 0, per standard deviation of the predictor. "
            "A larger τ treats more of the small effects as none."
        )
        stops = (*log_grid(0.001, 100), _USUAL_TAU)
        return [
            Hyperparameter("prior.tau", "τ", "Distance of real effects from 0", self.tau, stops, explained, spread="g")
        ]
