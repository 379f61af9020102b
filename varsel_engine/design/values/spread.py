"""Whether numbers vary, and on a scale that can be squared."""

import numpy as np

from varsel_engine.base import Floats, VarselError, listed

_LARGEST = 1e100
# Only the last bits count as rounding, so that a small spread around 1e9 is still a spread.
_ROUNDING = 4 * float(np.finfo(np.float64).eps)


def varies(values: Floats, name: str) -> bool:
    """Whether the values differ by more than rounding. Refuses those whose squares would overflow or underflow."""
    low, high = float(values.min()), float(values.max())
    size = max(abs(low), abs(high))
    if not size <= _LARGEST:
        raise VarselError(f"{listed([name])} has values beyond {_LARGEST:g}, too large to compute with. Rescale it.")
    if high - low <= _ROUNDING * size:
        return False
    if size < 1 / _LARGEST:
        raise VarselError(f"{listed([name])} stays below {1 / _LARGEST:g}, too small to compute with. Rescale it.")
    return True


def skewness(values: Floats) -> float:
    centred = (values - values.mean()) / max(values.std(), np.finfo(float).tiny)
    return float(np.mean(centred * centred * centred))
