import csv
import io
import json
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from docx import Document

from varsel_engine import assess, cross_validate, fit
from varsel_engine.studies.conclusions import conclude
from varsel_engine.studies.sensitivity import study
from varsel_engine.studies.write_up import results_text
from varsel_ui.command import main
from varsel_ui.report.document import FORMATS, Source, finished_report
from varsel_ui.report.files import csv_bytes, draws_json, table_files
from varsel_ui.report.models import factor_text
from varsel_ui.report.prediction import fitted_panel
from varsel_ui.report.sensitivity import table_panel
from varsel_ui.report.snippet import as_run, snippet
from varsel_ui.samples import load_sample
from varsel_ui.state.workspace import Workspace

MARKUP, FORMULA = "</script><img src=x>**'\\", "=SUM(A1)"


@pytest.fixture(scope="module")
def awkward():
    """As a file, with decimal commas, a gap in row 2, and names that are markup."""
    rng = np.random.default_rng(0)
    a, b, noise = rng.normal(size=(3, 20)).round(2)
    rows = pd.DataFrame({"y": 2 * a + noise, MARKUP: a, FORMULA: b, "site": np.resize([1, 2], 20)})
    rows.loc[1, FORMULA] = np.nan
    return rows.to_csv(sep=";", decimal=",", index=False).encode()


@pytest.fixture
def space(awkward):
    space = Workspace()
    space.open_upload("it's mine.csv", awkward)
    space.change({"formula": "y ~ .", "reading": {"types": {"site": "text"}}, "draws": 300})
    return space


def on_screen(space):
    list(space.fitting().steps())
    return space.fitting().posterior


@pytest.mark.parametrize(
    "changes",
    [
        {
            "seed": 5,
            "chains": 2,
            "always": [FORMULA],
            "study": {"reach": "near", "odds_factor": 2},
            "noise": {"nu": 2, "lambda": [1, 2]},
        },
        {"prior": {"kind": "spike_slab", "sd": {MARKUP: 2, "*": 1}}, "method": "auto", "requires": {"site": MARKUP}},
        {"sample": "proxy?seed=3", "reading": {}, "prior": "robust", "model_prior": "beta_binomial", "method": "auto"},
    ],
    ids=["sampled", "by term", "sample"],
)
def test_the_snippet_gives_the_numbers_on_screen(space, awkward, changes, tmp_path, monkeypatch):
    space.change(changes)
    shown, made = on_screen(space), {}
    (tmp_path / "it's mine.csv").write_bytes(awkward)
    monkeypatch.chdir(tmp_path)
    exec(snippet(shown, space.data.file), made)
    for name in ("inclusion", "models", "coefficients"):
        pd.testing.assert_frame_equal(getattr(made["posterior"], name), getattr(shown, name), rtol=1e-12)
    on_the_page = conclude(space.data.table, space.problem())
    assert made["verdict"].results == results_text(on_the_page)
    pd.testing.assert_frame_equal(made["verdict"].study.verdicts, on_the_page.study.verdicts)


def test_the_snippet_gives_the_held_out_error_of_the_report(space, awkward, tmp_path, monkeypatch):
    shown, made = on_screen(space), {}
    held_out = cross_validate(space.data.table, as_run(shown), folds=3)
    (tmp_path / "it's mine.csv").write_bytes(awkward)
    monkeypatch.chdir(tmp_path)
    exec(snippet(shown, space.data.file, held_out), made)
    pd.testing.assert_frame_equal(made["held_out"].errors, held_out.errors)


def test_csv_keeps_text_as_text_and_numbers_as_numbers():
    table = pd.DataFrame({"@x": [-1.5, 2], "note": [" +1", "é"]}, index=pd.Index([FORMULA, "-a"], name="term"))
    rows = list(csv.reader(io.StringIO(csv_bytes(table).decode("utf-8-sig"))))
    assert rows == [["term", "'@x", "note"], [f"'{FORMULA}", "-1.5", "' +1"], ["'-a", "2.0", "é"]]


def test_every_exported_table_has_its_caption_and_note_and_names_stay_text(space):
    panel = table_panel(study(space.problem()))._replace(title="Caption 1", lead="Lead.", note="5% & more.")
    files = {name: make() for name, (_, make) in table_files(panel).items()}
    word, texts = Document(io.BytesIO(files["Word"])), panel.table.texts
    cells = [[cell.text for cell in row.cells] for row in word.tables[0].rows]
    assert cells == [list(texts), *texts.to_numpy().tolist()]
    assert cells[1][0] == MARKUP
    assert [paragraph.text for paragraph in word.paragraphs] == ["Caption 1", "Lead.", "5% & more."]
    assert all(text in files["LaTeX"].decode() for text in (r"\caption{Caption 1}", r"Lead. 5\% \& more."))
    read = pd.read_csv(io.BytesIO(files["CSV"]))
    assert (len(read), *read.iloc[0, -2:]) == (len(texts), "Caption 1", "Lead. 5% & more.")


def test_exported_rows_keep_their_numbers(space):
    exported = pd.read_csv(io.BytesIO(csv_bytes(fitted_panel(on_screen(space)).table.whole())))
    assert list(exported["row"]) == [1, *range(3, 21)]


def test_the_file_of_draws_has_chains_draws_and_names(space):
    space.change({"method": "ssvs"})
    document = json.loads(draws_json(on_screen(space)))
    assert np.shape(document["posterior"]["beta"]) == (4, 300, 4)
    assert document["coords"][document["dims"]["gamma"][0]] == [MARKUP, FORMULA, "site"]


@pytest.mark.parametrize(
    ("factor", "bound", "text"),
    [(26_665.7, ">", "> 26,000"), (0.001234, "<", "< 0.0013"), (3e9, "", "> 1,000,000"), (2.625, "", "2.62")],
)
def test_a_bound_is_rounded_so_that_it_stays_true(factor, bound, text):
    assert factor_text(factor, bound) == text


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += "" if self.tags and self.tags[-1] in ("script", "style") else f"{data}\n"


def test_the_command_writes_a_self_contained_report(space, awkward, tmp_path):
    (tmp_path / "t.csv").write_bytes(awkward)
    flags = ["run", str(tmp_path / "t.csv"), "--response", "y", "--prior", "g_prior", "--seed", "77", "--decimal", ","]
    assert main([*flags, "--report", str(tmp_path / "r.html")]) == 0
    report = Parsed((tmp_path / "r.html").read_text("utf-8"))
    assert "img" not in report.tags
    assert all(address.startswith(("#", "data:")) for address in report.addresses)
    mean = fit(space.data.table, "y ~ .", prior="g_prior").coefficients.loc[MARKUP, "mean"]
    wanted = [f"\n{MARKUP}\n", f"\n{mean:.3f}", "Seed: \n77\n", f"numpy {np.__version__}"]
    opening = report.text[: report.text.index("Appendix")]
    assert all(text in opening for text in ("Question.", "19 of 20 rows", "is supported", "(95% interval)", "Checks"))
    assert [text for text in [*wanted, "read_table('t.csv', decimal=',')"] if text not in report.text] == []


@pytest.mark.slow
def test_the_word_file_has_the_same_text_and_tables_and_a_picture_for_each_chart():
    table = load_sample("confounded")
    table.loc[7, "y"] = 40
    found = assess(table, "y ~ .", focus="treatment", study={"leave_out": ["intrinsic"]})
    report = finished_report(fit(table, found.analysis), Source("T", "t.csv"), found.conclusions)
    word, html = Document(io.BytesIO(FORMATS["docx"](report))), FORMATS["html"](report).decode()
    page, paragraphs = Parsed(html), [paragraph.text for paragraph in word.paragraphs]
    assert paragraphs.index(found.focus.sentence) == 3
    for text in (found.focus.sentence, found.methods, found.results, *found.references):
        assert text in paragraphs
        assert text in page.text
    assert len(word.tables) == page.tags.count("table") > 4
    assert len(word.inline_shapes) == html.count('<div class="chart"') >= 4


def test_the_answer_names_a_lone_unsupported_term():
    dose, age, noise = np.random.default_rng(0).normal(size=(3, 200))
    table = pd.DataFrame({"dose": dose, "age": age, "y": dose + noise})
    posterior = fit(table, "y ~ .", prior="g_prior")
    report = finished_report(posterior, Source("T", "t.csv"), conclude(table, posterior.problem))
    assert "dose is supported. age is unsupported" in report.opening[2].text


@pytest.mark.parametrize(("name", "message"), [("t.csv", "ends in .html or .docx"), ("none/r.html", "no folder")])
def test_the_command_refuses_a_bad_place_for_the_report(tmp_path, capsys, name, message):
    assert main(["run", "t.csv", "--response", "y", "--report", str(tmp_path / name)]) == 2
    assert message in capsys.readouterr().err


def test_the_report_needs_no_streamlit():
    code = "import sys, varsel_ui.report.document; sys.exit('streamlit' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
