"""Tables 1.2 and 1.3 of Dellaportas, Forster & Ntzoufras, from Healy's antitoxin trial."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from varsel_engine.api import fit

COLUMNS = ("ssvs", "kuo_mallick", "gvs")
LOG_LINEAR = {
    "A B C": (0.1, 0.2, 0.2),
    "A B C A:B": (0.0, 0.1, 0.1),
    "A B C A:C": (25.1, 25.7, 25.6),
    "A B C B:C": (0.3, 0.6, 0.6),
    "A B C A:B A:C": (7.9, 7.5, 7.3),
    "A B C A:B B:C": (0.1, 0.2, 0.2),
    "A B C A:C B:C": (58.9, 58.4, 58.9),
    "A B C A:B A:C B:C": (6.4, 6.6, 6.4),
    "A B C A:B A:C B:C A:B:C": (1.0, 0.8, 0.6),
}
LOGISTIC = {
    "": (0.2, 0.5, 0.5),
    "A": (48.0, 49.2, 49.3),
    "B": (1.0, 1.2, 1.2),
    "A B": (45.3, 44.0, 43.9),
    "A B A:B": (5.5, 5.2, 5.1),
}
ERROR_OF_PRINT = 0.015


def cells():
    """The paper codes each factor as ±1."""
    table = pd.read_csv(Path(__file__).parents[3] / "sample_data" / "antitoxin.csv")
    signs = np.where(table[["condition", "antitoxin", "survived"]].isin(["more_severe", "yes"]), 1, -1)
    return pd.DataFrame(signs, columns=list("ABC")).assign(count=table["count"])


def groups():
    return (
        cells().pivot(index=["A", "B"], columns="C", values="count").set_axis(["died", "lived"], axis=1).reset_index()
    )


@pytest.mark.parametrize("column", COLUMNS)
@pytest.mark.parametrize("sampled", [False, True])
@pytest.mark.parametrize(
    ("table", "formula", "variance", "settings", "printed"),
    [
        (cells, "count ~ A*B*C", 2, {"family": "poisson", "always": list("ABC")}, LOG_LINEAR),
        (groups, "lived + died ~ A*B", 8, {}, LOGISTIC),
    ],
    ids=["1.2", "1.3"],
)
def test_printed_probabilities(column, sampled, table, formula, variance, settings, printed):
    sd, mixture = variance**0.5, column == "ssvs"
    prior = {"kind": "normal_mixture", "tau": sd / 1000, "c": 1000} if mixture else {"kind": "spike_slab", "sd": sd}
    method = {"method": column, "draws": 200_000 if mixture else 30_000} if sampled else {"method": "exact"}
    posterior = fit(table(), formula, prior=prior | {"units": "raw"}, intercept_sd=10**0.5, **settings, **method)
    found = {frozenset(model.terms): model for model in posterior.models.itertuples()}
    assert found.keys() <= {frozenset(terms.split()) for terms in printed}
    for terms, percents in printed.items():
        model = found.get(frozenset(terms.split()))
        probability, error = (model.probability, model.mcse) if model else (0, 0)
        assert error < 0.025
        assert probability == pytest.approx(percents[COLUMNS.index(column)] / 100, abs=ERROR_OF_PRINT + 3 * error)
