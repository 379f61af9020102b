"""Where spike and slab cross (George & McCulloch §2.2), and scales elicited from changes that matter."""

import math

import numpy as np
from numpy.typing import ArrayLike

from varsel_engine.base import Floats, settings


def xi(c: ArrayLike) -> Floats:
    """Where spike and slab cross, in multiples of τ, for a slab c times as wide as the spike.

    >>> print(round(xi(100), 2))
    3.04
    """
    ratio = np.asarray(c, dtype=float)
    if not (ratio > 1).all():
        raise settings.refuse("c", c, "greater than 1")
    return np.sqrt(2 * np.log(ratio) / -np.expm1(-2 * np.log(ratio)))


def crossing(tau: ArrayLike, c: ArrayLike) -> Floats:
    """The effect beyond which the slab, of sd c × tau, is likelier than the spike, of sd tau.

    >>> print(round(crossing(0.5, 10), 2))
    1.08
    """
    return xi(c) * np.asarray(tau, dtype=float)


def thresholds(se_over_tau: float, c: float) -> tuple[float, float]:
    """The |t| above which the data favour inclusion, and the Bayes factor for exclusion at an estimate of 0.

    se_over_tau is the coefficient's standard error over τ, and c the slab's sd over the spike's.

    >>> print("{:.1f}, {:.0f}".format(*thresholds(10, 100)))
    2.2, 10
    """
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
