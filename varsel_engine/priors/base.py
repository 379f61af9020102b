"""What a prior on coefficients must provide, and the settings that accompany any of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from varsel_engine.base import (
    Alternative,
    Caution,
    Choice,
    Floats,
    FrozenMap,
    Hyperparameter,
    Scale,
    in_code,
    log_grid,
    settings,
    summary,
)
from varsel_engine.design import Design
from varsel_engine.design.least_squares import residual_variance
from varsel_engine.families import Family

Form = Literal["mixture", "point_mass", "conjugate", "non_local"]
"""What the methods rely on: two normals, zero or a normal, evidence that depends only on the least-squares fit, or
zero or a normal that is weighted away from zero."""
ZERO_OR_SLAB = "the zero-or-slab prior" + in_code("spike_slab")
"""The name of the `spike_slab` prior, for messages in the files that it imports itself."""
CONTRADICTED = "that the data contradict, since an effect lies far outside the slab"
_LISTS = (list, tuple, np.ndarray)


class Presets(NamedTuple):
    title: str
    explanation: str
    settings: Mapping[str, Mapping[str, Any]]
    """Each preset's values for some of the prior's fields, under a label that says what it is for."""


@dataclass(frozen=True)
class Noise(settings.Settings):
    """σ² ~ IG(ν/2, νλ/2) in the response's units: `lambda_` guesses σ², with the weight of `nu` observations.

    ν = 0 stands for the prior 1/σ². A list gives ν or λ by model size from 0, and its last entry serves larger models.

    >>> analysis = Analysis("y ~ .", noise=Noise(nu=4, lambda_=2.5))
    """

    key: ClassVar[str] = "noise"
    nu: float | Sequence[float] = 0.0
    lambda_: float | Sequence[float] = 1.0

    def __post_init__(self) -> None:
        if isinstance(self.nu, _LISTS):
            # An improper prior has no scale on which to compare one size with another.
            self._check("nu", settings.numbers, above=0, most=1e7)
        else:
            self._check("nu", settings.number, least=0, most=1e7)
        check = settings.numbers if isinstance(self.lambda_, _LISTS) else settings.number
        self._check("lambda_", check, **{"above" if self.nu else "least": 0})

    @property
    def nu_varies(self) -> bool:
        return bool(np.ptp(self.nu))

    def hyperparameters(self, design: Design | None) -> list[Hyperparameter]:
        """Until a guess is made, λ is the residual variance, and a first move of ν sets it so."""
        variance = float(np.var(design.y) * design.rows.weights.mean()) if design else 1.0
        guess = residual_variance(design) if design and self == Noise() else self.lambda_
        by_size = isinstance(self.nu, tuple)
        return [
            Hyperparameter(
                "noise.nu",
                "ν",
                "Weight of the guess at the noise",
                self.nu,
                log_grid(1, 1000) if by_size else (0, *log_grid(1, 1000)),
                "How many observations your guess of the noise is worth. At 0 the data alone decide.",
                scale=Scale(0 if by_size else -1),
                also=FrozenMap({} if guess == self.lambda_ else {"noise.lambda": guess}),
            ),
            Hyperparameter(
                "noise.lambda",
                "λ",
                "Guess at the noise variance",
                guess,
                log_grid(variance / 1000, variance * 10),
                "Your guess of σ², in the response's units squared.",
            ),
        ]

    def by_size(self, n_sizes: int) -> tuple[Floats, Floats]:
        """ν and λ for each model size."""
        nu, guess = (np.array(values, dtype=float, ndmin=1) for values in (self.nu, self.lambda_))
        return nu.take(range(n_sizes), mode="clip"), guess.take(range(n_sizes), mode="clip")


@dataclass(frozen=True)
class Prior(settings.Settings):
    """A prior on coefficients. Other code asks what it declares here, and never tests its name.

    centred: puts the prior on the coefficients that the terms have when the factors of products and powers are
        measured from their means, so that it does not depend on where a column's zero is.
    """

    key: ClassVar[str] = "prior"
    title: ClassVar[str]
    phrase: ClassVar[str]
    """The prior's name within a sentence, such as "the robust prior"."""
    reference: ClassVar[str] = ""
    """The citation for a reference list, as "Name, A. and Name, B. (1993). Title. Journal"."""
    form: ClassVar[Form]
    linear_only: ClassVar[bool] = True
    takes_noise: ClassVar[bool] = True
    takes_intercept_sd: ClassVar[bool] = False
    shrinks: ClassVar[bool] = True
    """If not, it only weighs models by their fit, and so needs rows to spare. Coefficients take the reference prior."""
    fills_gaps: ClassVar[bool] = False
    """Whether it serves a design with gaps, which takes a prior that is proper and fixed beforehand."""
    presets: ClassVar[Presets | None] = None
    centred: bool = field(default=False, kw_only=True, repr=False, metadata={"check": settings.flag})

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in super().to_dict().items() if key != "centred" or value}

    def hyperparameters(self, design: Design | None) -> list[Hyperparameter]:
        """Without a design, while the analysis cannot be built, the stops may be rough."""
        return []

    def choices(self) -> list[Choice]:
        return []

    def variants(self, design: Design) -> list[Alternative]:
        """Other values of its choices that a sensitivity study should try."""
        return []

    def summary(self) -> list[str]:
        """The prior's settings, in a few words each."""
        return summary(self.hyperparameters(None)) + ["centred"] * self.centred

    def objection(self, design: Design) -> str | None:
        """Why it is no reasonable rival on these data, as a clause that follows "priors"."""
        return None

    def remarks(self) -> list[Caution]:
        """Warnings about the present settings, shown beside the sliders."""
        return []

    def accepts(self, noise: Noise) -> bool:
        """A closed form for the evidence needs one ν for all models."""
        return not noise.nu or (self.takes_noise and not (noise.nu_varies and self.form in ("conjugate", "non_local")))

    @classmethod
    def named(cls) -> str:
        """The prior's name and key, for a message that recommends it."""
        return cls.phrase + in_code(cls.kind)

    @classmethod
    def serves(cls, family: Family) -> bool:
        return family.has_closed_form or not cls.linear_only

    @classmethod
    def can_take(cls, design: Design) -> bool:
        selects = cls.takes_intercept_sd or not design.selects_intercept
        return cls.serves(design.family) and (cls.fills_gaps or not design.gaps) and selects

    @classmethod
    def suits_rows(cls, design: Design) -> bool:
        return cls.shrinks or design.rows.x.shape[1] <= 0.75 * design.n_rows

    @property
    def out_is_zero(self) -> bool:
        return self.form != "mixture"


class ConjugatePrior(Prior):
    form: ClassVar[Form] = "conjugate"
