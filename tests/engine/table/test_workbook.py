import datetime
import io
import zipfile

import pytest
from openpyxl import load_workbook

from varsel_engine.base.errors import VarselError
from varsel_engine.table import ReadOptions, profile_columns, read

FIRST, SECOND = [["x", "y"], [1, 2], [3, 5]], [["u", "v"], [7, 8], [9, 4]]


def test_the_first_sheet_of_data_is_read_and_the_others_are_named(workbook):
    reading = read(workbook(Notes=[["About"], ["Made up"]], First=FIRST, Second=SECOND))
    assert (list(reading.table), reading.options.sheet) == (["x", "y"], "First")
    assert reading.sheets == ("Notes", "First", "Second")
    assert (reading.warnings[0].kind, "'Second'" in reading.warnings[0]) == ("other_sheets", True)


@pytest.mark.parametrize("sheet", ["Second", 2, "2"])
def test_a_sheet_can_be_chosen(workbook, sheet):
    assert read(workbook(First=FIRST, Second=SECOND), ReadOptions(sheet=sheet)).table["u"].tolist() == [7, 9]


@pytest.mark.parametrize(("sheet", "message"), [("Frist", "Did you mean 'First'"), ("Blank", "'Blank' is empty")])
def test_a_sheet_that_cannot_be_read(workbook, sheet, message):
    with pytest.raises(VarselError, match=message) as refused:
        read(workbook(First=FIRST, Blank=[]), ReadOptions(sheet=sheet))
    assert refused.value.remedies[0].settings == {"reading.sheet": "First"}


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
    assert (reading.warnings[0].kind, "'lost' in row 6" in reading.warnings[0]) == ("stray_text", True)


def test_another_sheet_is_one_click_away_though_columns_were_set(workbook, remedied):
    data, options = workbook(First=FIRST, Second=SECOND), {"types": {"x": "text"}, "missing": {"y": [2], "*": [7]}}
    (warning,) = read(data, ReadOptions(**options)).warnings
    assert remedied(data, warning.remedies[0], **options).table.sum().to_dict() == {"u": 9, "v": 12}


def test_a_merged_label_stands_beside_each_of_its_rows(workbook, cells):
    rows = [["Trial of 2024"], ["g", "x", "y"], ["a", 1, 2], [None, 3, 4], ["b", 5, 6], [None, 7, 9], [None, 2, 2]]
    reading = read(workbook(Data=rows, merged=["A1:C1", "A3:A4", "A5:A6"]))
    assert cells(reading) == {"g": ["a", "a", "b", "b", None], "x": [1, 3, 5, 7, 2], "y": [2, 4, 6, 9, 2]}


@pytest.mark.parametrize(
    ("header", "merged", "names"),
    [
        ([["g", "Score", None], [None, "pre", "post"]], ["A1:A2", "B1:C1"], ["g", "pre", "post"]),
        (
            [["g", "Sales", None, "Cost", None], [None, 2023, 2024, 2023, 2024]],
            ["A1:A2", "B1:C1", "D1:E1"],
            ["g", "Sales 2023", "Sales 2024", "Cost 2023", "Cost 2024"],
        ),
    ],
)
def test_a_merged_header(workbook, header, merged, names):
    rows = [[label, *range(i, i + len(names) - 1)] for i, label in enumerate("abab")]
    table = read(workbook(Data=header + rows, merged=merged)).table
    assert (list(table), table.to_numpy().tolist()) == (names, rows)


def test_errors_and_formulas_with_no_saved_value_are_missing_and_named(workbook, cells):
    reading = read(workbook(Notes=[["=1+1"]], Data=[["x", "y"], [1, 2], ["#DIV/0!", 3], [4, "=A4*2"], [5, 6]]))
    assert cells(reading) == {"x": [1, None, 4, 5], "y": [2, 3, None, 6]}
    error, unsaved = reading.warnings
    assert (error.kind, unsaved.kind) == ("error_cell", "unsaved_formula")
    assert error.finding.endswith(": A3 (#DIV/0!).")
    assert unsaved.finding.endswith(": B4.")


def test_formulas_with_saved_values_get_no_warning(workbook, zipped, cells):
    with zipfile.ZipFile(io.BytesIO(workbook(Data=[["x", "y"], [1, 77], [2, 88], [3, 5]]))) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    sheet = parts["xl/worksheets/sheet1.xml"].replace(b"<v>77</v>", b"<f>A2*7</f><v>7</v>")
    parts["xl/worksheets/sheet1.xml"] = sheet.replace(b't="n"><v>88</v>', b't="str"><f>""</f><v></v>')
    reading = read(zipped(parts))
    assert (cells(reading)["y"], reading.warnings) == ([7, None, 5], ())


def test_a_sheet_of_nothing_but_unsaved_formulas_is_refused(workbook):
    with pytest.raises(VarselError, match="only formulas with no saved value"):
        read(workbook(Data=[["x", "y"], ["=1", "=2"], ["=3", "=4"]]))


def test_durations_are_seconds_and_times_of_day_are_text(workbook, cells):
    rows = [
        [datetime.timedelta(hours=30), datetime.time(0, 4, 5), datetime.time(9, 30)],
        [datetime.timedelta(seconds=90), datetime.time(0, 3), datetime.time(14)],
    ]
    reading = read(workbook(Data=[["stay", "lap", "start"], *rows]))
    assert cells(reading) == {"stay": [108_000, 90], "lap": [245, 180], "start": ["09:30:00", "14:00:00"]}
    assert "In 'stay' and 'lap', durations were read as numbers of seconds." in reading.assumptions


def test_an_open_document_sheet(zipped, cells):
    def cell(attributes, text=""):
        return f"<table:table-cell {attributes}>{text and f'<text:p>{text}</text:p>'}</table:table-cell>"

    def word(text, attributes=""):
        return cell(f'office:value-type="string" {attributes}', text)

    def number(value):
        return cell(f'office:value-type="float" office:value="{value}"', value)

    def hours(count):
        return cell(f'office:value-type="time" office:time-value="PT{count}H00M00S"', count)

    error = word("#DIV/0!", 'table:formula="of:=1/0" office:string-value="" calcext:value-type="error"')
    rows = [
        [word("g"), word("x"), word("stay")],
        [word("a", 'table:number-rows-spanned="2"'), number(1), hours(30)],
        ["<table:covered-table-cell/>", error, hours(2)],
        [word("b"), cell('table:formula="of:=1+1"'), hours(1)],
        [word("b"), number(4), hours(3)],
    ]
    spaces = [
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    ]
    spaces.append('xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"')
    content = (
        f'<office:document-content {" ".join(spaces)}><office:body><office:spreadsheet><table:table table:name="Data">'
        + "".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in rows)
        + "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    reading = read(zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content}))
    assert cells(reading) == {"g": list("aabb"), "x": [1, None, None, 4], "stay": [108_000, 7200, 3600, 10_800]}
    assert [warning.finding.rpartition(": ")[2] for warning in reading.warnings] == ["B3 (#DIV/0!).", "B4."]


def test_hidden_rows_can_be_used_or_left_out(workbook, cells, remedied):
    book = load_workbook(io.BytesIO(workbook(Data=[["x", "y"], [1, 5], [2, 7], [3, 6], [4, 9]])))
    book["Data"].row_dimensions[3].hidden = True
    book.save(saved := io.BytesIO())
    (warning,) = read(saved.getvalue()).warnings
    again = [remedied(saved.getvalue(), remedy) for remedy in warning.remedies]
    assert warning.kind == "hidden_rows"
    assert [(cells(each)["x"], each.warnings) for each in again] == [([1, 2, 3, 4], ()), ([1, 3, 4], ())]


def test_filtered_rows_of_an_open_document(zipped, cells):
    rows = "".join(
        f'<table:table-row table:visibility="{"filter" if x == 2 else "visible"}">'
        f'<table:table-cell office:value-type="float" office:value="{x}"><text:p>{x}</text:p></table:table-cell>'
        "</table:table-row>"
        for x in (1, 2, 5)
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    content = (
        f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="Data">{rows}'
        "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    parts = {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "META-INF/manifest.xml": "<manifest/>"}
    options = ReadOptions(header_row=0, meanings={"*": {"hidden_rows": "skip"}})
    assert cells(read(zipped(parts | {"content.xml": content}), options)) == {"column_1": [1, 5]}
