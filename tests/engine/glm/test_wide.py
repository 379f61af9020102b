"""Wide tables, where `collapsed` fits each model that score tests suggest."""

import numpy as np
import pandas as pd
import pytest

from varsel_engine import Analysis, NormalMixture, fit
from varsel_engine.base.errors import VarselError
from varsel_engine.methods import glm
from varsel_engine.targets.glm.normal import GlmTarget

pytestmark = pytest.mark.slow


def as_wide(monkeypatch):
    monkeypatch.setattr(GlmTarget, "is_very_wide", True)
    monkeypatch.setattr(glm, "_MOST_COLUMNS", 0)


def table(rows, columns, family):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(rows, columns))
    x[:, 2] += 2 * x[:, 1]
    latent = 2 * x[:, 0] - 0.5 * x[:, 1] + rng.logistic(size=rows)
    y = {"binomial": 1 * (latent > 0), "multinomial": np.digitize(latent, [-1, 1])}.get(family, np.exp(latent / 3))
    return pd.DataFrame(x).add_prefix("x").assign(y=y)


@pytest.mark.parametrize(
    ("family", "prior", "more"),
    [
        ("binomial", NormalMixture(0.3, 6, "standardized"), {"intercept_sd": 1}),
        ("binomial", "hyper_g_n", {"model_prior": {"kind": "size_weights", "weights": [0, 0, 1, 0, 0]}}),
        ("weibull", NormalMixture(0.1, 6, "standardized"), {}),
        ("cox", {"kind": "spike_slab", "mean": 0.3}, {"requires": {"x3": "x2"}}),
        ("multinomial", "bic", {}),
    ],
)
def test_the_wide_sampler_gives_the_exact_answer(monkeypatch, family, prior, more):
    """The table is narrow, so that there is an exact answer, and is passed off as wide."""
    data, analysis = table(60, 5, family), Analysis("y ~ .", family, prior=prior, controls=["x4"], **more)
    exact = fit(data, analysis, method="exact")
    as_wide(monkeypatch)
    sampled = fit(data, analysis, method="collapsed", draws=2000)
    gap = (sampled.inclusion - exact.inclusion)["probability"].abs()
    assert (gap <= 4 * np.hypot(sampled.inclusion["mcse"], exact.inclusion["mcse"]) + 1e-3).all()
    for name in ("mean", "sd"):
        assert ((sampled.coefficients - exact.coefficients)[name].abs() < 0.12 * exact.coefficients["sd"] + 0.02).all()


def test_with_more_columns_than_rows_both_forms_agree(monkeypatch):
    data, settings = table(30, 45, "binomial"), {"prior": NormalMixture(0.2, 10, "standardized"), "draws": 1500}
    full = fit(data, "y ~ .", **settings)
    as_wide(monkeypatch)
    wide = fit(data, "y ~ .", **settings)
    gap = (wide.inclusion - full.inclusion)["probability"].abs()
    assert (gap <= 4.5 * np.hypot(wide.inclusion["mcse"], full.inclusion["mcse"])).all()
    assert np.median(wide.coefficients["sd"] / full.coefficients["sd"]) == pytest.approx(1, abs=0.15)


def test_thousands_of_columns_are_taken_and_a_refusal_has_a_remedy_that_works():
    data = table(80, 2100, "binomial")
    with pytest.raises(VarselError, match="Choose Collapsed"):
        fit(data, "y ~ .", method="ssvs")
    with pytest.raises(VarselError, match="expected model size"):
        fit(data, "y ~ .", model_prior={"p": 0.5})
    posterior = fit(data, "y ~ .", draws=100, chains=2)
    assert posterior.median_model == ("x0",)
    assert posterior.predict()["mean"].mean() == pytest.approx(data.y.mean(), abs=0.03)
