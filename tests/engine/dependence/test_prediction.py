"""Predictions for known and new clusters and for later times, and the splits that cross-validation makes."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import gmean

from varsel_engine import cross_validate, fit
from varsel_ui.samples import load_sample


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
        covariance = (rho / gmean(table["w"]) + (1 - rho) * serial / np.outer(root, root)) * (firm[:, None] == firm)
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


@pytest.mark.slow
def test_a_yes_or_no_prediction_agrees_with_integrating_over_the_clusters_intercept():
    table = load_sample("ear_bacteria")
    posterior = fit(table, "bacteria ~ week + drug + (1 | child)", prior="bic")
    drawn, design = posterior.sample.parameters.take(slice(None, None, 8)), posterior.problem.design
    children = table.groupby("child")["bacteria"].agg(lambda found: (found == "yes").mean()).sort_values().index
    new = table.head(4).assign(child=[children[0], children[20], children[-1], "unseen"])
    grid = np.linspace(-5, 5, 81)
    intercepts = np.exp(drawn.base[:, 1:2]) * grid

    def chances(x):
        return expit((drawn.base[:, 0] + x @ drawn.beta.T)[:, :, None] + intercepts)

    wanted = []
    for child, x in zip(new["child"], design.encode(new).x, strict=True):
        own = (table["child"] == child).to_numpy()
        fitted = chances(design.rows.x[own])
        weights = np.where(design.y[own, None, None], fitted, 1 - fitted).prod(axis=0) * np.exp(-(grid**2) / 2)
        wanted.append(np.mean((chances(x[None])[0] * weights).sum(axis=1) / weights.sum(axis=1)))
    found = posterior.predict(new)
    assert np.ptp(wanted) > 0.2
    assert found["mean"].to_numpy() == pytest.approx(wanted, abs=0.02)
    assert (found["mean"].between(found["mean_lower"], found["mean_upper"])).all()
