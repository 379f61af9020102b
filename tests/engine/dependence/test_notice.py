"""Dependent rows are noticed unasked, and independent ones are left in peace."""

import numpy as np
import pandas as pd
import pytest

from varsel_engine import Analysis, fit
from varsel_engine.design import FILE_ORDER, notice_dependence
from varsel_engine.problem import design_of


def noticed(table, formula="y ~ .", **settings):
    return notice_dependence(table, design_of(table, Analysis(formula, **settings)))


def settings_of(found):
    return found and {key: value for key, value in found.changes.items() if key != "formula"}


def plain(rng, n=240):
    table = pd.DataFrame(rng.normal(size=(n, 3)), columns=list("abc"))
    return table.assign(y=table["a"] + rng.normal(size=n))


def tempting(seed):
    """Independent rows, with everything that could be mistaken for dependence."""
    rng = np.random.default_rng(seed)
    n = int(rng.choice([40, 150, 600]))
    table = plain(rng, n).assign(
        id=np.arange(n),
        date=pd.date_range("2020-01-01", periods=n),
        school=rng.integers(n // 8, size=n),
        job=rng.choice(list("ABCDEFGHIJKL"), n),
        tenure=rng.integers(1, 40, n),
        visits=rng.poisson(9, n),
    )
    table["y"] += np.sin(table["tenure"] / 8) + table["b"] ** 2 / 2 + table["job"].map(ord) % 3
    table["y"] = [table["y"], np.exp(table["y"]), table["y"] > 2, table["y"] + rng.standard_cauchy(n)][seed % 4]
    return table.sort_values(["id", "y", "b", ["job", "y"], "tenure"][seed % 5])


@pytest.mark.slow
def test_independent_rows_seldom_get_a_warning():
    assert sum(noticed(tempting(seed), "y ~ . - id") is not None for seed in range(100)) <= 2


@pytest.mark.parametrize("labels", [lambda codes: codes + 100, lambda codes: [f"k{code}" for code in codes]])
def test_a_cluster_is_found_without_help_from_its_name(labels):
    rng = np.random.default_rng(1)
    table, codes = plain(rng), np.arange(240) // 8
    table = table.assign(v7=labels(codes), y=table["y"] + rng.normal(size=30)[codes]).sample(frac=1, random_state=1)
    found = noticed(table, "y ~ a + b + v7")
    assert found.changes == {"cluster": "v7", "formula": "y ~ a + b"}
    assert noticed(table, **found.changes) is None
    assert noticed(table, "y ~ a + b", controls=["C(v7)"]) is None


def test_the_stronger_of_two_crossed_groupings_is_used_and_the_other_named():
    rng = np.random.default_rng(2)
    table = plain(rng).assign(item=np.arange(240) % 12, subject=np.arange(240) // 12)
    table["y"] += 2 * rng.normal(size=20)[table["subject"]] + 0.7 * rng.normal(size=12)[table["item"]]
    found = noticed(table)
    assert settings_of(found) == {"cluster": "subject"}
    assert "'item'" in found.finding


def test_series_and_panels_are_found_in_their_own_order():
    rng = np.random.default_rng(3)
    series = plain(rng)
    series["y"] += rng.normal(size=240).cumsum()
    assert settings_of(noticed(series)) == {"time_order": FILE_ORDER}
    dated = series.assign(when=pd.date_range("2000", periods=240, freq="MS").astype(str)).sample(frac=1, random_state=1)
    assert settings_of(noticed(dated)) == {"time_order": "when"}
    panel = series.assign(firm=np.arange(240) // 20, year=np.arange(240) % 20 + 1990).sample(frac=1, random_state=1)
    assert settings_of(noticed(panel)) == {"cluster": "firm", "time_order": "year"}
    assert settings_of(noticed(panel, cluster="firm")) == {"time_order": "year"}


def test_a_series_that_only_rises_is_not_taken_for_a_sorted_file():
    steps = np.random.default_rng(4).normal(size=(150, 4))
    table = pd.DataFrame(steps.cumsum(axis=0), columns=list("abcy")).assign(y=np.abs(steps[:, 3]).cumsum())
    assert settings_of(noticed(table)) == {"time_order": FILE_ORDER}


def test_cells_of_any_type_do_not_disturb_the_search():
    table = plain(np.random.default_rng(8)).assign(lists=[[row] for row in range(240)], infinite=np.inf)
    table["y"] += np.random.default_rng(9).normal(size=240).cumsum()
    assert settings_of(noticed(table, "y ~ a + b")) == {"time_order": FILE_ORDER}


def test_a_family_that_cannot_allow_for_it_is_still_warned():
    rng = np.random.default_rng(5)
    table = plain(rng)
    table["y"] = rng.poisson(np.exp(2 + 0.1 * rng.normal(size=240).cumsum()))
    found = noticed(table, family="poisson")
    assert (found.caution.kind, found.changes, found.caution.remedies) == ("dependent_rows", {}, ())


@pytest.mark.parametrize("name", [".imp", "v1"])
def test_stacked_imputations_have_their_own_warning(name):
    rng = np.random.default_rng(6)
    table = plain(rng, 50)
    copies = [table.assign(**{"c": table["c"].mask(table.index < 9, rng.normal()), name: copy}) for copy in range(1, 6)]
    stacked = pd.concat(copies, ignore_index=True)
    found = noticed(stacked)
    assert found.caution.kind == "stacked_imputations"
    assert design_of(stacked, Analysis("y ~ .").with_settings(found.changes)).n_rows == 50
    assert noticed(stacked, **found.changes) is None


def test_fit_keeps_its_answer_and_warns_with_the_remedy():
    rng = np.random.default_rng(7)
    table = plain(rng).assign(school=np.arange(240) // 8)
    table["y"] += rng.normal(size=30)[table["school"]]
    posterior = fit(table, "y ~ .", prior="g_prior")
    (warning,) = [each for each in posterior.problem.warnings if each.kind == "dependent_rows"]
    assert "school" in posterior.inclusion.index
    assert warning.remedies[0].settings == {"cluster": "school"}
