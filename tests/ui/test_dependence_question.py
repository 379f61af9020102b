"""An upload's clusters are found, shown as chosen, and can be changed."""

import numpy as np
import pandas as pd
import pytest

from varsel_ui.state import edits
from varsel_ui.state.workspace import Workspace


@pytest.fixture
def space():
    rng, school = np.random.default_rng(0), np.arange(200) // 10
    table = pd.DataFrame(rng.normal(size=(200, 3)), columns=["a", "b", "other"]).assign(school=school + 1)
    table["y"] = table["a"] + rng.normal(size=20)[school] + rng.normal(size=200)
    space = Workspace()
    space.open_upload("pupils.csv", table.to_csv(index=False).encode())
    return space


def warning_kinds(space):
    return [each.kind for each in space.problem().warnings]


def test_the_finding_is_already_chosen_and_its_column_is_no_candidate(space):
    assert space.unconfirmed
    assert (space.analysis.cluster, space.design().names) == ("school", ["a", "b", "other"])
    assert space.guessed_dependence.caution.kind == "dependent_rows"
    assert "dependent_rows" not in warning_kinds(space)


def test_declining_it_brings_a_warning_whose_remedy_restores_it(space):
    edits.set_reserved(space, "cluster", None)
    assert (space.guessed_dependence, space.design().names) == (None, ["a", "b", "other"])
    (warning,) = [each for each in space.problem().warnings if each.kind == "dependent_rows"]
    edits.apply_remedy(space, warning.remedies[0])
    assert space.analysis.cluster == "school"


def test_the_guess_follows_the_response_until_the_user_has_chosen(space):
    edits.set_response(space, "other")
    assert space.analysis.cluster is None
    edits.set_response(space, "y")
    assert space.analysis.cluster == "school"
    space.confirm()
    edits.set_response(space, "other")
    assert space.analysis.cluster == "school"


def test_a_random_intercept_can_be_typed_into_the_formula(space):
    edits.set_reserved(space, "cluster", None)
    edits.set_formula(space, "y ~ a + b + (1 | school)")
    assert (space.analysis.cluster, space.design().names) == ("school", ["a", "b"])


def test_a_family_without_serial_correlation_drops_the_time_order_with_a_note():
    space = Workspace()
    space.open_sample("seat_belts")
    space.change({"formula": "front_casualties ~ petrol_price + seat_belt_law"})
    space.change({"family": "negative_binomial"})
    assert (space.analysis.time_order, len(space.notes)) == (None, 1)
    assert "dependent_rows" in warning_kinds(space)
