"""Where spike and slab cross (George & McCulloch §2.2), and scales elicited from changes that matter."""

import math

import numpy as np
from numpy.typing import ArrayLike

from varsel_engine import settings
from varsel_engine.arrays import Floats


def xi(c: ArrayLike) -> Floats:
    """ξ(c): the densities N(0, τ²) and N(0, c²τ²) cross at ±ξ(c)τ."""
    ratio = np.asarray(c, dtype=float)
    if not (ratio > 1).all():
        raise settings.refuse("c", c, "greater than 1")
    return np.sqrt(2 * np.log(ratio) / -np.expm1(-2 * np.log(ratio)))


def crossing(tau: ArrayLike, c: ArrayLike) -> Floats:
    """The size beyond which a coefficient is likelier under the slab than under the spike."""
    return xi(c) * np.asarray(tau, dtype=float)


def thresholds(se_over_tau: float, c: float) -> tuple[float, float]:
    """(t, r): the t statistic above which the data favour inclusion, and the Bayes factor for exclusion at t = 0."""
    tau = 1 / settings.number("se_over_tau", se_over_tau, above=0)
    r = math.sqrt((1 + (settings.number("c", c, above=1) * tau) ** 2) / (1 + tau**2))
    return float(crossing(math.hypot(1, tau), max(r, 1 + 1e-12))), r


def tau_from_changes(negligible_dy: float, largest_dx: ArrayLike) -> Floats:
    """George & McCulloch's τ = ΔY/(3ΔX), in raw units: a spike that holds the effects too small to matter."""
    return sd_from_changes(negligible_dy, largest_dx) / 3


def sd_from_changes(major_dy: float, major_dx: ArrayLike) -> Floats:
    """Geweke's slab scale ΔY/ΔX, in raw units: a major change in x may well bring a major change in y."""
    changes = np.asarray(major_dx, dtype=float)
    if not (changes > 0).all():
        raise settings.refuse("Each change in a predictor (ΔX)", major_dx, "greater than 0")
    return settings.number("The change in the response (ΔY)", major_dy, above=0) / changes
