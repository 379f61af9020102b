"""The g-priors outside the Gaussian family, and those that other programs use, against direct integration."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, special, stats

from tests.engine.glm.glm_reference import simulated
from varsel_engine import fit, preset
from varsel_engine.api import problem_of
from varsel_engine.base.hyperparameters import Alternative
from varsel_engine.studies.sensitivity.alternatives import KIND
from varsel_engine.studies.sensitivity.points import Point, objection
from varsel_ui.samples import load_sample

ROWS = 70
# The density of g for k columns, or its one value given F.
PRIORS = [
    ({"kind": "g_prior"}, None, lambda f: ROWS),
    ({"kind": "g_prior", "g": "sqrt_n"}, None, lambda f: ROWS**0.5),
    ({"kind": "eb_local"}, None, lambda f: max(f - 1, 0)),
    ({"kind": "hyper_g"}, lambda g, k: (1 + g) ** -1.5 / 2, None),
    ({"kind": "hyper_g_n"}, lambda g, k: (1 + g / ROWS) ** -1.5 / (2 * ROWS), None),
    ({"kind": "zellner_siow", "r": 0.354}, lambda g, k: stats.invgamma.pdf(g, 0.5, scale=ROWS * 0.354**2 / 2), None),
    ({"kind": "robust"}, lambda g, k: ((ROWS + 1) / (k + 2)) ** 0.5 * (1 + g) ** -1.5 / 2, None),
]


def averaged(function, prior, density, single, k, f):
    if single:
        return function(single(f))
    least = (ROWS + 1) / (k + 2) - 1 if prior["kind"] == "robust" else 0
    return integrate.quad(lambda t: function(g := least + np.exp(t)) * density(g, k) * np.exp(t), -20, 40, limit=200)[0]


def one_model(family, base, x, y, offset, *prior):
    """The log evidence, and the posterior mean of the slopes."""
    both, k = np.hstack([base, x]), x.shape[1]
    if family == "gaussian":
        (best, (rss,), *_), total = np.linalg.lstsq(both, y), np.linalg.lstsq(base, y)[1][0]
        dof, height = ROWS - base.shape[1], 0
        f = (total - rss) / max(k, 1) / (rss / (dof - k))

        def factor(g):
            return (1 + g) ** (-k / 2) * ((1 + g) / (1 + g * rss / total)) ** (dof / 2)
    else:
        found = optimize.minimize(
            lambda theta: -stats.poisson.logpmf(y, np.exp(both @ theta + offset)).sum(), [0] * len(both.T)
        )
        best, flat = found.x, base.shape[1]
        information = both.T * np.exp(both @ best + offset) @ both
        wald = best[flat:] @ np.linalg.solve(np.linalg.inv(information)[flat:, flat:], best[flat:])
        height, f = -found.fun - np.linalg.slogdet(information[:flat, :flat])[1] / 2, wald / max(k, 1)

        def factor(g):
            return (1 + g) ** (-k / 2) * np.exp(-wald / (2 + 2 * g))

    if not k:
        return height, np.zeros(0)
    whole, shrunk = (averaged(each, *prior, k, f) for each in (factor, lambda g: factor(g) * g / (1 + g)))
    return height + np.log(whole), best[base.shape[1] :] * shrunk / whole


@pytest.mark.parametrize("prior", PRIORS, ids=lambda prior: "-".join(map(str, prior[0].values())))
@pytest.mark.parametrize("family", ["poisson", "gaussian"])
def test_both_methods_agree_with_integration(family, prior):
    table, settings = simulated("poisson"), {"exposure": "time"} if family == "poisson" else {}
    runs = [
        fit(
            table, "y ~ a + b + g", family=family, controls=["w"], prior=prior[0], method=method, draws=3000, **settings
        )
        for method in ("exact", "collapsed")
    ]
    design, models = runs[0].problem.design, np.array(list(product((False, True), repeat=3)))
    base, means, logs = np.column_stack([np.ones(ROWS), table["w"]]), np.zeros((8, 4)), np.zeros(8)
    for place, kept in enumerate(np.repeat(models, [1, 1, 2], axis=1)):
        logs[place], means[place, kept] = one_model(
            family, base, design.rows.x[:, kept], design.y, design.rows.offset, *prior
        )
    for found in runs:
        gap, beta = found.inclusion["probability"] - special.softmax(logs) @ models, found.sample.parameters.beta
        assert (gap.abs() < 4 * found.inclusion["mcse"] + 1e-4).all()
        assert (np.abs(beta.mean(axis=0) - special.softmax(logs) @ means) < 0.06 * beta.std(axis=0)).all()


@pytest.mark.parametrize("prior", ["g_prior", "robust", "eb_local"])
def test_separation_is_held_in_and_leaves_the_other_terms_alone(prior):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(300, 2)), columns=["a", "b"]).assign(rare=1.0 * (np.arange(300) < 25))
    table["y"] = (rng.random(300) < special.expit(0.4 * table["a"])) & (table["rare"] == 0)
    found = fit(table, "y ~ .", prior=prior)
    assert "penalised_fits" in [each.kind for each in found.cautions]
    assert found.inclusion["probability"]["rare"] > 0.99
    assert np.isfinite(found.coefficients).all(axis=None)
    if prior == "g_prior":
        without = fit(table[25:], "y ~ a + b", prior={"kind": prior, "g": 300}).inclusion["probability"]
        assert found.inclusion["probability"][:2].to_numpy() == pytest.approx(without, abs=0.01)


@pytest.mark.parametrize(
    ("program", "inclusion"),
    [
        # BMS 0.3.5, with no argument but the data.
        ("BMS", [0.5807322, 0.3057079, 0.9999975, 0.8389948]),
        # BayesFactor 0.9.12's regressionBF with rscaleCont = 0.354, and every model size equally likely.
        ("JASP", [0.6033378, 0.3553152, 0.9999934, 0.8347669]),
    ],
)
def test_a_preset_gives_the_other_programs_answer(program, inclusion):
    found = fit(load_sample("happiness"), "happiness ~ .", **preset(program))
    assert found.inclusion["probability"].to_numpy() == pytest.approx(inclusion, abs=2e-5)


@pytest.mark.parametrize(("effect", "fails"), [(0.3, False), (3.0, True)])
def test_a_mixture_that_allows_a_small_g_is_doubted_where_rows_are_nearly_separated(effect, fails):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(70, 9))
    table = pd.DataFrame(x).add_prefix("x").assign(y=rng.logistic(effect * x[:, :4].sum(axis=1)) > 0)
    problems = {kind: problem_of(table, "y ~ .", family="binomial", prior=kind) for kind in ("hyper_g", "g_prior")}
    warned = {kind for kind, each in problems.items() if "overstated_evidence" in {w.kind for w in each.warnings}}
    assert warned == ({"hyper_g"} if fails else set())
    rival = Point((Alternative(KIND, "hyper-g", {"prior": "hyper_g"}),))
    assert bool(objection(problems["g_prior"], rival)) == fails
