"""The multinomial family, against its definition, against logistic regression, and under changes of the reference."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax

from varsel_engine import Analysis, cross_validate, fit
from varsel_engine.likelihoods.fit import fit_all
from varsel_engine.posterior.coefficients import coefficient_labels, reported
from varsel_engine.problem import design_of

LEVELS = np.array(["bus", "car", "rail", "walk"])


def choices(rows=400):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"a": rng.normal(5, 2, rows), "b": rng.normal(size=rows), "g": rng.choice(list("uvw"), rows)})
    eta = np.outer(table.a - 5, [0, 0.5, -0.3, 0]) + np.outer(table.g == "v", [0, 0, 0.6, -0.6])
    return table.assign(y=LEVELS[np.argmax(rng.gumbel(eta), axis=1)])


def test_the_fit_is_the_maximum_of_the_likelihood_in_the_usual_coding():
    table = choices()
    design = design_of(table, Analysis("y ~ a + g", "multinomial", controls=["b"], reference={"y": "rail"}))
    x = np.column_stack([np.ones(400), table.b, table.a, table.g == "v", table.g == "w"])
    seen = pd.Index(design.family.levels).get_indexer(table.y)

    def loss(theta):
        return -log_softmax(x @ np.insert(theta.reshape(5, 3), 0, 0, axis=1), axis=1)[np.arange(400), seen].sum()

    best, found = minimize(loss, np.zeros(15), jac="3-point"), fit_all(design)
    assert found.log_likelihood == pytest.approx(-best.fun)
    np.testing.assert_allclose(reported(design, found.coefficients), best.x, atol=1e-4)
    chances = softmax(x @ np.insert(best.x.reshape(5, 3), 0, 0, axis=1), axis=1)[:, 1:]
    information = sum(
        np.kron(np.outer(row, row), np.diag(p) - np.outer(p, p)) for row, p in zip(x, chances, strict=True)
    )
    np.testing.assert_allclose(
        reported(design, reported(design, found.covariance).T), np.linalg.inv(information), atol=1e-4
    )
    assert coefficient_labels(design)[6:10] == [
        *(f"a [{level} vs rail]" for level in ("bus", "car", "walk")),
        "g: v vs u [bus vs rail]",
    ]


@pytest.mark.slow
@pytest.mark.parametrize("prior", [None, "spike_slab", "hyper_g_n"])
def test_neither_the_reference_nor_a_second_level_changes_the_answer(prior):
    def assert_same(one, other):
        allowed = 5 * np.hypot(one.inclusion["mcse"], other.inclusion["mcse"]) + 2e-4
        assert ((one.inclusion["probability"] - other.inclusion["probability"]).abs() < allowed).all()

    table, analysis = choices(), Analysis("y ~ .", "multinomial", prior=prior, method="exact")
    assert_same(fit(table, analysis), fit(table, analysis, reference={"y": "walk"}))
    two = table[table.y > "car"]
    assert_same(fit(two, analysis), fit(two, analysis, family="binomial"))


@pytest.mark.slow
def test_predictions_and_held_out_error():
    table, analysis = choices(), Analysis("y ~ .", "multinomial", prior="bic")
    posterior = fit(table, analysis)
    fitted, names = posterior.predict(), [f"P({level})" for level in LEVELS]
    np.testing.assert_allclose(fitted[names].mean(), table.y.value_counts(normalize=True)[LEVELS], atol=0.005)
    new = posterior.predict(table.head(3).assign(a=[9, 1, np.nan], g="v"))
    assert new["level"].tolist()[:2] == ["car", "rail"]
    assert new.iloc[2].isna().all()
    assert (fitted["mean_lower"] < fitted[names].max(axis=1)).all()
    held_out = cross_validate(table, analysis, folds=3)
    assert held_out.errors["error"]["no candidates"] == pytest.approx(
        -2 * np.log(table.y.map(table.y.value_counts()) / 400).mean(), abs=0.01
    )
    assert held_out.errors["excess"]["no candidates"] > 0.1
    assert held_out.predictions["observed"].tolist() == table.y.tolist()
