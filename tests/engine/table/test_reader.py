import csv
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from varsel_engine.base.errors import VarselError
from varsel_engine.table import AmbiguousFile, ReadOptions, read, read_table
from varsel_engine.table.text import delimited
from varsel_engine.table.values import column

SAMPLES = sorted((Path(__file__).parents[3] / "sample_data").glob("*.csv"))
CLEAN = {"x": [1.5, 2.5, 4.0], "y": [10.0, 30.0, 20.0]}


def columns(text, **options):
    table = read(text.encode(), ReadOptions(**options)).table
    return table.astype(object).where(table.notna(), None).to_dict("list")


def one_column(cells, delimiter=";"):
    text = f"v{delimiter}n\n" + "".join(f"{cell}{delimiter}{i % 3}\n" for i, cell in enumerate(cells))
    return columns(text)["v"], read(text.encode())


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_samples_read_as_written_and_without_warnings(path):
    names, *rows = csv.reader(path.read_text(encoding="utf-8").splitlines())
    reading = read(path)
    assert (list(reading.table), len(reading.table), reading.warnings) == (names, len(rows), ())
    written = [[cell if re.match(r"[A-Za-z]|\d{4}-", cell) else float(cell or "nan") for cell in row] for row in rows]
    np.testing.assert_equal(reading.table.to_numpy().tolist(), written)


@pytest.mark.parametrize(
    "text",
    [
        "x y\n1.5   10\n 2.5 30\n4\t 20\n",
        "x y\n1,5 10\n2,5 30\n4 20",
        'x,y\n"1,5",10\n"2,5",30\n4,20',
        "| x | y |\n|---|--:|\n| 1.5 | 10 |\n| 2.5 | 30 |\n| 4 | 20 |",
        "```csv\nx,y\n1.5,10\n2.5,30\n4,20\n```",
        "# Exported: today, by me\nx,y\n1.5,10\n2.5,30\n4,20",
        "Source,Census\n\nx,y\n1.5,10\n2.5,30\n4,20",
        "x,y\n(m),(kg)\n1.5,10\n2.5,30\n4,20",
        "Group,Group\nx,y\n1.5,10\n2.5,30\n4,20",
        '"x" "y"\n"1" 1.5 10\n"2" 2.5 30\n"3" 4 20',
        "Unnamed: 0,x,y\n7,1.5,10\n2,2.5,30\n5,4,20",
        "x,y\n1.5,10,\n2.5,30,,\n4,20",
        "x,y\n1.5,10\nx,y\n2.5,30\n4,20",
        "x,y\n1.5,10\n2.5,30\n4,20\nTotal,60",
        "x,y\n1.5,10\n2.5,30\n4,20\nSource: Census, 2020",
        "x,y\n1.5,10\n2.5,30\n4,20\n\nu,v\n7,8\n9,9",
        "x,y\n1.5,10\nNA,NA\n2.5,30\n4,20\n\x1a",
        "sep=:\nx:y\n15e-1:１０\n+2.5:30.0\n4.:2E1",
    ],
)
def test_layouts_give_the_clean_table(text):
    assert columns(text) == CLEAN


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234,5", "1.234", "12"], [1234.5, 1234, 12]),
        (["1,234.5", "1,234", "12,34,567"], [1234.5, 1234, 1234567]),
        (["0.125", "1.234", "5-"], [0.125, 1.234, -5]),
        (["12%", "7.5 %", "0"], [12, 7.5, 0]),
        (["-$5", "$-6", "$(7)", "8"], [-5, -6, -7, 8]),
        (["1", "None", "3", "?"], [1, None, 3, None]),
        (["0.000000000000000000123", "1e-300", "0.30000000000000004"], [1.23e-19, 1e-300, 0.1 + 0.2]),
        (["None", "mild", "None", "NA", "severe"], ["None", "mild", "None", None, "severe"]),
        (["Yes", " yes", "Yes", "no", "NO", "no", "no."], ["Yes"] * 3 + ["no"] * 4),
        (["café", "cafe\u0301", "tea"], ["café", "café", "tea"]),
        (["AA", "Aa", "aa"], ["AA", "Aa", "aa"]),
        (["+", "-", "++"], ["+", "-", "++"]),
        (["EU", "NA", "AS"], ["EU", "NA", "AS"]),
        (["0", "1", "2+"] * 3, ["0", "1", "2+"] * 3),
        (["1st", "2nd", "3rd"], ["1st", "2nd", "3rd"]),
        (["01.02.2024", "02.02.2024"], ["01.02.2024", "02.02.2024"]),
    ],
)
def test_cells(cells, values):
    assert one_column(cells)[0] == values


@pytest.mark.parametrize("stray", ["about 5", "#DIV/0!", "5%", "3 kg", "10²", "1.2.3", "inf"])
def test_a_stray_cell_among_numbers_is_missing_and_named(stray):
    cells = [f"{i}.5" for i in range(200)]
    cells[120] = stray
    values, reading = one_column(cells)
    assert values == [None if i == 120 else i + 0.5 for i in range(200)]
    assert reading.warnings[0].kind == "stray_text"
    assert f"'{stray}' in row 122" in reading.warnings[0]


def test_a_stray_word_in_a_later_chunk(monkeypatch):
    monkeypatch.setattr(delimited, "_CHUNK_CELLS", 200)
    values, reading = one_column([f"{i},25" if i != 450 else "lost" for i in range(600)])
    assert values == [i + 0.25 if i != 450 else None for i in range(600)]
    assert (reading.warnings[0].kind, "'lost' in row 452" in reading.warnings[0]) == ("stray_text", True)


def test_a_decimal_mark_that_shows_only_late():
    assert one_column([*range(500), "1.234", "2,5"])[0][-2:] == [1234, 2.5]


def test_mixed_units_are_never_pooled():
    values, reading = one_column(["2 kg", "900 g"] * 5)
    assert values[:2] == ["2 kg", "900 g"]
    assert reading.warnings[0].kind == "read_as_text"


def test_clean_numbers_never_become_python_objects(monkeypatch):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(2_000, 5)), columns=list("abcde"))
    table.iloc[700, 2] = np.nan
    data = table.to_csv(index=False).encode()
    monkeypatch.setattr(column.DistinctCells, "__init__", lambda *_: pytest.fail("a slow path was taken"))
    monkeypatch.setattr(csv, "writer", lambda *_, **__: pytest.fail("the file was rewritten"))
    np.testing.assert_array_equal(read(data).table, table)


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("x;y\n1.234;1\n2.500;2", [{"x": [1.234, 2.5], "y": [1, 2]}, {"x": [1234, 2500], "y": [1, 2]}]),
        ("x\ty\n1,234\t1\n987\t2", [{"x": [1234, 987], "y": [1, 2]}, {"x": [1.234, 987], "y": [1, 2]}]),
        ("a;b|c\nd;e|f", [{"a": ["d"], "b|c": ["e|f"]}, {"a;b": ["d;e"], "c": ["f"]}]),
        (
            "0,1,2\n5,3,9",
            [{"0": [5], "1": [3], "2": [9]}, {"column_1": [0, 5], "column_2": [1, 3], "column_3": [2, 9]}],
        ),
    ],
)
def test_an_ambiguous_file_offers_each_reading(text, readings):
    with pytest.raises(AmbiguousFile) as raised:
        read(text.encode())
    assert [columns(text, **choice.to_dict()) for choice in raised.value.choices.values()] == readings


def test_a_file_without_names_keeps_its_first_row():
    assert columns("1.5,10\n2.5,30\n4,20") == {"column_1": CLEAN["x"], "column_2": CLEAN["y"]}
    assert read(b"1.5,10\n2.5,30\n4,20").warnings[0].kind == "no_header"


def test_years_can_be_names():
    assert list(columns("country,1990,1991,1992\nChad,1,5,2\nPeru,3,1,8")) == ["country", "1990", "1991", "1992"]


def test_blank_and_repeated_names():
    assert list(columns("x,x,,x_2,体重\n1,2,3,4,5\n6,7,8,9,1")) == ["x", "x_3", "column_3", "x_2", "体重"]


def test_totals_without_a_label_go_but_a_category_called_average_stays():
    assert columns("a,b\n" + "1,2\n" * 6 + "6,12")["a"] == [1] * 6
    assert columns("skill,y\nAverage,1\nGood,2\nAverage,3")["y"] == [1, 2, 3]


def test_subtotals_and_a_doubtful_none_are_pointed_out():
    (warning,) = one_column(["a", "a", "Subtotal", "b", "b"])[1].warnings
    assert (warning.kind, "'Subtotal'" in warning) == ("total_rows", True)
    assert one_column(["None", "1", "2", "None"])[1].warnings[0].kind == "none_as_missing"


def test_words_among_the_data_are_not_taken_for_the_header():
    assert columns("a,,c\nu,v,1\nu,w,x\nk,v,2\nk,v,3\nk,v,4")["c"] == [1, None, 2, 3, 4]
    assert columns("g,x\nu,1\nv,2\nu,3\nv,4\n\nSee the appendix, p. 3\n* provisional")["x"] == [1, 2, 3, 4]
    assert columns("Source,UN\nYear,2024\n\ng,x\n" + "u,1\nv,2\n" * 3)["x"] == [1, 2] * 3


def test_ragged_rows_are_named():
    text = "a,b,c\n1,2,3\n4,5\n6,7,8,9\n3,2,1\n5,5,4"
    assert columns(text) == {"a": [1, 4, 3, 5], "b": [2, 5, 2, 5], "c": [3, None, 1, 4]}
    long, short = read(text.encode()).warnings
    assert (long.kind, "row 4 " in long) == ("long_rows", True)
    assert (short.kind, "row 3 " in short) == ("short_rows", True)


def test_types_can_be_set():
    assert columns("g,y\n01,1\n2,2\n01,3", types={"g": "text"})["g"] == ["01", "2", "01"]
    assert columns("g,y\nb,1\nB,2\nb,3", types={"g": "text"})["g"] == ["b", "B", "b"]
    assert columns("g,y\n" + "1,1\nmany,2\n" * 3, types={"g": "number"})["g"] == [1, None] * 3


def test_the_reading_states_what_it_assumed():
    reading = read("Bericht\nGröße;y\n1,5;2\n2,5;3\n".encode("cp1252"))
    assert reading.options == ReadOptions("cp1252", ";", ",", 2)
    for fact in ("cp1252", "semicolon", "'Bericht'", "decimal mark is a comma"):
        assert any(fact in assumption for assumption in reading.assumptions)


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        ("Łódź średnia", "cp1250"),
        ("Größe", "mac_roman"),
        ("Größe in €", "cp1252"),
        ("возраст", "cp1251"),
        ("とうきょう －", "cp932"),
        ("平均收入水平", "gbk"),
        ("서울 지역", "cp949"),
        ("ηλικία και βάρος", "cp1253"),
    ],
)
def test_code_pages(word, encoding):
    assert list(read(f"{word},y\n1,2\n3,4".encode(encoding)).table) == [word, "y"]


def test_read_table_passes_doubts_on():
    with pytest.warns(UserWarning, match="'oops' in row 3"):
        assert read_table(b"x;y\n1,5;1\noops;2\n3;3", decimal="comma")["x"].sum() == 4.5


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (b"", {}, "empty"),
        (b" \n\n", {}, "empty"),
        (b"a,b\n", {}, "no rows of data"),
        (b"%PDF-1.4 a,b", {}, "PDF"),
        (b'[{"a": 1}]', {}, "JSON"),
        (bytes(range(256)), {}, "not text"),
        (b'a,b\n1,"2\n3,4\n5,6\n', {}, "row 2 .* quotation mark"),
        (b"a,b\n1,5,2,5\n3,5,4,5\n7,1,2,2", {}, "more cells than the 2 columns"),
        (b"a,b\n1,2", {"header_row": 9}, "no column names in row 9"),
        (b"age,b\n1,2", {"types": {"aeg": "text"}}, "Did you mean 'age'"),
        (b"a,b\nx,2", {"types": {"a": "number"}}, "only text such as 'x'"),
        ("no such file.csv", {}, "Cannot open 'no such file.csv'"),
    ],
)
def test_refusals_name_the_cause(source, options, message):
    with pytest.raises(VarselError, match=message):
        read(source, ReadOptions(**options))


@pytest.mark.parametrize(
    "codes",
    [
        ["12", "12A", "14", "14", "15"] * 4,
        [*map(str, range(1, 60)), "12A", "12B", "30a2"],
        ["1A", "2A", "3A"] * 9 + ["1B"],
    ],
)
def test_numbers_with_letters_are_labels(codes):
    assert one_column(codes)[0] == codes


def test_lettered_codes_can_be_read_as_numbers(cells, remedied):
    data = b"x,y\n" + b"".join(b"%d,%d\n" % (i % 7, i) for i in range(40)) + b"5A,3"
    (warning,) = read(data).warnings
    assert warning.kind == "lettered_codes"
    assert [cells(remedied(data, remedy))["x"][-1] for remedy in warning.remedies] == ["5A", 5, None]
    assert cells(read(data, ReadOptions(types={"x": "number"})))["x"][-2:] == [4, None]


@pytest.mark.parametrize(
    ("written", "last"),
    [([*range(60), "12a"], 12), ([*range(15), "1O"], None), ([*range(15), "12kg"], None), (["5A", "13A", "16A"], 16)],
)
def test_a_footnote_a_slip_or_a_unit_leaves_numbers_as_numbers(written, last):
    values, reading = one_column(written)
    assert (reading.table["v"].dtype, values[-1]) == (float, last)


def test_south_dakota_is_no_summary():
    assert columns("state,y\nAL,1\nNY,2\nSD,4")["y"] == [1, 2, 4]
    assert columns("state,y\nAL,1\nNY,3\nMean,2\nSD,1.4")["y"] == [1, 3]


@pytest.mark.parametrize(
    ("text", "kind", "x"),
    [
        ("x,y\n1,1\n2,2\nlost,3", "stray_text", ["1", "2", "lost"]),
        ("x,y\n1,1\nNone,2\n2,3", "none_as_missing", ["1", "None", "2"]),
        ("x,y\nEU,1\nNA,2\nAS,3", "na_as_label", ["EU", None, "AS"]),
        ("x,y\n2 kg,1\n900 g,2\n3 kg,3\n800 g,4", "read_as_text", [2, None, 3, None]),
        ('x,y\n"1,234",1\n"2,500",2', "decimal_mark", [1.234, 2.5]),
    ],
)
def test_a_remedy_gives_the_other_reading(text, kind, x, cells, remedied):
    (warning,) = read(text.encode()).warnings
    again = remedied(text.encode(), warning.remedies[0])
    assert (warning.kind, cells(again)["x"]) == (kind, x)
    assert kind not in [later.kind for later in again.warnings]


@pytest.mark.parametrize("data", ["Größe,y\n1,2\n3,4".encode("cp1252"), "Größe,y\nä ö ü,2\n".encode() + b"\xe9,4"])
def test_a_guessed_character_set_can_be_accepted(data, remedied):
    options = {"types": {"y": "text"}}
    reading = read(data, ReadOptions(**options))
    (warning,) = reading.warnings
    accepted = remedied(data, warning.remedies[0], **options)
    assert (warning.kind, accepted.warnings) == ("encoding", ())
    pd.testing.assert_frame_equal(accepted.table, reading.table)


@pytest.mark.parametrize(
    "text",
    [
        "This is not a table.",
        "Dear Ann,\n\nHere are the data, as promised. We saw 1,200 patients in 2021; most were well.\n\nYours, Bob\n",
        "We met on Monday, as planned.\nNobody came late, for once.\nThe data, alas, were lost.\nWe left, sadly.\n",
        "the quick brown fox jumps over the lazy dog\nand then it runs far away into the dark green wood\n",
        "这是一份说明文件，不是表格。\n请先阅读，然后再上传数据。\n",
    ],
)
def test_prose_is_refused(text):
    with pytest.raises(VarselError, match="not a table"):
        read(text.encode())


@pytest.mark.parametrize(
    "text",
    [
        "mood,remark\n" + "good,It was all very nice.\nbad,I did not like it at all.\n" * 3,
        "mood, remark\n" + "good, It was all very nice.\nbad, I did not like it at all.\n" * 3,
        "a b c d e f g h\n" + "y n y n y n y y\nn n y y n y n y\n" * 3,
    ],
)
def test_a_table_of_words_is_no_prose(text):
    assert len(read(text.encode()).table) == 6
