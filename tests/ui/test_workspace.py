import numpy as np
import pytest

from varsel_engine import fit, simulated
from varsel_engine.analysis import Analysis
from varsel_engine.base.errors import VarselError
from varsel_engine.run import Run
from varsel_ui.samples import load_sample
from varsel_ui.state.workspace import Workspace

HAPPINESS = load_sample("happiness").to_csv(index=False).encode()


@pytest.fixture
def space():
    space = Workspace()
    space.open_sample("hald")
    space.change({"draws": 400, "prior": "normal_mixture"})
    return space


def finished(space):
    fitting = space.fitting()
    list(fitting.steps())
    return fitting.posterior


def test_a_refused_change_changes_nothing(space):
    before = space.analysis
    with pytest.raises(VarselError, match="greater than 1"):
        space.change({"prior.tau": 5, "prior.c": 1})
    with pytest.raises(VarselError):
        space.open_upload("empty.csv", b"")
    assert (space.analysis, space.data.sample) == (before, "hald")


def test_a_new_prior_keeps_the_design_and_the_last_answer_as_a_ghost(space):
    design, first = space.design(), finished(space)
    space.change({"prior.c": 10})
    assert finished(space) is not first
    assert space.design() is design
    assert space.previous is first
    space.undo()
    assert finished(space) is first


def test_the_ghost_is_never_an_unfinished_run(space):
    space.change({"draws": 5000})
    first = finished(space)
    space.change({"prior.c": 10})
    unfinished = space.fitting()
    while not unfinished.posterior:
        unfinished.advance(100)
    space.change({"prior.c": 20})
    space.fitting()
    assert space.previous is first
    space.change({"study.reach": "near"})
    finished(space)
    space.change({"study.reach": "far"})
    space.fitting()
    assert space.previous is first


def test_running_longer_gives_the_answer_of_a_longer_run(space):
    fitting = space.fitting()
    finished(space)
    space.run_longer()
    longer = finished(space)
    assert space.fitting() is fitting
    assert (space.analysis.draws, longer.draws, space.previous) == (1600, 1600, None)
    np.testing.assert_allclose(longer.estimate.inclusion, Run(space.problem()).result().estimate.inclusion)


def test_slow_motion_shows_the_same_run_a_few_draws_at_a_time(space, monkeypatch):
    monkeypatch.setattr("varsel_ui.state.scheduler.sleep", lambda _: None)
    quick = finished(space)
    space.replay()
    fitting = space.fitting()
    fitting.slow = True
    draws = sorted({snapshot.draws for snapshot in fitting.steps() if snapshot})
    assert len(draws) > 30
    np.testing.assert_allclose(fitting.posterior.estimate.inclusion, quick.estimate.inclusion)
    assert fitting.exact.method == "exact"


def test_each_data_set_keeps_its_own_settings(space):
    space.change({"prior.c": 7})
    space.open_upload("mine.csv", HAPPINESS)
    assert (space.analysis.formula, space.analysis.sample) == ("happiness ~ .", None)
    space.change({"always": ["love"]})
    space.open_sample("hald")
    assert space.analysis.prior.c == 7
    space.open_upload("corrected.csv", HAPPINESS)
    assert space.analysis.always == ("love",)


def test_an_analysis_waits_for_its_file_and_its_path_is_never_read(space, tmp_path):
    path = tmp_path / "data.csv"
    path.write_bytes(HAPPINESS)
    saved = Analysis("happiness ~ love + work", prior="bic", data=str(path))
    space.open(saved)
    assert (space.awaiting, space.data.sample) == (saved, "hald")
    space.open_upload("data.csv", HAPPINESS)
    assert (space.awaiting, space.analysis) == (None, saved)
    space.open(Analysis("price ~ ."))
    assert (space.awaiting.formula, space.analysis) == ("price ~ .", saved)


def test_new_reading_options_read_the_upload_again(space):
    space.open_upload("mine.csv", HAPPINESS)
    space.change({"reading": {"types": {"love": "text"}}})
    assert [term.name for term in space.design().terms if term.categorical] == ["love"]


@pytest.mark.slow
def test_a_wide_upload_gets_the_posterior_that_the_engine_gives_by_default(space):
    table = simulated.wide(n=100, p=100).table.round(5)
    space.open_upload("wide.csv", table.to_csv(index=False).encode())
    assert space.model_prior.expected_size == 5
    assert Run(space.problem()).result().estimate.inclusion == pytest.approx(fit(table, "y ~ .").estimate.inclusion)


def test_only_a_guessed_response_waits_to_be_confirmed(space):
    space.open_upload("mine.csv", HAPPINESS)
    space.open_sample("hald")
    assert not space.unconfirmed
    space.undo()
    assert space.unconfirmed
    space.confirm()
    space.open_upload("corrected.csv", HAPPINESS + b"\n")
    assert not space.unconfirmed
