import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

from varsel_engine import VarselError, fit
from varsel_engine.api import problem_of
from varsel_engine.models.confounders import focus_model


def confounded(seed=0, n=150):
    """a predicts the treatment strongly and the response weakly. b and g predict the treatment weakly."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(n, 4)), columns=list("abcd"))
    table["g"] = rng.choice(["p", "q", "r"], n)
    table["t"] = 1.5 * table.a + 0.3 * table.b + 0.55 * (table.g == "q") + rng.normal(size=n)
    table["y"] = 0.3 * table.t + 0.15 * table.a + table.c + rng.normal(size=n)
    return table


def test_the_model_for_the_focus_agrees_with_the_exact_g_prior():
    table = confounded()
    found = focus_model(problem_of(table, "y ~ .", focus="t", controls=["d"]).design).inclusion
    exact = fit(table.drop(columns="y"), "t ~ .", prior="g_prior", controls=["d"]).inclusion["probability"]
    assert 0.1 < exact["b"] < 0.9
    assert found == pytest.approx(exact.to_numpy(), abs=0.03)


def test_a_category_is_selected_for_whatever_its_reference_level():
    table = confounded().assign(arm=lambda t: pd.qcut(t.t, 3, labels=["low", "mid", "top"]).astype(str))
    first, other = (
        focus_model(problem_of(table, "y ~ a + b + c + d", focus="arm", reference={"arm": level}).design).inclusion
        for level in ("low", "mid")
    )
    assert first[0] > 0.99
    assert first[2:].max() < 0.2
    assert first == pytest.approx(other, abs=0.03)


def test_the_default_chance_becomes_p_plus_the_rest_times_q():
    problem = problem_of(confounded(), "y ~ .", focus="t")
    q = focus_model(problem.design).inclusion
    assert problem.space.implied.inclusion == pytest.approx(0.5 + 0.5 * q, abs=0.03)
    assert problem.space.forced.tolist() == [True, False, False, False, False]


@pytest.mark.parametrize("prior", [{"p": 0.2}, {"kind": "beta_binomial"}, {"kind": "size_weights", "weights": [1] * 4}])
def test_the_implied_prior_sums_raised_odds_with_weights_by_size(prior):
    space = problem_of(confounded(), "y ~ a + b + c*d + g", focus="t", model_prior=prior).space
    models = space.every_model()
    chances = softmax(space.log_weights(models))
    assert space.rules.log_odds.any()
    assert space.implied.inclusion == pytest.approx(chances @ models)
    assert space.implied.sizes == pytest.approx(np.bincount(space.size(models), chances, len(space.implied.sizes)))


def test_a_column_stands_for_its_only_term_and_may_also_be_always_in():
    table = confounded().assign(t=lambda table: np.exp(table.t))
    assert problem_of(table, "y ~ log(t) + a + b", focus="t").design.focus.name == "log(t)"
    assert problem_of(table, "y ~ .", focus="t", always=["t", "c"]).space.rules.uncounted == 1


@pytest.mark.parametrize("focus", ["y", "nothing", "one"])
def test_a_focus_that_has_no_effect_to_estimate_is_refused(focus):
    with pytest.raises(VarselError, match=focus):
        problem_of(confounded().assign(one=1.0), "y ~ a + b + t", focus=focus)


@pytest.mark.parametrize(
    ("formula", "kind"), [("y ~ t*b + a", "focus_in_other_terms"), ("y ~ t + twice + a", "focus_determined")]
)
def test_a_focus_without_one_identified_effect_is_warned_of(formula, kind):
    table = confounded().assign(twice=lambda table: 2 * table.t + 0.01 * table.d)
    assert kind in [warning.kind for warning in problem_of(table, formula, focus="t").warnings]
