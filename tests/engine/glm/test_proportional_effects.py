"""The checks of proportional hazards and of proportional odds."""

import numpy as np
import pandas as pd
import pytest

from varsel_engine import Analysis, assess
from varsel_engine.problem import design_of
from varsel_engine.studies.assumptions.model_fit import ModelFit
from varsel_engine.studies.assumptions.proportional_hazards import ProportionalHazards, drift_of
from varsel_engine.studies.assumptions.proportional_odds import ProportionalOdds
from varsel_ui.samples import load_sample


def diagnosis(assumption, table, analysis):
    design = design_of(table, analysis)
    return assumption.check(ModelFit(table, analysis, design, design, (), {}))


@pytest.mark.parametrize("family", ["cox", "weibull"])
def test_the_statistics_are_those_of_cox_zph(family):
    table, analysis = load_sample("veteran"), Analysis("Surv(days, died) ~ .", family)
    drift = drift_of(design_of(table, analysis), np.ones(6, dtype=bool))
    found = [drift.test(columns)[0] for columns in (*drift.places.values(), np.arange(8))]
    # From R's survival 3.5.
    assert found == pytest.approx([0.2644, 15.2274, 12.9352, 0.0129, 1.8288, 2.1656, 34.5525], abs=1e-3)
    failure = diagnosis(ProportionalHazards(), table, analysis)
    assert not failure.holds
    assert "karnofsky_score" not in failure.affected()


def times(seed, crossing):
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=300), rng.integers(0, 2, 300)
    time = (rng.exponential(size=300) * np.exp(-a / 2)) ** (1 + crossing * b)
    return pd.DataFrame({"a": a, "b": b, "t": np.minimum(time, 4), "s": 1 * (time < 4)})


def ratings(seed, spread):
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=500), rng.integers(0, 2, 500)
    return pd.DataFrame(
        {"a": a, "b": b, "y": np.digitize(a + rng.logistic(size=500) * (1 + spread * b), [-1.5, 0, 1.5])}
    )


def test_sound_data_raise_no_alarm():
    hazards = [diagnosis(ProportionalHazards(), times(seed, 0), Analysis("Surv(t, s) ~ .")) for seed in range(15)]
    odds = [diagnosis(ProportionalOdds(), ratings(seed, 0), Analysis("y ~ .", "ordinal")) for seed in range(15)]
    assert all(each.holds for each in hazards + odds)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "analysis", "name", "variant"),
    [
        (times(0, 1.0), Analysis("Surv(t, s) ~ ."), "proportional hazards", None),
        (ratings(0, 2.0), Analysis("y ~ .", "ordinal"), "proportional odds", "multinomial"),
    ],
    ids=["hazards that cross", "a group that favours both ends"],
)
def test_an_effect_that_averages_to_nothing_is_not_dismissed(table, analysis, name, variant):
    found = assess(table, analysis).to_dict()
    (check,) = (each for each in found["assumptions"] if each["name"] == name)
    assert not check["holds"]
    assert (check["analysis"] or {}).get("family") == variant
    assert found["terms"]["a"]["conclusion"] == "supported"
    assert found["terms"]["b"]["conclusion"] == ("supported" if variant else "undecided")
