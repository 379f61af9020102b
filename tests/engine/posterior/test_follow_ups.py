"""The covariance, one model, the tests against the full model and the second pass, against independent answers."""

import numpy as np
import pandas as pd
import pytest

from tests.engine.reference import Reference, small_table
from varsel_engine import Bernoulli, GPrior, VarselError, against_full, fit, from_correlations, given_model, second_pass

G, TERMS = 12.0, ["a", "b", "c", "group"]


@pytest.fixture(scope="module")
def exact(table):
    return fit(table, "y ~ .", prior=GPrior(G))


@pytest.fixture(scope="module")
def sampled(table):
    return fit(table, "y ~ .", prior=GPrior(G), method="collapsed", draws=2000)


def test_the_covariance_gives_the_variance_of_any_sum(exact, sampled, textbook):
    unit, solved = np.eye(5), textbook(G)
    for weights in (unit[i] + unit[j] for i in range(5) for j in range(i + 1)):
        for intercept in (False, True):
            row = np.append(intercept, weights)
            assert row @ exact.covariance @ row == pytest.approx(solved.linear(weights, intercept).sd ** 2)
    spread = exact.coefficients["sd"]
    np.testing.assert_allclose(np.diag(sampled.covariance), sampled.coefficients["sd"] ** 2)
    errors = (sampled.covariance - exact.covariance) / np.outer(spread, spread) * np.sqrt(len(sampled.sample.gamma))
    # A product of two standardized coefficients has a standard deviation of up to 3 here.
    assert errors.abs().max(axis=None) < 4 * 3


def test_without_means_the_intercept_has_no_covariance():
    found = fit(from_correlations([[0.3], [0.6, 0.2]], {"a": 2, "b": 11, "y": 5}, 80), "y ~ .").covariance
    assert found.isna().sum().tolist() == [3, 1, 1]


@pytest.mark.parametrize("model", ["best", "median", ["c", "group"], []], ids=str)
def test_one_model_is_a_student_t_whatever_the_sampler_visited(sampled, table, textbook, model):
    solved, given = textbook(G), given_model(sampled, model)
    named = {"best": solved.gamma[solved.weights.argmax()], "median": solved.weights @ solved.gamma >= 0.5}
    only = (solved.gamma == (named[model] if isinstance(model, str) else np.isin(TERMS, model))).all(axis=1)
    wanted = [solved.linear(row, given=only) for row in np.eye(5)]
    np.testing.assert_allclose(given.coefficients[["mean", "sd"]][1:], [(t.mean, t.sd) for t in wanted], atol=1e-7)
    new, found = solved.linear(solved.dummies(table)[0], True, True, only), given.predict(table).iloc[0]
    assert found["mean"] == pytest.approx(new.mean)
    assert new.below(found["upper"]) == pytest.approx(0.975, abs=4 * np.sqrt(0.975 * 0.025 / 8000))
    assert given.cautions[0].kind == "one_model"


@pytest.mark.parametrize(
    ("model", "message"), [("a", "'best', 'median' or a list"), (["d"], "no candidate"), (["a:b", "a"], "requires 'b'")]
)
def test_a_model_that_cannot_be_is_refused(table, model, message):
    with pytest.raises(VarselError, match=message):
        given_model(fit(table, "y ~ a*b", prior="g_prior"), model)


@pytest.mark.parametrize(
    "settings",
    [
        {"prior": {"kind": "intrinsic", "training": "closed_form"}},
        {"prior": {"kind": "hyper_g"}, "always": ["a"]},
        {
            "prior": {"kind": "normal_mixture", "tau": 0.1, "c": 20, "units": "raw"},
            "noise": {"nu": 3, "lambda": [2, 1]},
        },
        {"prior": {"kind": "spike_slab", "sd": 1, "units": "raw", "lower": {"a": 0}}},
    ],
    ids=lambda settings: settings["prior"]["kind"],
)
def test_against_the_full_model_even_where_the_model_prior_rules_it_out(settings):
    rows, terms = small_table(), ["a", "b", "c"]
    reference = Reference(rows, terms, settings)
    logs = dict(zip(reference.model_prior.index, reference.log_evidence, strict=True))
    capped = {"kind": "size_weights", "weights": [1, 5]}
    found = against_full(fit(rows, "y ~ a + b + c", model_prior=capped, **settings))
    wanted = np.array([logs[model] - logs[tuple(terms)] for model in found["terms"]])
    assert (np.abs(found["log_bayes_factor"] - wanted) < 4 * found["mcse"] + 1e-3).all()
    np.testing.assert_allclose(found["probability"], 1 / (1 + np.exp(-found["log_bayes_factor"])))


def test_against_the_full_model_for_yes_or_no():
    """Under BIC, two groups have their shares as the maximum."""
    rows = pd.DataFrame({"x": [0] * 20 + [1] * 20, "y": [1] * 5 + [0] * 15 + [1] * 12 + [0] * 8})
    best = [
        events * np.log(events / n) + (n - events) * np.log(1 - events / n)
        for events, n in ((17, 40), (5, 20), (12, 20))
    ]
    found = against_full(fit(rows, "y ~ x", prior="bic"))
    wanted = {("x",): 0, (): best[0] - best[1] - best[2] + np.log(40) / 2}
    assert dict(zip(found["terms"], found["log_bayes_factor"], strict=True)) == pytest.approx(wanted, abs=1e-4)


def test_a_full_model_that_cannot_be_fitted_is_refused(table):
    with pytest.raises(VarselError, match="full model"):
        against_full(fit(table.head(5), "y ~ .", prior="g_prior"))


def test_the_second_pass_is_the_posterior_of_the_survivors_alone():
    rows, terms = small_table(), np.array(["a", "b", "c"])
    matrix = np.array([[1, 0.3, 0.1], [0.3, 1, -0.2], [0.1, -0.2, 1]])
    prior = {"kind": "normal_mixture", "tau": {"a": 0.1, "b": 0.2, "c": 0.05}, "c": 20, "units": "raw"}
    first = fit(rows, "y ~ a + b + c", prior=prior | {"correlation": matrix}, model_prior=Bernoulli(expected_size=2))
    threshold = first.inclusion["probability"].median()
    kept, second = first.estimate.inclusion >= threshold, second_pass(rows, first, threshold)
    settings = {"prior": prior | {"correlation": matrix[kept][:, kept]}, "model_prior": {"p": 2 / 3}}
    wanted = dict(zip(terms[kept], Reference(rows, list(terms[kept]), settings).inclusion, strict=True))
    assert second.inclusion["probability"].to_dict() == pytest.approx(wanted, abs=1e-6)
    assert (second.cautions[0].kind, "2 of the 3" in second.cautions[0]) == ("second_pass", True)


def test_stand_ins_survive_together_and_regained_rows_are_said(table):
    rows = table.assign(twin=table["a"] + np.linspace(-0.01, 0.01, 30), c=table["c"].mask(table.index < 103))
    first = fit(rows, "y ~ a + twin + c", prior="g_prior")
    second = second_pass(rows, first, 0.9)
    assert first.inclusion["probability"].max() < 0.9
    assert list(second.inclusion.index) == ["a", "twin"]
    assert second.cautions[0].kind == "second_pass"
    assert all(rows in second.cautions[0] for rows in ("30 rows", "28"))
    with pytest.raises(VarselError, match="Lower the threshold"):
        second_pass(rows, first, 1)
