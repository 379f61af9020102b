"""A paper's matrix goes from the Data page to a saved analysis and a script, and its made-up rows are never shown."""

import pandas as pd

from varsel_engine import Analysis
from varsel_ui.controls.page import PAGES
from varsel_ui.report.snippet import snippet
from varsel_ui.state.workspace import Workspace

MATRIX = "Variable M SD 1 2\n1. age 41.2 9.8\n2. tenure 7.5 5.1 .52**\n3. pay 48 12.3 .31** .44**"


def paste(page, text, n):
    page.widgets("number_input")["matrix cases"].set_value(n)
    page.widgets("text_area")["pasted matrix"].set_value(text)
    return page.click("Read the pasted matrix")


def test_from_the_paste_to_the_script(visit, tmp_path, monkeypatch):
    page = visit()
    page.app.switch_page(PAGES["Data"].script)
    assert "number of cases is missing" in paste(page.run(), MATRIX, None).text("error")
    assert "No data can have" in paste(page, MATRIX.replace(".52", ".95").replace(".31", "-.31"), 120).text("error")
    assert page.space.data.sample == "hald"
    assert [len(table.value) for table in paste(page, MATRIX, 120).app.dataframe] == [3, 3]

    page.space.confirm()
    page.app.switch_page(PAGES["Results"].script)
    page.app.session_state["results tab"] = "Prediction"
    assert "no rows to hold out" in page.finish().text("markdown")
    assert not page.app.main.dataframe

    posterior, name, names = page.space.fitting().posterior, page.space.data.file, {}
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_text(MATRIX)
    exec(snippet(posterior, name), names)
    pd.testing.assert_frame_equal(names["posterior"].inclusion, posterior.inclusion)

    later = Workspace()
    later.open(Analysis.from_json(page.space.saved_analysis().to_json()))
    later.open_upload(name, MATRIX.encode())
    assert (later.design().n_rows, later.design().unobserved.has_means) == (120, True)
