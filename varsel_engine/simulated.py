"""Simulated designs, most of them the papers', with the truth known."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from varsel_engine.base import Floats

_LARGEST_LOG_MEAN = 20.0


class Simulated(NamedTuple):
    table: pd.DataFrame
    """Predictors x1, x2, ... and the response y."""
    truth: dict[str, float]
    """Each predictor's true coefficient."""


def _with_response(
    x: Floats, beta: Sequence[float] | Floats, noise: float, rng: np.random.Generator, names: Sequence[str] = ()
) -> Simulated:
    names = names or [f"x{column + 1}" for column in range(x.shape[1])]
    y = x @ np.asarray(beta, dtype=float) + noise * rng.standard_normal(len(x))
    table = pd.DataFrame(np.column_stack([x, y]), columns=[*names, "y"])
    return Simulated(table, dict(zip(names, map(float, beta), strict=True)))


def _equicorrelated(n: int, columns: int, correlation: float, rng: np.random.Generator) -> Floats:
    """Unit normals plus a common one, scaled to give the pairwise correlation."""
    own = rng.standard_normal((n, columns))
    return own + np.sqrt(correlation / (1 - correlation)) * rng.standard_normal((n, 1))


def five(seed: int = 1, n: int = 60, noise: float = 2.5, correlation: float = 0.0) -> Simulated:
    """George & McCulloch's Example 4.1, Problem 1: only x4 and x5 matter."""
    rng = np.random.default_rng(seed)
    return _with_response(_equicorrelated(n, 5, correlation, rng), [0, 0, 0, 1, 1.2], noise, rng)


def proxy(seed: int = 1, n: int = 60, noise: float = 2.5, correlation: float = 0.989) -> Simulated:
    """George & McCulloch's Problem 2: the data of `five`, but x3 has this correlation with x5."""
    table, truth = five(seed, n, noise)
    blur = np.sqrt(1 - correlation**2)
    return Simulated(table.assign(x3=correlation * table["x5"] + blur * table["x3"]), truth)


def sixty(seed: int = 1, n: int = 120, noise: float = 2.0, correlation: float = 0.5) -> Simulated:
    """George & McCulloch's Example 4.2: fifteen coefficients each of 0, 1, 2 and 3."""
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


def thirty(seed: int = 1, n: int = 60, noise: float = 2.0, correlation: float = 0.5) -> Simulated:
    """Kuo & Mallick's Example 4.1.2: ten coefficients each of 0, 1 and 2."""
    rng = np.random.default_rng(seed)
    return _with_response(_equicorrelated(n, 30, correlation, rng), np.repeat([0.0, 1, 2], 10), noise, rng)


def counts(seed: int = 1, n: int = 60, noise: float = 1.0, correlation: float = 0.0) -> Simulated:
    """Kuo & Mallick's Example 5.1: Poisson counts on the predictors of `proxy`, with the log mean 0.8 x4 + x5.

    The mean is divided by noise², so that `noise` multiplies each count's relative spread.
    """
    table, truth = proxy(seed, n, correlation=correlation)
    log_mean = np.minimum(0.8 * table["x4"] + table["x5"] - 2 * np.log(noise), _LARGEST_LOG_MEAN)
    y = np.random.default_rng([seed, 1]).poisson(np.exp(log_mean)).astype(float)
    return Simulated(table.assign(y=y), truth | {"x4": 0.8, "x5": 1.0})


def squares(seed: int = 1, n: int = 10, noise: float = 2.0, correlation: float = 0.0, beta2: float = 0.0) -> Simulated:
    """Casella & Moreno's Example 1: the mean is 1 + x1 + beta2 x2, and both squares are candidates too."""
    return _polynomial([(1,), (2,), (1, 1), (2, 2)], beta2, seed, n, noise, correlation)


def products(seed: int = 1, n: int = 18, noise: float = 2.0, correlation: float = 0.0) -> Simulated:
    """Casella & Moreno's Example 2: the mean is 1 + x1 + 2 x2. Their n = 10 is too few for the ten candidates."""
    terms = [(1,), (2,), (3,), (1, 1), (2, 2), (3, 3), (1, 2), (1, 3), (2, 3), (1, 2, 3)]
    return _polynomial(terms, 2.0, seed, n, noise, correlation)


def _polynomial(
    terms: Sequence[tuple[int, ...]], beta2: float, seed: int, n: int, noise: float, correlation: float
) -> Simulated:
    """Products of variables that are uniform on (0, 10). `correlation` is that of the normals behind them."""
    rng = np.random.default_rng(seed)
    uniform = 10 * ndtr(np.sqrt(1 - correlation) * _equicorrelated(n, max(map(max, terms)), correlation, rng))
    x = np.column_stack([uniform[:, np.array(term) - 1].prod(axis=1) for term in terms])
    names = ["_".join(f"x{variable}" for variable in term) for term in terms]
    table, truth = _with_response(x, [1, beta2, *[0] * (len(terms) - 2)], noise, rng, names)
    return Simulated(table.assign(y=table["y"] + 1), truth)


def graded(seed: int = 1, n: int = 2000, noise: float = 1.0, correlation: float = 0.0) -> Simulated:
    """Effects from none, through real but tiny, to large."""
    rng = np.random.default_rng(seed)
    return _with_response(_equicorrelated(n, 5, correlation, rng), [0, 0.1, 0.2, 1, 1.5], noise, rng)


def confounded(seed: int = 3, n: int = 200, noise: float = 1.0, correlation: float = 0.9) -> Simulated:
    """A treatment with no effect. Together x1 to x4 have this correlation with it, and each has a small effect."""
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((n, 7))
    x[:, 0] = correlation * x[:, 1:5].sum(axis=1) / 2 + np.sqrt(1 - correlation**2) * x[:, 0]
    names = ["treatment", *(f"x{column}" for column in range(1, 7))]
    return _with_response(x, [0, 0.15, 0.15, 0.15, 0.15, 0.6, 0], noise, rng, names)


def stray(
    seed: int = 1, n: int = 40, noise: float = 1.0, correlation: float = 0.0, distance: float = 12.0
) -> Simulated:
    """Only x1 matters. In one row, the 17th if there is one, x2 is at `distance` and y is raised by half as much."""
    rng, row = np.random.default_rng(seed), min(16, n - 1)
    draws = rng.standard_normal((n, 5))
    x = draws[:, :3] + np.sqrt(correlation / (1 - correlation)) * draws[:, 3:4]
    x[row, 1], y = distance, x[:, 0] + noise * draws[:, 4]
    y[row] = x[row, 0] + distance / 2
    return Simulated(pd.DataFrame(x, columns=["x1", "x2", "x3"]).assign(y=y), {"x1": 1.0, "x2": 0.0, "x3": 0.0})


def padded(seed: int = 1, n: int = 200, noise: float = 2.5, correlation: float = 0.0, extra: int = 50) -> Simulated:
    """Three real effects and `extra` columns of noise. A larger `extra` adds columns and changes nothing else."""
    rng = np.random.default_rng(seed)
    table, truth = _with_response(_equicorrelated(n, 3, correlation, rng), [1.5, 1, 0.6], noise, rng)
    names = [f"noise{column + 1}" for column in range(extra)]
    added = pd.DataFrame(rng.standard_normal((extra, n)).T, columns=names)
    return Simulated(pd.concat([table.drop(columns="y"), added, table["y"]], axis=1), truth | dict.fromkeys(names, 0.0))


def schools(seed: int = 4, n: int = 400, noise: float = 1.0, correlation: float = 0.3) -> Simulated:
    """Twenty schools share n pupils. Two traits of pupils matter, and four traits of schools are noise.

    `correlation` is the intraclass correlation of the errors. A larger n adds pupils to the same schools.
    """
    rng, school = np.random.default_rng(seed), np.arange(n) % 20
    of_schools, effects, of_pupils = rng.standard_normal((20, 4)), rng.standard_normal(20), rng.standard_normal((n, 4))
    error = np.sqrt(correlation) * effects[school] + np.sqrt(1 - correlation) * of_pupils[:, 3]
    truth = {"prior_score": 0.5, "attendance": 0.25, "birth_month": 0.0}
    truth |= dict.fromkeys(["school_age", "playground", "wall_colour", "bell_volume"], 0.0)
    table = pd.DataFrame(np.column_stack([of_pupils[:, :3], of_schools[school]]), columns=list(truth))
    y = table @ list(truth.values()) + noise * error
    return Simulated(table.assign(school=school + 1.0, y=y), truth)
