import numpy as np
import pytest

from varsel_engine import Analysis, GPrior, Intrinsic, NormalMixture, SpikeSlab, fit
from varsel_engine.problem import design_of
from varsel_engine.studies.comparison import compared_run
from varsel_engine.studies.comparison.comparison import Comparison
from varsel_engine.studies.comparison.disagreements import (
    CHANCE,
    EXACT,
    PRIORS,
    STUCK,
    Answer,
    Probabilities,
    answers_of,
    find_disagreements,
)
from varsel_engine.studies.comparison.efficiency import effective_draws, error_trace, switching_rates
from varsel_engine.studies.comparison.entry import Entry
from varsel_engine.studies.comparison.presets import PRESETS, lineup
from varsel_engine.studies.comparison.top_models import leading_models, model_ranks
from varsel_ui.samples import load_sample, sample_analysis

SAMPLERS = [Entry("gvs", SpikeSlab()), Entry("geweke", SpikeSlab())]


def lined_up(entries, sample="hald", draws=2000):
    shared = sample_analysis(sample).with_settings({"draws": draws})
    return Comparison(design_of(load_sample(sample), shared), shared, entries)


def finished(comparison):
    for _ in comparison.steps():
        pass
    return comparison.statuses()


def causes(statuses):
    return {found.cause for found in find_disagreements(answers_of(statuses))}


def test_runs_stream_together_and_end_as_they_would_alone():
    # A run that has had to compile is given a head start.
    finished(lined_up(SAMPLERS))
    comparison = lined_up(SAMPLERS)
    together = [[status.done for status in comparison.statuses()] for _ in comparison.steps()]
    assert [False, False] in together
    for status in comparison.statuses():
        alone = fit(load_sample("hald"), status.posterior.analysis)
        np.testing.assert_array_equal(status.posterior.estimate.inclusion, alone.estimate.inclusion)


def test_error_is_measured_from_the_exact_answer_and_is_otherwise_estimated():
    status = finished(lined_up(SAMPLERS))[0]
    exact = fit(load_sample("hald"), "heat ~ .", prior=SpikeSlab(), method="exact").estimate.inclusion
    seconds, error, measured = error_trace(status)
    assert measured
    assert len(seconds) > 10
    assert (np.diff(seconds) > 0).all()
    assert error[-1] == pytest.approx(np.sqrt(np.mean((status.posterior.estimate.inclusion - exact) ** 2)))
    unchecked = error_trace(status._replace(exact=None))
    assert not unchecked.measured
    assert unchecked.error[-1] == pytest.approx(np.sqrt(np.mean(status.posterior.estimate.mcse**2)))


def test_effective_draws_match_the_spread_across_seeds():
    runs = [fit(load_sample("five"), "y ~ .", prior=SpikeSlab(), method="gvs", draws=1000, seed=s) for s in range(40)]
    chances = np.array([run.estimate.inclusion for run in runs])
    implied = (chances.mean(axis=0) * (1 - chances.mean(axis=0))).sum() / chances.var(axis=0, ddof=1).sum()
    assert 0.5 < np.median([effective_draws(run) for run in runs]) / implied < 2


def test_switching_rates_count_the_changes_in_the_draws():
    posterior = fit(load_sample("hald"), "heat ~ .", prior=SpikeSlab(), method="gvs", draws=500)
    np.testing.assert_allclose(
        switching_rates(posterior),
        np.diff(posterior.sample.gamma.reshape(posterior.sample.chains, posterior.draws, -1), axis=1).mean((0, 1)),
    )


def test_each_cause_is_recognised_in_real_runs():
    assert causes(finished(lined_up(SAMPLERS, "us_crime", 1000))) == {CHANCE}
    assert causes(finished(lined_up([Entry("exact", GPrior()), Entry("exact", GPrior(1e4))]))) == {PRIORS}
    sticky = NormalMixture(tau=1e-6, c=1e7)
    statuses = finished(lined_up([Entry("ssvs", sticky), Entry("exact", sticky)]))
    assert causes(statuses) == {STUCK}
    assert effective_draws(statuses[0].posterior) is None


def side(label, prior, value, error, exact=None, stuck=False):
    known = None if exact is None else Probabilities(np.array([exact]), np.zeros(1))
    return Answer(label, prior, Probabilities(np.array([value]), np.array([error])), stuck, known)


@pytest.mark.parametrize(
    ("one", "other", "cause", "words"),
    [
        (side("A", 1, 0.5, 0.02), side("B", 1, 0.55, 0.02), CHANCE, "±0.028"),
        (side("A", 1, 0.5, 0.001), side("B", 1, 0.7, 0.001), STUCK, "one of the two"),
        (side("A", 1, 0.5, 0.001, 0.5), side("B", 1, 0.7, 0.001, 0.5), STUCK, "B is probably stuck"),
        (side("A", 1, 0.5, 0.001), side("B", 2, 0.7, 0.001), PRIORS, "priors differ"),
        (side("A", 1, 0.5, 0.05), side("B", 2, 0.6, 0.05), CHANCE, "priors differ too"),
        (side("A", 1, 0.5, 0.05, 0.5), side("B", 2, 0.6, 0.05, 0.59), PRIORS, "differ by 0.09"),
        (side("A", 1, 0.5, 0.001, 0.69), side("B", 2, 0.7, 0.001, 0.7), STUCK, "A is probably stuck"),
        (side("A", 1, 0.1, 0.05, stuck=True), side("B", 2, 0.9, 0.001), STUCK, "chains of A"),
        (side("A", 1, 0.9, 0.001, 0.5), side(EXACT, 1, 0.5, 0, 0.5), STUCK, "A is probably stuck"),
    ],
)
def test_the_cause_of_a_gap(one, other, cause, words):
    (found,) = find_disagreements([one, other])
    assert found.cause == cause
    assert words in found.reason


def test_the_leading_models_hold_every_winner_with_its_rank_in_each_run():
    posteriors = [fit(load_sample("us_crime"), "crime_rate ~ .", prior=GPrior(g)) for g in (5, 1e5)]
    models, names = leading_models(posteriors), np.array(posteriors[0].problem.design.names)
    for posterior in posteriors:
        found = model_ranks(posterior, models)
        assert 1 in found.rank
        for model, rank, probability in zip(models, found.rank, found.probability, strict=True):
            row = posterior.models[posterior.models.terms == tuple(names[model])]
            assert (list(row.index), list(row.probability)) == (([rank], [probability]) if rank else ([], []))


def test_a_refused_or_failing_run_leaves_the_others_going(monkeypatch):
    comparison = lined_up([Entry("ssvs", GPrior()), Entry("exact", Intrinsic()), *SAMPLERS])
    monkeypatch.setattr(comparison.runs[1], "_take_turn", lambda _: 1 / 0)
    assert [status.label[0] for status in finished(comparison)] == ["C", "D"]
    assert "SSVS (George & McCulloch) cannot run here" in comparison.runs[0].error
    assert "fault" in comparison.runs[1].error


def test_a_slow_sampler_stops_at_its_time_limit_and_can_go_on(monkeypatch):
    monkeypatch.setattr(compared_run, "USUAL_CPU_SECONDS", 1e-6)
    comparison = lined_up(SAMPLERS, draws=None)
    short = finished(comparison)[0]
    assert short.done
    assert not short.posterior.done
    monkeypatch.setattr(compared_run.limits, "MAX_DRAWS", 20_000)
    comparison.runs[0].length = 10**8
    assert finished(comparison)[0].posterior.draws == 20_000


@pytest.mark.parametrize("sample", ["hald", "pima", "antitoxin", "real_gnp", "gasoline"])
@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_lines_up_only_runs_that_can_run(sample, preset):
    shared = sample_analysis(sample)
    design = design_of(load_sample(sample), shared)
    runs = Comparison(design, shared, lineup(preset, design, shared).entries).runs
    assert 2 <= len(set(runs)) == len(runs) <= 6
    assert [each.error for each in runs if each.error] == []


def test_a_preset_says_what_it_left_out():
    shared = Analysis("diabetes ~ .")
    entries, notes = lineup("The five papers", design_of(load_sample("pima"), shared), shared)
    assert [entry.method for entry in entries] == ["ssvs", "kuo_mallick", "gvs"]
    assert "Geweke" in notes[0]
    assert notes[1] == "Left out: Casella–Moreno. Such a prior exists for linear regression only."
