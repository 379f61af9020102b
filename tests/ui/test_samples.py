import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from varsel_engine.base import limits
from varsel_engine.base.errors import VarselError
from varsel_engine.problem import design_of
from varsel_ui.samples import SAMPLES, load_sample, sample_analysis, sample_name, sample_with_truth

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("name", SAMPLES)
def test_each_sample_suits_its_formula(name):
    table, truth = sample_with_truth(name)
    design = design_of(table, sample_analysis(name))
    assert design.family.name == (SAMPLES[name].family or "gaussian")
    assert list(truth) == ([term.name for term in (*design.controls, *design.terms)] if SAMPLES[name].simulate else [])


def test_the_crime_data_are_logged_but_for_the_indicator():
    raw, logged = pd.read_csv(ROOT / "sample_data/us_crime.csv"), load_sample("us_crime")
    np.testing.assert_allclose(np.exp(logged["crime_rate"]), raw["crime_rate"])
    np.testing.assert_array_equal(logged["southern"], raw["southern"])


def test_a_name_carries_a_simulations_settings():
    assert sample_name("five", seed=1) == "five"
    other = load_sample(sample_name("five", seed=2, n=30))
    assert len(other) == 30
    assert not other.equals(load_sample("five?n=30"))


@pytest.mark.parametrize("name", ["../hald", "hald?n=5", "five?n=1e9", "five?n=x", "five?correlation=1", "wide?p=9"])
def test_other_names_are_refused(name):
    with pytest.raises(VarselError):
        load_sample(name)


def test_every_file_is_a_sample_and_is_credited():
    credits = (ROOT / "sample_data/README.md").read_text("utf-8")
    files = {path.stem for path in (ROOT / "sample_data").glob("*.csv")}
    assert files == {sample.file or name for name, sample in SAMPLES.items() if not sample.simulate}
    assert [name for name in files if f"| `{name}.csv`" not in credits] == []


def test_the_server_is_private_and_takes_files_up_to_the_engines_limit():
    config = tomllib.loads((ROOT / ".streamlit/config.toml").read_text())
    assert config["server"]["address"] == "localhost"
    assert config["server"]["maxUploadSize"] << 20 == limits.MAX_FILE_BYTES
    assert config["browser"]["gatherUsageStats"] is False


def test_samples_charts_and_wording_load_without_streamlit_or_plotly():
    code = "import sys, varsel_ui.report.document; print({'streamlit', 'plotly'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).strip() == "set()"
