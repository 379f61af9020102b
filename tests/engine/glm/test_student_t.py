"""Student's t regression against SciPy's density, maximised and integrated directly."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from varsel_engine import Analysis, SpikeSlab, VarselError, fit
from varsel_engine.likelihoods.fit import fit_terms
from varsel_engine.problem import design_of


def heavy_table(rows=80):
    rng = np.random.default_rng(3)
    a, b, w = rng.normal(5, 2, rows), rng.normal(size=rows), rng.uniform(0.5, 4, rows)
    return pd.DataFrame({"a": a, "b": b, "w": w, "y": 300 + 8 * a + 40 * rng.standard_t(3, rows) / np.sqrt(w)})


@pytest.mark.parametrize("nu", [None, 9])
def test_the_fit_is_the_maximum_in_the_datas_own_units(nu):
    table = heavy_table()
    design = design_of(table, Analysis("y ~ a + b", "student_t", weights="w", degrees_of_freedom=nu))
    found = fit_terms(design, np.ones(2, dtype=bool))

    def loss(at):
        mean, scale = at[0] + table[["a", "b"]] @ at[2:], np.exp(at[1]) / np.sqrt(table["w"])
        return -stats.t.logpdf(table["y"], nu or 4, mean, scale).sum()

    best = optimize.minimize(loss, [300, 3, 0, 0], method="BFGS")
    assert found.log_likelihood == pytest.approx(-best.fun, abs=1e-5)
    assert found.coefficients == pytest.approx(best.x, rel=2e-3, abs=2e-3)
    curvature = optimize.approx_fprime(best.x, lambda at: optimize.approx_fprime(at, loss, 1e-4), 1e-3)
    assert np.diag(found.covariance) == pytest.approx(np.diag(np.linalg.inv(curvature)), rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["exact", "collapsed"])
def test_the_posterior_is_the_integral(method):
    table = heavy_table(30)
    y, a = ((table[name] - table[name].mean()) / table[name].std() for name in "ya")
    level, log_scale, slope = np.linspace(-1, 1, 41), np.linspace(-2, 0.8, 41), np.linspace(-1.2, 1.2, 49)
    mean = level[:, None, None, None] + slope[:, None] * a.to_numpy()
    joint = stats.t.logpdf(y.to_numpy(), 4, mean, np.exp(log_scale)[:, None, None]).sum(axis=-1)
    by_slope = special.logsumexp(joint + stats.norm.logpdf(log_scale, 0, 2.5)[:, None], axis=(0, 1))
    odds = special.logsumexp(by_slope + stats.norm.logpdf(slope, 0, 0.5), b=0.05) - by_slope[24]
    found = fit(table, "y ~ a", family="student_t", prior=SpikeSlab(0.5), method=method).inclusion.iloc[0]
    assert abs(found["probability"] - special.expit(odds)) < 4 * found["mcse"] + 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("prior", [None, "g_prior", "bic"])
def test_one_mistyped_response_decides_nothing(prior):
    table = heavy_table(300).drop(columns="w")
    table.loc[table["b"].idxmax(), "y"] *= 1000
    found = fit(table, "y ~ .", family="student_t", prior=prior)
    assert found.inclusion["probability"]["a"] > 0.99 > 0.3 > found.inclusion["probability"]["b"]
    assert found.coefficients["lower"]["a"] < 8 < found.coefficients["upper"]["a"]
    assert 20 < found.coefficients["mean"]["(scale)"] < 45


def test_degrees_of_freedom_belong_to_this_family():
    with pytest.raises(VarselError, match="Student's t"):
        fit(heavy_table(), "y ~ a", family="gaussian", degrees_of_freedom=5)


def test_a_perfect_fit_is_refused():
    with pytest.raises(VarselError, match="perfectly"):
        fit(heavy_table().eval("y = a + b"), "y ~ a + b", family="student_t")
