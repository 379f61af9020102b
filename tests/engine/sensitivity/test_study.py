import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from varsel_engine import VarselError, fit, simulated
from varsel_engine.api import problem_of
from varsel_engine.base.hyperparameters import FAR
from varsel_engine.priors import PRIORS
from varsel_engine.priors.base import CONTRADICTED
from varsel_engine.studies.sensitivity import study, wording
from varsel_engine.studies.sensitivity.cell import Cell
from varsel_engine.studies.sensitivity.influence import variation_shares
from varsel_engine.studies.sensitivity.plan import Scope, stream_map
from varsel_engine.studies.sensitivity.points import Point, Region, joint_sample
from varsel_engine.studies.sensitivity.ranges import ranged_hyperparameters
from varsel_engine.studies.sensitivity.schedule import finished
from varsel_engine.studies.write_up import prior_ranges


@pytest.fixture(scope="module")
def found(diabetes):
    return study(problem_of(diabetes, "progression ~ ."))


def refitted(table, found, changes):
    return fit(table, found.problem.analysis.with_settings(changes)).inclusion["probability"]


def test_each_reported_flip_is_confirmed_by_fitting_on_both_sides(diabetes, found):
    keys = {path.hyperparameter.symbol: path.hyperparameter.key for path in found.paths}
    crossings = found.crossings.items()
    texts = {
        found.verdicts.index[term]: wording.flip(found.current.inclusion[term] > 0.5, at) for term, at in crossings
    }
    stories = pd.Series(texts).str.extract(r"(drops|rises) .* once (\S+) (exceeds|is under) ([\d.]+)$").dropna()
    assert len(stories) >= 2
    for term, (change, symbol, way, value) in stories.iterrows():
        # The value has two significant digits, so it is within 5% of the crossing.
        step = 1.05 if way == "exceeds" else 1 / 1.05
        before, after = (refitted(diabetes, found, {keys[symbol]: float(value) * s})[term] for s in (1 / step, step))
        assert (before > 0.5 > after) if change == "drops" else (before < 0.5 < after)


def test_every_flip_is_an_analysis_that_a_separate_fit_confirms(diabetes, found):
    verdicts = found.verdicts
    assert (verdicts["verdict"] == "depends").sum() >= 4
    for place, (term, row) in enumerate(verdicts.iterrows()):
        assert (found.flip(place) is not None) == (row["verdict"] == "depends")
        if flip := found.flip(place):
            assert (fit(diabetes, flip).inclusion["probability"][term] > 0.5) != (row["probability"] > 0.5)


def test_sampled_flips_are_confirmed_too():
    table = simulated.wide(n=120, p=30).table
    found = study(problem_of(table, "y ~ ."))
    assert {cell.method for cell in found.cells} == {"collapsed"}
    assert len(found.joint) >= 256
    assert found.verdicts["mcse"].max() <= 0.02
    assert len(found.flips) >= 3
    for point in set(found.flips.values()):
        terms = [term for term, nearest in found.flips.items() if nearest == point]
        again = fit(table, found.flip(terms[0]), seed=77).inclusion["probability"].to_numpy()
        assert ((again > 0.5) != (found.current.inclusion > 0.5))[terms].all()


def test_the_priors_tried_agree_with_separate_fits_and_give_the_ranges_and_shares(diabetes, found):
    for point in list(found.tried)[::7]:
        assert refitted(diabetes, found, point.changes).to_numpy() == pytest.approx(
            found.tried[point].inclusion, abs=1e-6
        )
    chances, verdicts = np.array([cell.inclusion for cell in found.cells]), found.verdicts
    assert np.array_equal(verdicts[["lowest", "highest"]], np.column_stack([chances.min(axis=0), chances.max(axis=0)]))
    assert verdicts["share_in"].tolist() == (chances > 0.5).mean(axis=0).tolist()
    for grade, (low, high) in {"depends on the prior": (0.1, 0.9), "out under nearly all": (1e-9, 0.1)}.items():
        assert (verdicts["grade"] == grade).any()
        assert verdicts["share_in"][verdicts["grade"] == grade].between(low, high).all()


def test_the_joint_sample_fills_every_pair_of_ranges(found):
    assert len(found.joint) >= 256
    assert len({point.others for point in found.joint}) >= 12
    tau, c, p, _ = ranged_hyperparameters(found.problem)
    own = [dict(point.settings) for point in found.joint if not point.others]
    for first, second in ((tau, c), (tau, p), (c, p)):
        assert len({(each[first] > first.current, each[second] > second.current) for each in own}) == 4


def test_settings_are_ranked_by_their_share_of_the_variation(hald):
    problem = problem_of(hald, "heat ~ .")
    tau, c, p, _ = ranged_hyperparameters(problem)
    sampling = joint_sample(problem, [Region(None, (tau, c))], [Region(None, (p,))], [128], 128, everything=True)
    with pytest.raises(StopIteration) as end:
        next(sampling), next(sampling)
    points = end.value.value[0]
    logs = np.log([[value for _, value in point.settings] for point in points])
    # Both ranges span a factor of 25, so the shares are as the squares of the slopes.
    shares = variation_shares(points, (logs @ [1, 2, 0])[:, None])
    assert shares[[c.title, tau.title, p.title]].tolist() == pytest.approx([0.8, 0.2, 0], abs=0.03)


def test_a_group_of_stand_ins_gets_its_own_verdict(diabetes):
    copies = {name: diabetes["bmi"] + np.random.default_rng(k).normal(0, 0.3, 80) for k, name in enumerate("abc")}
    table = diabetes[["progression", "age"]].assign(**copies)
    found = study(problem_of(table, "progression ~ .", prior="g_prior"))
    assert found.groups["terms"].tolist() == [("a", "b", "c")]
    assert found.groups["share_in"].item() > 0.9 > found.verdicts["share_in"].max()
    for point in list(found.tried)[::40]:
        models = fit(table, found.problem.analysis.with_settings(point.changes)).models
        either = models["probability"][[bool(set("abc") & set(terms)) for terms in models["terms"]]].sum()
        assert found.tried[point].events[-1] == pytest.approx(either, abs=1e-4)


def test_the_verdict_is_the_same_in_any_units(hald):
    rescaled = hald.assign(heat=1000 * hald["heat"] + 5, x1=hald["x1"] / 1e4, x3=37 * hald["x3"])
    first, second = (study(problem_of(table, "heat ~ .")) for table in (hald, rescaled))
    assert first.verdicts["grade"].equals(second.verdicts["grade"])
    numbers = ["lowest", "highest", "share_in"]
    assert first.verdicts[numbers].to_numpy() == pytest.approx(second.verdicts[numbers].to_numpy(), abs=0.01)


def test_a_wide_spike_counts_only_when_asked_for(hald):
    problem = problem_of(hald, "heat ~ .")
    scope = Scope((ranged_hyperparameters(problem)[0].within(0.05, 5),), ())
    usual, everything = study(problem, scope), study(problem, scope._replace(everything=True))
    assert (usual.paths[0].values.max() <= 1, everything.paths[0].values.max()) == (True, 5)
    assert "spike is wider than a standard error" in usual.notes[0]
    assert not everything.notes


def test_the_table_of_priors_states_the_ranges_and_counts_every_prior(found):
    table = prior_ranges(found)
    assert table["ranges"].iloc[0] == "τ from 0.02 to 0.5 standard errors; c from 20 to 500"
    assert table.loc[table["on"] == "models", "priors"].sum() == len(found.cells)


def along_c(found, chances, error):
    """A study of invented answers at c = 20, 100 (the current value) and 500, the same for every term."""
    c, events = ranged_hyperparameters(found.problem)[1], len(found.current.events)
    low, own, high = (Cell("collapsed", np.full(events, p), np.full(events, error), 10, (), 1.0) for p in chances)
    tried = {Point(): own, Point((), ((c, 20),)): low, Point((), ((c, 500),)): high}
    return replace(found, scope=Scope((c,), ()), tried=tried, joint=())


@pytest.mark.parametrize(
    ("chances", "error", "verdict", "why"),
    [
        ((0.9, 0.7, 0.52), 0.005, "in", ""),
        ((0.9, 0.7, 0.52), 0.02, "too close", "comes within Monte Carlo error of 0.5"),
        ((0.9, 0.7, 0.48), 0.02, "too close", "comes within Monte Carlo error of 0.5"),
        ((0.9, 0.7, 0.3), 0.02, "depends", "drops below 0.5 somewhere between c = 100 and 500"),
        ((0.8, 0.49, 0.3), 0.02, "depends", "rises above 0.5 somewhere between c = 20 and 100"),
        ((0.5, 0.5, 0.5), 0, "too close", "touches 0.5 without crossing it"),
    ],
)
def test_a_verdict_claims_no_more_than_the_errors_allow(found, chances, error, verdict, why):
    row = along_c(found, chances, error).verdicts.loc["age"]
    assert (row["verdict"], row["flip_detail"] or row["why"]) == (verdict, why)


ODD_PRIORS = [
    *({"prior": kind} for kind in PRIORS),
    {"prior": {"tau": {"x1": 0.02, "*": 0.3}, "c": {"x2": 1.5, "*": 40}, "units": "raw", "correlation": "design"}},
    {"prior": {"tau": 5, "c": 1.1}, "noise": {"nu": 3, "lambda": [9, 6]}, "intercept_sd": 50},
    {"model_prior": {"p": {"x1": 1, "x2": 0, "x3": 0.2}}},
    {"model_prior": {"expected_size": 1}, "always": ["x1"]},
    {"model_prior": {"kind": "beta_binomial", "b": 4}},
    {"model_prior": {"kind": "size_weights", "weights": [0, 0, 1]}, "prior": "bic"},
    {"model_prior": {"p": 1}},
]


@pytest.mark.parametrize("settings", ODD_PRIORS, ids=str)
def test_every_prior_can_be_studied_and_its_ranges_start_from_it(hald, settings):
    problem = problem_of(hald, "heat ~ .", **settings)
    found, own = study(problem), fit(hald, problem.analysis).inclusion["probability"].to_numpy()
    assert found.verdicts["probability"].to_numpy() == pytest.approx(own, abs=1e-6)
    assert len(found.cells) > 5
    assert not re.search(r"\bnan\b|\binf\b", " ".join(prior_ranges(found)["ranges"]))
    for hyperparameter in ranged_hyperparameters(problem):
        assert hyperparameter.low <= hyperparameter.current <= hyperparameter.high
        assert hyperparameter.low < hyperparameter.high
        assert refitted(hald, found, hyperparameter.changes(hyperparameter.current)).to_numpy() == pytest.approx(
            own, abs=1e-6
        )
    fixed = (problem.space.implied.inclusion == 0) | (problem.space.implied.inclusion == 1)
    assert ((found.verdicts["verdict"] == "held") == fixed).all()


def test_a_prior_that_the_data_rule_out_is_left_out_with_its_reason(hald):
    found = study(problem_of(hald.assign(copy=hald["x1"]), "heat ~ ."))
    assert any(note.startswith("Left out the intrinsic prior.") for note in found.notes)
    assert "Intrinsic prior" not in prior_ranges(found).index


def test_a_slab_that_the_data_contradict_does_not_count_and_is_named(hald):
    problem = problem_of(hald, "heat ~ x1 + x2", prior="spike_slab")
    found = study(problem, Scope((ranged_hyperparameters(problem)[0].within(0.01, 5),), ()))
    ((reason, points),) = found.left_out.items()
    assert (reason, min(point.changes["prior.sd"] for point in points)) == (CONTRADICTED, 0.01)
    assert any(reason in note for note in found.notes)
    assert f"sd from {found.paths[0].values[0]:g} to 5" in prior_ranges(found)["ranges"].iloc[0]
    assert found.paths[0].values[0] > 0.01


def test_a_costly_study_is_cut_down_says_so_and_repeats_exactly():
    problem = problem_of(simulated.sixty().table, "y ~ .", prior="g_prior", method="casella_moreno", draws=10**7)
    problem = replace(problem, analysis=problem.analysis.with_settings({"study.effort": 0.01}))
    first, second = study(problem), study(problem)
    assert {cell.method for cell in first.cells} == {"collapsed"}
    assert any(note.startswith("Not tried, to save time") for note in first.notes)
    assert first.verdicts["mcse"].any()
    assert first.verdicts.equals(second.verdicts)


def test_a_yes_no_response_has_no_noise_to_vary(pima):
    found = study(problem_of(pima, "diabetes ~ glucose + blood_pressure"))
    assert [path.hyperparameter.symbol for path in found.paths] == ["τ", "c", "p"]
    assert found.verdicts["lowest"].idxmax() == "glucose"


def test_a_map_has_a_row_for_each_value_of_its_second_setting(hald):
    problem = problem_of(hald, "heat ~ .")
    tau, c, *_ = ranged_hyperparameters(problem, FAR)
    winners = finished(stream_map(problem, tau, c, Scope((), (), everything=True))).models["terms"]
    assert (winners[10, 1], winners[100, 0.1]) == ((), ("x1", "x2"))


@pytest.mark.parametrize(
    ("hyperparameter", "low", "high"), [(0, 0, 1), (1, 1, 10), (1, 50, 20), (2, 0.1, 1), (3, -1, 5)]
)
def test_impossible_ranges_are_refused(hald, hyperparameter, low, high):
    with pytest.raises(VarselError, match="range of"):
        ranged_hyperparameters(problem_of(hald, "heat ~ ."))[hyperparameter].within(low, high)
