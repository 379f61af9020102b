"""Casella & Moreno's intrinsic prior, under which every model is tested against the full one."""

from dataclasses import dataclass
from typing import ClassVar

from varsel_engine.base import Alternative, Choice, FrozenMap, checked, settings
from varsel_engine.design import Design
from varsel_engine.priors.base import ConjugatePrior

_TRAINING = {"closed_form": "Closed form", "average": "Average over training samples"}


@dataclass(frozen=True)
class Intrinsic(ConjugatePrior):
    """Casella & Moreno's prior, under which every model is tested against the full one.

    training: W⁻¹, as the "average" of (Z'Z)⁻¹ over minimal training samples, or the "closed_form" n/(k + 1) (X'X)⁻¹.

    >>> prior = Intrinsic(training="average")
    """

    kind: ClassVar[str] = "intrinsic"
    title: ClassVar[str] = "Intrinsic"
    phrase: ClassVar[str] = "the intrinsic prior"
    reference: ClassVar[str] = (
        "Casella, G. and Moreno, E. (2006). Objective Bayesian variable selection. Journal of the American "
        "Statistical Association 101(473)."
    )
    takes_noise: ClassVar[bool] = False
    shrinks: ClassVar[bool] = False
    training: str = checked("closed_form", settings.choice, _TRAINING)

    def choices(self) -> list[Choice]:
        explained = "How the prior's scale is taken from the predictors. It can change which model wins."
        return [Choice("prior.training", "Training samples, W", self.training, _TRAINING, explained)]

    def variants(self, design: Design) -> list[Alternative]:
        (choice,) = self.choices()
        names = {"average": "W averaged over training samples", "closed_form": "the closed form of W"}
        return [
            Alternative(choice.title, names[other], FrozenMap({choice.key: other}))
            for other in names.keys() - {self.training}
            if not design.unobserved
        ]

    def summary(self) -> list[str]:
        return ["W averaged"] * (self.training == "average")
