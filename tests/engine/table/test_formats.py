"""The formats that store types. Each reading starts a process, so one file carries many kinds of column."""

import ctypes
import datetime
import gzip
import io
import re
import struct
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet
import pyreadstat
import pytest

from varsel_engine.base import limits
from varsel_engine.base.errors import VarselError
from varsel_engine.table import ReadOptions, declared_weight, default_candidates, default_response, read
from varsel_engine.table.stored import child

PLAIN = pd.DataFrame({"X": [1.5, np.nan, 4.0], "G": ["a", "b", "a"]})
NA_INTEGER = -(2**31)
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the memory limit")


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """The bytes of a table in one of pyreadstat's formats."""

    def save(kind, table, **options):
        path = tmp_path_factory.mktemp(kind) / "table"
        getattr(pyreadstat, f"write_{kind}")(table, str(path), **options)
        return path.read_bytes()

    return save


def arrow_bytes(table, write=pa.parquet.write_table, **options):
    write(table, sink := io.BytesIO(), **options)
    return sink.getvalue()


def r_vector(values, **attributes):
    """In R's serialization: strings, integers, logicals, doubles, or a list of what is already serialized."""
    kind = type(next(value for value in values if value is not None))
    if kind is str:
        texts = [None if value is None else value.encode() for value in values]
        code, items = 16, [struct.pack(">ii", 0x8009, -1 if t is None else len(t)) + (t or b"") for t in texts]
    elif kind is float:
        code, items = 14, [b"\x7f\xf0\0\0\0\0\x07\xa2" if v is None else struct.pack(">d", v) for v in values]
    elif kind is bytes:
        code, items = 19, values
    else:
        code, items = 10 if kind is bool else 13, [struct.pack(">i", NA_INTEGER if v is None else v) for v in values]
    body = struct.pack(">ii", code | 0x200 * bool(attributes), len(values)) + b"".join(items)
    return body + r_pairs({key.rstrip("_"): value for key, value in attributes.items()}) * bool(attributes)


def r_pairs(objects):
    pairs = (
        struct.pack(">iiii", 0x402, 1, 0x40009, len(name))
        + name.encode()
        + (value if isinstance(value, bytes) else r_vector(value))
        for name, value in objects.items()
    )
    return b"".join(pairs) + struct.pack(">i", 254)


def r_frame(n_rows, **columns):
    about = {"names": list(columns), "class": ["data.frame"], "row.names": [None, -n_rows]}
    return r_vector(list(columns.values()), **about)


def r_sequence(*length_start_and_step):
    symbols = [struct.pack(">iiii", 2, 1, 0x40009, len(name)) + name for name in (b"compact_intseq", b"base")]
    about = b"".join(symbols) + struct.pack(">i", 2) + r_vector([13]) + struct.pack(">i", 254)
    return struct.pack(">i", 238) + about + r_vector([*map(float, length_start_and_step)]) + struct.pack(">i", 254)


def rds(content):
    return b"X\n" + struct.pack(">iiii", 3, 0x40300, 0x30500, 5) + b"UTF-8" + content


@pytest.fixture(scope="module")
def survey(saved):
    table = pd.DataFrame(
        {
            "sex": [2.0, 1, 9, 2, 1, 2],
            "income": [10.5, 20, -1, -3, 30, 40],
            "trust": [1.0, 2, 3, 4, 5, 8],
            "town": ["k", "m", "x", "k", "m", "k"],
            "zip": ["01", "02", "01", "02", "", "01"],
            "day": [datetime.date(2024, 1, 31)] * 6,
            "stay": [108_000.0] * 6,
        }
    )
    labels = {
        "sex": {1: "Male", 2: "Female", 3: "Other", 9: "Refused"},
        "trust": {1: "None", 5: "Full", 8: "Don't know"},
        "town": {"k": "Köln", "m": "Mainz"},
    }
    return saved(
        "sav",
        table,
        column_labels={"sex": "Sex of respondent", "income": "income"},
        variable_value_labels=labels,
        missing_ranges={"sex": [9], "income": [{"lo": -5, "hi": -1}], "town": ["x"]},
        variable_format={"stay": "TIME8"},
        compress=True,
    )


def test_spss(survey, cells):
    reading = read(survey)
    assert cells(reading) == {
        "sex": ["Female", "Male", None, "Female", "Male", "Female"],
        "income": [10.5, 20, None, None, 30, 40],
        "trust": [1, 2, 3, 4, 5, None],
        "town": ["Köln", "Mainz", None, "Köln", "Mainz", "Köln"],
        "zip": ["01", "02", "01", "02", None, "01"],
        "day": ["2024-01-31"] * 6,
        "stay": [108_000] * 6,
    }
    assert list(reading.table["sex"].cat.categories) == ["Male", "Female"]
    assert reading.labels == {"sex": "Sex of respondent"}
    assert [(warning.kind, "Don't know" in warning) for warning in reading.warnings] == [("missing_code", True)]


def test_types_and_codes_can_be_set_for_labelled_columns(survey, cells):
    types = {"sex": "number", "trust": "text", "zip": "number"}
    table = cells(read(survey, ReadOptions(types=types, missing={"trust": ["don't know", 2], "town": ["m"]})))
    assert table["sex"] == [2, 1, None, 2, 1, 2]
    assert table["trust"] == ["None", None, "3", "4", "Full", None]
    assert table["zip"] == [1, 2, 1, 2, None, 1]
    assert table["town"] == ["Köln", None, None, "Köln", None, "Köln"]


def test_stata(saved, cells):
    table = pd.DataFrame(
        {
            "arm": np.array([1, 0, "a", 1], object),
            "x": np.array([1.5, "b", 2.5, -999.0], object),
            "day": [datetime.date(2024, 1, 31)] * 4,
            "at": [datetime.datetime(2024, 1, 31, 9, 30)] * 4,
        }
    )
    options = {
        "variable_value_labels": {"arm": {0: "placebo", 1: "drug", "a": "lost"}},
        "missing_user_values": {"arm": ["a"], "x": ["b"]},
    }
    reading = read(saved("dta", table, column_labels={"x": "Dose"}, **options))
    assert cells(reading) == {
        "arm": ["drug", "placebo", None, "drug"],
        "x": [1.5, None, 2.5, None],
        "day": ["2024-01-31"] * 4,
        "at": ["2024-01-31 09:30:00"] * 4,
    }
    assert reading.labels == {"x": "Dose"}


@pytest.mark.parametrize(
    ("kind", "options"), [("por", {}), ("dta", {"version": 8}), ("xport", {"file_format_version": 5})]
)
def test_older_formats(saved, kind, options, cells):
    reading = read(saved(kind, PLAIN, column_labels={"X": "Dose"}, **options))
    assert (cells(reading), reading.labels) == ({"X": [1.5, None, 4], "G": ["a", "b", "a"]}, {"X": "Dose"})


@pytest.fixture(scope="module")
def sas_files():
    """A data set and its catalog, written by the C library inside pyreadstat, which has no Python call for them."""
    library = ctypes.CDLL(pyreadstat._readstat_writer.__file__)
    if not hasattr(library, "readstat_begin_writing_sas7bcat"):
        pytest.skip("this build of pyreadstat hides its C functions")
    double_type, pointer, size = 5, ctypes.c_void_p, ctypes.c_ssize_t

    def call(name, *arguments):
        function = getattr(library, f"readstat_{name}")
        function.restype = pointer
        return pointer(function(*arguments))

    chunks = []

    @ctypes.CFUNCTYPE(size, pointer, size, pointer)
    def collect(start, length, _):
        chunks.append(ctypes.string_at(start, length))
        return length

    def finish(writer):
        call("end_writing", writer)
        call("writer_free", writer)
        content = b"".join(chunks)
        chunks.clear()
        return content

    data, catalog = call("writer_init"), call("writer_init")
    for writer in (data, catalog):
        call("set_data_writer", writer, collect)
    variables = [call("add_variable", data, name, double_type, size(8)) for name in (b"arm", b"day")]
    for variable, shown in zip(variables, (b"ARMS", b"DATE9"), strict=True):
        call("variable_set_format", variable, shown)
    call("variable_set_label", variables[0], b"Treatment")
    call("begin_writing_sas7bdat", data, None, ctypes.c_long(3))
    for row in [(2, 0), (1, 366), (2, 1)]:
        call("begin_row", data)
        for variable, value in zip(variables, row, strict=True):
            call("insert_double_value", data, variable, ctypes.c_double(value))
        call("end_row", data)
    files = {"trial.sas7bdat": finish(data)}
    labels = call("add_label_set", catalog, double_type, b"ARMS")
    for code, label in [(1, b"placebo"), (2, b"drug")]:
        call("label_double_value", labels, ctypes.c_double(code), label)
    call("begin_writing_sas7bcat", catalog, None)
    return files | {"formats.sas7bcat": finish(catalog)}


def test_sas(sas_files, cells):
    reading = read(sas_files["trial.sas7bdat"])
    assert cells(reading) == {"arm": [2, 1, 2], "day": ["1960-01-01", "1961-01-01", "1960-01-02"]}
    assert reading.labels == {"arm": "Treatment"}


def test_sas_takes_value_labels_from_a_catalog_zipped_with_it(sas_files, zipped, cells):
    assert cells(read(zipped(sas_files)))["arm"] == ["drug", "placebo", "drug"]
    with pytest.raises(VarselError, match="SAS catalog without its data"):
        read(sas_files["formats.sas7bcat"])


def test_an_r_data_frame(cells):
    frame = r_frame(
        3,
        x=r_vector([1.5, None, 4.0], label=["Dose"]),
        n=r_vector([1, 2, None]),
        grade=r_vector([3, None, 1], levels=["low", "mid", "high"], class_=["ordered", "factor"]),
        town=r_vector(["Köln", None, "Mainz"]),
        flag=r_vector([True, None, False]),
        day=r_vector([19_753.0, None, 0.0], class_=["Date"]),
        stay=r_vector([1.0, 2.0, 3.0], class_=["difftime"], units=["days"]),
        sex=r_vector([2.0, 9.0, 1.0], labels=r_vector([1.0, 2.0], names=["m", "f"]), na_values=[9.0]),
        pc=r_vector([1, 2, 3, 4, 5, 6], dim=[3, 2]),
        nested=r_vector([r_vector([1, 2])] * 3),
    )
    reading = read(gzip.compress(rds(frame)))
    assert cells(reading) == {
        "x": [1.5, None, 4],
        "n": [1, 2, None],
        "grade": ["high", None, "low"],
        "town": ["Köln", None, "Mainz"],
        "flag": ["TRUE", None, "FALSE"],
        "day": ["2024-01-31", None, "1970-01-01"],
        "stay": [1, 2, 3],
        "sex": ["f", None, "m"],
        "pc.V1": [1, 2, 3],
        "pc.V2": [4, 5, 6],
    }
    assert reading.table["grade"].dtype == pd.CategoricalDtype(["low", "high"], ordered=True)
    assert (reading.labels, [warning.kind for warning in reading.warnings]) == ({"x": "Dose"}, ["nested_column"])


def test_an_r_workspace_offers_each_data_frame(cells, remedied):
    objects = {"seed": [1], "first": r_frame(2, x=r_vector([1, 2])), "second": r_frame(2, u=r_vector([7, 9]))}
    data = b"RDX3\n" + rds(r_pairs(objects))
    reading = read(data)
    assert (cells(reading), reading.sheets) == ({"x": [1, 2]}, ("first", "second"))
    assert cells(remedied(data, reading.warnings[0].remedies[0])) == {"u": [7, 9]}
    with pytest.raises(VarselError, match=r"no data frame 'secnd'\. Did you mean 'second'"):
        read(data, ReadOptions(sheet="secnd"))


def test_an_r_file_without_a_data_frame():
    with pytest.raises(VarselError, match="holds no data frame"):
        read(rds(r_vector([1, 2])))


@pytest.mark.parametrize("write", [pa.parquet.write_table, pa.feather.write_feather], ids=["parquet", "feather"])
def test_arrow_formats(write, cells):
    frame = pd.DataFrame(
        {
            "n": pd.array([1, None, 3], "Int64"),
            "price": [Decimal("1.25"), None, Decimal("2.50")],
            "grade": pd.Categorical(["high", None, "low"], ["low", "mid", "high"], ordered=True),
            "site": pd.Categorical([20, 10, 20]),
            "town": ["Köln", None, "01"],
            "flag": [True, None, False],
            "day": [datetime.date(2024, 1, 31), None, datetime.date(1969, 12, 31)],
            "at": pd.to_datetime(["2024-01-31 23:30"] * 3).tz_localize("America/New_York"),
            "stay": pd.to_timedelta([30, None, 1], "h"),
            "nested": [[1], [2, 3], []],
        },
        index=[7, 2, 5],
    )
    reading = read(arrow_bytes(pa.Table.from_pandas(frame), write))
    assert cells(reading) == {
        "n": [1, None, 3],
        "price": [1.25, None, 2.5],
        "grade": ["high", None, "low"],
        "site": ["20", "10", "20"],
        "town": ["Köln", None, "01"],
        "flag": ["TRUE", None, "FALSE"],
        "day": ["2024-01-31", None, "1969-12-31"],
        "at": ["2024-01-31 23:30:00"] * 3,
        "stay": [108_000, None, 3600],
    }
    assert reading.table["grade"].dtype == pd.CategoricalDtype(["low", "high"], ordered=True)
    assert (reading.warnings[0].kind, "'nested'" in reading.warnings[0]) == ("nested_column", True)


@pytest.fixture(params=["SPSS", "Stata", "R", "Parquet"])
def small_file(request, saved):
    table = pd.DataFrame({"x": np.arange(200.0)})
    return request.param, {
        "SPSS": lambda: saved("sav", table),
        "Stata": lambda: saved("dta", table),
        "R": lambda: rds(r_frame(200, x=r_vector(table["x"].tolist()))),
        "Parquet": lambda: arrow_bytes(pa.Table.from_pandas(table)),
    }[request.param]()


def test_a_file_cut_short_is_refused(small_file):
    name, data = small_file
    with pytest.raises(VarselError, match=f"The {name} file is damaged or cut short"):
        read(data[: len(data) * 2 // 3])


def test_the_limit_on_rows_holds(small_file, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 199)
    with pytest.raises(VarselError, match="limit of 199 rows"):
        read(small_file[1])


def test_a_small_file_that_repeats_a_long_text(monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100_000)
    with pytest.raises(VarselError, match="too much text"):
        read(arrow_bytes(pa.table({"note": ["a" * 1000] * 1000})))


@linux_only
def test_a_small_file_that_expands_beyond_its_share_of_memory():
    with pytest.raises(VarselError, match="too large"):
        read(rds(r_frame(3, x=r_sequence(2e8, 1, 1))))


@pytest.mark.parametrize(
    ("script", "seconds", "message"),
    [("import os; os._exit(139)", 60, "damaged"), ("import time; time.sleep(60)", 0.1, "takes more than")],
)
def test_a_parser_that_dies_or_hangs_costs_only_its_own_process(script, seconds, message, tmp_path, monkeypatch):
    (tmp_path / "parser.py").write_text(script)
    monkeypatch.setattr(child, "_SCRIPT", tmp_path / "parser.py")
    monkeypatch.setattr(child, "_SECONDS", seconds)
    with pytest.raises(VarselError, match=message):
        read(rds(r_vector([1])))


def test_a_library_that_is_not_installed_is_named(tmp_path, monkeypatch):
    (tmp_path / "rdata.py").write_text("raise ImportError")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(VarselError, match="needs the rdata package"):
        read(rds(r_vector([1])))


def test_the_libraries_stay_out_of_the_main_process(survey):
    script = (
        "import sys; from varsel_engine.table import read; read(sys.stdin.buffer.read());"
        "print({'pyreadstat', 'rdata', 'xarray', 'python_calamine', 'polars'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], input=survey, capture_output=True, check=True)
    assert done.stdout.strip() == b"set()"


def test_a_wide_transport_file_keeps_its_columns_in_order(saved):
    table = pd.DataFrame(np.arange(1000.0, 1750).reshape(3, 250), index=[1, 2, 3]).add_prefix("v")
    pd.testing.assert_frame_equal(read(saved("xport", table)).table, table)


def test_a_transport_file_cut_short_is_refused(saved):
    with pytest.raises(VarselError, match="SAS file is damaged or cut short"):
        read(saved("xport", pd.DataFrame({"x": np.arange(200.0)}))[:-500])


def test_what_an_spss_file_declares(saved, cells, remedied):
    table = pd.DataFrame(
        {
            "remark": ["a remark of over eight bytes"] * 8,
            "wall": [1.0, 2, 3, 3, 1, 2, 3, 1],
            "trust": [1.0, 2, 3, 4, 5, 7, 8, 3],
            "count": [5.0, 2, 3, 4, 9, 7, 8, 3],
        }
    )
    labels = {"wall": {1: "Wood", 2: "Other", 3: "Other"}, "trust": {1: "None", 5: "Full", 7: "Nekas", 8: "Vet ej"}}
    data = saved(
        "sav", table, variable_value_labels=labels, column_labels={"wall": "Walls"}, missing_ranges={"wall": [9]}
    )
    # The text takes four variable records, so the count is the seventh.
    data = data[:76] + struct.pack("=i", 7) + data[80:]
    reading = read(data)
    warnings = {warning.kind: warning for warning in reading.warnings}
    assert cells(reading)["wall"][:3] == ["Wood", "Other", "Other (3)"]
    assert cells(reading)["trust"] == [1, 2, 3, 4, 5, None, None, 3]
    assert "'Vet ej'" in warnings["missing_code"]
    assert cells(remedied(data, warnings["shared_label"].remedies[1]))["wall"][:3] == ["Wood", "Other", "Other"]
    assert "count" in default_candidates(reading.table, "trust").left_out
    assert default_response(reading.table) == "trust"
    as_cases = warnings["declared_weight"].remedies[0]
    assert as_cases.settings["frequencies"] == "count"
    assert "declared_weight" not in [warning.kind for warning in remedied(data, as_cases).warnings]


def test_the_weight_of_a_portable_file(saved):
    text = saved("por", PLAIN).replace(b"\r\n", b"")
    text = re.sub(rb"(42/5\w+/)", rb"\g<1>61/X", text, count=1)
    data = b"\r\n".join(text[start : start + 80] for start in range(0, len(text), 80))
    assert declared_weight(read(data).table) == "X"


def test_stata_periods(saved, cells, remedied):
    table = pd.DataFrame({name: [-1.0, 130, np.nan] for name in "mqhw"})
    data = saved("dta", table.assign(n=[1, 2, 3]), variable_format={name: f"%t{name}" for name in table})
    reading = read(data)
    assert cells(reading) == {
        "m": ["1959-12-01", "1970-11-01", None],
        "q": ["1959-10-01", "1992-07-01", None],
        "h": ["1959-07-01", "2025-01-01", None],
        "w": ["1959-12-24", "1962-07-02", None],
        "n": [1, 2, 3],
    }
    assert cells(remedied(data, reading.warnings[0].remedies[1]))["q"] == [-1, 130, None]


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_library_offers_each_table(version, saved, cells, remedied):
    first = saved("xport", PLAIN, table_name="ONE", file_format_version=version)
    second = saved("xport", pd.DataFrame({"U": [7.0, 9]}), table_name="TWO", file_format_version=version)
    reading = read(data := first + second[240:])
    assert (cells(reading), reading.sheets) == ({"X": [1.5, None, 4], "G": ["a", "b", "a"]}, ("ONE", "TWO"))
    assert cells(remedied(data, reading.warnings[0].remedies[0])) == {"U": [7, 9]}


def test_an_r_workspace_with_the_parts_of_a_fitted_model(cells):
    unbound, base_namespace, weak_reference = (struct.pack(">i", code) for code in (252, 250, 23))
    package = struct.pack(">iiiii", 248, 0, 1, 0x40009, 5) + b"stats"
    raw = struct.pack(">ii", 24, 3) + b"abc"
    fit = r_vector([unbound, base_namespace, weak_reference, package, raw], class_=["glm"])
    frame = r_frame(4, year=r_sequence(4, 2020, -1))
    assert cells(read(b"RDX3\n" + rds(r_pairs({"fit": fit, "frame": frame})))) == {"year": [2020, 2019, 2018, 2017]}


def write_stream(table, sink):
    with pa.ipc.new_stream(sink, table.schema) as stream:
        stream.write_table(table)


@pytest.mark.parametrize("write", [pa.feather.write_feather, write_stream], ids=["feather", "stream"])
def test_intervals_and_periods_of_pandas(write, cells):
    frame = pd.DataFrame(
        {
            "band": pd.cut([12, np.nan, 3], [0, 5, 15], right=False),
            "span": pd.arrays.IntervalArray.from_tuples([(1, 2), None, (0, 1)]),
            "quarter": pd.PeriodIndex(["2024Q2", "1969Q4", None], freq="Q"),
        }
    )
    reading = read(arrow_bytes(pa.Table.from_pandas(frame), write))
    assert cells(reading) == {
        "band": ["[5, 15)", None, "[0, 5)"],
        "span": ["(1, 2]", None, "(0, 1]"],
        "quarter": ["2024-04-01", "1969-10-01", None],
    }
    assert list(reading.table["band"].cat.categories) == ["[0, 5)", "[5, 15)"]
