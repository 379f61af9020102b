"""Predictions for known and new clusters and for later times, and the splits that cross-validation makes."""

import numpy as np
import pandas as pd
import pytest

from varsel_engine import cross_validate, fit


def panel(units=8, length=7):
    rng = np.random.default_rng(3)
    table = pd.DataFrame({"firm": np.arange(units * length) // length, "year": np.arange(units * length) % length})
    table["a"], table["b"], table["w"] = *rng.normal(size=(2, len(table))), rng.uniform(0.5, 2, len(table))
    walk = pd.Series(rng.normal(size=len(table))).groupby(table["firm"]).cumsum()
    table["y"] = table["a"] + walk + 2 * rng.normal(size=units)[table["firm"]]
    return table.sample(frac=0.85, random_state=1)


@pytest.mark.parametrize("timed", [False, True])
def test_each_draw_predicts_by_conditioning_on_the_whole_covariance_matrix(timed):
    table = panel()
    new = pd.DataFrame({"firm": [0, 3, 5, 99], "year": [2.5, 8, -1, 3], "a": 0.5, "b": -1.0, "w": [1, 4, 0.5, 2]})
    posterior = fit(table, "y ~ a + b", cluster="firm", time_order="year" if timed else None, weights="w")
    drawn, both, rng = posterior.sample.parameters, pd.concat([table, new]), np.random.default_rng(0)
    firm, year, root = both["firm"].to_numpy(), both["year"].to_numpy(), np.sqrt(both["w"].to_numpy())
    n, means, values = len(table), [], []
    for rho, phi in np.unique(drawn.correlations, axis=0):
        own = drawn.take((drawn.correlations == (rho, phi)).all(axis=1))
        serial = phi ** np.abs(year[:, None] - year) if timed else np.eye(n + 4)
        covariance = (rho + (1 - rho) * serial) * (firm[:, None] == firm) / np.outer(root, root)
        gain = np.linalg.solve(covariance[:n, :n], covariance[:n, n:])
        eta = own.base + own.beta @ both[["a", "b"]].to_numpy().T
        means.append(eta[:, n:] + (table["y"].to_numpy() - eta[:, :n]) @ gain)
        spread = np.sqrt(np.outer(own.variance, np.diag(covariance[n:, n:] - covariance[n:, :n] @ gain)))
        values.extend(means[-1] + spread * rng.normal(size=(10, *spread.shape)))
    found, means, values = posterior.predict(new), np.vstack(means), np.vstack(values)
    assert found["mean"][:3].to_numpy() == pytest.approx(np.mean(means, axis=0)[:3], abs=1e-8)
    assert found["mean"][3] == pytest.approx(np.mean(means, axis=0)[3], abs=0.1)
    ends = np.quantile(values, [0.025, 0.975], axis=0)
    assert (np.abs(found[["lower", "upper"]].to_numpy().T - ends) < 0.12 * values.std(axis=0)).all()


def test_fitted_rows_have_their_clusters_intercept_but_not_their_own_error():
    table = panel()
    posterior = fit(table, "y ~ a + b", cluster="firm", time_order="year")
    fitted, unplaced = posterior.predict(), posterior.predict(table.drop(columns=["firm", "year"]))
    assert fitted["mean"].to_numpy() == pytest.approx(posterior.predict(table)["mean"].to_numpy())
    assert 0.1 < fitted["residual"].std() < (table["y"] - unplaced["mean"]).std()


def test_clusters_are_held_out_whole_and_series_are_predicted_forwards():
    table = panel(12, 10)
    by_firm = cross_validate(table, "y ~ a + b + (1 | firm)", folds=3).predictions
    assert len(by_firm) == len(table)
    assert (by_firm["split"].groupby(table["firm"]).nunique() == 1).all()

    series = table.assign(day=10 * table["firm"] + table["year"])
    forwards = cross_validate(series, "y ~ a + b", time_order="day", folds=3).predictions
    assert forwards["split"][series["day"][forwards.index].sort_values().index].is_monotonic_increasing
    # No prediction may depend on a response of its own block or a later one.
    changed = series.assign(y=series["y"].mask(series.index.isin(forwards.index[forwards["split"] > 1]), 9.0))
    again = cross_validate(changed, "y ~ a + b", time_order="day", folds=3).predictions
    early = forwards["split"] <= 2
    assert again["model average"][early].to_numpy() == pytest.approx(forwards["model average"][early].to_numpy())
