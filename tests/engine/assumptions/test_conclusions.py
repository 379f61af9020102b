"""The three conclusions, and the reasons given for them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from varsel_engine import Analysis, assess, fit, preset
from varsel_engine.api import problem_of
from varsel_engine.base.cautions import Caution
from varsel_engine.studies.conclusions import Version, stream_conclusions

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def sound(table_with):
    return assess(table_with(), "y")


def test_sound_data_have_one_version_and_every_check_holds(sound):
    assert sound.terms["conclusion"].tolist() == ["supported"] * 2 + ["unsupported"] * 3
    assert sound.assumptions["holds"].all()
    assert sound.versions["has_vote"].tolist() == [True]
    assert "no proof of no effect" in sound.text()


def test_a_mistyped_response_fools_the_grade_but_not_the_conclusion(table_with):
    table = table_with("slip")
    table.loc[7, ["c", "y"]] = 9, 30
    found = assess(table, "y")
    shown = found.to_dict()
    assert (shown["terms"]["c"]["grade"][:2], shown["terms"]["c"]["conclusion"]) == ("in", "unsupported")
    assert "row 7" in shown["terms"]["c"]["because"]
    assert found.text().startswith("The data reject your model")
    (failure,) = (each for each in shown["assumptions"] if each["name"] == "no outlying rows")
    adopted = assess(table, Analysis.from_dict(failure["analysis"]))
    assert adopted.terms["conclusion"].equals(found.terms["conclusion"])
    assert adopted.assumptions["holds"].all()
    assert found.figure("no outlying rows").data[-1].text == ("row 7",)


@pytest.mark.parametrize(
    ("fault", "name"), [("clusters", "independent rows"), ("variance", "equal variance"), ("curve", "straight effects")]
)
def test_an_adopted_repair_is_not_reported_as_if_its_assumption_held_outright(table_with, sound, fault, name):
    table = table_with(fault)
    adopted = assess(table, assess(table, "y").best_analysis)
    assert [check.name for check in adopted.conclusions.checks if check.apart_from] == [name]
    assert f"{name} (apart from" in adopted.text()
    assert "apart from" not in sound.text()


def test_a_term_that_one_well_fitted_row_decides_is_undecided(table_with):
    found = assess(table_with("far row"), "y")
    assert found.terms.loc["c", ["conclusion", "because"]].tolist() == ["undecided", "It rests on row 7."]
    assert found.versions["has_vote"].all()
    assert found.terms.loc["a", "conclusion"] == "supported"


def test_a_curved_effect_is_supported_and_its_proxy_is_not(table_with):
    terms = assess(table_with("curve"), "y").terms
    assert terms.index[terms["conclusion"] == "supported"].tolist() == ["a", "b", "c"]
    assert (terms.loc["d", "verdict"], list(terms.index)) == ("in", list("abcde"))


def test_a_fault_without_a_repair_is_stated_and_leaves_the_affected_terms_undecided(table_with):
    table, rng = table_with(n=60), np.random.default_rng(2)
    table["yes"] = rng.binomial(500, 1 / (1 + np.exp(-table["a"] - 0.5 * rng.normal(size=60))))
    found = assess(table.assign(no=500 - table["yes"]), "yes + no ~ a + c + d + e")
    check = found.assumptions.loc["fixed dispersion"]
    assert (check["holds"], check["analysis"]) == (False, None)
    assert (found.terms["share_in"] >= 0.9).sum() > 1
    assert found.terms.index[found.terms["conclusion"] == "supported"].tolist() == ["a"]


def test_a_random_walk_that_matches_a_slow_drift_is_not_supported():
    rng = np.random.default_rng(3)
    drift = 0.12 * rng.normal(size=300).cumsum()
    table = pd.DataFrame({"a": rng.normal(size=300), "walk": rng.normal(size=300).cumsum()})
    found = assess(table.assign(y=table["a"] + drift + rng.normal(size=300)), "y", time_order="file_order")
    assert found.terms.loc["walk", "share_in"] >= 0.9
    assert found.terms["conclusion"].tolist() == ["supported", "undecided"]
    assert not found.assumptions.loc["no slow drift", "holds"]


def test_a_term_that_only_the_prior_favours_is_not_supported_and_its_flips_are_not_shown(table_with, sound):
    terms = assess(table_with(), "y", model_prior={"p": 0.9999}, study={"reach": "near"}).terms
    assert (terms["share_in"] >= 0.9).all()
    assert terms["conclusion"].tolist() == ["supported"] * 2 + ["undecided"] * 3
    lenient = assess(table_with(), "y", prior="bic", study={"ranges": {"model_prior.p": [0.1, 0.99]}})
    useless = lenient.terms["probability"].idxmin()
    assert lenient.flip(useless) is not None
    assert lenient.terms.loc[useless, ["verdict", "why"]].tolist() == ["depends", ""]


@pytest.mark.parametrize("fault", [{"stuck": True}, {"warnings": (Caution("poor_approximation", "Poor."),)}])
def test_a_study_that_cannot_be_trusted_concludes_nothing_and_prints_no_grade(sound, fault):
    own = sound.conclusions.versions[0]
    study = replace(own.study, tried={point: cell._replace(**fault) for point, cell in own.study.tried.items()})
    found = replace(sound, conclusions=replace(sound.conclusions, versions=(Version.of(own, study),)))
    assert set(found.terms["conclusion"]) == {"undecided"}
    assert "under every prior" not in found.text()
    assert "under every prior" in sound.text()


def test_the_named_priors_are_those_of_separate_fits(table_with, sound):
    wanted = {"JASP": preset("JASP"), "g = max(n, p²)": {"prior": {"kind": "g_prior", "g": 200}}}
    for name, settings in wanted.items():
        expected = fit(table_with(), "y ~ .", **settings).inclusion["probability"]
        assert sound.named_priors[name].to_numpy() == pytest.approx(expected, abs=1e-6)


def test_progress_never_falls_and_only_the_last_snapshot_is_done(table_with):
    table = table_with("variance")
    snapshots = list(filter(None, stream_conclusions(table, problem_of(table, "y ~ ."))))
    assert (np.diff([each.progress for each in snapshots]) >= 0).all()
    assert [each.done for each in snapshots] == [False] * (len(snapshots) - 1) + [True]
    assert all(each.voters for each in snapshots)
    assert snapshots[0].seconds_left is None
    assert max(each.seconds_left or 0 for each in snapshots) > snapshots[-1].seconds_left == 0


def test_a_term_with_useless_errors_is_undecided_and_the_others_stand(sound):
    own = sound.conclusions.versions[0]
    tried = {
        point: cell._replace(errors=0.4 * (np.arange(len(cell.errors)) == 0)) for point, cell in own.study.tried.items()
    }
    terms = replace(sound.conclusions, versions=(Version.of(own, replace(own.study, tried=tried)),)).terms
    assert sound.terms.loc[["a", "b"], "conclusion"].tolist() == ["supported", "supported"]
    assert terms.loc[["a", "b"], "conclusion"].tolist() == ["undecided", "supported"]


def test_a_version_with_fewer_priors_is_said_to_have_them(table_with, sound):
    found = assess(table_with("clusters"), "y")
    count = len(found.conclusions.best.study.tried)
    assert count < found.priors
    assert any(note.startswith("To save time") and str(count) in note for note in found.notes)
    assert not any(note.startswith("To save time") for note in sound.notes)
