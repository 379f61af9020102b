"""Weights, frequencies, statuses and orders: the settings that say how rows are to be taken."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from varsel_engine import Analysis, VarselError, cross_validate, fit
from varsel_engine.design import build_design
from varsel_engine.design.response.scales import scale_order
from varsel_engine.families import FAMILIES

AGREEMENT = ["Strongly disagree", "Disagree", "Neither agree nor disagree", "Agree", "Strongly agree"]


def table(family="gaussian", rows=90):
    rng = np.random.default_rng(1)
    a, b, w = rng.normal(size=rows), rng.normal(size=rows), rng.integers(0, 5, rows)
    family = {"cox": "weibull", "multinomial": "ordinal"}.get(family, family)
    ancillary = [0.3] if FAMILIES[family].ancillary or family in ("gaussian", "ordinal") else []
    y = FAMILIES[family].draw(0.5 + 0.2 * a + 0.1 * b, rng, ancillary)
    return pd.DataFrame({"a": a, "b": b, "g": rng.choice(list("pqr"), rows), "w": w, "y": y})


@pytest.mark.parametrize("prior", [None, "robust"])
@pytest.mark.parametrize("family", FAMILIES)
def test_frequencies_give_the_answer_of_the_repeated_rows(family, prior):
    data, settings = table(family), {"family": family, "prior": prior}
    first = fit(data, "y ~ .", frequencies="w", **settings)
    second = fit(data.loc[data.index.repeat(data["w"])].drop(columns="w").reset_index(drop=True), "y ~ .", **settings)
    gap = (first.inclusion - second.inclusion)["probability"].abs()
    assert first.rows == second.rows == data["w"].sum()
    assert (gap < 1e-5 + 4 * np.hypot(first.inclusion["mcse"], second.inclusion["mcse"])).all()
    assert ((first.coefficients - second.coefficients)["mean"].abs() < 0.1 * second.coefficients["sd"]).all()
    assert first.predict().index.tolist() == data.index[data["w"] > 0].tolist()


def test_held_out_rows_with_frequencies_are_the_repeated_rows():
    data = table("poisson")
    first = cross_validate(data, "y ~ .", frequencies="w", family="poisson", prior="bic")
    second = cross_validate(data.loc[data.index.repeat(data["w"])], "y ~ a + b + g", family="poisson", prior="bic")
    assert first.errors.to_numpy() == pytest.approx(second.errors.to_numpy())


@pytest.mark.parametrize("method", ["exact", "gvs"])
@pytest.mark.parametrize("unit", [1.0, 1e6])
def test_a_weight_divides_the_variance(unit, method):
    """Under a known σ² and normal priors, y is multivariate normal in each model."""
    data = table().query("w > 0").assign(w=lambda data: unit * data["w"])
    noise, slab = {"nu": 1e7, "lambda": 0.8 * unit}, {"kind": "spike_slab", "sd": 0.3, "units": "raw"}
    found = fit(data, "y ~ b", weights="w", noise=noise, prior=slab, intercept_sd=2, method=method)
    shared, b = np.diag(0.8 * unit / data["w"]) + 4, data["b"].to_numpy()
    out, inside = (stats.multivariate_normal.pdf(data["y"], cov=shared + sd**2 * np.outer(b, b)) for sd in (0, 0.3))
    chance, mcse = found.inclusion.loc["b", ["probability", "mcse"]]
    assert chance == pytest.approx(inside / (inside + out), abs=1e-4 + 4 * mcse)
    new = found.predict(pd.DataFrame({"b": [0, 0], "w": [unit / 4, unit]}))
    assert (new["upper"] - new["lower"]).to_numpy() == pytest.approx(3.92 * np.sqrt([3.2, 0.8]), rel=0.02)


@pytest.mark.parametrize("prior", [None, "g_prior", "bic", "intrinsic"])
def test_equal_weights_change_nothing_and_a_weight_of_zero_drops_the_row(prior):
    data = table().assign(w=lambda data: 7.0 * (data["w"] > 0))
    first, second = fit(data, "y ~ .", weights="w", prior=prior), fit(data[data["w"] > 0], "y ~ . - w", prior=prior)
    assert first.inclusion.to_numpy() == pytest.approx(second.inclusion.to_numpy())
    assert first.cautions[0].kind == "no_weight"


@pytest.mark.parametrize(
    "levels",
    [
        AGREEMENT,
        ["strongly_disagree", "somewhat_disagree", "somewhat_agree", "strongly_agree"],
        ["Very dissatisfied", "Dissatisfied", "Neutral", "Satisfied", "Very satisfied"],
        ["Extremely unlikely", "Very unlikely", "Slightly unlikely", "Likely"],
        ["Not at all important", "Not very important", "Fairly important", "Very important"],
        ["not too happy", "pretty happy", "very happy"],
        ["Never", "Rarely", "Sometimes", "Often", "Always"],
        ["Poor", "Fair", "Good", "Very good", "Excellent"],
        ["None", "Mild", "Moderate", "Severe"],
        ["Low", "Medium", "High"],
        ["1 - no pain", "2", "10 - worst pain"],
    ],
)
def test_the_usual_scales_are_put_in_order(levels):
    assert scale_order(sorted(levels)) == levels


def test_an_order_is_found_warned_of_or_set():
    data = table().assign(y=lambda data: np.array(AGREEMENT)[np.digitize(data["y"] + data["a"], [-1, 0, 1, 2])])
    found, turned = (fit(data, "y ~ a", family="ordinal", order=order, prior="bic") for order in ([], AGREEMENT[::-1]))
    assert (found.to_dict()["order"], found.warnings) == (AGREEMENT, [])
    assert turned.coefficients.loc["a", "mean"] == pytest.approx(-found.coefficients.loc["a", "mean"], rel=0.02)
    assert scale_order(["red", "green", "blue"]) is None
    coded = data.assign(y=data["y"].map(dict(zip(AGREEMENT, "dbeac", strict=True))))
    assert build_design(coded, "y ~ a", family="ordinal").warnings[0].kind == "unknown_order"


def follow_up(name, codes):
    data = table("weibull").rename(columns={"y": "time"})
    return data.assign(**{name: np.array(codes)[1 * (data["w"] > 1)]}).drop(columns="w")


@pytest.mark.parametrize(
    ("name", "codes"), [("status", [0, 1]), ("status", [1, 2]), ("censored", [1, 0]), ("status", ["alive", "dead"])]
)
def test_the_warning_of_censoring_offers_the_right_event(name, codes):
    data = follow_up(name, codes)
    remedy = next(each for each in fit(data, "time ~ .").cautions if each.kind == "censoring").remedies[0]
    found = fit(data, Analysis("time ~ .").with_settings(remedy.settings))
    assert found.problem.design.event_observed.tolist() == (data[name] == codes[1]).tolist()
    assert (found.to_dict()["family"], found.problem.design.names, found.warnings) == ("cox", ["a", "b", "g"], [])


def test_a_status_that_looks_reversed_or_is_a_term_is_pointed_out():
    found = build_design(follow_up("censored", [1, 0]), "time ~ a + censored", status="censored")
    assert [each.kind for each in found.warnings] == ["reserved_column", "reversed_event"]


@pytest.mark.parametrize(
    ("y", "family"),
    [
        (np.random.default_rng(0).negative_binomial(1, 0.1, 90), "negative_binomial"),
        (np.random.default_rng(0).integers(1, 6, 90), "ordinal"),
        (np.random.default_rng(0).lognormal(0, 1.5, 90), "gamma"),
        (np.random.default_rng(0).normal(50, 5, 90).round(), None),
    ],
)
def test_another_family_is_offered_only_where_none_was_chosen(y, family):
    data = table().assign(y=y)
    offered = [each.remedies[0].settings["family"] for each in build_design(data, "y ~ a").warnings]
    assert offered == [family] * bool(family)
    assert build_design(data, "y ~ a", family="gaussian").warnings == ()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"family": "gamma"}, r"above zero, but 'y' has -.* \(rows \d+, .*such as the Gaussian"),
        ({"family": "negative_binomial"}, "is a count"),
        ({"family": "ordinal"}, "at most 20 levels"),
        ({"formula": "g ~ a", "order": ["p", "q"]}, r"lacks 'r' \(rows"),
        ({"status": "w"}, "Choose which of them is the event"),
        ({"status": "w", "family": "gamma"}, "needs the Cox, Weibull or exponential family, not gamma"),
        ({"weights": "w", "family": "poisson"}, "use frequencies"),
        ({"link": "probit", "family": "gaussian"}, "needs the binomial family"),
        ({"weights": "b"}, r"A weight is zero or more, but 'b' has -.*\(rows"),
        ({"frequencies": "b"}, "A frequency is a count"),
        ({"frequencies": "many"}, "the limit is 2,000,000"),
        ({"weights": "absent"}, "no column 'absent'"),
    ],
)
def test_refusals_name_the_cause_and_the_remedy(settings, message):
    with pytest.raises(VarselError, match=message):
        fit(table().assign(many=1e6), "y ~ a", **settings)
