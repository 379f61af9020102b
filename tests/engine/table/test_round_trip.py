"""Random tables, saved in every style, read back as the same numbers. Damaged ones raise only VarselError."""

import contextlib
import csv
import io
from decimal import Decimal

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from varsel_engine.base.errors import VarselError
from varsel_engine.table import ReadOptions, default_candidates, default_response, profile_columns, read

SCRIPTS = {
    "ascii": ["north", "New York", "None", "a, b", 'say "so"', "x;y"],
    "cp1252": ["Größe", "café", "España", "naïve"],
    "cp1251": ["Москва", "возраст", "хорошо", "значение"],
    "cp932": ["とうきょう", "データ", "これは", "テスト"],
}
UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]


def seeded(examples):
    return settings(
        max_examples=examples, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
    )


@st.composite
def tables(draw):
    """The script, and columns of Decimals or labels with None for a gap. The first shows the decimal mark."""
    script = draw(st.sampled_from(list(SCRIPTS)))
    words, rng = SCRIPTS[script], np.random.default_rng(draw(st.integers(0, 2**32)))
    n_rows = draw(st.integers(6, 30))
    columns = {"y": [Decimal(int(n)).scaleb(-2) for n in rng.integers(-(10**6), 10**6, n_rows)]}
    for position, places in enumerate(draw(st.lists(st.sampled_from([None, 0, 1, 3, 5]), min_size=1, max_size=5))):
        if places is None:
            cells = [words[i] for i in rng.integers(0, len(words), n_rows)]
        else:
            size = 10 ** draw(st.integers(1, 9))
            cells = [Decimal(int(n)).scaleb(-places) for n in rng.integers(-size, size, n_rows)]
        for gap in draw(st.lists(st.integers(0, n_rows - 1), max_size=2)):
            cells[gap] = None
        columns[f"{words[position % len(words)]} x{position}"] = cells
    return script, columns


@st.composite
def spelled_rows(draw, columns):
    decimal = draw(st.sampled_from(".,"))
    missing = draw(st.sampled_from(["", "NA", "n/a", "NaN", "#N/A", ".", "-", "NULL"]))
    pad = draw(st.sampled_from(["{}", " {} ", "{}\u00a0"]))
    spelled = []
    for name, cells in columns.items():
        thousands = draw(st.sampled_from(["", "", " ", "\u202f", "'", "," if decimal == "." else "."]))
        unit = draw(st.sampled_from(["{}", "{}", "${}", "{} €", "{}%", "{} kg"]))
        negative = draw(st.sampled_from(["-{}", "-{}", "−{}", "({})"]))
        texts = []
        for cell in cells:
            if isinstance(cell, Decimal):
                text = unit.format(f"{abs(cell):,f}".translate({ord(","): thousands, ord("."): decimal}))
                texts.append(negative.format(text) if cell < 0 else text)
            else:
                texts.append(missing if cell is None else cell)
        spelled.append([pad.format(text) for text in [name, *texts]])
    return [list(row) for row in zip(*spelled, strict=True)]


@st.composite
def laid_out(draw, rows):
    if draw(st.booleans()):
        rows = [[str(number - 1) if number else "", *row] for number, row in enumerate(rows)]
    blank = draw(st.sampled_from([[], [""] * len(rows[0])]))
    if draw(st.booleans()):
        rows = [[*row, ""] for row in rows]
    if draw(st.booleans()):
        rows = [*rows[:3], blank, *rows[3:]]
    title = draw(st.sampled_from([[], [["Survey of 2024"]], [["Table 1"], ["All adults"], blank], [blank]]))
    footer = draw(st.sampled_from([[], [blank, blank], [blank, ["Source: own data"]], [["Total", *blank[1:]]]]))
    return [*title, *rows, *footer]


@st.composite
def text_files(draw):
    script, columns = draw(tables())
    rows = draw(laid_out(draw(spelled_rows(columns))))
    delimiter, ending = draw(st.sampled_from(",;\t|")), draw(st.sampled_from(["\n", "\r\n", "\r"]))
    text = io.StringIO()
    if draw(st.integers(0, 4)) == 0:
        text.write(f"sep={delimiter}{ending}")
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    csv.writer(text, delimiter=delimiter, lineterminator=ending, quoting=quoting).writerows(rows)
    encoding = draw(st.sampled_from([script, script, *UNICODE]))
    try:
        return columns, text.getvalue().encode(encoding), encoding
    except UnicodeEncodeError:
        return columns, text.getvalue().encode(), "utf-8"


def assert_holds(table, columns):
    expected = pd.DataFrame(
        {name: [float(c) if isinstance(c, Decimal) else c or np.nan for c in cells] for name, cells in columns.items()}
    )
    expected.index += 1
    pd.testing.assert_frame_equal(table, expected, check_exact=True)


@seeded(250)
@given(text_files())
def test_text_in_any_style_reads_back_the_same(case):
    columns, data, encoding = case
    reading = read(data)
    if encoding.startswith("cp") and not data.isascii():
        # A word or two cannot settle a code page, so a guess must be owned up to.
        assert reading.warnings[0].kind == "encoding"
        if reading.options.encoding != encoding:
            reading = read(data, ReadOptions(encoding=encoding))
    assert_holds(reading.table, columns)
    assert_holds(read(data, reading.options).table, columns)


@seeded(15)
@given(st.data())
def test_a_workbook_reads_back_the_same(workbook, data):
    _, columns = data.draw(tables())
    native = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    rows = data.draw(laid_out(data.draw(st.just(native) | spelled_rows(columns))))
    assert_holds(read(workbook(Notes=[["About"], ["Made up"]], Data=rows)).table, columns)


@st.composite
def damaged(draw, data):
    scraps = st.binary(max_size=6) | st.sampled_from([b'"', b"\n", b",", b";;;", b"\0", b"\xff", b"1e999", b"\r", b" "])
    for _ in range(draw(st.integers(1, 6))):
        start = draw(st.integers(0, len(data)))
        data = data[:start] + draw(scraps) + data[start + draw(st.sampled_from([0, 1, 7, 60, 10**6])) :]
    return data


def is_read(data, options=None):
    """Anything but a sound table or our own error fails the test."""
    try:
        table = read(data, options).table
    except VarselError:
        return False
    assert len(table) > 0
    assert table.columns.is_unique
    assert not np.isinf(table.select_dtypes("number").to_numpy(float)).any()
    assert [profile.name for profile in profile_columns(table)] == list(table)
    with contextlib.suppress(VarselError):
        default_candidates(table, default_response(table))
    return True


def share_read(examples, contents, options):
    outcomes = []

    @seeded(examples)
    @given(contents, options)
    def attempt(data, chosen):
        outcomes.append(is_read(data, chosen))

    attempt()
    return np.mean(outcomes)


OPTIONS = st.builds(
    ReadOptions,
    encoding=st.sampled_from(["detect"] * 4 + ["utf-16", "cp1252", "utf-8"]),
    delimiter=st.sampled_from(["detect", "detect", ",", " ", ".", "-", "\\"]),
    decimal=st.sampled_from(["detect", ".", ","]),
    header_row=st.sampled_from(["detect", "detect", 0, 1, 3, 500]),
    types=st.sampled_from([{}, {}, {"y": "text"}, {"y": "number"}]),
)


def test_damaged_text_is_read_or_refused():
    assert 0.3 < share_read(200, text_files().flatmap(lambda case: damaged(case[1])), st.none() | OPTIONS) < 1


def test_noise_is_read_or_refused():
    noise = st.binary(max_size=40) | st.text('a1.,;"\n\t -#|é', max_size=40).map(str.encode)
    assert 0.02 < share_read(300, noise, st.none() | OPTIONS) < 1


def test_a_damaged_workbook_is_refused(workbook):
    content = workbook(Data=[["x", "y"], [1, 2], [3, 5], [4, 1]])
    assert is_read(content)
    assert share_read(25, damaged(content), st.none()) < 0.5
