"""Effects over priors and versions, the focus, and the text that is generated for a paper."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from varsel_engine import Analysis, assess, fit
from varsel_engine.api import problem_of
from varsel_engine.priors import PRIORS
from varsel_engine.studies.conclusions import Conclusions, Version
from varsel_engine.studies.effects.adjustment import robustness_value
from varsel_engine.studies.sensitivity import study
from varsel_engine.studies.write_up import methods_text, prior_ranges_note, results_text
from varsel_ui.samples import load_sample

FEW_PRIORS = {"leave_out": [kind for kind in PRIORS if kind != "g_prior"], "effort": 0.1}


def least_squares(table, columns):
    """The treatment's coefficient and its t statistic."""
    x = np.column_stack([table["treatment"], table[list(columns)], np.ones(len(table))])
    beta, residual, *_ = np.linalg.lstsq(x, table["y"])
    return beta[0], beta[0] / np.sqrt(residual[0] / (len(x) - x.shape[1]) * np.linalg.inv(x.T @ x)[0, 0])


@pytest.fixture(scope="module")
def confounded():
    table = load_sample("confounded")
    return table, assess(table, "y ~ .", focus="treatment")


def test_a_focus_removes_the_bias_that_a_control_has_under_every_prior(confounded):
    table, found = confounded
    focus = found.effects.loc["treatment"]
    control = assess(table, "y ~ .", controls=["treatment"], study=FEW_PRIORS).effects.loc["treatment"]
    assert focus["lower"] < 0 < focus["upper"]
    assert focus["lowest"] <= focus["mean"] <= focus["highest"] < control["mean"]
    assert control["lower"] > 0
    assert found.terms.loc["x1":"x4", "because"].str.contains("predicts the focus").all()


def test_the_range_is_that_of_separate_fits_under_the_extreme_priors(confounded):
    table, found = confounded
    points = sorted(found.study.tried, key=lambda point: found.study.tried[point].effects.mean[0, 0])
    for point, end in ((points[0], "lowest"), (points[-1], "highest")):
        alone = fit(table, found.analysis.with_settings(point.changes)).coefficients.loc["treatment"]
        assert found.effects.loc["treatment", end] == pytest.approx(alone["mean"], abs=0.01 * alone["sd"])


def test_the_marked_estimates_and_the_adjustments_are_those_of_least_squares(confounded):
    table, found = confounded
    names, shown = found.terms.index, json.loads(json.dumps(found.to_dict(), allow_nan=False))["focus"]
    assert shown["unadjusted"]["treatment"]["effect"] == pytest.approx(least_squares(table, [])[0])
    full, t = least_squares(table, names)
    assert shown["fully_adjusted"]["treatment"]["effect"] == pytest.approx(full)
    for name in names:
        without = least_squares(table, names.drop(name))[0]
        assert shown["confounders"][name]["without: treatment"] == pytest.approx(without)
    assert shown["robustness_value"]["treatment"]["estimate"] == pytest.approx(robustness_value(t, len(table) - 8))


def test_a_confounder_as_strong_as_the_robustness_value_removes_the_effect():
    # By the omitted-variable formula, the bias is se √(dof R²_y R²_d / (1 − R²_d)).
    t, dof = 5.0, 102
    share = robustness_value(t, dof)
    assert share == pytest.approx(0.387467, abs=1e-6)
    assert np.sqrt(dof * share**2 / (1 - share)) == pytest.approx(t)
    share = robustness_value(t, dof, 0.05)
    remaining, error = t - np.sqrt(dof * share**2 / (1 - share)), np.sqrt(dof / (dof - 1))
    assert remaining / error == pytest.approx(1.9837, abs=1e-3)
    assert robustness_value(1.0, dof, 0.05) == 0


@pytest.mark.slow
@pytest.mark.parametrize(("family", "sign"), [("weibull", -1), ("cox", 1)])
def test_a_harmful_term_has_a_hazard_ratio_above_one_whatever_its_coefficient(family, sign):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"arm": rng.choice(["a", "b", "c"], 150), "x": rng.normal(size=150), "z": rng.normal(size=150)}
    )
    table["time"] = rng.exponential(np.exp(-0.7 * table["x"] - (table["arm"] == "c")))
    found = assess(table, "time ~ .", family=family, focus="arm", prior="bic", study=FEW_PRIORS)
    row = found.effects.loc["x"]
    assert (row["scale"], row["direction"], np.sign(row["mean"])) == ("hazard ratio", "raises", sign)
    ratio = fit(table, found.analysis).coefficients_if_included.loc["x", "hazard_ratio"]
    assert 1 < row["effect_lower"] < row["effect"] == pytest.approx(ratio, rel=0.02)
    assert found.focus.labels == ["arm: b vs a", "arm: c vs a"]
    assert found.focus.robustness is None
    assert len(found.figure("focus", "arm: c vs a").data) > 4


@pytest.mark.slow
def test_the_version_that_the_data_prefer_leads_when_they_reject_the_model():
    rng = np.random.default_rng(0)
    school = np.repeat(np.arange(30), 12)
    table = pd.DataFrame(
        {"school": school, "treated": school % 2, "x": rng.normal(size=360), "z": rng.normal(size=360)}
    )
    table["y"] = table["x"] + 1.5 * rng.normal(size=30)[school] + rng.normal(size=360)
    found = assess(table, "y ~ treated + x + z", focus="treated", study=FEW_PRIORS)
    own, preferred = (each["effects"]["treated"] for each in found.to_dict()["versions"][:2])
    assert preferred["upper"] - preferred["lower"] > 2 * (own["upper"] - own["lower"])
    first = re.search(r"interval (\S+) to (\S+);", found.focus.sentence.replace("−", "-")).groups()
    assert list(map(float, first)) == pytest.approx([preferred["lower"], preferred["upper"]], abs=0.06)


def trial():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(60, 3)), columns=["a", "b", "c"])
    table["g"], table["w"], table["day"] = np.resize(["p", "q", "r"], 60), rng.integers(1, 4, 60), np.arange(60)
    table["y"], table["site"] = table["a"] + rng.normal(size=60), np.arange(60) // 6
    table["count"], table["ended"] = rng.poisson(3, 60) + 1, np.resize([1, 1, 0], 60)
    return table.assign(gappy=table["c"].where(table.index > 4))


TIMES = {"formula": "count ~ a + b", "status": "ended"}
# By key: the settings that it needs, and its new value.
CHANGES = {
    "formula": ({}, "y ~ a + b + g"),
    "family": ({"formula": "count ~ a + b"}, "poisson"),
    "link": ({"formula": "ended ~ a + b"}, "probit"),
    "event": ({"formula": "ended ~ a + b"}, 0),
    "order": ({"formula": "g ~ a + b", "order": ["p", "q", "r"]}, ["q", "p", "r"]),
    "exposure": ({"formula": "count ~ a + b", "family": "poisson"}, "w"),
    "status": ({"formula": "count ~ a + b", "family": "weibull"}, "ended"),
    "entry": (TIMES | {"formula": "I(count + 3) ~ a + b", "family": "cox"}, "w"),
    "degrees_of_freedom": ({"family": "student_t"}, 7),
    "weights": ({}, "w"),
    "frequencies": ({}, "w"),
    "variance": ({}, ["a"]),
    "cluster": ({}, "site"),
    "intraclass": ({"cluster": "site"}, {"a": 1, "b": 9}),
    "time_order": ({}, "day"),
    "omit_rows": ({"omit_rows": [3]}, [4]),
    "missing": ({"formula": "y ~ a + gappy"}, "impute"),
    "blanks": ({"formula": "y ~ a + gappy"}, {"gappy": "zero"}),
    "reading": ({}, {"missing": {"a": ["-9"]}}),
    "reference": ({}, {"g": "q"}),
    "merge": ({}, {"g": {"pq": ["p", "q"]}}),
    "focus": ({"controls": ["b"]}, "b"),
    "controls": ({"controls": ["b"]}, ["c"]),
    "always": ({}, ["b"]),
    "requires": ({}, {"b": ["a"]}),
    "heredity": ({"formula": "y ~ a * b"}, False),
    "select_intercept": ({"formula": "y ~ a + b"}, True),
    "prior": (
        {"prior": {"kind": "spike_slab", "sd": {"a": 2, "*": 1}}},
        {"kind": "spike_slab", "sd": {"a": 3, "*": 1}},
    ),
    "noise": ({}, {"nu": 3}),
    "intercept_sd": ({}, 2),
    "model_prior": ({}, {"p": 0.4}),
    "study": ({}, {"reach": "near"}),
    "seed": ({}, 2),
}
NO_EFFECT_ON_A_STUDY = {"method", "draws", "chains", "pseudoprior", "sweep", "data", "sample"}


@pytest.fixture(scope="module")
def described():
    """The Methods for some settings. One study stands in for all, so only the description of the model can differ."""
    table = trial()
    one = study(problem_of(table, "y ~ a + b + c + g", study=FEW_PRIORS))

    def text(settings):
        problem = (
            problem_of(table, "y ~ a + b + c + g", **settings)
            if "formula" not in settings
            else problem_of(table, Analysis(**settings))
        )
        return methods_text(Conclusions((Version("Own", problem, study=replace(one, problem=problem)),)))

    return text


def test_every_key_of_an_analysis_is_tried_below():
    assert set(Analysis.field_names()) == {*CHANGES, *NO_EFFECT_ON_A_STUDY}


@pytest.mark.parametrize("key", CHANGES)
def test_every_setting_that_changes_the_answer_changes_the_methods(described, key):
    base, value = CHANGES[key]
    assert described(base) != described(base | {key: value})


def test_the_methods_name_the_controls_the_event_forced_terms_and_dropped_rows(described):
    text = described({"formula": "ended ~ day + b + gappy", "event": 0, "controls": ["a"], "always": ["b"]})
    assert all(words in text for words in ("event: 0", "a (flat prior), and b", "55 of 60 rows"))


def test_the_methods_stay_short_with_many_settings(described):
    keys = ("weights", "cluster", "intraclass", "time_order", "omit_rows", "reference", "always", "requires", "noise")
    text = described({key: CHANGES[key][1] for key in keys} | {"focus": "c", "study": {"reach": "near"}})
    assert len(text.split()) < 150
    assert all(name in text for name in ("site", "day", "weight"))


@pytest.mark.slow
def test_both_sections_stay_short_with_many_terms_of_long_names():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(200, 14))).rename(columns="{} how do you feel on a bad day".format)
    table["y"] = table.iloc[:, :11].sum(axis=1) + rng.normal(size=200)
    found = assess(table, "y ~ .", prior="g_prior", study=FEW_PRIORS).conclusions
    assert max(len(text(found).split()) for text in (methods_text, results_text)) < 150
    assert re.search(r"11 were supported.*\d \(\d.* to \d", results_text(found))


def test_the_references_are_the_works_that_are_cited(confounded):
    _, found = confounded
    text = " ".join([found.paragraph, *found.prior_ranges["source"], prior_ranges_note(found.study)])
    cited = set(re.findall(r"([A-Z]\w+)(?: and \w+| et al\.)? (\d{4})", text))
    assert cited == {re.match(r"(\w+).*?\((\d{4})\)", reference).groups() for reference in found.references}


def test_the_moment_prior_warns_only_beside_a_focus():
    for focus in (None, "tricalcium_aluminate"):
        kinds = {each.kind for each in fit(load_sample("hald"), "heat ~ .", prior="moment", focus=focus).cautions}
        assert ("biased_focus" in kinds) == bool(focus)
