import numpy as np
import pandas as pd
import pytest

from varsel_engine.api import problem_of
from varsel_engine.studies.assumptions import Origin, find_repairs


@pytest.fixture(scope="session")
def table_with():
    """Makes a table in which a and b matter and c, d and e do not, with one fault."""

    def make(fault="", seed=0, n=200):
        rng = np.random.default_rng(seed)
        x, error, extra = rng.normal(size=(n, 5)), rng.normal(size=n), {}
        if fault == "slip":
            x[6, 2], error[6] = 4, 20
        elif fault == "far row":
            x[6, 2], error[6] = 60, 7
        elif fault == "tails":
            error = rng.standard_t(2, n)
        elif fault == "variance":
            error *= np.exp(0.7 * x[:, 3])
        elif fault == "curve":
            error, x[:, 3] = error + x[:, 2] ** 2, x[:, 2] ** 2 + rng.normal(size=n)
        elif fault == "clusters":
            school = np.arange(n) // 10
            x[:, 2:], extra = rng.normal(size=(n, 3))[school], {"school": school + 1}
            error += 1.5 * rng.normal(size=n)[school]
        elif fault == "series":
            x[:, 2:], error = rng.normal(size=(n, 3)).cumsum(axis=0), 0.4 * error.cumsum()
        y = x[:, 0] + 0.8 * x[:, 1] + error
        y = np.exp(y) if fault == "skew" else rng.poisson(np.exp(0.7 * (y - error))) if fault == "counts" else y
        return pd.DataFrame(x, range(1, n + 1), list("abcde")).assign(y=y, **extra)

    return make


@pytest.fixture(scope="session")
def repairs_for():
    def search(table, formula="y ~ a + b + c + d + e", **settings):
        problem = problem_of(table, formula, **settings)
        steps = find_repairs(Origin(table, problem, np.ones(len(problem.design.terms))))
        while True:
            try:
                next(steps)
            except StopIteration as end:
                return end.value

    return search
