"""Blanks that are not missing at random, and so are never imputed."""

import numpy as np
import pandas as pd
import pytest

from varsel_engine import Analysis
from varsel_engine.problem import design_of
from varsel_engine.table.marks import mark_gaps_at_limit

IMPUTING = Analysis("y ~ .", missing="impute")


def survey(rows=200):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"y": rng.normal(size=rows), "dose": rng.normal(size=rows), "amount": rng.gamma(9, size=rows)})
    return table.assign(
        smoker=rng.choice(["no", "yes"], rows), age=rng.integers(5, 80, rows), jobs=rng.poisson(1, rows)
    )


def warning(design, kind):
    return next(caution for caution in design.warnings if caution.kind == kind)


@pytest.mark.parametrize("asked", ["smoker == 'yes'", "age >= 18", "jobs > 0"])
def test_a_question_that_only_some_were_asked_is_imputed_only_for_them(asked):
    table = survey()
    rows = table.query(asked).index
    table["amount"] = table["amount"][rows[2:]]
    design = design_of(table, IMPUTING)
    caution = warning(design, "not_asked")
    assert (design.rows.index.tolist(), design.gaps.counts) == (rows.tolist(), {"amount": 2})
    assert all(f"'{name}'" in caution for name in ("amount", asked.split()[0]))
    assert design.encode(table).index.tolist() == rows[2:].tolist()

    zero, leave_out, impute = caution.remedies
    zeros = design_of(table, IMPUTING.with_settings(zero.settings))
    assert zeros.gaps is None
    assert zeros.rows.x[:, 1].tolist() == zeros.encode(table).x[:, 1].tolist() == table["amount"].fillna(0).tolist()
    assert leave_out.leave_out == ("amount",)
    assert design_of(table, IMPUTING.with_settings(impute.settings)).n_rows == len(table)
    offered = warning(design_of(table, Analysis("y ~ .")), "missing_rows").remedies
    assert not any("missing" in remedy.settings for remedy in offered)


def test_gaps_that_are_only_likelier_in_one_group_are_imputed():
    table = survey()
    table.loc[(table["smoker"] == "no") & (table.index % 5 > 0), "amount"] = np.nan
    assert design_of(table, IMPUTING).n_rows == len(table)


def test_the_rows_of_a_level_that_is_left_out_are_not_imputed():
    table = survey().assign(site=np.resize(["east", "west", "test", "east", None], 200))
    design = design_of(table, IMPUTING.with_settings({"merge": {"site": {"": ["test"]}}}))
    kept = table.index[table["site"] != "test"].tolist()
    assert (design.rows.index.tolist(), design.gaps.counts) == (kept, {"site": 40})
    assert design.encode(table).index.tolist() == kept


def test_cells_beyond_a_detection_limit_are_neither_imputed_nor_offered():
    table = survey()
    table.loc[table["amount"] < 7, "amount"] = np.nan
    mark_gaps_at_limit(table, {"amount": "<7"})
    for analysis in (IMPUTING, Analysis("y ~ .")):
        design = design_of(table, analysis)
        caution = warning(design, "missing_rows")
        assert (design.n_rows, design.gaps) == (table["amount"].count(), None)
        assert "'<7'" in caution
        assert not any("missing" in remedy.settings for remedy in caution.remedies)
