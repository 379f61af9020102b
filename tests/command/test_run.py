import json
import shutil
from pathlib import Path

import pytest

from varsel_engine import fit, read_table
from varsel_ui.command import main

HALD = Path(__file__).parents[2] / "sample_data" / "hald.csv"


@pytest.fixture
def varsel(capsys):
    def call(*arguments):
        return main(["run", *map(str, arguments)]), *capsys.readouterr()

    return call


@pytest.fixture
def saved(tmp_path):
    (tmp_path / "tables").mkdir()
    shutil.copy(HALD, tmp_path / "tables")

    def save(**settings):
        path = tmp_path / "analysis.json"
        path.write_text(json.dumps({"version": 1, "data": "tables/hald.csv", "formula": "heat ~ ."} | settings))
        return path

    return save


def test_json_has_the_promised_keys_and_the_apis_numbers(varsel, saved):
    code, out, _ = varsel(
        saved(prior={"c": 10}), "--json", "--method", "ssvs", "--draws", 900, "--chains", 3, "--seed", 4
    )
    result = json.loads(out)
    same = fit(read_table(HALD), "heat ~ .", prior={"c": 10}, method="ssvs", draws=900, chains=3, seed=4)
    assert (code, result["method"], result["rows"]) == (0, "ssvs", 13)
    assert result["inclusion"] == same.inclusion["probability"].to_dict()
    assert result["mcse"] == same.inclusion["mcse"].to_dict()
    assert result["models"][0] == {"terms": list(same.models["terms"][1]), "probability": same.models["probability"][1]}
    assert result["coefficients"]["Intercept"] == same.coefficients.loc["Intercept", ["mean", "sd"]].to_dict()
    assert result["warnings"] == same.warnings
    assert result["seconds"] > 0


def test_a_table_gets_default_choices_and_hears_them(varsel, tmp_path):
    table = read_table(HALD).assign(batch_id=range(1, 14), plant="north", copy=lambda t: t["dicalcium_silicate"])
    table.to_csv(path := tmp_path / "cement.csv", sep=";", decimal=",", index=False)
    code, out, err = varsel(path, "--response", "heat")
    assert code == 0
    for said in ("Left out 'batch_id'", "Left out 'plant'", "decimal mark is a comma", "Method: exact", "all others"):
        assert said in out
    assert "Warning: 'dicalcium_silicate' and 'copy' are exactly collinear" in err


@pytest.mark.parametrize(
    ("flags", "settings"),
    [
        (
            ["--set", "prior.c=10", "--set", 'always=["tricalcium_silicate"]'],
            {"prior": {"c": 10}, "always": ["tricalcium_silicate"]},
        ),
        (["--prior", "g_prior", "--set", "prior.g=50"], {"prior": {"kind": "g_prior", "g": 50}}),
        (["--expected-size", "1"], {"model_prior": {"expected_size": 1}}),
        (
            ["--model-prior", "beta_binomial", "--set", "model_prior.b=4"],
            {"model_prior": {"kind": "beta_binomial", "b": 4}},
        ),
    ],
)
def test_any_setting_has_a_flag(varsel, flags, settings):
    result = json.loads(varsel(HALD, "--response", "heat", "--json", *flags)[1])
    assert result["inclusion"] == fit(read_table(HALD), "heat ~ .", **settings).inclusion["probability"].to_dict()


def test_one_setting_of_the_prior_leaves_the_rest_of_the_default(varsel, tmp_path):
    read_table(HALD)[:5].to_csv(path := tmp_path / "few.csv", index=False)
    assert "c = 10.0, units = standardized" in varsel(path, "--response", "heat", "--set", "prior.c=10")[1]


def test_the_event_and_codes_for_missing(varsel, tmp_path):
    table = read_table(HALD).iloc[:, :1].assign(grade=[*"aaaaaabbbbccx"])
    table.to_csv(path := tmp_path / "grades.csv", index=False)
    _, out, err = varsel(path, "--response", "grade")
    assert "the event is 'a'), 13 rows" in out
    assert "--event" in err
    out = varsel(path, "--response", "grade", "--event", "b", "--event", "c", "--missing", "grade=x")[1]
    assert "the event is 'b or c'), 12 rows" in out


def test_an_analysis_of_a_sample_or_of_another_table(varsel, saved):
    results = [
        json.loads(varsel(saved(data=None, **settings), "--json", *flags)[1])["inclusion"]
        for settings, flags in (({"sample": "hald"}, []), ({}, ["--data", HALD]))
    ]
    assert results[0] == results[1] == fit(read_table(HALD), "heat ~ .").inclusion["probability"].to_dict()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([HALD], "--response NAME"),
        ([HALD, "--response", "haet"], "Did you mean 'heat'"),
        ([HALD, "--response", "HEAT"], "Did you mean 'heat'"),
        ([HALD, "--formula", "heat ~ __import__('os')"], "formula"),
        ([HALD, "--response", "heat", "--method", "geweke"], "cannot run here"),
        ([HALD, "--response", "heat", "--draws", "0"], "draws must be a whole number"),
        ([HALD, "--response", "heat", "--set", "prior.c"], "KEY=VALUE"),
        ([HALD, "--response", "heat", "--set", "prior.cc=3"], "Did you mean 'c'"),
        (["nowhere.csv", "--response", "y"], "nowhere.csv"),
        (["nowhere.json"], "Check the path"),
    ],
)
def test_a_mistake_exits_2_with_one_line(varsel, arguments, message):
    code, out, err = varsel(*arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_names_cannot_send_control_codes_to_the_terminal(varsel, tmp_path):
    (path := tmp_path / "odd.csv").write_text(HALD.read_text().replace("dicalcium_silicate", "red\x9b31m\x1b[5m"))
    code, out, err = varsel(path, "--response", "heat")
    assert code == 0
    assert "red" in out
    assert not {"\x1b", "\x9b"} & set(out + err)
