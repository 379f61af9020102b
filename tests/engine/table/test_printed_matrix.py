"""A correlation matrix is read as papers print it, or refused with the rows at fault."""

import io

import numpy as np
import openpyxl
import pytest

from varsel_engine import VarselError, read_table
from varsel_engine.table import read
from varsel_engine.table.marks import unobserved

MATRIX, SD, MEANS = [[1, 0.52, -0.31], [0.52, 1, 0.44], [-0.31, 0.44, 1]], [9.8, 5, 12.3], [41.2, -7.5, 48]
WHOLE = ",age,job years,pay\nage,1,.52,-.31\njob years,.52,1,.44\npay,-.31,.44,1\nmean,41.2,-7.5,48\nstd,9.8,5,12.3\n"
PRINTED = {
    "from a PDF": "Table 2\nMeans, standard deviations, and correlations\nVariable M SD 1 2 3\n1. age 41.2 9.8 —\n"
    "2. job years −7.5 5 .52** —\n3. pay 48 12.3 −.31* .44 ** —\nNote. N = 80.\n* p < .05. ** p < .01.",
    "whole": WHOLE,
    "upper, with reliabilities": "\tMean (SD)\t(1)\t(2)\t(3)\n1\tage\t41.2 (9.8)\t(.85)\t.52\t-.31\n"
    "2\tjob years\t-7.5 (5)\t\t1\t.44\n3\tpay\t48 (12.3)\t\t\t(.9)",
    "decimal commas": "Variable;1;2;Mean;Std. Dev.\nage;;;41,2;9,8\njob years;0,52;;-7,5;5\npay;-0,31;0,44;48;12,3",
    "commas and spaces": "age 1\njob years 0,52 1\npay -0,31 0,44 1\nMean 41,2 -7,5 48\nStandard deviation 9,8 5 12,3",
    "no first row": ",age,job years\njob years,.52\npay,-.31,.44\nSD,9.8,5,12.3",
    "no row names": "age,job years,pay,SD\n1,.52,-.31,9.8\n.52,1,.44,5\n-.31,.44,1,12.3",
    "Markdown": "```\n| | SD | 1 | 2 |\n|:---|---:|---|---|\n| age | 9.8 |\n"
    "| job years | 5 | .52 |\n| pay | 12.3 | -.31 | .44 |\n```",
    "a long heading": "Standard deviation 1 2\nage 9.8\njob years 5 .52\npay 12.3 -.31 .44",
}


def check(table, means, names=("age", "job years", "pay")):
    assert (tuple(table), len(table), unobserved(table).has_means) == (names, 80, means)
    np.testing.assert_allclose(table.corr(), MATRIX)
    np.testing.assert_allclose([table.std(), table.mean()], [SD, np.multiply(MEANS, means)], atol=1e-12)


@pytest.mark.parametrize("text", PRINTED.values(), ids=PRINTED)
def test_layouts(text):
    check(read_table(text.encode(), sample_size=80), means="48" in text)


@pytest.mark.parametrize(
    "text",
    [
        "X Y M SD\nX 1 9.8\nY .52 1 5\nM -.31 .44 1 12.3",
        "X\nY .52\nM -.31 .44\nSD 9.8 5 12.3",
        "M SD 1 2\nX 41.2 9.8\nY -7.5 5 .52\nM 48 12.3 -.31 .44",
    ],
)
def test_a_variable_may_be_called_m(text):
    check(read_table(text.encode(), sample_size=80), "48" in text, ("X", "Y", "M"))


def test_a_workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append([None, "SD", 1, 2, 3])
    for place, name in enumerate(("age", "job years", "pay")):
        book.active.append([name, SD[place], *MATRIX[place][: place + 1]])
    book.save(file)
    check(read_table(file.getvalue(), sample_size=80), means=False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a 1\nb .5 1\nc .2 1\nd .1 .1 .1 1\nSD 1 1 1 1", "rows of 'c' do not fit the lower triangle"),
        ("a 1\nb .5 1\nc - .2 .3 1\nSD 1 1 1", "rows of 'c'.*stray dash"),
        ("M SD 1 2 3\na 9.8 1 .5 .2\nb 7 5 .5 1 .3\nc 4 2 .2 .3 1", "rows of 'a'.*lost number"),
        ("a 1\nb .5 1\nc .2 .3 1", "no standard deviations"),
        (",b,a,c\na,.5,1,.2\nb,1,.5,.3\nc,.3,.2,1\nSD,1,1,1", "'b' and 'a' in another order"),
        ("a 4\nb .5 9\nSD 2 3", "covariances"),
        ("only words", "No correlation matrix"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(VarselError, match=message):
        read_table(text.encode(), sample_size=80)


def test_a_matrix_that_is_read_as_cases_is_noticed():
    assert [each.kind for each in read(WHOLE.encode()).warnings] == ["looks_like_matrix"]
    assert not read(WHOLE.replace("pay,-.31", "pay,.7").encode()).warnings
