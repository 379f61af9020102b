"""How much of the response one model explains, in its classical fit."""

import numpy as np

from varsel_engine.arrays import Flags
from varsel_engine.design import Design
from varsel_engine.design.reduced import RANK_TOLERANCE, by_column, reduced


def r_squared(design: Design, gamma: Flags) -> float:
    """Against the intercept alone, so the controls count. Outside the Gaussian family, the share of deviance."""
    data = reduced(design)
    x = data.x[:, by_column(design, gamma)]
    residual = data.y - x @ np.linalg.lstsq(x, data.y, rcond=RANK_TOLERANCE)[0]
    return max(1 - (residual @ residual + data.rest) / (design.n_rows - 1), 0.0)
