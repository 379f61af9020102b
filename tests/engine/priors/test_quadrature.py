"""The numerical integrals, where they are hardest: few rows, many rows, and priors at odds with the data."""

import numpy as np
import pytest
from scipy import integrate

from tests.engine.reference import Reference, small_table
from varsel_engine import fit
from varsel_engine.priors.g_priors import HYPER_G
from varsel_engine.targets import g_integral


@pytest.mark.parametrize("rows", [6, 400])
@pytest.mark.parametrize(
    "settings",
    [
        {"prior": {"kind": "spike_slab", "sd": 1000, "units": "raw"}},
        {"prior": {"kind": "spike_slab", "sd": 0.01, "mean": 3, "units": "raw"}, "always": ["c"]},
        {"prior": {"kind": "normal_mixture", "tau": 0.001, "c": 20, "units": "raw"}, "model_prior": {"p": 1e-4}},
        {"prior": {"kind": "normal_mixture", "tau": 1, "c": 3, "units": "raw"}, "noise": {"nu": 40, "lambda": 30}},
    ],
)
def test_nodes_cover_the_noise_variance(rows, settings):
    table = small_table(n=rows)
    truth = Reference(table, ["a", "b", "c"], settings)
    assert fit(table, "y ~ a + b + c", **settings).estimate.inclusion == pytest.approx(truth.inclusion, abs=2e-6)


@pytest.mark.parametrize("rows", [8, 300, 1_000_000])
@pytest.mark.parametrize("columns", [1, 6, 150])
@pytest.mark.parametrize("ratio", [1.0, 0.99997, 0.6, 1e-9])
def test_tabulated_hyper_g_bayes_factor(rows, columns, ratio):
    columns, dof = min(columns, rows - 2), rows - 1.0

    def log_integrand(t):
        return t + np.log(0.5) + (dof - columns - 3) / 2 * np.logaddexp(0, t) - dof / 2 * np.log1p(np.exp(t) * ratio)

    grid = np.linspace(-40, 90, 40_001)
    top = log_integrand(grid).max()
    truth = top + np.log(integrate.simpson(np.exp(log_integrand(grid) - top), x=grid))
    prior = g_integral.mixing(HYPER_G, 3, rows, dof, columns, 1e-12)
    assert g_integral.mixed_log_bayes_factor(prior, columns, ratio) == pytest.approx(truth, abs=3e-6)
