import json

import numpy as np
import pandas as pd
import pytest

from varsel_engine import Analysis, fit, read_table
from varsel_ui.state.links import Link, pack

MARKUP = "<img src=x> ![](y)"


def downloaded(dashboard, key):
    with dashboard.page.expect_download() as waiting:
        dashboard.widget(key).get_by_role("button").first.click()
    return waiting.value


def test_follow_a_link_download_save_and_load_again(dashboard, tmp_path):
    a, b, noise = np.random.default_rng(0).normal(size=(3, 25)).round(3)
    content = pd.DataFrame({"y": a + noise, MARKUP: a, "=b": b}).to_csv(index=False).encode()
    analysis = Analysis("y ~ .", prior={"kind": "g_prior", "g": 7}, data="mine.csv")
    truth = fit(read_table(content), analysis)

    dashboard.open(f"Results?analysis={pack(Link(analysis, {'tab': 'Models'}))}")
    dashboard.wait_for_text("needs its data")
    dashboard.upload("mine.csv", content)
    dashboard.wait_for_chart("probabilities", "Posterior")
    table = pd.read_csv(downloaded(dashboard, "download inclusion.csv").path())
    assert list(table["term"]) == [MARKUP, "'=b"]
    assert list(table["probability"]) == pytest.approx(list(truth.inclusion["probability"]))

    dashboard.page.get_by_role("tab", name="Can I report it?").click()
    saved = downloaded(dashboard, "results save")
    assert saved.suggested_filename == "mine-analysis.json"
    assert json.loads(downloaded(dashboard, "download draws.json").path().read_text())["coords"]["term"] == [
        MARKUP,
        "=b",
    ]
    assert dashboard.widget("results link").inner_text().startswith(f"{dashboard.address}/Results?analysis=1.")
    dashboard.page.get_by_role("button", name="Make the report").click()
    downloaded(dashboard, "download report.html").save_as(tmp_path / "report.html")

    # A fresh visit that opens the saved file asks for the data again.
    dashboard.page.evaluate("sessionStorage.clear()")
    dashboard.open("Results")
    dashboard.page.get_by_text("Save, open or share").click()
    dashboard.widget("sidebar analysis file").locator("input[type=file]").set_input_files(
        {"name": "a.json", "mimeType": "application/json", "buffer": saved.path().read_bytes()}
    )
    dashboard.wait_for_text("needs its data")
    dashboard.upload("mine.csv", content)
    dashboard.wait_for_text("with 25 rows")
    dashboard.choose("choose units", "In own units")
    dashboard.page.locator(".st-key-effects").get_by_text("in its own units").wait_for()
    assert dashboard.traces("effects")["Average"]["x"] == pytest.approx(list(truth.coefficients["mean"].iloc[1:]))

    reader, asked = dashboard.page.context.new_page(), []
    reader.on("request", lambda request: asked.append(request.url))
    reader.on("pageerror", lambda error: asked.append(str(error)))
    reader.goto((tmp_path / "report.html").as_uri())
    assert reader.locator(".chart").count() == reader.locator(".js-plotly-plot").count() >= 1
    assert MARKUP in reader.locator(".ytick").all_text_contents()
    assert asked == [(tmp_path / "report.html").as_uri()]
    reader.set_viewport_size({"width": 1280, "height": 720})
    assert reader.locator("header").bounding_box()["height"] < 700
    for medium in ("screen", "print"):
        reader.emulate_media(media=medium)
        assert reader.evaluate(
            "[...document.querySelectorAll('.wide')].every(box => box.scrollWidth <= box.clientWidth)"
        )
