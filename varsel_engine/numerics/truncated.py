"""The standard normal cut to an interval, accurate however far into a tail the interval lies."""

import math

import numpy as np

from varsel_engine.numerics.jit import routine

_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)


@routine
def _log_upper_tail(x: float) -> float:
    if x < 30:
        return math.log(0.5 * math.erfc(x / math.sqrt(2)))
    t = 1 / (x * x)
    return -0.5 * x * x - math.log(x) - _LOG_ROOT_2PI + math.log1p(-t * (1 - 3 * t * (1 - 5 * t)))


@routine
def log_mass(lower: float, upper: float) -> float:
    if -lower > upper:
        lower, upper = -upper, -lower
    if (upper - lower) * max(1.0, upper) < 1e-5:
        return math.log(upper - lower) - (lower + upper) ** 2 / 8 - _LOG_ROOT_2PI
    beyond_lower = _log_upper_tail(lower)
    return beyond_lower + math.log(-math.expm1(_log_upper_tail(upper) - beyond_lower))


@routine
def draw_between(lower: float, upper: float, rng: np.random.Generator) -> float:
    """Draws a truncated standard normal by rejection, with a proposal that accepts about a third or more."""
    sign = 1.0
    if -lower > upper:
        sign, lower, upper = -1.0, -upper, -lower
    while True:
        if lower > 0.3:
            rate = 0.5 * (lower + math.hypot(lower, 2.0))
            x = lower - math.log1p(rng.random() * math.expm1(-rate * (upper - lower))) / rate
            chance = math.exp(-0.5 * (x - rate) ** 2)
        elif upper - lower < 1.5:
            x = lower + rng.random() * (upper - lower)
            chance = math.exp(-0.5 * x * x)
        else:
            x = rng.standard_normal()
            chance = 1.0 if lower < x < upper else 0.0
        if not rng.random() >= chance:
            return sign * x
