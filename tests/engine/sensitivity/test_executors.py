import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from varsel_engine import assess, simulated, sweep
from varsel_engine.api import problem_of
from varsel_engine.studies.sensitivity import batches, schedule, stream_sweep

OVER = {"prior.c": [10, 30, 100], "model_prior.p": [0.2, 0.5]}


def answers(table, executor=None):
    methods = ("exact", "collapsed")
    return [sweep(table, "heat ~ .", OVER, executor=executor, method=method).to_list() for method in methods]


@pytest.mark.parametrize("threads", [1, 5])
def test_the_answer_is_the_same_on_any_threads(hald, threads):
    with ThreadPoolExecutor(threads) as executor:
        assert answers(hald, executor) == answers(hald)


def test_a_sampled_verdict_is_the_same_on_any_executor():
    table = simulated.wide(n=150, p=24).table
    with ThreadPoolExecutor(3) as executor:
        first, second = (assess(table, "y", executor=each).to_dict() | {"seconds": 0} for each in (None, executor))
    assert first == second
    assert max(term["mcse"] for term in first["terms"].values()) > 0


def test_the_answer_is_the_same_on_a_dask_cluster(hald, monkeypatch):
    distributed = pytest.importorskip("distributed")
    expected = answers(hald)
    cluster = distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, distributed.Client(cluster) as client:
        assert answers(hald, client.get_executor()) == expected
        table = simulated.stray(n=400).table
        here = assess(table, "y")
        # The worker is another process, so only a batch that ran in this one would fail.
        monkeypatch.delattr(schedule, "run_batch")
        there = assess(table, "y", executor=client.get_executor())
        assert len(here.versions) > 1
        assert there.to_dict() | {"seconds": 0} == here.to_dict() | {"seconds": 0}


def test_closing_a_sweep_cancels_what_has_not_begun(hald, monkeypatch):
    problem = problem_of(hald, "heat ~ .", sweep={"prior.c": range(2, 50)})
    begun, release, real = [], threading.Event(), batches.build_problem

    def held_up(design, analysis):
        begun.append(analysis)
        release.wait(30)
        return real(design, analysis)

    monkeypatch.setattr(batches, "build_problem", held_up)
    with ThreadPoolExecutor(1) as executor:
        snapshots = stream_sweep(problem, executor)
        assert next(snapshots).progress == 0
        snapshots.close()
        release.set()
    assert len(begun) <= 1
