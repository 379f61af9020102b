import json
from pathlib import Path

import pytest

from varsel_engine import Analysis, VarselError, assess, fit, read_table
from varsel_ui.command import main

HALD = Path(__file__).parents[2] / "sample_data" / "hald.csv"


@pytest.fixture
def varsel(capsys):
    def call(*arguments):
        return main(["assess", str(HALD), "--response", "heat", *map(str, arguments)]), *capsys.readouterr()

    return call


def test_json_has_the_apis_numbers_and_flips_that_can_be_fitted(varsel):
    code, out, _ = varsel("--json", "--odds-factor", 2, "--prior", "g_prior")
    result, same = json.loads(out), assess(read_table(HALD), "heat", odds_factor=2, prior="g_prior")
    assert (code, result["rows"], result["priors"]) == (0, 13, same.priors)
    assert any(term["flip"] for term in result["terms"].values())
    for name, term in result["terms"].items():
        assert term["bounds"] == same.terms.loc[name, ["lower_bound", "upper_bound"]].tolist()
        assert (term["verdict"], term["share_in"]) == tuple(same.terms.loc[name, ["verdict", "share_in"]])
        if term["flip"]:
            again = fit(read_table(HALD), Analysis.from_dict(term["flip"])).inclusion["probability"][name]
            assert (again > 0.5) != (term["probability"] > 0.5)


def test_a_saved_study_is_used_and_the_flag_overrides_its_odds_factor(tmp_path, capsys):
    analysis = Analysis("heat ~ .", sample="hald", study={"reach": "near", "odds_factor": 1.5})
    (tmp_path / "saved.json").write_text(analysis.to_json())
    for flags, factor in (([], 1.5), (["--odds-factor", "4"], 4)):
        assert main(["assess", str(tmp_path / "saved.json"), "--json", *flags]) == 0
        result = json.loads(capsys.readouterr().out)
        assert result["paragraph"] == assess(read_table(HALD), analysis, odds_factor=factor).paragraph
        assert "τ from 0.05 to 0.2 " in result["prior_ranges"]["Narrow spike and wide slab"]["ranges"]


def test_the_text_and_the_report_lead_with_the_verdict(varsel, tmp_path):
    code, out, _ = varsel("--report", tmp_path / "r.html")
    headline = assess(read_table(HALD), "heat").text().splitlines()[0]
    assert (code, headline in out) == (0, True)
    assert headline in (tmp_path / "r.html").read_text("utf-8").partition("</header>")[0]


@pytest.mark.parametrize("factor", ["0.5", "nan", "1e9"])
def test_an_impossible_odds_factor_is_refused(varsel, factor):
    code, _, error = varsel("--odds-factor", factor)
    assert (code, "odds_factor" in error) == (2, True)


def test_in_a_notebook_names_stay_text_and_charts_are_plotly_figures():
    table = read_table(HALD).rename(columns={"dicalcium_silicate": "<img src=x>"}).assign(id=range(13))
    found = assess(table, "heat")
    assert "id" not in found.terms.index
    assert "&lt;img" in found._repr_html_()
    assert "<img" not in found._repr_html_()
    for name in ("verdicts", "bounds", "dependence", "influence", "curve"):
        assert found.figure(name).data
    with pytest.raises(VarselError, match="one of"):
        found.figure("pie")
