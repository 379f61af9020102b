"""What a response means: its status, its start, its order, and the values that are no answer."""

import numpy as np
import pandas as pd
import pytest

from varsel_engine import Analysis, VarselError, fit
from varsel_engine.design import build_design, guessed_event
from varsel_engine.design.response.scales import scale_order
from varsel_engine.problem import design_of

ROWS = 200
AGREEMENT = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]


def kinds(design):
    return [caution.kind for caution in design.warnings]


def only_warning(design, kind):
    assert kinds(design) == [kind]
    return design.warnings[0]


def remedied(table, analysis, caution):
    return [design_of(table, analysis.with_settings(remedy.settings)) for remedy in caution.remedies]


def follow_up(time="time", status="status", codes=(0, 1), end_of_study=None):
    """`codes` are those of a censored time and of an event."""
    rng = np.random.default_rng(0)
    dose = rng.normal(size=ROWS)
    life = 100 * np.exp(0.5 * dose) * rng.exponential(size=ROWS)
    limit = np.full(ROWS, end_of_study) if end_of_study else rng.uniform(50, 300, ROWS)
    table = pd.DataFrame({"dose": dose, time: np.minimum(life, limit), status: np.array(codes)[1 * (life < limit)]})
    return table, life < limit


@pytest.mark.parametrize(
    ("name", "codes", "end_of_study"),
    [
        *((name, (1, 0), None) for name in ("alive", "Survived", "still_alive", "event_free", "no_relapse", "cens")),
        ("is_censored", (True, False), None),
        ("alive", ("yes", "no"), None),
        ("flag", (1, 0), 150),
    ],
)
def test_a_status_that_marks_censored_times_is_questioned(name, codes, end_of_study):
    (table, observed), analysis = follow_up("time", name, codes, end_of_study), Analysis("time ~ .", status=name)
    caution = only_warning(design_of(table, analysis), "reversed_event")
    turned, kept = remedied(table, analysis, caution)
    assert f"'{name}'" in caution
    assert (turned.event_observed.tolist(), kept.event_observed.tolist()) == (observed.tolist(), (~observed).tolist())
    assert kinds(turned) == kinds(kept) == []


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        *((name, (0, 1)) for name in ("status", "survival_status", "uncensored", "not_alive")),
        ("vital", ("Alive", "Dead")),
        ("os", ("0:LIVING", "1:DECEASED")),
        ("state", ("no relapse", "relapse")),
        ("state", ("censored", "event")),
    ],
)
def test_a_plain_status_is_read_without_a_word(name, codes):
    table, observed = follow_up("time", name, codes, 150)
    design = build_design(table, "time ~ .", status=name)
    assert (design.event_observed.tolist(), kinds(design)) == (observed.tolist(), [])


@pytest.mark.parametrize(
    ("time", "status", "end_of_study"),
    [
        *((*names, None) for names in [("rfstime", "status"), ("lenfol", "fstat"), ("pfs", "pfs_ind"), ("y", "died")]),
        ("Überlebenszeit", "Ereignis", None),
        ("v7", "v8", 150),
    ],
)
def test_a_time_beside_its_status_is_noticed(time, status, end_of_study):
    (table, observed), analysis = follow_up(time, status, end_of_study=end_of_study), Analysis(f"{time} ~ dose")
    caution = only_warning(design_of(table, analysis), "censoring")
    assert f"'{status}'" in caution
    assert remedied(table, analysis, caution)[0].event_observed.tolist() == observed.tolist()


def spells(start, stop):
    """Each subject's follow-up, cut into intervals of 60."""
    whole, _ = follow_up()
    rows = [
        (dose, begin, min(begin + 60, time), status * (time <= begin + 60))
        for dose, time, status in whole.to_numpy()
        for begin in np.arange(0, time, 60)
    ]
    return pd.DataFrame(rows, columns=["dose", start, stop, "status"]), whole


@pytest.mark.parametrize(("start", "stop"), [("start", "stop"), ("tstart", "tstop"), ("von", "bis")])
def test_intervals_are_noticed_and_their_remedy_gives_the_answer_of_the_whole_times(start, stop):
    (table, whole), analysis = spells(start, stop), Analysis(f"{stop} ~ .", status="status", prior="g_prior")
    caution = only_warning(design_of(table, analysis), "delayed_entry")
    at_risk, leave_out = caution.remedies
    assert f"'{start}'" in caution
    assert leave_out.leave_out == (start,)
    found = fit(table, analysis.with_settings(at_risk.settings)).coefficients["mean"]
    expected = fit(whole, "time ~ .", family="cox", status="status", prior="g_prior").coefficients["mean"]
    assert found.to_dict() == pytest.approx(expected.to_dict(), rel=0.01)


def test_entry_at_an_age_is_noticed_but_an_age_beside_a_time_is_not():
    table, _ = follow_up()
    table["recruited"] = np.random.default_rng(1).uniform(600, 900, ROWS)
    assert kinds(build_design(table, "time ~ .", status="status")) == []
    table["time"] += table["recruited"]
    assert kinds(build_design(table, "time ~ .", status="status")) == ["delayed_entry"]


def test_times_censored_at_zero_are_left_out_and_events_at_zero_refused():
    table, observed = follow_up()
    unseen = np.flatnonzero(~observed)[:4]
    table.loc[unseen, "time"] = 0
    design = build_design(table, "time ~ .", status="status")
    assert (kinds(design), design.y.tolist()) == (["censored_at_zero"], table["time"].drop(unseen).tolist())
    table.loc[observed.argmax(), "time"] = 0
    with pytest.raises(VarselError) as refusal:
        build_design(table, "time ~ .", status="status")
    assert build_design(table, f"{refusal.value.remedies[0].response} ~ .", status="status").n_rows == ROWS


def answers(levels, strays=()):
    """The first twenty rows hold the strays."""
    rng = np.random.default_rng(0)
    y = [*np.resize(np.array(strays, object), 20 * bool(strays)), *np.resize(np.array(levels, object), ROWS)][:ROWS]
    return pd.DataFrame({"dose": rng.normal(size=ROWS), "y": y})


@pytest.mark.parametrize(
    "levels",
    [
        AGREEMENT,
        ["<5", "5-10", "10-20", "20-50", ">50"],
        ["Under 18", "18 to 24", "25–64", "65 or older"],
        ["Less than $9,999", "$10,000 - $49,999", "$50k-$100k", "$100,000+"],
        ["(-Inf,-5]", "(-5,0]", "(0,100]", "(100,250]", "(250, Inf]"],
        ["None", "under 0,5", "0,5-1", "2", "3+"],
        ["less than a week", "1-4 weeks", "1-6 months", "6 months to 2 years", "over 2 years"],
        ["Never", "1-2 times a month", "1-2 times a week", "3 or more times a week"],
        ["Much worse", "Worse", "Unchanged", "Improved", "Much improved"],
    ],
)
def test_a_rating_in_words_or_bands_is_ordinal_by_default(levels):
    table = answers(levels)
    design = build_design(table, "y ~ .", event=guessed_event(table["y"], may_be_ordinal=True))
    assert (design.family.name, list(design.family.levels), kinds(design)) == ("ordinal", levels, [])


def test_numbered_labels_are_ordered_on_request_only():
    levels = ["1 married", "2 divorced", "3 single"]
    assert scale_order(levels[::-1]) == levels
    assert guessed_event(answers(levels)["y"], may_be_ordinal=True) == ("1 married",)


@pytest.mark.parametrize(
    ("levels", "strays", "settings"),
    [
        (["No", "Yes"], ["Refused"], {}),
        (["No", "Yes"], ["Don't know", "Not sure"], {"event": "Yes"}),
        (AGREEMENT, ["No opinion"], {}),
        (AGREEMENT, ["Can't choose"], {"order": AGREEMENT}),
    ],
)
def test_labels_for_no_answer_are_left_out(levels, strays, settings):
    table, analysis = answers(levels, strays), Analysis("y ~ .", **settings)
    design = design_of(table, analysis)
    caution = only_warning(design, "unanswered_rows")
    assert guessed_event(table["y"], may_be_ordinal=True) == ()
    assert all(f"'{stray}'" in caution for stray in strays)
    assert design.y.tolist() == [levels.index(level) for level in table["y"][20:]]
    assert remedied(table, analysis, caution)[0].n_rows == ROWS


@pytest.mark.parametrize(
    ("levels", "strays", "settings"),
    [
        ([1, 2, 3, 4, 5], [9], {"family": "ordinal"}),
        ([1, 2, 3, 4, 5], [-1, 8, 99], {"family": "gaussian"}),
        ([0, 1], [7, 9], {}),
        (AGREEMENT, ["ei osaa sanoa"], {}),
        (AGREEMENT, ["Don't know"], {"order": [*AGREEMENT, "Don't know"]}),
        (["No", "Yes"], ["Other"], {"event": "Yes"}),
        (["left", "right"], ["Refused"], {"event": "left"}),
    ],
)
def test_a_doubtful_value_is_questioned_and_either_answer_settles_it(levels, strays, settings):
    table, analysis = answers(levels, strays), Analysis("y ~ .", **settings)
    caution = only_warning(design_of(table, analysis), "non_answer")
    without, kept = remedied(table, analysis, caution)
    assert all(f"'{stray}'" in caution for stray in strays)
    assert without.y.tolist() == design_of(table[20:], analysis).y.tolist()
    assert kept.y.tolist() == design_of(table, analysis).y.tolist()
    assert "non_answer" not in kinds(without) + kinds(kept)


@pytest.mark.parametrize(
    "y", [["Granted", "Refused"], [-2, -1, 0, 1, 2], list(range(1, 11)), [0] * 99 + [1] * 60 + [2] * 37 + [3, 3, 4, 7]]
)
def test_real_answers_are_not_questioned(y):
    design = build_design(answers(y), "y ~ .")
    assert design.n_rows == ROWS
    assert "non_answer" not in kinds(design)
