"""Bayes factors and stand-ins."""

import numpy as np
import pandas as pd
import pytest

from varsel_engine import BetaBinomial, VarselError, fit
from varsel_engine.posterior.bayes_factors import bayes_factor_table


def judged(probability, mcse, prior=0.5):
    return bayes_factor_table(pd.DataFrame({"probability": [probability], "mcse": mcse, "prior": prior})).iloc[0]


@pytest.mark.parametrize(
    ("inclusion", "factor", "bound", "evidence"),
    [
        ((0.5, 0, 0.5), 1, "", "little either way"),
        ((0.5, 0, 0.2), 4, "", "moderate for"),
        ((0.02, 0.001), 1 / 49, "", "very strong against"),
        ((0.9999999, 0.001), 0.997 / 0.003, ">", "extreme for"),
        ((0.0, 0.02), 0.06 / 0.94, "<", "at least strong against"),
        ((1.0, 0), 1e12, ">", "extreme for"),
        ((0.75, 0.5), np.nan, "", "too imprecise to tell"),
        ((0.0, 0.01, 0.005), np.nan, "", "too imprecise to tell"),
        ((1.0, 0, 1.0), np.nan, "", "held in by the prior"),
        ((0.0, 0, 0.0), np.nan, "", "ruled out by the prior"),
    ],
)
def test_words_and_bounds(inclusion, factor, bound, evidence):
    assert list(judged(*inclusion)) == [pytest.approx(factor, rel=1e-3, nan_ok=True), bound, evidence]


def test_a_sampler_gives_a_true_bound_for_a_certain_term(table):
    clear = table.assign(y=table["y"] + table["a"] / 3)
    exact, sampled = (fit(clear, "y ~ .", prior="g_prior", method=name, draws=1000) for name in ("exact", "collapsed"))
    found = sampled.bayes_factors.loc["a"]
    assert found["bound"] == ">"
    assert 100 < found["bayes_factor"] < 4000 < exact.bayes_factors.loc["a", "bayes_factor"]


def test_the_factor_uses_the_prior_that_heredity_implies(table):
    posterior = fit(table, "y ~ a * b", prior="g_prior", method="exact")
    # Of the five allowed models, one holds a:b and three hold b.
    odds = posterior.inclusion["probability"] / (1 - posterior.inclusion["probability"])
    assert posterior.bayes_factors.loc["a:b", "bayes_factor"] == pytest.approx(odds["a:b"] * 4)
    assert posterior.bayes_factors.loc["b", "bayes_factor"] == pytest.approx(odds["b"] * 2 / 3)


def test_the_factor_uses_the_prior_that_a_size_cap_implies(table):
    posterior = fit(table, "y ~ a + b + c", prior="g_prior", model_prior={"kind": "size_weights", "weights": [1, 1]})
    chance = posterior.inclusion.loc["b", "probability"]
    assert posterior.bayes_factors.loc["b", "bayes_factor"] == pytest.approx(chance / (1 - chance) * 5)


def test_the_two_police_columns_stand_in_for_each_other(sample):
    crime = sample("us_crime")
    crime = crime.assign(**{name: np.log(crime[name]) for name in crime if name != "southern"})
    exact, sampled = (fit(crime, "crime_rate ~ .", prior="g_prior", method=name) for name in ("exact", "collapsed"))
    (truth,), (found,) = (each.stand_ins.itertuples() for each in (exact, sampled))
    assert truth.terms == found.terms == ("police_1960", "police_1959")
    assert exact.inclusion.loc[list(truth.terms), "probability"].max() < 0.7
    assert (truth.probability > 0.99, truth.mcse, truth.prior) == (True, 0, pytest.approx(0.75))
    assert abs(found.probability - truth.probability) < 4 * found.mcse < 0.02


def test_three_near_copies_are_one_group(table):
    rng = np.random.default_rng(0)
    copies = table.assign(**{name: table["a"] + 0.05 * rng.normal(size=30) for name in ("a2", "a3")})
    posterior = fit(copies, "y ~ a + a2 + a3 + c", prior="g_prior", model_prior=BetaBinomial(1, 1))
    (group,) = posterior.stand_ins.itertuples()
    models = posterior.models
    assert group.terms == ("a", "a2", "a3")
    assert group.probability == pytest.approx(
        models["probability"][models["terms"].map({*group.terms}.intersection).map(bool)].sum()
    )
    # Under a uniform prior on the rate, three given terms are all out with probability 1/4.
    assert group.prior == pytest.approx(0.75)


def test_useless_copies_are_no_group(table):
    copies = table.assign(c2=table["c"] * 1.01 + 1e-3 * np.sin(np.arange(30)))
    assert fit(copies, "y ~ a + c + c2", prior="g_prior").stand_ins.empty


def test_a_condition_that_never_holds_gives_no_number(table):
    posterior = fit(table, "y ~ a + b", prior="g_prior", always=["a"])
    assert posterior.conditional_inclusion("a")["if_out"].isna().all()
    with pytest.raises(VarselError, match="'z'"):
        posterior.conditional_inclusion("z")
