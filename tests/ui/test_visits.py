import gc
import json
from dataclasses import replace

import pytest

from varsel_engine import VarselError
from varsel_ui.state import visits
from varsel_ui.state.workspace import Workspace

CSV = b"x;z;y\n1,5;2;2,1\n2,5;7;2,9\n3,1;1;4,4\n4,7;8;4,6\n5,2;2;6,8\n6,9;8;7,0\n"


def working():
    space = Workspace()
    space.open_sample("hald")
    space.change({"prior": "g_prior", "method": "exact"})
    space.open_upload("mine.csv", CSV)
    space.confirm()
    space.change({"formula": "y ~ x", "seed": 7})
    return space


def kept(space, **state):
    return visits.kept_text(space, visits.issue_ticket(space), state, None)


def after_a_restart(text):
    return visits.resumed(json.dumps(json.loads(text) | {"ticket": "of another server"})).space


def test_a_duplicated_tab_goes_its_own_way():
    space = working()
    text = kept(space, sort=True, lessons={"lindley": {"n": 40}})
    other, state, _ = visits.resumed(text)
    assert (other.data, other.analysis) == (space.data, space.analysis)
    assert state == {"sort": True, "lessons": {"lindley": {"n": 40}}}
    assert "6,9" not in text
    other.open_sample("hald")
    other.change({"prior.g": 5})
    space.open_sample("hald")
    assert space.analysis.prior.g == "n"


def test_a_ticket_keeps_no_data_alive():
    text = kept(working())
    gc.collect()
    assert visits.resumed(text).space.awaiting.data == "mine.csv"


@pytest.mark.parametrize("on_a_sample", [False, True])
def test_every_tables_settings_outlive_a_restart_and_a_second_one(on_a_sample):
    space = working()
    own = space.analysis
    if on_a_sample:
        space.open_sample("hald")
    back = after_a_restart(kept(after_a_restart(kept(space))))
    assert (back.awaiting is None) == on_a_sample
    back.open_upload("mine.csv", CSV)
    assert (replace(back.analysis, data=None), back.unconfirmed) == (own, None)
    back.open_sample("hald")
    assert back.analysis.prior.kind == "g_prior"


def test_a_guess_is_still_a_guess_after_a_restart():
    space = Workspace()
    space.open_upload("mine.csv", CSV)
    back = after_a_restart(kept(space))
    back.open_upload("mine.csv", CSV)
    assert back.unconfirmed


@pytest.mark.parametrize("text", ["{", "[]", '{"ticket": 1}', '{"ticket": "", "analyses": [], "views": {"Learn": 1}}'])
def test_damage_gives_only_our_own_error(text):
    with pytest.raises(VarselError):
        visits.resumed(text)


def test_undo_and_reset_of_the_prior(visit):
    page = visit().run()
    first = page.space.analysis
    page.set("select_slider", "prior.c", 10.0).set("select_slider", "model_prior.p", 0.2)
    moved = page.space.analysis
    page.set("selectbox", "prior.kind", "g_prior")
    assert page.click("Reset").space.analysis == first
    assert page.click("Undo").space.analysis.prior.kind == "g_prior"
    assert page.click("Undo").space.analysis == moved
    assert page.click("Undo").click("Undo").space.analysis == first
    assert page.app.button(key="undo prior").disabled
    assert page.app.button(key="reset prior").disabled
