"""The published figures, the validation page, and the simulated designs."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from varsel_engine import VarselError, cross_validate, simulated, thresholds, xi
from varsel_ui.samples import load_sample, sample_with_truth
from varsel_ui.views.learn.compute import posterior_of
from varsel_ui.views.learn.lessons.mixture import thresholds_table, xi_table
from varsel_ui.views.learn.published import (
    PAPERS,
    bank,
    casella_moreno,
    george_mcculloch,
    geweke,
    kuo_mallick,
    tables_of,
)
from varsel_ui.views.learn.published.column import listed_models
from varsel_ui.views.learn.validation import page_of
from varsel_ui.views.learn.views import cells, compared, false_choices, largest_gap

MANUAL = Path(__file__).parents[2] / "docs"
TABLES = [table for paper in PAPERS for table in tables_of(paper)]
STALE = "The pages on validation are out of date: run python -m varsel_ui.views.learn.validation docs"


def exact_rows(column):
    return compared(column, {"reference": posterior_of(column.analyses()["reference"])})


def exact(column):
    return posterior_of(column.analyses()["reference"])


def source(table):
    return table.source


@pytest.mark.parametrize("table", [table for table in TABLES if table.within], ids=source)
def test_the_tables_that_should_reproduce_do(table):
    assert max(largest_gap(exact_rows(column)) for column in table.columns) <= table.within


def test_each_misprint_is_nearer_to_exact_once_mended():
    tables = (geweke.HAPPINESS_POSITIVE, geweke.HALD, geweke.HALD_POSITIVE)
    flawed = [row for table in tables for column in table.columns for row in exact_rows(column) if row.entry.flaw]
    assert len(flawed) == 13
    for row in flawed:
        mended = float(row.entry.flaw.split()[-1])
        assert abs(mended - row.reference.value) < min(0.01, abs(row.entry.printed - row.reference.value))


@pytest.mark.parametrize(
    "table", [geweke.LAGS, kuo_mallick.HALD, casella_moreno.HALD, casella_moreno.OZONE], ids=source
)
def test_the_winner_reproduces_where_the_figures_do_not(table):
    column = table.columns[0]
    assert listed_models(exact(column), 1) == [max(column.entries, key=lambda entry: entry.printed).model]


def test_the_intrinsic_prior_finds_the_papers_eight_hald_models():
    column = casella_moreno.HALD.columns[0]
    assert set(listed_models(exact(column), 8)) == {entry.model for entry in column.entries}


def test_the_happiness_findings_hold_as_far_as_we_say():
    holds = [
        all(claim.holds(exact(column)) for claim in column.claims) for column in george_mcculloch.HAPPINESS.columns
    ]
    assert holds == [True] * 3 + [False] * 3
    unguessed = george_mcculloch.HAPPINESS_WITHOUT_GUESS.columns
    assert all(claim.holds(exact(column)) for column in unguessed for claim in column.claims)


def test_the_synthetic_bank_has_the_printed_regression():
    table = load_sample("bank_synthetic")
    assert list(table) == [*bank.TERMS, "new_accounts"]
    np.testing.assert_allclose(table.cov(), bank.synthetic_table().cov(), rtol=1e-4)
    x, y = np.column_stack([np.ones(233), table[list(bank.TERMS)]]), table["new_accounts"]
    estimate, (squares,), *_ = np.linalg.lstsq(x, y)
    errors = np.sqrt(squares / 217 * np.diag(np.linalg.inv(x.T @ x)))
    np.testing.assert_allclose(np.column_stack([estimate, errors])[1:], list(bank.REGRESSION.values()), rtol=1e-4)
    # Printed, but not used in building the table: R², the largest eigenvalue, and Cp without terms 5 and 12.
    assert 1 - squares / (232 * y.var()) == pytest.approx(0.915, abs=0.0005)
    assert np.linalg.eigvalsh(table[list(bank.TERMS)].corr())[-1] == pytest.approx(8.593, abs=0.002)
    fewer = np.linalg.lstsq(x[:, [0, *bank.without(5, 12)]], y)[1][0]
    assert 217 * fewer / squares - 233 + 2 * 14 == pytest.approx(12.3, abs=0.1)


def test_the_synthetic_rows_are_not_cross_validated():
    with pytest.raises(VarselError, match="needs the original rows"):
        cross_validate(load_sample("bank_synthetic"), "new_accounts ~ .")


def test_false_choices_are_the_terms_that_differ_from_the_truth():
    column = george_mcculloch.SIXTY.columns[2]
    run = posterior_of(replace(column.analysis, draws=500))
    wrong = [sorted(set(model) ^ set(range(16, 61))) for model in listed_models(run, 5)]
    assert [row[-1] for row in false_choices(column, run).rows] == [", ".join(map(str, w)) or "none" for w in wrong]
    assert any(wrong)


def test_the_printed_geometry_differs_as_we_say():
    assert [c for c, printed in george_mcculloch.XI.items() if round(float(xi(c)), 1) != printed] == [10, 100]
    for (ratio, c), (t, r) in george_mcculloch.THRESHOLDS.items():
        assert thresholds(ratio, c)[0] == pytest.approx(t, abs=0.15)
        assert np.sqrt((ratio + c) / (ratio + 1)) == pytest.approx(r, abs=0.05)


@pytest.mark.parametrize("table", [table for table in TABLES if table.columns[0].has_exact], ids=source)
def test_the_validation_page_has_todays_exact_figures(table):
    (paper,) = (paper for paper in PAPERS if any(each is table for each in tables_of(paper)))
    section = (MANUAL / page_of(paper)).read_text("utf-8").partition(f"## {table.source}\n")[2].partition("\n## ")[0]
    written = [line.strip("| ").split(" | ") for line in re.findall(r"^\|.*\d \|$", section, re.MULTILINE)]
    rows = [(column.setting, row) for column in table.columns for row in exact_rows(column)]
    assert table.why in section, STALE
    assert [line[:3] for line in written] == [[setting, *cells(row)[:2]] for setting, row in rows], STALE
    for line, (_, row) in zip(written, rows, strict=True):
        assert float(line[3].split()[0]) == pytest.approx(row.reference.value, abs=6e-4 + 5 * row.reference.error), (
            STALE
        )


def test_the_summary_has_every_table_and_the_reason_for_each_that_does_not_reproduce():
    summary, geometry = ((MANUAL / name).read_text("utf-8") for name in ("validation.md", page_of(george_mcculloch)))
    assert [table.source for table in TABLES if f"| {table.source} |" not in summary] == [], STALE
    failing = [table for table in TABLES if re.search(rf"{re.escape(table.source)} \| (no|in part) ", summary)]
    assert len(failing) == 8
    assert [table.source for table in failing if table.why not in summary] == [], STALE
    assert all(table.markdown() in geometry for table in (xi_table(), thresholds_table())), STALE


@pytest.mark.parametrize("name", ["thirty", "squares?beta2=2", "products", "graded", "padded?extra=4"])
def test_a_large_simulation_gives_back_its_truth_and_its_noise(name):
    table, truth = sample_with_truth(f"{name}{'&' if '?' in name else '?'}n=5000&noise=0.1&correlation=0.6")
    x = np.column_stack([np.ones(5000), table[list(truth)]])
    estimate, squares, *_ = np.linalg.lstsq(x, table["y"])
    np.testing.assert_allclose(estimate[1:], list(truth.values()), atol=0.02)
    assert np.sqrt(squares[0] / 5000) == pytest.approx(0.1, rel=0.05)
    assert table["x1"].corr(table["x2"]) == pytest.approx(0.6, abs=0.05)


def test_simulated_counts_have_the_stated_mean():
    table, truth = simulated.counts(n=5000, noise=0.5)
    mean = 4 * np.exp(table[list(truth)] @ np.array(list(truth.values())))
    assert ((table["y"] - mean) ** 2 / mean).mean() == pytest.approx(1, abs=0.1)


def test_more_noise_columns_leave_the_rest_as_it_was():
    few, many = simulated.padded(extra=2).table, simulated.padded(extra=9).table
    assert many[list(few)].equals(few)
