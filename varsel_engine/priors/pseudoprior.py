"""Where an excluded coefficient waits, in GVS and Carlin–Chib. It changes how they mix, and never the posterior."""

from dataclasses import dataclass
from typing import ClassVar

from varsel_engine.base import Hyperparameter, Scale, checked, log_grid, settings
from varsel_engine.priors.normal_columns import UNITS

PSEUDOPRIOR_UNITS = {"pilot": "pilot sds", **UNITS}
_SHIFTS = (0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 15, 20)


@dataclass(frozen=True)
class Pseudoprior(settings.Settings):
    """An independent normal for each coefficient. `mean` and `sd` are numbers, or maps by term with "*" for the rest.

    units: "pilot" measures `mean` from a pilot run's mean, and both in its standard deviations. The others are a
        prior's: "standardized", "standard_error" or "raw".
    pilot_draws: the length of that run, which holds every term in.

    >>> far_off = Pseudoprior(mean=8)
    """

    key: ClassVar[str] = "pseudoprior"
    mean: settings.PerTerm = checked(0.0, settings.per_term, least=-1e12, most=1e12)
    sd: settings.PerTerm = checked(1.0, settings.per_term, least=1e-12, most=1e12)
    units: str = checked("pilot", settings.choice, PSEUDOPRIOR_UNITS)
    pilot_draws: int = checked(1000, settings.whole_number, 2, 100_000)

    def hyperparameters(self) -> list[Hyperparameter]:
        units = PSEUDOPRIOR_UNITS[self.units]
        return [
            Hyperparameter(
                "pseudoprior.mean",
                "mean",
                "Off the pilot's mean by" if self.units == "pilot" else "Pseudoprior's mean",
                self.mean,
                (*(-shift for shift in reversed(_SHIFTS)), 0, *_SHIFTS),
                "A term comes back only when its coefficient, drawn from here, happens to suit the data.",
                units,
                Scale(-2e12),
            ),
            Hyperparameter(
                "pseudoprior.sd",
                "sd",
                "Pseudoprior's width",
                self.sd,
                log_grid(0.001, 1000),
                "Too wide, and few draws suit the data. Too narrow, and a term that is in can hardly leave.",
                units,
            ),
        ]
