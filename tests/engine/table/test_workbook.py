import datetime

import pytest

from varsel_engine.errors import VarselError
from varsel_engine.table import ReadOptions, profile_columns, read

FIRST, SECOND = [["x", "y"], [1, 2], [3, 5]], [["u", "v"], [7, 8], [9, 4]]


def test_the_first_sheet_of_data_is_read_and_the_others_are_named(workbook):
    reading = read(workbook(Notes=[["About"], ["Made up"]], First=FIRST, Second=SECOND))
    assert (list(reading.table), reading.options.sheet) == (["x", "y"], "First")
    assert reading.sheets == ("Notes", "First", "Second")
    assert "'Second'" in reading.warnings[0]


@pytest.mark.parametrize("sheet", ["Second", 2, "2"])
def test_a_sheet_can_be_chosen(workbook, sheet):
    assert read(workbook(First=FIRST, Second=SECOND), ReadOptions(sheet=sheet)).table["u"].tolist() == [7, 9]


@pytest.mark.parametrize(("sheet", "message"), [("Frist", "Did you mean 'First'"), ("Blank", "'Blank' is empty")])
def test_a_sheet_that_cannot_be_read(workbook, sheet, message):
    with pytest.raises(VarselError, match=message):
        read(workbook(First=FIRST, Blank=[]), ReadOptions(sheet=sheet))


def test_cells_of_every_type_away_from_the_corner(workbook):
    rows = [[None, datetime.date(2024, 1, day), day > 2, day / 4, day] for day in range(1, 6)]
    rows[1][3], rows[2][3] = "0,5", "lost"
    reading = read(
        workbook(Data=[[], [], [None, "when", "flag", "x", 2024], *rows]), ReadOptions(types={"2024": "text"})
    )
    assert [profile.kind for profile in profile_columns(reading.table)][:3] == ["date", "category", "number"]
    assert reading.table["x"].dropna().tolist() == [0.25, 0.5, 1, 1.25]
    assert reading.table["2024"].tolist() == list("12345")
    assert reading.options.header_row == 3
    assert "'lost' in row 6" in reading.warnings[0]
