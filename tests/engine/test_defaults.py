"""The answer when nothing is chosen but the response, on tables with one awkward trait each."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from varsel_engine import Analysis, Bernoulli, NormalMixture, cross_validate, fit
from varsel_engine.api import problem_of
from varsel_engine.defaults import default_formula
from varsel_engine.methods.registry import chosen_method
from varsel_engine.table import default_candidates


def plain(rows=300, seed=0):
    """Effects of about 10, 3 and 0 standard errors."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(rows, 5)), columns=["strong", "weak", "noise", "u", "v"])
    table["arm"] = rng.choice(["control", "treated"], rows)
    signal = 0.6 * table["strong"] + 0.17 * table["weak"] + 0.45 * (table["arm"] == "treated")
    return table.assign(y=signal + rng.normal(size=rows))


def chances(table, **settings):
    return fit(table, default_formula(table, "y"), **settings).inclusion["probability"]


def kinds(posterior):
    return [caution.kind for caution in posterior.cautions]


@pytest.mark.parametrize("rounding", [12, 3])
def test_a_total_column_leaves_the_other_terms_as_they_were(rounding):
    table, others = plain(), ["strong", "weak", "noise", "arm"]
    with_total = chances(table.assign(total=(table["u"] + table["v"]).round(rounding)))
    assert with_total[others].to_numpy() == pytest.approx(chances(table)[others], abs=0.03)
    assert with_total["strong"] > 0.999


def test_an_effect_that_a_near_copy_shares_is_not_hidden():
    table = plain()
    posterior = fit(table.assign(copy=table["strong"].round(3)), "y ~ .")
    assert (
        posterior.models["probability"][[bool({"strong", "copy"} & set(m)) for m in posterior.models["terms"]]].sum()
        > 0.999
    )


def test_a_level_without_events_leaves_the_other_terms_as_they_were():
    table = plain(600).assign(site=np.resize(["a", "b", "c"], 600), y=lambda t: t["y"] > 0.5).drop(columns=["u", "v"])
    extra = table[:12].assign(site="d", y=False)
    others = ["strong", "weak", "noise", "arm"]
    assert chances(pd.concat([table, extra]))[others].to_numpy() == pytest.approx(chances(table)[others], abs=0.04)


@pytest.mark.parametrize("binary", [False, True])
def test_one_mistyped_cell_is_as_if_its_row_were_absent(binary):
    table = plain(500).drop(columns=["u", "v"])
    table["y"] = table["y"] > 0 if binary else table["y"]
    mistyped = table.assign(arm=table["arm"].mask(table.index == 7, "treatd"))
    assert chances(mistyped).to_numpy() == pytest.approx(chances(table.drop(index=7)), abs=0.04)


@pytest.mark.parametrize("slope", [30, 3e4])
def test_an_effect_of_hundreds_of_standard_errors_hides_no_other(slope):
    table = plain()
    steep = table.assign(y=table["y"] + slope * table["strong"])
    posterior = fit(steep, "y ~ .")
    assert posterior.coefficients["mean"]["strong"] == pytest.approx(slope + 0.6, abs=0.15)
    assert posterior.estimate.inclusion == pytest.approx(chances(table), abs=0.02)
    assert kinds(posterior) == ["default_prior"]

    saved = Analysis.from_json(posterior.analysis.to_json())
    assert saved.prior.c["strong"] > 100
    assert fit(steep, saved).estimate.inclusion == pytest.approx(posterior.estimate.inclusion, abs=1e-12)


def test_a_few_imprecise_levels_do_not_set_a_categorys_scale():
    rng = np.random.default_rng(1)
    site = rng.integers(20, size=2000)
    table = pd.DataFrame({"site": site.astype(str), "altitude": site + rng.normal(0, 0.15, 2000)})
    table["y"] = rng.normal(0, 0.3, 20)[site] + rng.normal(size=2000)
    assert chances(table)["site"] > 0.99
    assert chances(table, prior=NormalMixture())["site"] < 0.5


def test_nearly_as_many_candidates_as_rows_let_no_noise_in():
    rng = np.random.default_rng(2)
    table = pd.DataFrame(rng.normal(size=(100, 90))).add_prefix("x")
    table["y"] = table[["x3", "x40", "x77"]].sum(axis=1) + rng.normal(size=100)
    posterior = fit(table, "y ~ .")
    assert posterior.median_model == ("x3", "x40", "x77")
    assert posterior.analysis.model_prior == Bernoulli(expected_size=5)
    assert problem_of(table, "y ~ .", model_prior=Bernoulli()).analysis.model_prior.p == 0.5


def test_auto_enumerates_only_what_is_quick_with_its_coefficients():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 23))).add_prefix("x")
    methods = [chosen_method(problem_of(table.iloc[:, : terms + 1], "x0 ~ .")) for terms in (18, 22)]
    assert methods == ["exact", "collapsed"]


def test_seconds_count_the_setting_up_and_the_tables():
    posterior = fit(plain(), "y ~ .")
    before = posterior.seconds
    assert len(posterior.coefficients)
    assert posterior.method_seconds < before < posterior.seconds


def test_the_emptiest_columns_are_left_out_and_named():
    table = plain()
    table.loc[20:, "u"] = table.loc[:99, "v"] = table.loc[100:159, "noise"] = np.nan
    chosen, left_out, (warning,) = default_candidates(table, "y")
    assert (chosen, set(left_out)) == (["strong", "weak", "noise", "arm"], {"u", "v"})
    assert (warning.kind, "'u' (280 missing), 'v' (100 missing)" in warning) == ("emptiest_columns", True)
    assert fit(table, default_formula(table, "y")).rows == 240


def test_a_column_that_is_filled_in_only_after_the_event_is_left_out():
    table = plain().assign(y=lambda t: t["y"] > -1)
    assert "u" in default_candidates(table.assign(u=table["u"].where(table["y"])), "y").left_out


def test_a_dropped_column_gives_its_rows_back():
    table = plain()
    assert fit(table.assign(ticked=np.where(table.index < 40, 1, np.nan)), "y ~ .").rows == 300


def test_categories_that_only_name_the_cases_or_repeat_another_are_left_out():
    country = np.arange(300) // 10
    table = plain().assign(country=[f"land {each}" for each in country], code=[f"L{each}x" for each in country])
    assert default_candidates(table, "y").left_out == {"code": "it repeats 'country' under other labels"}
    assert set(default_candidates(table.assign(y=country % 3 == 0), "y").left_out) == {"country", "code"}


def test_codes_for_missing_in_a_callers_own_table_are_pointed_out():
    table = plain()
    table.loc[:4, "weak"] = -999
    assert any(each.kind == "missing_code" and "'weak' (-999)" in each for each in fit(table, "y ~ .").cautions)
    assert not fit(table, "y ~ .", reading={"missing": []}).warnings


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas])
def test_polars_and_arrow_tables_give_the_answers_of_pandas(convert):
    table = plain(60)[["strong", "arm", "y"]]
    posterior, expected = fit(convert(table), "y ~ ."), fit(table, "y ~ .")
    pd.testing.assert_frame_equal(posterior.inclusion, expected.inclusion)
    pd.testing.assert_frame_equal(posterior.predict(convert(table[:3])), expected.predict(table[:3]))
    pd.testing.assert_frame_equal(*(cross_validate(each, "y ~ .", folds=2).errors for each in (convert(table), table)))
