import json

import numpy as np
import pytest

from varsel_engine import Analysis, GPrior, VarselError, fit, sweep
from varsel_engine.api import problem_of
from varsel_engine.studies.sensitivity import batches, stream_sweep
from varsel_engine.studies.sensitivity.grid import fineness
from varsel_ui.command import main

CHANCES = {"model_prior.p": [1e-6, 0.3, 0.999]}
GRIDS = {
    "mixture": ({}, {"prior.tau": [0.03, 1], "prior.c": [5, 500], **CHANCES}),
    "g and expected size": ({"prior": "g_prior"}, {"model_prior.expected_size": [0.5, 3], "prior.g": [2, "n"]}),
    "beta-binomial": ({"prior": "spike_slab", "model_prior": "beta_binomial"}, {"model_prior.b": [0.5, 40]}),
    "kinds": ({}, {"prior": ["bic", "intrinsic", "robust", GPrior(5)], **CHANCES}),
    "noise": ({"noise": {"nu": 1, "lambda": 6}}, {"noise.nu": [0, 4], "intercept_sd": [None, 40], **CHANCES}),
    "rules": ({"always": ["x1"], "requires": {"x3": ["x2"]}}, CHANCES),
    "conditional": ({"requires": {"x3": ["x2"]}, "model_prior": {"conditional": True}}, CHANCES),
    "mixed model priors": (
        {},
        {"model_prior": [{"p": 0}, {"p": 0.2}, {"p": {"x3": 0.9}}, {"kind": "size_weights", "weights": [1, 1]}, {}]},
    ),
}


@pytest.mark.parametrize(("settings", "over"), GRIDS.values(), ids=GRIDS)
def test_cells_equal_separate_fits(hald, settings, over):
    swept = sweep(hald, "heat ~ .", over, **settings)
    entries = swept.to_list()
    assert len(entries) == np.prod([len(values) for values in over.values()])
    for entry, cell, model in zip(entries, swept.cells.values(), swept.models.itertuples(), strict=True):
        alone = fit(hald, Analysis("heat ~ .").with_settings(settings).with_settings(entry["at"]))
        assert entry["inclusion"] == pytest.approx(alone.inclusion["probability"].to_dict(), abs=1e-6)
        assert model.terms == alone.models["terms"].iloc[0]
        assert model.probability == pytest.approx(alone.models["probability"].iloc[0], abs=1e-6)
        assert cell.log_evidence == pytest.approx(alone.estimate.log_evidence, abs=1e-6)


def test_the_hald_map_swings_from_the_empty_model_to_the_first_two(hald):
    winners = sweep(hald, "heat ~ .", {"prior.tau": [1, 0.1], "prior.c": [10, 100]}).models
    assert winners["terms"][1, 10] == ()
    assert winners["terms"][0.1, 100] == ("x1", "x2")
    assert winners["probability"][0.1, 100] == pytest.approx(0.668, abs=0.001)


def test_priors_on_sizes_share_one_enumeration(hald, monkeypatch):
    walks, real = [], batches.Enumeration
    monkeypatch.setattr(batches, "Enumeration", lambda *a, **k: walks.append(1) or real(*a, **k))
    sweep(hald, "heat ~ .", {"model_prior.p": np.linspace(0.1, 0.9, 9), "prior.c": [10, 100]})
    assert len(walks) == 2


@pytest.mark.parametrize("table", ["diabetes", "pima"])
def test_sampled_cells_agree_with_exact_ones_within_their_errors(table, request):
    data, over = request.getfixturevalue(table), {"prior.c": [20, 200], "model_prior.p": [0.3, 0.6]}
    formula = "progression ~ ." if table == "diabetes" else "diabetes ~ ."
    sampled, exact = (sweep(data, formula, over, method=method) for method in ("collapsed", "exact"))
    assert 0 < sampled.mcse.max(axis=None) <= 0.02
    assert ((sampled.inclusion - exact.inclusion).abs() <= 5 * np.hypot(sampled.mcse, exact.mcse)).all(axis=None)
    assert sampled.evidence is None
    assert "sampled" in sampled.why_no_evidence


def test_a_named_method_and_its_draws_are_kept_and_a_stuck_chain_is_reported(hald):
    settings = {"method": "ssvs", "draws": 300, "prior.tau": 1e-4}
    swept = sweep(hald, "heat ~ .", {"prior.c": [10, 1e7]}, **settings)
    alone = fit(hald, "heat ~ .", **settings, **{"prior.c": 10})
    assert swept.inclusion.loc[10].tolist() == alone.inclusion["probability"].tolist()
    assert "stuck" in [warning.kind for warning in swept.warnings]
    assert [cell.stuck for cell in swept.cells.values()] == [False, True]


def test_averaging_over_p_with_the_evidence_gives_the_beta_binomial(hald):
    swept = sweep(hald, "heat ~ .", {"model_prior.p": (np.arange(400) + 0.5) / 400})
    uniform = fit(hald, "heat ~ .", model_prior="beta_binomial").inclusion["probability"]
    assert swept.averaged.to_numpy() == pytest.approx(uniform.to_numpy(), abs=1e-4)


def test_averaging_over_g_with_the_evidence_gives_the_hyper_g_prior(diabetes):
    # Under a = 4, g / (1 + g) is uniform.
    shrinkage = (np.arange(200) + 0.5) / 200
    swept = sweep(diabetes, "progression ~ .", {"prior.g": shrinkage / (1 - shrinkage)}, prior="g_prior")
    mixed = fit(diabetes, "progression ~ .", prior={"kind": "hyper_g", "a": 4}).inclusion["probability"]
    assert swept.averaged.to_numpy() == pytest.approx(mixed.to_numpy(), abs=1e-4)


@pytest.mark.parametrize(
    ("over", "reason"),
    [
        ({"noise.nu": [0, 2]}, "improper"),
        ({"intercept_sd": [None, 40]}, "improper"),
        ({"prior": ["bic", "g_prior"]}, "BIC"),
        ({"noise.nu": [1, 2]}, None),
    ],
)
def test_evidence_is_given_only_where_it_compares(hald, over, reason):
    swept = sweep(hald, "heat ~ .", over)
    assert (swept.evidence is None) == (swept.averaged is None) == bool(reason)
    assert reason is None or reason in swept.why_no_evidence


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "nothing to sweep"),
        ({"over": {"prior.c": [10, 0.5]}}, r"at prior.c = 0.5: prior.c must be .* greater than 1"),
        ({"over": {"model_prior.p": [0.5, 2]}}, "at model_prior.p = 2"),
        ({"over": {"prior.tua": [1]}}, "Did you mean 'tau'"),
        ({"over": {"seed": [1, 2]}}, "cannot vary 'seed'"),
        ({"over": {"prior.c": 10}}, "a list of values"),
        ({"over": {"prior": ["normal_mixture", "g_prior"]}, "method": "ssvs"}, "at prior = g_prior: .*SSVS"),
        ({"over": {"prior.c": [10]}, "executor": "dask"}, "get_executor"),
    ],
)
def test_mistakes_name_their_cause(hald, arguments, message):
    with pytest.raises(VarselError, match=message):
        sweep(hald, "heat ~ .", **arguments)


def test_cells_fill_in_from_coarse_to_fine(hald, monkeypatch):
    assert fineness(9).tolist() == [0, 3, 2, 3, 1, 3, 2, 3, 0]
    problem, started, real = problem_of(hald, "heat ~ .", sweep={"prior.c": [2, 3, 4, 5, 6]}), [], batches.build_problem
    monkeypatch.setattr("varsel_engine.base.workers.worker_count", lambda: 1)
    monkeypatch.setattr(batches, "build_problem", lambda design, one: started.append(one.prior.c) or real(design, one))
    assert list(stream_sweep(problem))[-1].progress == 1
    assert started == [2, 6, 4, 3, 5]


def test_the_command_prints_the_sweep_first_key_slowest(tmp_path, capsys):
    path, over = tmp_path / "analysis.json", {"model_prior.p": [0.2, 0.5], "prior.c": [10, 100]}
    path.write_text(json.dumps({"sample": "hald", "formula": "heat ~ .", "sweep": over}))
    assert main(["run", str(path), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert [tuple(entry["at"].values()) for entry in result["sweep"]] == [(0.2, 10), (0.2, 100), (0.5, 10), (0.5, 100)]
    assert result["sweep"][-1]["inclusion"] == pytest.approx(result["inclusion"], abs=1e-6)
    assert main(["run", str(path)]) == 0
    assert "Verdicts over the 4 priors" in capsys.readouterr().out
