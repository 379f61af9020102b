"""Names for the array types that the engine passes around."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def distinct_models(gamma: Flags) -> tuple[Flags, Ints]:
    """The distinct rows, and each row's position among them. Packed rows sort much faster than rows of flags."""
    packed = np.ascontiguousarray(np.packbits(gamma, axis=1))
    _, first, which = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True)
    return gamma[first], which
