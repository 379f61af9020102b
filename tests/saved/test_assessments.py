"""What `assess` answered in version 1. Add to assessments.json, and never edit it."""

import json
from pathlib import Path

import numpy as np
import pytest

from varsel_engine import assess
from varsel_ui.samples import load_sample


def with_gaps():
    table = load_sample("diabetes").head(40)
    return table.assign(bmi=table["bmi"].mask(np.arange(40) % 8 == 0))


CASES = {
    "default": lambda: assess(load_sample("hald"), "heat"),
    "g-prior and a held term": lambda: assess(
        load_sample("diabetes").head(80),
        "progression ~ age + sex + bmi + hdl + ldl + glucose",
        prior="g_prior",
        model_prior="beta_binomial",
        always=["age"],
        odds_factor=2,
    ),
    "binomial": lambda: assess(load_sample("pima").head(80), "diabetes ~ glucose + bmi + blood_pressure"),
    "gaps": lambda: assess(with_gaps(), "progression ~ bmi + hdl", missing="impute"),
}


def summary(found):
    """The released JSON, without its prose and its time, and with the kinds of prior that were tried."""
    result = {key: value for key, value in found.to_dict().items() if key in ("rows", "priors", "terms", "groups")}
    others = {other for point in found.study.tried for other in point.others}
    kinds = {other.changes["prior"].kind for other in others if "prior" in other.changes}
    return json.loads(json.dumps(result | {"kinds": sorted(kinds)}))


@pytest.mark.parametrize("name", CASES)
def test_a_study_tries_the_same_priors_and_gives_the_same_verdicts(name):
    old = json.loads(Path(__file__).with_name("assessments.json").read_text("utf-8"))[name]
    new = summary(CASES[name]())
    assert [new[key] for key in ("rows", "priors", "kinds")] == [old[key] for key in ("rows", "priors", "kinds")]
    assert [group["terms"] for group in new["groups"]] == [group["terms"] for group in old["groups"]]
    assert list(new["terms"]) == list(old["terms"])
    for was, now in zip(
        [*old["terms"].values(), *old["groups"]], [*new["terms"].values(), *new["groups"]], strict=True
    ):
        tolerance = 1e-6 + 4 * was["mcse"]
        assert (now["verdict"], now["grade"]) == (was["verdict"], was["grade"])
        for key in ("probability", "lowest", "highest", "share_in", "bounds", "dropping_rows"):
            assert now.get(key) == pytest.approx(was.get(key), abs=tolerance), key
        if "flip" in was and not was["mcse"]:
            assert now["breakdown"] == was["breakdown"]
            for key in ("prior", "model_prior", "noise"):
                assert (now["flip"] or {}).get(key) == (was["flip"] or {}).get(key)
