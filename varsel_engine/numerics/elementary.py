"""exp and log without branches or library calls, so that loops over them vectorise. Relative error is below 1e-13."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from varsel_engine.base import Floats
from varsel_engine.numerics.jit import inline

_LOG_2 = math.log(2)
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD


@intrinsic
def _bits(_: Any, value: Any) -> Any:
    return types.int64(types.float64), lambda _c, builder, _s, values: builder.bitcast(values[0], ir.IntType(64))


@intrinsic
def _from_bits(_: Any, value: Any) -> Any:
    return types.float64(types.int64), lambda _c, builder, _s, values: builder.bitcast(values[0], ir.DoubleType())


@inline
def exp(x: float) -> float:
    """The exponential function, with its argument clipped to ±700."""
    x = x if x > -700.0 else -700.0
    x = x if x < 700.0 else 700.0
    # Adding 2⁵² rounds to a whole number and leaves it in the low bits.
    exponent = _bits(x * (1 / _LOG_2) + (2.0**52 + 1023)) & 2047
    r = x - _unbiased(exponent) * _LOG_2
    high = 1 / 720 + r * (1 / 5040 + r * (1 / 40320 + r * (1 / 362880 + r * (1 / 3628800 + r / 39916800))))
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * high)))))
    return series * _from_bits(exponent << 52)


@inline
def log_abs(x: float) -> float:
    bits = _bits(abs(x))
    exponent = (bits - _BITS_OF_ROOT_HALF + (1023 << 52)) >> 52
    mantissa = _from_bits(bits - ((exponent - 1023) << 52))
    s = (mantissa - 1) / (mantissa + 1)
    t = s * s
    high = 2 / 9 + t * (2 / 11 + t * (2 / 13 + t * (2 / 15 + t * (2 / 17))))
    return _unbiased(exponent) * _LOG_2 + s * (2 + t * (2 / 3 + t * (2 / 5 + t * (2 / 7 + t * high))))


@inline
def _unbiased(exponent: int) -> float:
    """Converts an exponent to a float through 32 bits, since AVX2 has no vector conversion from 64-bit integers."""
    return float(np.int32(exponent - 1023))


@inline
def log_sum_exp(values: Floats) -> float:
    top = values[0]
    for value in values:
        top = value if value > top else top
    total = 0.0
    for i in range(len(values)):
        total += exp(values[i] - top)
    return top + math.log(total)


@inline
def logistic(log_odds: float) -> float:
    return 1 / (1 + math.exp(-log_odds))
