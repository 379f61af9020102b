"""Data that strain a generalised linear model, and settings that it cannot take."""

import numpy as np
import pandas as pd
import pytest

from tests.engine.glm.glm_reference import answer, simulated
from varsel_engine.api import fit, problem_of
from varsel_engine.base.errors import VarselError


def separated():
    table = simulated("binomial")
    return table.assign(y=table["a"] > 1)


def level_without_events(family="poisson"):
    table = simulated(family)
    return table.assign(y=table["y"] * (table["g"] != "q"))


def overdispersed(family):
    table, rng = simulated(family, rows=200), np.random.default_rng(0)
    if family == "grouped":
        events = rng.binomial(20, rng.beta(1, 1, len(table)))
        return table.assign(y=events, failures=20 - events)
    return table.assign(y=np.ceil(table["y"] * rng.exponential(4, len(table))))


@pytest.mark.parametrize("method", ["exact", "collapsed"])
@pytest.mark.parametrize("prior", [None, "spike_slab", "bic"])
@pytest.mark.parametrize(
    ("table", "family", "term", "kind"),
    [
        (separated(), "binomial", "a", "separation"),
        (level_without_events(), "poisson", "g", "thin_levels"),
        (level_without_events("binomial"), "binomial", "g", "thin_levels"),
    ],
)
def test_separation_gives_modest_finite_results_and_names_its_cause(table, family, term, kind, prior, method):
    posterior = fit(table, "y ~ a + b + g", family=family, prior=prior, method=method, draws=1000)
    assert any(caution.kind == kind and f"'{term}'" in caution for caution in posterior.cautions)
    assert posterior.inclusion["probability"][term] > 0.99
    assert posterior.inclusion["mcse"].max() < 0.02
    assert (posterior.coefficients[["mean", "sd"]].abs() < 20).all(axis=None)
    if prior is None:
        assert posterior.analysis.prior.units == ("standardized" if term == "a" else "standard_error")


@pytest.mark.parametrize("method", ["exact", "collapsed", "gvs", "carlin_chib"])
def test_a_rare_column_without_events_is_weighed_correctly(method):
    """Its coefficient's posterior is a wide prior with one side cut away, which is far from normal."""
    rare = np.arange(400) < 4
    table = pd.DataFrame({"rare": rare * 1.0, "y": np.random.default_rng(1).poisson(0.3, 400) * ~rare})
    prior = {"kind": "spike_slab", "sd": 10, "units": "raw"}
    posterior = fit(table, "y ~ rare", family="poisson", prior=prior, method=method, draws=10_000)
    # Bounds that cut nothing off make the reference use its dense rule.
    expected = answer(posterior.problem.design, prior | {"lower": -40, "upper": 40}).inclusion[0]
    probability, error = posterior.inclusion.loc["rare", ["probability", "mcse"]]
    assert error < 0.015
    assert probability == pytest.approx(expected, abs=4 * error + 1e-4)


@pytest.mark.parametrize("data", ["poisson", "grouped", "exponential"])
def test_overdispersion_is_reported_only_where_it_is(data):
    family, formula = ("binomial", "y + failures ~ a + w") if data == "grouped" else (data, "y ~ a + w + log(time)")
    assert "overdispersion" in [each.kind for each in problem_of(overdispersed(data), formula, family=family).warnings]
    assert not problem_of(simulated(data, rows=200), formula, family=family).warnings


def test_the_noise_prior_is_ignored_with_a_warning():
    plain, noisy = (fit(simulated("binomial"), "y ~ a + b", noise={"nu": nu}) for nu in (0, 3))
    assert noisy.inclusion.equals(plain.inclusion)
    assert (plain.cautions, [caution.kind for caution in noisy.cautions]) == ([], ["noise_ignored"])


@pytest.mark.parametrize("method", ["exact", "collapsed"])
def test_under_bic_copies_never_enter_together(method):
    table = simulated("poisson")
    posterior = fit(table.assign(copy=-table["a"]), "y ~ a + copy + b", family="poisson", prior="bic", method=method)
    together = posterior.models["terms"].map(lambda terms: {"a", "copy"} <= set(terms))
    assert posterior.models["probability"][together].sum() == 0
    assert posterior.inclusion["probability"]["a"] == pytest.approx(
        posterior.inclusion["probability"]["copy"], abs=0.02
    )


@pytest.mark.parametrize("prior", [None, "spike_slab", "bic"])
def test_auto_mixes_between_near_copies_among_many_terms(prior):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(2000, 30)) + rng.normal(size=(2000, 1))
    x[:, 1] = x[:, 0] + 0.02 * rng.normal(size=2000)
    table = pd.DataFrame(x).add_prefix("x").assign(y=rng.logistic(size=2000) < x[:, 0] - x[:, 5])
    posterior = fit(table, "y ~ .", prior=prior, draws=1000)
    assert (posterior.method, posterior.agreement.status) == ("collapsed", "agree")
    assert posterior.inclusion["probability"]["x5"] > 0.99
    assert posterior.estimate.chains.switches[:, :2].min() > 30


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        (simulated("poisson").assign(y=0), {}, "'0' in every row"),
        (level_without_events(), {"controls": ["g"]}, "flat prior gives no posterior"),
        (simulated("poisson")[:3], {"prior": {"kind": "spike_slab", "units": "standard_error"}}, "no standard errors"),
        (None, {"prior": "intrinsic"}, "not defined for the poisson family"),
        (None, {"prior": "spike_slab", "method": "geweke"}, "closed forms of the linear model"),
        (None, {"prior": "bic", "method": "casella_moreno"}, "closed forms of the linear model"),
        (None, {"prior": "bic", "intercept_sd": 1}, "has a flat intercept"),
        (None, {"prior": {"kind": "spike_slab", "lower": {"a": 0}}, "method": "gvs"}, "within bounds. Choose Exact"),
        (None, {"prior": {"kind": "normal_mixture", "correlation": "design"}, "method": "collapsed"}, "independent"),
        (None, {"prior": {"kind": "spike_slab", "sd": 1e9}}, "too extreme"),
        (None, {"intercept_sd": 1e-9}, "too tight"),
    ],
)
def test_refusals_give_their_reason(table, settings, message):
    with pytest.raises(VarselError, match=message):
        fit(simulated("poisson") if table is None else table, "y ~ a + b + g", family="poisson", **settings)
