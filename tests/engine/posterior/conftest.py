from itertools import product
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats


@pytest.fixture(scope="session")
def sample():
    return lambda name: pd.read_csv(Path(__file__).parents[3] / "sample_data" / f"{name}.csv")


@pytest.fixture(scope="session")
def table():
    """A clear effect, a doubtful one that is correlated with it, a useless column, and a category."""
    rng = np.random.default_rng(3)
    a, b, c = rng.normal(size=(3, 30))
    group = np.resize(["low", "high", "mid"], 30)
    y = 2 + a + 0.4 * b + 0.7 * (group == "mid") + rng.normal(size=30)
    return pd.DataFrame({"y": y, "a": 3 * a + 10, "b": b + 0.5 * a, "c": c / 50, "group": group}, index=range(101, 131))


class StudentMixture:
    """Of one quantity, over models. A scale of 0 is a point mass."""

    def __init__(self, weights, centres, scales, dof):
        self.weights, self.centres, self.scales, self.dof = weights / weights.sum(), centres, scales, dof
        self.mean = self.weights @ centres
        self.sd = np.sqrt(self.weights @ ((centres - self.mean) ** 2 + scales**2 * dof / (dof - 2)))

    def below(self, value):
        return self.weights @ stats.t.cdf((value - self.centres) / np.maximum(self.scales, 1e-300), self.dof)

    def quantile(self, share):
        return optimize.brentq(
            lambda value: self.below(value) - share, self.mean - 20 * self.sd, self.mean + 20 * self.sd
        )


@pytest.fixture(scope="session")
def textbook(table):
    """The g-prior on `table` from the usual formulas, with 0/1 dummies. g = None is BIC with the reference prior."""

    def dummies(rows):
        return np.column_stack([rows[["a", "b", "c"]], rows["group"] == "low", rows["group"] == "mid"]).astype(float)

    def solved(g):
        x, y, n = dummies(table), table["y"].to_numpy(), len(table)
        centre, total = x.mean(axis=0), ((y - y.mean()) ** 2).sum()
        gamma, parts = np.array(list(product([False, True], repeat=4))), []
        for held in gamma[:, [0, 1, 2, 3, 3]]:
            inverse, k = np.zeros((5, 5)), held.sum()
            inverse[np.ix_(held, held)] = np.linalg.inv((x - centre)[:, held].T @ (x - centre)[:, held])
            beta = inverse @ (x - centre).T @ y
            r2 = beta @ (x - centre).T @ y / total
            if g is None:
                kept, dof, log_weight = 1, n - 1 - k, -(n * np.log(1 - r2) + k * np.log(n)) / 2
            else:
                kept, dof = g / (1 + g), n - 1
                log_weight = (dof - k) / 2 * np.log1p(g) - dof / 2 * np.log1p(g * (1 - r2))
            parts.append((np.exp(log_weight), kept * beta, kept * inverse, total * (1 - kept * r2) / dof, dof, r2))
        weights, means, shapes, variances, dof, r2 = map(np.array, zip(*parts, strict=True))

        def linear(row, intercept=False, noise=False, given=slice(None)):
            row = row - intercept * centre
            centres, scales = (
                means @ row + intercept * y.mean(),
                variances * (shapes @ row @ row + intercept / n + noise),
            )
            return StudentMixture(weights[given], centres[given], np.sqrt(scales[given]), dof[given])

        return SimpleNamespace(gamma=gamma, weights=weights / weights.sum(), r2=r2, linear=linear, dummies=dummies)

    return solved
