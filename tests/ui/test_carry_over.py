"""A change of one thing keeps every setting that still applies, names those that it drops, and can be undone."""

import io
import random
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from varsel_engine import Analysis, VarselError, fit
from varsel_engine.design import Reserved
from varsel_engine.families import FAMILIES
from varsel_engine.methods.registry import chosen_method
from varsel_engine.priors import PRIORS
from varsel_engine.table import ReadOptions
from varsel_ui.controls.page import PAGES
from varsel_ui.report.wording import design_line
from varsel_ui.state import edits
from varsel_ui.state.address import PRIVATE, address_token
from varsel_ui.state.links import unpack
from varsel_ui.state.roles import ALWAYS, CANDIDATE, CONTROL, IGNORED
from varsel_ui.state.stated_settings import described, stated_settings
from varsel_ui.state.workspace import Workspace


def trial(seed=0, rows=60):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"dose": rng.normal(size=rows).round(2), "site": np.resize([1, 2, 3], rows)})
    table["years"] = np.where(table.index < 4, 77, rng.integers(20, 70, rows))
    table["precision"] = rng.uniform(0.5, 2, rows).round(2)
    table["visits"] = rng.poisson(3, rows)
    table["cured"] = rng.integers(0, 2, rows)
    return table.assign(score=(2 * (table["site"] == 2) + rng.normal(size=rows)).round(2))


def csv(table, encoding="utf-8"):
    return table.to_csv(index=False).encode(encoding)


def corrected(table):
    return table.assign(dose=table["dose"].mask(table.index == 7, 0.25))


def opened(content=None):
    space = Workspace()
    space.open_upload("trial.csv", content or csv(trial()))
    space.confirm()
    return space


@pytest.fixture
def space():
    space = opened()
    edits.set_columns(space, {}, {"site": "text"})
    space.change({"reading.missing": {"years": [77]}, "prior": "g_prior"})
    return space


def test_a_corrected_copy_keeps_the_types_and_the_codes(space):
    before = space.analysis
    space.open_upload("trial 2.csv", csv(corrected(trial())))
    assert (space.analysis, space.unconfirmed, space.data.table["dose"].iloc[7]) == (before, None, 0.25)
    assert (space.design().n_rows, space.design().terms[1].width) == (56, 2)


def test_another_study_with_the_same_columns_is_asked_about(visit, space):
    page, before = visit(), space.analysis
    page.space = page.app.session_state["workspace"] = space
    space.open_upload("trial.csv", csv(trial(seed=1)))
    assert space.analysis == before
    assert "'site' read as text" in page.run().text("warning")
    assert page.click("Start afresh").space.analysis == Analysis("score ~ .")
    assert page.click("Undo").click("Keep them").space.analysis == before
    assert not space.unconfirmed


def test_a_file_without_some_columns_loses_only_their_settings(space):
    space.change({"formula": "score ~ log(years) + dose * site", "weights": "precision", "controls": ["log(years)"]})
    space.open_upload("less.csv", csv(trial().drop(columns=["years", "precision"])))
    assert (space.design().names, space.analysis.prior.kind) == (["dose", "site", "dose:site"], "g_prior")
    assert space.analysis.reading.to_dict() == {"types": {"site": "text"}}
    assert all(name in " ".join(space.notes) for name in ("77", "log(years)", "precision"))


@pytest.mark.parametrize(
    "wrong", [b"a,b\n1,2\n2,5\n4,4\n7,1\n", b"Dear Ann,\nHere is the file.\nIt has all the rows.\n"]
)
def test_a_wrong_file_costs_nothing(space, wrong):
    before, later = space.analysis, Workspace()
    later.open(replace(before, data="trial.csv"))
    with pytest.raises(VarselError):
        later.open_upload("wrong.csv", wrong)
    assert later.awaiting
    try:
        space.open_upload("wrong.csv", wrong)
    except VarselError:
        assert space.data.title == "trial.csv"
    for each in (space, later):
        each.open_upload("trial.csv", csv(trial()))
        assert (replace(each.analysis, data=None), each.unconfirmed) == (before, None)


def test_types_pass_to_a_sheet_with_those_columns_and_return_from_one_without():
    content = io.BytesIO()
    with pd.ExcelWriter(content) as workbook:
        for name, table in {"one": trial(), "two": trial(1), "other": trial(2).add_prefix("x_")}.items():
            table.to_excel(workbook, sheet_name=name, index=False)
    space = opened(content.getvalue())
    edits.set_columns(space, {}, {"site": "text"})
    for sheet, types in (("two", {"site": "text"}), ("other", {}), ("one", {"site": "text"})):
        space.change({"reading.sheet": sheet})
        assert (space.data.upload.reading.options.sheet, dict(space.analysis.reading.types)) == (sheet, types)


def test_settings_follow_their_columns_to_another_character_set():
    space = Workspace()
    table = trial().rename(columns={"site": "город", "dose": "доза"})
    space.open_upload("trial.csv", csv(table, "cp1251"), ReadOptions(encoding="cp1252"))
    dose, site = space.data.columns[:2]
    edits.set_formula(space, f"score ~ `{dose}` + `{site}`")
    edits.set_columns(space, {dose: ALWAYS}, {site: "text"})
    space.confirm()
    space.change({"reading.encoding": "cp1251"})
    assert [(term.name, term.width) for term in space.design().terms] == [("доза", 1), ("город", 2)]
    assert (space.analysis.always, space.notes) == (("доза",), [])


def test_a_guessed_character_set_can_be_accepted(visit):
    page = visit()
    page.space.open_upload("trial.csv", csv(trial().rename(columns={"dose": "Größe"}), "cp1252"))
    (warning,) = [each for each in page.space.data.warnings if each.kind == "encoding"]
    page.run().click(warning.remedies[0].label)
    assert (page.space.data.warnings, page.space.data.columns[0]) == ((), "Größe")


def test_weights_stay_with_a_new_response_and_never_become_a_candidate():
    space = opened()
    edits.set_reserved(space, "weights", "precision")
    edits.set_response(space, "visits")
    assert (space.analysis.weights, space.notes) == ("precision", [])
    for change in (lambda: space.change({"family": "poisson"}), lambda: edits.set_response(space, "cured")):
        change()
        assert space.design().family.name in ("poisson", "binomial")
        assert "precision" not in space.design().columns
        assert "precision" in space.notes[0]
        space.undo()
        assert space.analysis.weights == "precision"


@pytest.mark.parametrize("settings", [{"weights": "precision"}, {"exposure": "precision"}, {"controls": ["precision"]}])
def test_the_line_that_describes_the_model_names_weights_exposure_and_controls(settings):
    assert "precision" in design_line(fit(trial(), "visits ~ dose", prior="bic", **settings).problem.design)


def test_a_lesson_says_what_it_replaced_and_can_be_undone(visit):
    page = visit("happiness")
    page.space.change({"prior.c": 7})
    mine = page.space.analysis
    page.space.open_sample("hald")
    page.app.switch_page(PAGES["Learn"].script).query_params.update(lesson="lindley")
    assert page.finish("lesson").click("Open in Explore").space.notes
    page.app.switch_page(PAGES["Explore"].script)
    assert page.run().click("Undo").space.data.sample == "hald"
    page.space.open_sample("happiness")
    assert page.space.analysis == mine


def test_codes_are_offered_as_categories_before_the_first_answer(visit):
    page = visit()
    page.space.open_upload("trial.csv", csv(trial()))
    offer = next(button.label for button in page.run().app.button if "site" in button.label)
    assert page.click(offer).space.design().terms[1].width == 2
    assert "site" not in page.text("warning")


def random_action(rng, space):
    """An action on the workspace, and the keys of the settings that it asks to change."""
    column = rng.choice(space.data.columns)
    role, key = rng.choice([CANDIDATE, ALWAYS, CONTROL, IGNORED]), rng.choice(Reserved._fields)
    changes = rng.choice(
        [
            {"family": rng.choice([*FAMILIES, None])},
            {"prior": rng.choice(list(PRIORS))},
            {"method": rng.choice(["ssvs", "geweke", "exact", "collapsed"])},
            {"model_prior": {"p": {column: 0.9}}},
            {"noise.nu": 3},
            {"focus": column},
            {"omit_rows": [5]},
            {"study.reach": "near"},
            {"reading.missing": {"years": [77]}},
            {"reading.encoding": rng.choice(["cp1252", "utf-8"])},
        ]
    )
    tables = [corrected(trial()), trial(1), trial().drop(columns=column, errors="ignore"), trial().add_prefix("x_")]
    name, table = rng.choice(list(zip("abcd", tables, strict=True)))
    return rng.choice(
        [(lambda: space.change(changes), [next(iter(changes)).partition(".")[0]])] * 4
        + [
            (lambda: edits.set_response(space, column), []),
            (lambda: edits.set_reserved(space, key, column), [key]),
            (lambda: edits.set_columns(space, {column: role}, {}), ["always", "controls"]),
            (lambda: edits.set_columns(space, {}, {"site": "text"} if "site" in space.data.columns else {}), []),
            (lambda: space.open_upload(f"{name}.csv", csv(table)), []),
        ]
    )


def runs(space):
    try:
        return bool(chosen_method(space.problem()))
    except VarselError:
        return False


@pytest.mark.parametrize("seed", range(6))
def test_random_actions_lose_nothing_unannounced_and_are_undone_in_turn(seed):
    rng, space = random.Random(seed), opened()
    states = []
    for _ in range(40):
        action, asked = random_action(rng, space)
        data, before = space.data, space.analysis
        try:
            action()
        except VarselError:
            assert (space.data, space.analysis) == (data, before)
        if (space.data, space.analysis) == (data, before):
            continue
        states.append((data, before))
        notes, kept = " ".join(space.notes), stated_settings(space.analysis)
        # A file of other columns has its own settings, and an earlier file of these columns gets its own back.
        if space.data.upload.content is data.upload.content:
            for path, value in stated_settings(before).items():
                if path[0] not in asked and kept.get(path) != value:
                    by_term = path[0] in ("always", "controls", "model_prior")
                    assert described(path, value) in notes or (by_term and notes), (path, value, notes)
            if runs(space) and not set(asked) & set(before.reserved.named):
                assert set(before.reserved.named.values()).isdisjoint(space.design().predictor_columns)
        elif data.columns != space.data.columns or data.title != space.data.title:
            assert notes or space.unconfirmed
        space.confirm()
        assert address_token(space, "Explore", {}) == PRIVATE
        if not runs(space):
            space.undo()
            assert (space.data, space.analysis) == states.pop()
    assert len(states) > 10
    for state in reversed(states):
        space.undo()
        assert (space.data, space.analysis) == state


def test_the_address_holds_the_current_link_but_nothing_of_an_upload(visit):
    page = visit().run().set("select_slider", "prior.c", 20.0)

    def address():
        token = page.run().app.query_params["analysis"]
        return token if isinstance(token, str) else token[0]

    assert unpack(address()).analysis == page.space.problem().analysis
    page.space.open_upload("trial.csv", csv(trial()))
    page.space.confirm()
    page.run().set("selectbox", "term", "years").set("toggle", "sort", True)
    assert address() == PRIVATE
    page.space.open_sample("hald")
    assert unpack(address()).view.keys() - {"tab"} == {"sort"}

    page.space.open_own()
    page.app.switch_page(PAGES["Learn"].script).query_params.update(lesson="lindley")
    page.run().set("select_slider", "lindley sd", 1e9)
    assert unpack(address()) == (None, {"lessons": {"lindley": {"sd": 1e9}}})

    other = visit()
    other.app.query_params["analysis"] = PRIVATE
    assert other.run().app.info


@pytest.mark.parametrize("formula", ["y ~ x1 + x2", "treatment ~ x1 + x2"])
def test_a_focus_goes_with_its_term_and_the_user_is_told(formula):
    space = Workspace()
    space.open_sample("confounded")
    space.change({"formula": formula})
    assert (space.analysis.focus, space.design().controls) == (None, ())
    assert any("the focus on 'treatment'" in note for note in space.notes)
