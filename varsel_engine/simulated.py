"""The papers' simulated designs, with the truth known."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from varsel_engine.arrays import Floats


class Simulated(NamedTuple):
    table: pd.DataFrame
    """Predictors x1, x2, ... and the response y."""
    truth: dict[str, float]
    """Each predictor's true coefficient."""


def _with_response(x: Floats, beta: Sequence[float] | Floats, noise: float, rng: np.random.Generator) -> Simulated:
    names = [f"x{column + 1}" for column in range(x.shape[1])]
    y = x @ np.asarray(beta, dtype=float) + noise * rng.standard_normal(len(x))
    table = pd.DataFrame(np.column_stack([x, y]), columns=[*names, "y"])
    return Simulated(table, dict(zip(names, map(float, beta), strict=True)))


def _equicorrelated(n: int, p: int, correlation: float, rng: np.random.Generator) -> Floats:
    """Unit normals plus a common one, scaled to give the pairwise correlation."""
    return rng.standard_normal((n, p)) + np.sqrt(correlation / (1 - correlation)) * rng.standard_normal((n, 1))


def five(seed: int = 1, n: int = 60, noise: float = 2.5, correlation: float = 0.0) -> Simulated:
    """George & McCulloch's Example 4.1, Problem 1: only x4 and x5 matter."""
    rng = np.random.default_rng(seed)
    return _with_response(_equicorrelated(n, 5, correlation, rng), [0, 0, 0, 1, 1.2], noise, rng)


def proxy(seed: int = 1, n: int = 60, noise: float = 2.5, correlation: float = 0.989) -> Simulated:
    """Their Problem 2: the data of `five`, but x3 is a stand-in for x5, with this correlation."""
    table, truth = five(seed, n, noise)
    blur = np.sqrt(1 - correlation**2)
    return Simulated(table.assign(x3=correlation * table["x5"] + blur * table["x3"]), truth)


def sixty(seed: int = 1, n: int = 120, noise: float = 2.0, correlation: float = 0.5) -> Simulated:
    """Their Example 4.2: fifteen coefficients each of 0, 1, 2 and 3."""
    rng = np.random.default_rng(seed)
    return _with_response(_equicorrelated(n, 60, correlation, rng), np.repeat([0.0, 1, 2, 3], 15), noise, rng)


def wide(seed: int = 1, n: int = 200, noise: float = 1.5, correlation: float = 0.5, p: int = 2000) -> Simulated:
    """Far more columns than rows, each correlated with its neighbour, and ten evenly spaced effects of 1."""
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((n, p))
    for column in range(1, p):
        x[:, column] = correlation * x[:, column - 1] + np.sqrt(1 - correlation**2) * x[:, column]
    beta = np.zeros(p)
    beta[np.arange(10) * (p // 10)] = 1
    return _with_response(x, beta, noise, rng)
