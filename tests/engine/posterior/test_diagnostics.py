import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from varsel_engine import NormalMixture, fit
from varsel_engine.posterior.agreement import Agreement
from varsel_engine.posterior.diagnostics import with_diagnostics


@pytest.mark.parametrize("chains", [1, 4])
def test_a_stuck_run_never_looks_converged(sample, chains):
    posterior = fit(
        sample("hald"), "heat ~ .", prior=NormalMixture(1e-6, 1e7), method="ssvs", draws=2000, chains=chains
    )
    stuck = posterior.inclusion.index[posterior.estimate.chains.stuck]
    figures = posterior.diagnostics.loc["inclusion"].loc[stuck]
    assert posterior.verdict.status == "stuck"
    assert (posterior.verdict.message.kind, "τ" in posterior.verdict.message.advice) == ("stuck", True)
    assert posterior.inclusion["mcse"].min() >= 0.05
    assert not (figures["r_hat"] < 1.1).any()
    assert not (figures["ess"] > 50).any()
    assert set(posterior.bayes_factors.loc[stuck, "evidence"]) == {"too imprecise to tell"}


def test_an_indicator_that_never_switches_is_neither_converged_nor_failed(table):
    posterior = fit(table.assign(y=table["y"] + table["a"]), "y ~ .", prior="g_prior", method="collapsed", draws=2000)
    indicators = posterior.diagnostics.loc["inclusion"]
    assert indicators.loc["a", "switches"] == 0
    assert indicators.loc["a", ["r_hat", "ess"]].isna().all()
    assert indicators.drop("a")["r_hat"].max() < 1.01
    assert posterior.verdict.status == "agree"


def test_switches_and_effective_size_follow_the_draws(table):
    posterior = fit(table, "y ~ .", prior=NormalMixture(0.2, 30), method="ssvs", draws=2000)
    gamma = posterior.arviz_draws()["posterior"]["gamma"][:, :, 2]
    found, changes = posterior.diagnostics.loc[("inclusion", "c")], np.abs(np.diff(gamma))
    assert found["switches"] == changes.sum()
    # For a chain of two states, the effective size follows from how often it changes.
    memory = 1 - changes.mean() / (2 * gamma.var())
    assert found["ess"] == pytest.approx(gamma.size * (1 - memory) / (1 + memory), rel=0.4)


@pytest.mark.parametrize("draws", [1, 5])
def test_a_few_draws_are_not_called_reliable(table, draws):
    assert fit(table, "y ~ .", method="ssvs", draws=draws).verdict.status == "imprecise"


def test_unconverged_coefficients_make_a_run_imprecise():
    index = pd.MultiIndex.from_tuples([("inclusion", "a"), ("coefficient", "a")], names=["kind", "name"])
    status, message = with_diagnostics(
        Agreement("agree", ""), pd.DataFrame({"r_hat": [1, 1.3], "ess": [900, 40]}, index)
    )
    assert status == "imprecise"
    assert "'a'" in message
    assert "10 times as long" in message


def test_exact_has_nothing_to_diagnose(table):
    posterior = fit(table, "y ~ .", prior="g_prior", method="exact")
    assert posterior.diagnostics.empty
    assert posterior.verdict.status == "exact"


def test_the_draws_are_laid_out_by_chain(table):
    posterior = fit(table, "y ~ .", prior="spike_slab", method="geweke", draws=300, chains=3)
    found = posterior.arviz_draws()
    shapes = {name: values.shape for name, values in found["posterior"].items()}
    assert shapes == {"beta": (3, 300, 6), "gamma": (3, 300, 4), "sigma": (3, 300)}
    assert found["coords"] == {"coefficient": list(posterior.coefficients.index), "term": ["a", "b", "c", "group"]}
    assert (np.vstack(found["posterior"]["gamma"]) == posterior.sample.gamma).all()
    assert found["posterior"]["beta"].mean(axis=(0, 1)) == pytest.approx(posterior.coefficients["mean"].to_numpy())


def test_importing_the_engine_leaves_arviz_alone():
    code = "import sys, varsel_engine; sys.exit('arviz_stats' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
