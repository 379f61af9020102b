"""Held to textbook answers, and to plain NumPy that refits every model from the rows."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from varsel_engine import Analysis
from varsel_engine.likelihoods.fit import fit_terms
from varsel_engine.problem import design_of
from varsel_engine.studies.classical import best_subset, selections, significance
from varsel_ui.samples import load_sample, sample_analysis

FAMILIES = ["gaussian", "binomial", "poisson", "exponential"]


def answers(table, formula="y ~ .", level=0.05, **settings):
    analysis = Analysis(formula, **settings)
    return {found.procedure: found for found in selections(design_of(table, analysis), analysis, level) if found}


def kept(selection):
    return np.flatnonzero(selection.kept).tolist()


def simulated(family, seed, rows=90):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(rows, 5)) + 0.7 * rng.normal(size=(rows, 1)), columns=list("abcdz"))
    table["g"] = rng.choice(["p", "q", "r"], rows)
    eta = 0.5 * table.a * table.b + 0.3 * table.c - 0.2 * table.d + 0.3 * table.z + 0.5 * (table.g == "q")
    eta = eta.to_numpy() / (1 if family in ("gaussian", "binomial") else 2)
    draws = {
        "gaussian": eta + rng.normal(size=rows),
        "binomial": rng.random(rows) < 1 / (1 + np.exp(-eta)),
        "poisson": rng.poisson(np.exp(eta)),
        "exponential": rng.exponential(np.exp(eta)),
    }
    return table.assign(y=draws[family].astype(float))


class BruteForce:
    """For y ~ a + b + c + d + g + a:b with the control z, in which c requires d."""

    formula, settings = "y ~ a + b + c + d + g + a:b", {"controls": ["z"], "requires": {"c": ["d"]}}

    def __init__(self, table, family, always):
        self.family, self.y, self.always = family, table.y.to_numpy(), always
        levels = np.column_stack([table.g == "q", table.g == "r"])
        self.base, self.blocks = np.c_[np.ones(len(table)), table.z], [*(table[n] for n in "abcd"), levels]
        self.blocks.append(table.a * table.b)

    def allowed(self, model):
        return self.always <= model and (5 not in model or {0, 1} <= model) and (2 not in model or 3 in model)

    def matrix(self, model, last=None):
        return np.column_stack([self.base, *(self.blocks[t] for t in sorted(model, key=lambda t: t == last))])

    def derivatives(self, eta):
        mean = 1 / (1 + np.exp(-eta)) if self.family == "binomial" else np.exp(eta)
        if self.family == "exponential":
            return self.y / mean - 1, self.y / mean, stats.expon.logpdf(self.y, scale=mean).sum()
        if self.family == "poisson":
            return self.y - mean, mean, stats.poisson.logpmf(self.y, mean).sum()
        return self.y - mean, mean * (1 - mean), stats.bernoulli.logpmf(self.y, mean).sum()

    def fit(self, x):
        beta = np.zeros(x.shape[1])
        for _ in range(10):
            slope, weight, log_likelihood = self.derivatives(x @ beta)
            beta = beta + np.linalg.solve(x.T * weight @ x, x.T @ slope)
        return beta, np.linalg.inv(x.T * weight @ x), log_likelihood

    def rss(self, x):
        return np.linalg.lstsq(x, self.y)[1][0]

    def p_value(self, model, term, entering=False):
        large, small = self.matrix(model | {term}, term), self.matrix(model - {term})
        width, dof = large.shape[1] - small.shape[1], len(large) - large.shape[1]
        if self.family == "gaussian":
            return stats.f.sf((self.rss(small) / self.rss(large) - 1) * dof / width, width, dof)
        if entering:
            slope, weight, _ = self.derivatives(small @ self.fit(small)[0])
            return stats.chi2.sf(slope @ large @ np.linalg.solve(large.T * weight @ large, slope @ large), width)
        beta, covariance, _ = self.fit(large)
        return stats.chi2.sf(beta[-width:] @ np.linalg.solve(covariance[-width:, -width:], beta[-width:]), width)

    def stepwise(self, entering, level):
        model, steps, sign = set(self.always if entering else range(6)), [], 1 if entering else -1
        while moves := [t for t in range(6) if (t in model) != entering and self.allowed(model ^ {t})]:
            signed, term = min((sign * self.p_value(model, t, entering), t) for t in moves)
            if signed >= sign * level:
                break
            model, steps = model ^ {term}, [*steps, term]
        return sorted(model), tuple(steps)

    def criteria(self, model):
        x, full = self.matrix(model), self.matrix(set(range(6)))
        (n, k), linear = x.shape, self.family == "gaussian"
        misfit = n * np.log(2 * np.pi * self.rss(x) / n) + n if linear else -2 * self.fit(x)[2]
        values = {"AIC": misfit + 2 * (k + linear), "BIC": misfit + np.log(n) * (k + linear)}
        return values | ({"Cp": self.rss(x) / self.rss(full) * (n - full.shape[1]) - n + 2 * k} if linear else {})


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("seed", "always"), [(1, set()), (2, {0}), (3, {0, 1})])
def test_every_procedure_matches_brute_force(family, seed, always):
    table = simulated(family, seed)
    brute, held = BruteForce(table, family, always), ["ab"[term] for term in always]
    found = answers(table, brute.formula, 0.15, family=family, always=held, **brute.settings)
    everything = set(range(6))
    np.testing.assert_allclose(found["p-value"].p_values, [brute.p_value(everything, t) for t in range(6)], rtol=1e-4)
    assert brute.allowed(set(kept(found["p-value"])))
    assert found["p-value"].kept[found["p-value"].p_values < 0.15].all()
    for name, entering in (("Forward", True), ("Backward", False)):
        assert (kept(found[name]), found[name].steps) == brute.stepwise(entering, 0.15)
    models = [set(np.flatnonzero(bits).tolist()) for bits in product([0, 1], repeat=6)]
    scored = [(brute.criteria(model), sorted(model)) for model in models if brute.allowed(model)]
    assert list(found)[3:] == list(scored[0][0])
    for name in scored[0][0]:
        value, model = min((values[name], model) for values, model in scored)
        assert (kept(found[name]), found[name].value) == (model, pytest.approx(value))


def test_the_textbook_answers_for_hald():
    found = answers(load_sample("hald"), "heat ~ .", level=0.1)
    assert found["p-value"].p_values == pytest.approx([0.0708, 0.5009, 0.8959, 0.8441], abs=1e-4)
    assert found["Forward"].steps == (3, 0, 1)
    assert (found["Backward"].steps, kept(found["Backward"])) == ((2, 3), [0, 1])
    assert (kept(found["Cp"]), found["Cp"].value) == ([0, 1], pytest.approx(2.68, abs=0.005))
    assert (kept(found["AIC"]), kept(found["BIC"])) == ([0, 1, 3], [0, 1])
    assert answers(load_sample("hald"), "heat ~ .", level=0.05)["Forward"].steps == (3, 0)


def test_units_and_the_prior_on_models_change_nothing():
    table = simulated("gaussian", 4)
    usual = answers(table)
    other = answers(table.assign(a=table.a * 1e8, c=table.c + 1e8, y=table.y / 1e6), model_prior={"p": {"c": 0}})
    assert [kept(found) for found in other.values()] == [kept(found) for found in usual.values()]
    np.testing.assert_allclose(other["p-value"].p_values, usual["p-value"].p_values, rtol=1e-4)


def test_with_more_columns_than_rows_only_forward_answers():
    table = pd.DataFrame(np.random.default_rng(1).normal(size=(20, 40))).add_prefix("x")
    found = answers(table.assign(y=9 * table.x7 + np.random.default_rng(2).normal(size=20)), level=0.5)
    assert found["Forward"].steps[0] == 7
    assert len(found["Forward"].steps) < 19
    assert [name for name in found if found[name].kept is not None] == ["Forward"]
    assert "20 rows are too few for its 40 columns" in found["Backward"].note
    assert "40 terms are too many" in found["AIC"].note


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_a_copied_column_leaves_the_searches_that_need_no_full_model(family):
    table = simulated(family, 1)
    usual, found = answers(table, family=family), answers(table.assign(copy=table.z), family=family)
    assert "collinear" in found["p-value"].note
    assert found["Backward"].kept is None
    assert found["Forward"].kept.sum() == usual["Forward"].kept.sum()
    assert [found[name].value for name in list(found)[3:]] == pytest.approx([usual[n].value for n in list(found)[3:]])


def test_perfect_fits_and_separation_are_explained():
    table = simulated("gaussian", 1)
    exact = answers(table.assign(y=table.a - 2 * table.c))
    assert kept(exact["BIC"]) == kept(exact["Forward"]) == [0, 2]
    assert (exact["Cp"].kept, exact["p-value"].kept) == (None, None)
    separated = answers(table.assign(y=table.b > 0), family="binomial")
    assert "infinite" in separated["p-value"].note
    for name in ("Forward", "BIC"):
        assert kept(separated[name]) == [1]
        assert "perfectly" in separated[name].note


def test_a_search_that_runs_out_of_fits_gives_no_answer(monkeypatch):
    monkeypatch.setattr(best_subset, "_MOST_FITS", 3)
    found = answers(simulated("poisson", 1), family="poisson")["AIC"]
    assert found.kept is None
    assert "given up after 3 fits" in found.note


@pytest.mark.slow
@pytest.mark.parametrize("sample", ["veteran", "school_programs", "ear_bacteria", "simulated_rating"])
def test_score_and_wald_statistics_are_near_the_likelihood_ratio(sample):
    design = design_of(load_sample(sample), sample_analysis(sample))
    terms = np.arange(len(design.terms))
    full = fit_terms(design, terms >= 0)
    wald = significance.tests_to_leave(design, significance.estimates_of(design, full), terms).statistics
    for term in terms[:3]:
        smaller = fit_terms(design, terms != term)
        ratio = 2 * (full.log_likelihood - smaller.log_likelihood) / (full.rank - smaller.rank)
        score = significance.tests_to_enter(design, terms != term, [term]).statistics[0]
        assert [score, wald[term]] == pytest.approx([ratio, ratio], rel=0.12)
