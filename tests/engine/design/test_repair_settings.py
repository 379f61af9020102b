"""The settings that leave out named rows and that estimate weights."""

import numpy as np
import pandas as pd
import pytest

from varsel_engine import Analysis, VarselError, fit
from varsel_engine.design import build_design


@pytest.fixture
def table():
    rng = np.random.default_rng(1)
    a, b = rng.normal(size=(2, 3000))
    return pd.DataFrame({"a": a, "b": b, "y": a + np.exp(0.7 * b) * rng.normal(size=3000)}, index=range(1, 3001))


def test_omitting_rows_equals_deleting_them(table):
    analysis = Analysis.from_json(Analysis("y ~ .", omit_rows=[2, 17]).to_json())
    omitted, deleted = fit(table.head(30), analysis), fit(table.head(30).drop([2, 17]), "y ~ .")
    pd.testing.assert_frame_equal(omitted.inclusion, deleted.inclusion)
    assert "omitted_rows" in [warning.kind for warning in omitted.problem.warnings]


def test_a_label_that_several_rows_share_is_refused(table):
    with pytest.raises(VarselError, match="reset_index"):
        build_design(pd.concat([table, table]), "y ~ .", omit_rows=[2])


def test_estimated_weights_recover_the_variances_in_any_units(table):
    weights = build_design(table, "y ~ .", variance=["b"]).rows.weights
    assert np.polyfit(table["b"], np.log(weights), 1)[0] == pytest.approx(-1.4, abs=0.08)
    rescaled = table.assign(y=1e6 * table["y"] + 5, b=1e-4 * table["b"] + 3)
    assert build_design(rescaled, "y ~ .", variance=["b"]).rows.weights == pytest.approx(weights, rel=1e-4)


def clusters_with_unequal_variance(seed):
    """The errors' spread changes with b within each cluster, and each cluster has one intercept for all of its rows."""
    rng, unit = np.random.default_rng(seed), np.repeat(np.arange(40), 15)
    a, b, errors = rng.normal(size=(3, len(unit)))
    y = a + 4 * rng.normal(size=40)[unit] + np.exp(0.7 * b) * errors
    noise = pd.DataFrame(rng.normal(size=(40, 4))[unit]).add_prefix("noise")
    return noise.assign(unit=unit, a=a, b=b, y=y)


def test_estimated_weights_describe_the_errors_within_clusters():
    table = clusters_with_unequal_variance(0)
    weights = build_design(table, "y ~ .", cluster="unit", variance=["b"]).rows.weights
    assert np.polyfit(table["b"], np.log(weights), 1)[0] == pytest.approx(-1.4, abs=0.2)


def test_weights_that_vary_within_clusters_give_no_evidence_for_noise_between_them():
    tables = (clusters_with_unequal_variance(seed).eval("w = exp(-1.4 * b)") for seed in range(5))
    fits = [fit(table, "y ~ .", cluster="unit", weights="w", prior="bic") for table in tables]
    assert max(each.inclusion["probability"].filter(like="noise").max() for each in fits) < 0.9


def test_estimated_weights_act_as_a_column_of_weights(table):
    table = table.head(40)
    estimated = fit(table, "y ~ a + b", variance=["b", "(fitted)"])
    given = fit(table.assign(w=estimated.problem.design.rows.weights), "y ~ a + b", weights="w")
    pd.testing.assert_frame_equal(estimated.inclusion, given.inclusion)


@pytest.mark.parametrize(("formula", "source"), [("y ~ a", "b"), ("yes ~ a", "a")])
def test_weights_that_cannot_be_estimated_are_refused_with_a_remedy(table, formula, source):
    with pytest.raises(VarselError) as refusal:
        build_design(table.assign(yes=table["y"] > 0), formula, variance=[source])
    assert refusal.value.remedies[0].settings == {"variance": ()}
