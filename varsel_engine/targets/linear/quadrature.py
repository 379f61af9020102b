"""The trapezoid rule for integrands shaped like the density of log σ², on which it converges exponentially fast."""

import math
from functools import lru_cache

import numpy as np
from scipy.special import loggamma

from varsel_engine.numerics.vectors import whole_vectors

LOG_TOLERANCE = math.log(1e-8)


@lru_cache(maxsize=256)
def widest_step(shape: float, log_tolerance: float = LOG_TOLERANCE) -> float:
    """The widest step for exp(−shape·s − e⁻ˢ), whose relative error is 2|Γ(shape + 2πi/step)| / Γ(shape)."""
    frequencies = np.geomspace(5, 20 + 10 * math.sqrt(shape), 400)
    errors = math.log(2) + loggamma(shape + 1j * frequencies).real - math.lgamma(shape)
    return 2 * math.pi / frequencies[np.argmax(errors < log_tolerance)]


def node_count(length: float, step: float) -> int:
    return whole_vectors(length / step + 1)
