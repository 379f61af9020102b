"""Running samplers: reproducibility, streaming, honest errors and bounded memory."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

from tests.engine.reference import small_table
from varsel_engine import NormalMixture, fit, simulated, stream
from varsel_engine.api import problem_of
from varsel_engine.base import workers
from varsel_engine.methods import tally
from varsel_engine.methods.monte_carlo import model_list, standard_error
from varsel_engine.methods.sampler import Block
from varsel_engine.run import Run
from varsel_ui.samples import load_sample

SAMPLERS = [
    ("ssvs", {"tau": 0.3, "c": 20}),
    ("collapsed", "normal_mixture"),
    ("collapsed", "hyper_g"),
    ("casella_moreno", "g_prior"),
    *((method, "spike_slab") for method in ("kuo_mallick", "geweke", "gvs", "carlin_chib")),
]


def assert_identical(one, other):
    for table in ("inclusion", "models", "coefficients"):
        pd.testing.assert_frame_equal(getattr(one, table), getattr(other, table), check_exact=True)


@pytest.fixture
def one_thread(monkeypatch):
    monkeypatch.setenv("VARSEL_THREADS", "1")
    workers.pool.cache_clear()
    yield monkeypatch
    workers.pool.cache_clear()


@pytest.mark.parametrize(("method", "prior"), SAMPLERS)
def test_only_the_seed_matters(method, prior, one_thread):
    problem = problem_of(small_table(), "y ~ .", method=method, prior=prior, draws=2500, seed=7)
    in_pieces = Run(problem)
    for size in np.resize([1, 7, 300], 200):
        in_pieces.advance(size)
        in_pieces.snapshot()
    one_thread.setenv("VARSEL_THREADS", "3")
    workers.pool.cache_clear()
    assert_identical(in_pieces.result(), Run(problem).result())
    other_seed = fit(small_table(), problem.analysis, seed=8)
    assert not other_seed.inclusion.equals(in_pieces.result().inclusion)


def test_running_longer_equals_asking_for_more():
    run = Run(problem_of(small_table(), "y ~ .", method="ssvs", draws=500))
    early = run.result()
    run.lengthen(6000)
    assert_identical(run.result(), fit(small_table(), "y ~ .", method="ssvs", draws=6000))
    assert_identical(early, fit(small_table(), "y ~ .", method="ssvs", draws=500))


def test_a_stream_grows_and_can_be_left():
    snapshots = stream(small_table(), "y ~ .", method="ssvs", draws=100_000_000)
    first, second = next(snapshots), next(snapshots)
    assert 0 < first.draws < second.draws
    assert not second.done
    *_, last = stream(small_table(), "y ~ .", method="ssvs", draws=3000)
    assert last.done
    assert_identical(last, fit(small_table(), "y ~ .", method="ssvs", draws=3000))


@pytest.mark.parametrize(("method", "prior"), SAMPLERS)
def test_reported_errors_match_the_spread_across_seeds(method, prior):
    runs = [fit(small_table(), "y ~ .", method=method, prior=prior, draws=1500, seed=seed) for seed in range(50)]
    for table in ("inclusion", "models"):
        first = getattr(runs[0], table)
        found = [getattr(run, table) for run in runs]
        found = [each.set_index("terms").loc[list(first["terms"][:3])] if table == "models" else each for each in found]
        spread = np.std([each["probability"] for each in found], axis=0, ddof=1)
        reported = np.sqrt(np.mean([each["mcse"] ** 2 for each in found], axis=0))
        # A standard deviation from 50 runs is itself uncertain by 10%.
        assert (spread / reported < 1.35).all()
        assert (spread / reported > 0.6).all()


def test_errors_cover_the_truth_for_a_sticky_sampler():
    hald, settings = load_sample("hald"), {"prior": NormalMixture(0.1, 100)}
    truth = fit(hald, "heat ~ .", method="exact", **settings).inclusion["probability"]
    runs = [fit(hald, "heat ~ .", method="ssvs", draws=5000, seed=seed, **settings).inclusion for seed in range(60)]
    covered = np.mean([(run["probability"] - truth).abs() < 2 * run["mcse"] for run in runs], axis=0)
    # A probability near 1 hangs on a few long visits to the other state, which a short run may miss altogether.
    assert covered.min() > 0.7
    assert covered.mean() > 0.9


def test_standard_error_of_an_autoregression():
    rng, rho = np.random.default_rng(1), 0.6
    series = rng.standard_normal((4, 64, 500))
    for step in range(1, 64):
        series[:, step] = rho * series[:, step - 1] + np.sqrt(1 - rho**2) * series[:, step]
    assert standard_error(series).mean() == pytest.approx(np.sqrt((1 + rho) / (1 - rho) / 256), rel=0.1)


@pytest.mark.parametrize("chains", [1, 4])
def test_a_stuck_chain_never_looks_precise(chains):
    posterior = fit(small_table(), "y ~ .", prior=NormalMixture(1e-7, 1e7), method="ssvs", chains=chains, draws=5000)
    assert posterior.agreement.status == "stuck"
    assert posterior.inclusion["mcse"].min() >= 0.05
    assert "stuck" in [caution.kind for caution in posterior.cautions]


def test_an_indicator_that_never_switches_is_no_fault_if_chains_agree():
    posterior = fit(simulated.five(noise=0.3).table, "y ~ .", method="ssvs")
    assert posterior.estimate.chains.switches[:, 3:].sum() == 0
    assert posterior.agreement.status == "agree"


def tally_of(gamma):
    counted = tally.Tally(gamma.shape[1], 0, 64)
    for part in np.array_split(gamma, 7):
        counted.add(Block(part, part.astype(float), np.zeros((len(part), 0)), np.ones(len(part))))
    return counted.record()


def test_discarded_draws_are_just_a_longer_warm_up():
    problem = problem_of(simulated.five().table, "y ~ .", method="ssvs", draws=300)
    discarding, patient = Run(problem), Run(problem)
    first = discarding.result()
    discarding.chains.discard_draws()
    patient.chains.warm_up += 300
    assert discarding.result().inclusion.equals(patient.result().inclusion)
    assert not first.inclusion.equals(patient.result().inclusion)


def test_visits_are_counted_beyond_64_terms_and_as_the_table_grows(monkeypatch):
    monkeypatch.setattr(tally, "_FIRST_MODELS", 16)
    gamma = np.random.default_rng(2).random((3000, 150)) < 0.004
    record, counts = tally_of(gamma), Counter(map(tuple, gamma))
    found = model_list([record], 0)
    assert (found.visited, found.visited_once) == (len(counts), list(counts.values()).count(1))
    assert found.complete
    assert found.probability * 3000 == pytest.approx([counts[tuple(model)] for model in found.gamma])
    assert record.total.tolist() == record.times_in.tolist() == gamma.sum(axis=0).tolist()
    assert record.switches.tolist() == (gamma[1:] != gamma[:-1]).sum(axis=0).tolist()
    assert np.array_equal(record.thinned.gamma, gamma[:: record.thinning])


def test_rare_models_are_forgotten_and_common_ones_kept(monkeypatch):
    monkeypatch.setattr(tally, "_MOST_MODELS", 128)
    gamma = np.random.default_rng(3).random((4000, 40)) < 0.5
    gamma[::5] = gamma[0]
    found = model_list([tally_of(gamma)], 0)
    assert found.visited <= 128
    assert not found.complete
    assert np.array_equal(found.gamma[0], gamma[0])
    assert found.probability[0] == 0.2
