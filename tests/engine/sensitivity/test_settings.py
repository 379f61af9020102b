import pytest

from varsel_engine import Analysis, VarselError, assess
from varsel_engine.api import problem_of
from varsel_engine.studies.sensitivity.alternatives import kind_of
from varsel_engine.studies.sensitivity.plan import scope_of

STUDY = {
    "reach": "near",
    "odds_factor": 1.5,
    "ranges": {"prior.c": [50, 1000]},
    "leave_out": ["bic", "beta_binomial", "correlation"],
}


def test_the_study_covers_what_the_saved_analysis_says(hald):
    found = assess(hald, Analysis.from_json(Analysis("heat ~ .", study=STUDY).to_json()))
    tau, c, *_ = found.study.paths
    assert (tau.values[[0, -1]].tolist(), c.values[[0, -1]].tolist()) == ([0.05, 0.2], [50, 1000])
    tried = {kind_of(other) for point in found.study.tried for other in point.others}
    assert "g_prior" in tried
    assert tried.isdisjoint(STUDY["leave_out"])
    assert found.to_dict()["odds_factor"] == 1.5
    assert found.terms["lower_bound"].equals(found.bounds(1.5)["lowest"])
    assert "odds factor = 1.5" in found.methods


def test_the_odds_factor_argument_overrides_the_analysis_and_is_kept_in_it(hald):
    found = assess(hald, "heat ~ x1 + x2", odds_factor=2, study=STUDY)
    assert (found.odds_factor, found.analysis.study.odds_factor, found.analysis.study.reach) == (2, 2, "near")


def test_default_settings_leave_the_file_as_it_was():
    assert "study" not in Analysis("y ~ .", study={"reach": "usual", "odds_factor": 3}).to_dict()


@pytest.mark.parametrize(
    "ranges",
    [{"prior.g": [10, 100]}, {"prior.c": [0.5, 10]}, {"prior.tau": {"low": 1, "high": 9, "units": "raw units"}}],
    ids=["of another prior", "impossible", "in other units"],
)
def test_an_unusable_range_is_warned_of_and_its_remedy_removes_it(hald, ranges):
    problem = problem_of(hald, "heat ~ .", study={"ranges": ranges})
    scope = scope_of(problem)
    assert scope.hyperparameters == scope_of(problem_of(hald, "heat ~ .")).hyperparameters
    assert [warning.kind for warning in scope.warnings] == ["unused_range"]
    assert not problem.analysis.with_settings(scope.warnings[0].remedies[0].settings).study.ranges


@pytest.mark.parametrize(
    "study",
    [
        {"reach": "Wide"},
        {"odds_factor": 0.5},
        {"ranges": {"tau": [1, 2]}},
        {"ranges": {"prior.tau": 1}},
        {"ranges": {"prior.tau": {"low": 1}}},
        {"leave_out": ["lasso"]},
        {"effort": 1e6},
    ],
    ids=str,
)
def test_a_bad_setting_is_refused_by_its_key(study):
    with pytest.raises(VarselError, match=f"study.{next(iter(study))}"):
        Analysis("y ~ .", study=study)


def test_the_complete_rows_are_studied_with_the_same_settings(hald):
    table = hald.assign(x2=hald["x2"].mask(hald.index == 3))
    study = {"reach": "near", "effort": 0.01, "leave_out": ["spike_slab", "beta_binomial"]}
    found = assess(table, "heat ~ x1 + x2", missing="impute", study=study)
    alone = assess(table, found.analysis, missing="drop")
    assert found.both_ways["dropped_lowest"].tolist() == alone.terms["lowest"].tolist()
