import io

import numpy as np
import pandas as pd

from varsel_engine import SpikeSlab, fit

RUNS = ["A · Kuo–Mallick", "B · Geweke", "C · GVS"]


def test_compare_three_methods_on_an_uploaded_file(dashboard):
    rng = np.random.default_rng(3)
    table = pd.DataFrame(rng.normal(size=(50, 4)), columns=["<b>rain</b>", "sun", "wind", "frost"])
    table = table.assign(y=table @ [1, 0.35, 0.2, 0] + rng.normal(size=50)).round(4)
    exact = fit(table, "y ~ .", prior=SpikeSlab(), method="exact").estimate.inclusion

    page = dashboard.open("Compare").page
    dashboard.wait_for_text("How fast?")
    dashboard.upload("crops.csv", table.to_csv(index=False).encode())
    dashboard.confirm()
    dashboard.wait_for_text("on 4 candidate terms")
    page.get_by_role("radio", name="Four samplers").click()
    page.get_by_role("button", name="Carlin–Chib").click()
    dashboard.widget("run 3 remove").get_by_role("button").click()
    dashboard.wait_for_text("Your own line-up")
    dashboard.wait_for_text("The runs agree")

    page.wait_for_function(
        """() => ["side-by-side", "speed"].every(key =>
            document.querySelector(`.st-key-${key} .js-plotly-plot`)?._fullData
                .filter(trace => trace.name.includes("·")).length === 3)"""
    )
    inclusion, errors = dashboard.wait_for_chart("side-by-side", "Exact"), dashboard.traces("speed")
    assert list(errors) == RUNS
    for run in RUNS:
        np.testing.assert_allclose(inclusion[run]["x"], exact, atol=0.03)
        assert errors[run]["y"][-1] < errors[run]["y"][0]
    classical = dashboard.widget("classical")
    classical.get_by_text("Cp").wait_for()
    assert classical.locator("tbody th").all_inner_texts() == list(table)[:4]
    assert dashboard.widget("top-models").get_by_text("#1", exact=True).count() == 4

    with page.expect_download() as download:
        page.get_by_role("button", name="Download as CSV").click()
    saved = pd.read_csv(io.BytesIO(download.value.path().read_bytes()))
    np.testing.assert_allclose(saved[saved.answer == RUNS[2]].probability, exact, atol=0.03)

    page.get_by_role("button", name="GVS").click()
    dashboard.widget("run 2 explore").get_by_role("button").click()
    dashboard.wait_for_text("Gibbs variable selection: 4 chains")


def test_a_double_click_removes_one_run_and_a_reload_keeps_the_length(dashboard):
    page = dashboard.open("Compare").page
    dashboard.choose("data set", "Hald")
    page.get_by_role("radio", name="Four samplers").click()
    page.get_by_role("button", name="Kuo–Mallick").click()
    dashboard.widget("run 0 remove").get_by_role("button").dblclick(delay=120)
    dashboard.wait_for_text("Your own line-up")
    page.get_by_role("button", name="Run longer").click()
    dashboard.wait_for_text("4 times as long")
    dashboard.reload()
    dashboard.wait_for_text("4 times as long")
    dashboard.wait_for_text("C · Carlin–Chib")
