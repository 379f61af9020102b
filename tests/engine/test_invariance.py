"""What must not change the answer: the order of columns, their units, and the names of levels."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.engine.reference import small_table
from varsel_engine import NormalMixture, SpikeSlab, fit

UNIT_FREE = [
    NormalMixture(),
    NormalMixture(0.05, 20, "standardized", "design"),
    SpikeSlab(2, "standard_error"),
    SpikeSlab(0.5, correlation="design"),
    *("g_prior", "hyper_g", "hyper_g_n", "zellner_siow", "robust", "bic", "intrinsic"),
]
ANY_PRIOR = st.sampled_from([*UNIT_FREE, SpikeSlab(1, "raw"), NormalMixture(0.1, 10, "raw")])
TABLES = st.integers(0, 1000).map(small_table)
seeded = settings(max_examples=40, deadline=None, derandomize=True, database=None)


def assert_same_inclusion(table, changed, prior, formula="y ~ ."):
    before, after = (fit(each, formula, prior=prior, method="exact").inclusion for each in (table, changed))
    pd.testing.assert_frame_equal(before, after.loc[before.index], rtol=0, atol=2e-6)


@seeded
@given(TABLES, ANY_PRIOR, st.permutations(["a", "b", "c", "group", "y"]), st.permutations(range(24)))
def test_reordering_columns_and_rows(table, prior, columns, rows):
    assert_same_inclusion(table, table[columns].iloc[rows], prior)


@seeded
@given(TABLES, st.sampled_from(UNIT_FREE), st.lists(st.tuples(st.floats(-8, 8), st.floats(-1e6, 1e6)), min_size=4))
def test_changing_units_and_origins(table, prior, changes):
    moved = {name: (table[name] + shift) * 10**power for name, (power, shift) in zip("abcy", changes, strict=False)}
    assert_same_inclusion(table, table.assign(**moved), prior)


@seeded
@given(TABLES, ANY_PRIOR, st.permutations(["low", "Mid", "3"]), st.sampled_from(["y ~ .", "y ~ a * group + b"]))
def test_renaming_levels(table, prior, names, formula):
    table = table.iloc[:-2]
    assert_same_inclusion(
        table, table.assign(group=table["group"].map(dict(zip("pqr", names, strict=True)))), prior, formula
    )


def test_raw_units_do_depend_on_the_scale():
    with pytest.raises(AssertionError):
        assert_same_inclusion(small_table(), small_table().eval("a = 100 * a"), SpikeSlab(1, "raw"))


def test_the_three_units_name_the_same_prior():
    table = small_table().drop(columns="group")
    x = np.column_stack([np.ones(len(table)), table[["a", "b", "c"]]])
    variance = np.linalg.lstsq(x, table["y"])[1][0] / (len(table) - 4)
    sizes = {
        "standard_error": np.sqrt(variance * np.diag(np.linalg.inv(x.T @ x)))[1:],
        "standardized": table["y"].std() / table[["a", "b", "c"]].std(),
    }
    for units, size in sizes.items():
        in_raw = NormalMixture(dict(zip("abc", 0.2 * size, strict=True)), 10, "raw")
        one, other = (fit(table, "y ~ .", prior=prior).inclusion for prior in (NormalMixture(0.2, 10, units), in_raw))
        pd.testing.assert_frame_equal(one, other, atol=1e-7)
