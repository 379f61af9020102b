import numpy as np
import pandas as pd
import pytest

from varsel_engine.api import problem_of
from varsel_engine.posterior.extrapolation import extrapolation_warning


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    columns = {"dose": np.linspace(0, 10, 30), "age": rng.uniform(20, 60, 30), "site": np.resize(["a", "b"], 30)}
    return pd.DataFrame(columns).assign(y=rng.normal(size=30))


def warning(table, new, **settings):
    design = problem_of(table, "y ~ .", **settings).design
    return extrapolation_warning(design, design.encode(pd.DataFrame(new).assign(site="a")))


def test_rows_near_the_fitted_range_get_no_warning(table):
    assert warning(table, {"dose": [-4, 5, 14], "age": [20, 40, 65]}) is None


@pytest.mark.parametrize("controls", [[], ["dose"]])
def test_a_far_row_is_named_by_its_number_in_the_new_table(table, controls):
    found = warning(table, {"dose": [np.nan, 5, 16, -6], "age": 40}, controls=controls)
    assert found.kind == "extrapolation"
    assert ("'dose'" in found, "'age'" in found, "3 and 4" in found) == (True, False, True)
