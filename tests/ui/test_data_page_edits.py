import numpy as np
import pandas as pd
import pytest

from varsel_engine.analysis import Analysis
from varsel_engine.base import limits
from varsel_engine.base.errors import VarselError
from varsel_engine.defaults import default_formula
from varsel_engine.table import ReadOptions
from varsel_ui.state import derive, edits
from varsel_ui.state.findings import findings
from varsel_ui.state.roles import ALWAYS, CANDIDATE, CONTROL, IGNORED, RESPONSE
from varsel_ui.state.workspace import Workspace
from varsel_ui.views.data.correlations import MOST_TERMS, correlations


def clinic(rows=60):
    rng = np.random.default_rng(0)
    columns = {
        "id": np.arange(rows) + 100,
        "x1": rng.lognormal(size=rows),
        "x10": rng.normal(size=rows),
        "a `b`": rng.normal(size=rows),
        "site": np.resize([1, 2, 3], rows),
        "arm": rng.choice(["new", "old"], rows),
    }
    return pd.DataFrame(columns | {"y": np.exp(columns["x10"] / 2 + rng.normal(size=rows))})


def opened(table):
    space = Workspace()
    space.open_upload("table.csv", table.to_csv(index=False).encode())
    return space


def found(space):
    return {finding.title: finding for finding in findings(space, edits.current_roles(space))}


@pytest.fixture
def space():
    return opened(clinic())


def test_roles_become_the_analysis_and_come_back_from_its_file(space):
    chosen = {"x1": ALWAYS, "a `b`": CONTROL, "site": IGNORED}
    edits.set_columns(space, chosen, {})
    assert space.design().names == ["x1", "x10", "arm"]
    assert [term.name for term in space.design().controls] == ["a `b`"]
    assert space.problem().space.forced.tolist() == [True, False, False]

    other = opened(clinic())
    other.open(Analysis.from_json(space.analysis.to_json()))
    rest = {"id": IGNORED, "x10": CANDIDATE, "arm": CANDIDATE, "y": RESPONSE}
    assert edits.current_roles(other).by_column() == chosen | rest


def test_a_new_response_swaps_places_with_the_old_and_has_its_family_guessed(space):
    space.change({"family": "gaussian"})
    edits.set_columns(space, {"arm": RESPONSE}, {})
    assert (space.design().response, space.design().family.name) == ("arm", "binomial")
    assert space.design().names == ["x1", "x10", "a `b`", "site", "y"]


def test_codes_become_a_category_and_a_number_again_in_a_file(space):
    edits.set_columns(space, {"site": ALWAYS}, {"site": "text"})
    assert space.analysis.reading.to_dict() == {"types": {"site": "text"}}
    assert (space.design().terms[3].width, space.analysis.always) == (2, ("site",))
    edits.set_columns(space, {}, {"site": "number"})
    assert space.design().terms[3].width == 1


def test_codes_become_a_category_and_a_number_again_in_a_sample():
    space = Workspace()
    space.open_sample("happiness")
    edits.set_columns(space, {"love": ALWAYS}, {"love": "text"})
    assert space.analysis.always == ("C(love)",)
    assert max(term.width for term in space.design().terms) == space.data.table["love"].nunique() - 1
    edits.set_columns(space, {}, {"love": "number"})
    assert (space.analysis.formula, space.analysis.always) == ("happiness ~ .", ("love",))


def test_a_column_that_was_left_out_as_text_comes_in_once_it_is_numbers():
    table = clinic().astype({"x1": object})
    table.loc[:24, "x1"] = "too low"
    table.loc[:19, "x1"] = [f"see note {letter}" for letter in "abcdefghijklmnopqrst"]
    space = opened(table)
    assert "x1" not in space.design().names
    edits.set_columns(space, {}, {"x1": "number"})
    assert (space.design().names[0], space.design().n_rows) == ("x1", 35)


def test_made_terms_hold_the_right_numbers(space):
    table = clinic()
    edits.set_columns(space, dict.fromkeys(["a `b`", "site", "arm"], IGNORED) | {"x1": ALWAYS}, {})
    edits.edit(space, lambda roles: derive.add_logs(roles, ["x1", "y"], in_place=True))
    edits.edit(space, lambda roles: derive.add_squares(roles, ["x10"]))
    edits.edit(space, lambda roles: derive.add_interactions(roles, ["x1", "x10"]))
    edits.edit(space, lambda roles: derive.add_lags(roles, ["y"], 2))
    log_x, log_y, x10 = np.log(table["x1"]), np.log(table["y"]), table["x10"]
    expected = {
        "x10": x10,
        "log(x1)": log_x,
        "I(center(x10)**2)": (x10 - x10[2:].mean()) ** 2,
        "lag(log(y), 1)": log_y.shift(1),
        "lag(log(y), 2)": log_y.shift(2),
        "log(x1):x10": log_x * x10,
    }
    design = space.design()
    assert (design.names, space.analysis.always) == (list(expected), ("log(x1)",))
    np.testing.assert_allclose(design.rows.x, pd.DataFrame(expected)[2:])
    np.testing.assert_allclose(design.y, log_y[2:])

    edits.set_columns(space, {"x1": IGNORED}, {})
    assert space.design().names == ["x10", "I(center(x10)**2)", "lag(log(y), 1)", "lag(log(y), 2)"]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda space: edits.set_formula(space, "y ~ x1 +"), "formula"),
        (lambda space: edits.set_formula(space, "y ~ x11"), "Did you mean"),
        (lambda space: edits.set_formula(space, " "), "needs a formula"),
        (lambda space: edits.edit(space, lambda roles: derive.add_logs(roles, ["x10"], True)), "zero or negative"),
        (lambda space: edits.edit(space, lambda roles: derive.add_interactions(roles, ["x1"])), "two columns"),
        (lambda space: edits.set_columns(space, {"y": IGNORED}, {}), "is the response"),
        (lambda space: edits.set_columns(space, {}, {"arm": "number"}), "only text"),
        (lambda space: edits.set_columns(space, {}, {"x1": "text"}), "too many for a category|different"),
    ],
)
def test_a_refusal_says_why_and_loses_nothing(space, change, reason):
    edits.set_columns(space, {"x1": ALWAYS}, {})
    before = space.data, space.analysis, list(space.history)
    with pytest.raises(VarselError, match=reason):
        change(space)
    assert (space.data, space.analysis, list(space.history)) == before


def test_a_written_formula_keeps_the_roles_and_priors_of_its_terms_and_is_one_step_to_undo(space):
    edits.set_columns(space, {"x1": ALWAYS, "x10": CONTROL}, {})
    space.change({"model_prior.p": {"*": 0.5, "arm": 0.9, "site": 0.1}})
    before = space.analysis
    edits.set_formula(space, "y ~ x1 * arm")
    assert (space.analysis.always, space.analysis.controls) == (("x1",), ())
    assert dict(space.problem().analysis.model_prior.p) == {"*": 0.5, "arm": 0.9}
    space.undo()
    assert space.analysis == before


def test_reading_again_keeps_choices_but_not_stale_defaults():
    content = clinic().round(4).to_csv(index=False, sep=";", decimal=",").encode()
    space = Workspace()
    space.open_upload("table.csv", content, ReadOptions(decimal="."))
    assert "x10" not in edits.current_roles(space).used()
    space.change({"reading.decimal": "detect"})
    assert (space.design().response, space.design().names) == ("y", ["x1", "x10", "a `b`", "site", "arm"])
    edits.set_columns(space, {"x1": IGNORED}, {})
    space.change({"reading.decimal": ","})
    assert "x1" not in space.design().names


def test_the_formula_stays_within_its_limit_when_the_names_together_do_not():
    names = [f"{'long ' * 200}{number}" for number in range(limits.MAX_FORMULA_CHARACTERS // 1000)]
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(4, len(names))), columns=names).assign(one=1.0)
    assert default_formula(table, names[0]) == f"`{names[0]}` ~ . - one"


def test_each_remedy_for_gaps_regains_the_rows_that_it_promises():
    table = clinic()
    table.loc[:9, "x1"] = table.loc[8:11, "arm"] = table.loc[[0, 30], "y"] = None
    remedies = found(opened(table))["Gaps cost rows"].remedies
    labels = ["Leave out 'x1': +7 rows", "Leave out 'arm': +2 rows", "Leave out both: +11 rows"]
    assert [remedy.label for remedy in remedies] == ["Fill in the gaps: +11 rows", *labels]
    for remedy, rows in zip(remedies, (58, 54, 49, 58), strict=True):
        edits.apply_remedy(space := opened(table), remedy)
        assert space.design().n_rows == rows


def test_a_blank_in_every_row_can_be_mended_a_column_at_a_time():
    table = clinic()
    table.loc[:29, ["x1", "x10"]] = table.loc[30:, "arm"] = None
    space = opened(table)
    assert space.design().n_rows == 60
    space.change({"formula": "y ~ x1 + x10 + arm"})
    edits.set_columns(space, {"x1": IGNORED}, {})
    edits.set_columns(space, {"x10": IGNORED}, {})
    assert space.design().n_rows == 30


def test_findings_name_copies_stand_ins_and_leakage_only_where_there_are_some(space):
    assert set(found(space)) == {"Left out", "Check the type", "Another kind of outcome?"}
    assert found(space)["Left out"].text == "'id': it identifies the rows."
    table = clinic()
    table = table.assign(total=table["x1"] + table["a `b`"], near=table["x10"] + table["id"] % 2 / 9, z=table["y"] * 3)
    more = found(opened(table))
    assert "'x1', 'a `b`' and 'total' are exactly collinear" in more["Terms that the data cannot separate"].text
    assert f"'near' ({table['x10'].corr(table['near']):.3f})" in more["Terms that can stand in for each other"].text
    assert more["Computed from the response?"].remedies[0].leave_out == ("z",)


def test_correlations_are_pearsons_and_for_a_category_the_correlation_ratio(space):
    edits.set_columns(space, {}, {"site": "text"})
    table, result = clinic(), correlations(space.design())
    matrix = pd.DataFrame(result.matrix, result.names, result.names)
    numbers = table[["y", "x1", "x10"]].assign(**{result.names[-1]: table["arm"] == "old"})
    assert result.names[-1].endswith("old vs new")
    np.testing.assert_allclose(matrix.loc[list(numbers), list(numbers)], numbers.corr())
    assert matrix.loc["y", "site"] == pytest.approx(table["y"].corr(table.groupby("site")["y"].transform("mean")))


def test_of_many_terms_those_most_correlated_with_the_response_are_pictured():
    space = Workspace()
    space.open_sample("gasoline")
    strength = space.data.table.corrwith(space.data.table["octane"]).abs()
    assert set(correlations(space.design()).names) == set(strength.nlargest(MOST_TERMS + 1).index)
