"""The checks find each fault and no other, and their likelihoods are those of the textbook."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from varsel_engine.studies.assumptions.deciding_rows import _z_without

FAULTS = {
    "slip": ("no outlying rows", {"omit_rows": (7,)}),
    "tails": ("normal tails", {"family": "student_t"}),
    "variance": ("equal variance", {"variance": ("d",)}),
    "curve": ("straight effects", {"formula": "y ~ a + b + c + d + e + spline(c) + I(center(c)^2)"}),
    "skew": ("a suitable scale", {"formula": "log(y) ~ a + b + c + d + e"}),
    "counts": ("a suitable scale", {"family": "poisson"}),
    "clusters": ("independent rows", {"cluster": "school"}),
    "series": ("independent rows", {"time_order": "file_order"}),
}


def least_squares(table, y):
    x = np.column_stack([np.ones(len(table)), table[list("abcde")]])
    beta = np.linalg.lstsq(x, y, rcond=None)[0]
    return x, beta, x @ beta, np.std(y - x @ beta)


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_gets_its_own_repair_alone_and_costs_the_model_its_vote(table_with, repairs_for, fault):
    found, (name, changes) = repairs_for(table_with(fault)), FAULTS[fault]
    assert list(found.best.repairs) == [name]
    assert {key: value for key, value in found.best.changes.items() if key != "prior"} == changes
    assert [each for each, has_vote in found.candidates.items() if has_vote] == [found.best]
    (failure,) = (each for each in found.checks if not (each.holds or each.is_side_effect))
    assert (failure.name, failure.version) == (name, found.best)
    assert len(failure.picture.x) == len(failure.picture.y) > 100


@pytest.mark.slow
@pytest.mark.parametrize("n", [25, 200])
def test_sound_tables_seldom_raise_an_alarm(table_with, repairs_for, n):
    tables = (table_with(seed=seed, n=n).assign(y=lambda table: table["y"] + 20) for seed in range(60))
    assert sum(not all(each.holds for each in repairs_for(table).checks) for table in tables) <= 3


def test_repairs_combine(table_with, repairs_for):
    table = table_with("curve").assign(y=lambda table: np.exp(table["y"]))
    table.loc[30, "y"] *= 1e5
    analysis = repairs_for(table).best.problem.analysis
    assert analysis.formula.startswith("log(y) ~ a + b + c + d + e + spline(c)")
    assert analysis.omit_rows == (30,)


def test_the_score_of_a_log_is_the_lognormal_likelihood(table_with, repairs_for):
    table = table_with("skew")
    *_, fitted, sd = least_squares(table, np.log(table["y"]))
    expected = stats.lognorm.logpdf(table["y"], sd, scale=np.exp(fitted)).sum() - 7 / 2 * math.log(200)
    assert repairs_for(table).best.score == pytest.approx(expected)


def test_a_row_that_is_left_out_still_costs_its_share_of_the_likelihood(table_with, repairs_for):
    table = table_with("slip")
    *_, fitted, sd = least_squares(rest := table.drop(7), rest["y"])
    expected = stats.norm.logpdf(rest["y"], fitted, sd).sum() - math.log(200 * np.ptp(table["y"]))
    assert repairs_for(table).best.score == pytest.approx(expected - 7 / 2 * math.log(200))


def test_rare_counts_are_not_lost_to_a_density_above_one(table_with, repairs_for):
    table = table_with(n=600)
    table["y"] = np.random.default_rng(1).poisson(np.exp(-3 + 0.8 * table["a"]))
    assert repairs_for(table).best.changes["family"] == "poisson"


@pytest.mark.parametrize("fault", ["slip", "variance", "curve", "skew"])
def test_the_units_of_the_columns_change_no_repair_and_no_gain(table_with, repairs_for, fault):
    table = table_with(fault)
    rescaled = table.assign(y=1e6 * table["y"], c=1e-5 * table["c"] + 1, d=-300 * table["d"])
    first, second = repairs_for(table), repairs_for(rescaled)
    gains = [found.best.score - next(iter(found.candidates)).score for found in (first, second)]
    assert (first.best.name, gains[0]) == (second.best.name, pytest.approx(gains[1], abs=0.01))


def test_the_evidence_without_some_rows_is_that_of_a_refit(table_with, repairs_for):
    table = table_with(n=30)
    residuals = repairs_for(table).best.fit.residuals
    x, beta, _, sd = least_squares(rest := table.drop([3, 9]), rest["y"])
    t = beta[2] / (sd * math.sqrt(28 / 22 * np.linalg.inv(x.T @ x)[2, 2]))
    expected = stats.norm.isf(stats.t.sf(abs(t), 22))
    assert _z_without(residuals, residuals.places["b"], np.array([2, 8])) == pytest.approx(expected)


def test_overdispersed_counts_get_the_negative_binomial(table_with, repairs_for):
    table = table_with()
    table["y"] = np.random.default_rng(1).negative_binomial(1, 1 / (1 + np.exp(1.5 + 0.5 * table["a"])))
    assert repairs_for(table, family="poisson").best.changes["family"] == "negative_binomial"


def test_a_prior_in_raw_units_does_not_follow_the_response_to_its_log(table_with, repairs_for):
    def prior_after(units):
        return repairs_for(table_with("skew"), prior={"kind": "spike_slab", "units": units}).best.problem.prior.kind

    assert (prior_after("standardized"), prior_after("raw")) == ("spike_slab", "normal_mixture")


def test_no_repair_closes_in_on_a_heap_of_zeros(table_with, repairs_for):
    table = table_with().assign(y=lambda table: (table["y"] - 1).clip(lower=0))
    found = repairs_for(table)
    assert {"family", "variance"}.isdisjoint(found.best.changes)
    assert [each.in_doubt for each in found.checks if each.name == "equal variance" and not each.holds] == [()]


def test_students_t_is_fitted_to_a_curved_table_with_frequencies(repairs_for):
    rng = np.random.default_rng(0)
    x, error = rng.normal(size=(150, 3)), rng.normal(size=150)
    table = pd.DataFrame(x, columns=list("abc")).assign(y=x[:, 0] + x[:, 1] ** 2 + error, f=rng.integers(1, 3, 150))
    counted = repairs_for(table, "y ~ a + b + c", family="student_t", frequencies="f")
    repeated = repairs_for(table.loc[table.index.repeat(table["f"])], "y ~ a + b + c", family="student_t")
    scores = [next(iter(found.candidates)).score for found in (counted, repeated)]
    assert -500 < scores[0] == pytest.approx(scores[1])


def test_growth_curves_that_follow_one_another_are_clusters_and_not_one_series(repairs_for):
    rng, tree, age = np.random.default_rng(0), np.repeat(np.arange(40), 12), np.tile(np.arange(12.0) ** 1.5, 40)
    y = 6 * np.sin(age / 6) + 0.7 * rng.normal(size=40)[tree] + 0.3 * rng.normal(size=480)
    table = pd.DataFrame({"tree": tree, "age": age, "a": rng.normal(size=480), "y": y})
    best = repairs_for(table, "y ~ tree + age + a").best
    assert (best.changes.get("cluster"), best.changes.get("time_order")) == ("tree", None)
