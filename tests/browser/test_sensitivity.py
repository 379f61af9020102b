import json
from html import unescape

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from varsel_engine import Analysis, assess, fit
from varsel_ui.samples import load_sample

_PIXEL = """([key, x, y]) => {
    const chart = document.querySelector(`.st-key-${key} .js-plotly-plot`);
    const {xaxis, yaxis} = chart._fullLayout, box = chart.getBoundingClientRect();
    return [box.x + xaxis._offset + xaxis.d2p(x), box.y + yaxis._offset + yaxis.d2p(y)];
}"""


def open_tab(dashboard, title):
    dashboard.page.get_by_role("tab", name=title).click()


def open_view(dashboard, title):
    open_tab(dashboard, "Which priors matter?")
    dashboard.page.get_by_test_id("stButtonGroup").get_by_text(title, exact=True).click()


def test_from_verdicts_to_a_clicked_cell_that_explore_then_shows(dashboard):
    page = dashboard.open("Sensitivity").page
    dashboard.choose("data set", "Hald")
    reportable = page.locator('[data-verdict="supported"]')
    reportable.filter(has_text="You can report").filter(has_text="tricalcium_aluminate").wait_for()

    open_view(dashboard, "One setting")
    before = dashboard.wait_for_chart("path", "Bars")["Bars"]
    grip = dashboard.widget("path").locator(".slider-grip-rect")
    grip.hover()
    [start] = dashboard.boxes(grip)
    grip.hover()
    page.mouse.down()
    page.mouse.move(start["x"] + 250, start["y"] + 5, steps=3)
    during = dashboard.wait_for_chart("path", "Bars", unlike=before)["Bars"]
    page.mouse.up()
    assert during["x"][1] < 0.5 < before["x"][1]

    open_view(dashboard, "Which model wins")
    page.get_by_test_id("stProgress").filter(has_text="21 × 21").filter(has_text="Exact").wait_for()
    dashboard.boxes(dashboard.widget("winners").locator(".nsewdrag"))
    page.mouse.click(*page.evaluate(_PIXEL, ["winners", 0.5, 20]), delay=50)
    dashboard.wait_for_text("Your prior now has τ = 0.5 and c = 20")

    dashboard.go_to("Explore")
    dashboard.wait_until_finished()
    for key, value in (("prior.tau", "0.5"), ("prior.c", "20")):
        expect(dashboard.widget(key).get_by_test_id("stSliderThumbValue")).to_have_text(value)
    truth = fit(load_sample("hald"), "heat ~ .", prior={"tau": 0.5, "c": 20}).inclusion["probability"]
    assert sorted(dashboard.traces("inclusion")["Posterior"]["x"]) == pytest.approx(sorted(truth), abs=0.08)


def test_an_upload_is_one_click_from_the_verdict_and_one_more_from_the_report(dashboard):
    a, b, noise = np.random.default_rng(0).normal(size=(3, 60)).round(3)
    dashboard.open().upload("mine.csv", pd.DataFrame({"a": a, "b": b, "y": a + noise}).to_csv(index=False).encode())
    page = dashboard.page
    page.get_by_role("button", name="Show the answer").click()
    dashboard.wait_for_text("with 60 rows")
    dashboard.go_to("Sensitivity")
    page.locator('[data-verdict="supported"]').filter(has_text="You can report").wait_for()
    with page.expect_download() as report:
        page.get_by_role("button", name="Report").click()
    text = report.value.path().read_text("utf-8")
    assert text.index("a is supported") < text.index("Appendix")

    dashboard.widget("forest").hover()
    with page.expect_download() as picture:
        dashboard.widget("forest").locator('[data-title*="SVG"]').click()
    assert "Difference in y" in picture.value.path().read_text("utf-8")


def downloaded(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button).first.click()
    return download.value.path().read_text("utf-8")


def test_a_saved_study_gives_the_same_verdict_when_reopened_and_in_both_reports(dashboard, visit):
    page = dashboard.open("Sensitivity").page
    dashboard.choose("data set", "Hald")
    dashboard.wait_for_text("τ from 0.02 to 0.5")
    page.get_by_role("button", name="Priors to try").click()
    page.get_by_text("Near", exact=True).click()
    dashboard.wait_for_text("τ from 0.05 to 0.2")
    page.keyboard.press("Escape")
    open_view(dashboard, "Each term's odds")
    dashboard.wait_for_text("a factor K = 3 ")
    dashboard.wait_until_idle()
    dashboard.drag_slider("study.odds_factor", 0.1)
    dashboard.wait_for_text("a factor K = 1.5 ")
    dashboard.wait_until_idle()
    first_report = unescape(downloaded(page, "Report"))
    dashboard.go_to("Results")
    open_tab(dashboard, "Can I report it?")
    dashboard.wait_for_text("The same numbers in Python")
    saved = downloaded(page, "Save the analysis")
    assert json.loads(saved)["study"] == {"reach": "near", "odds_factor": 1.5}
    expected = assess(load_sample("hald"), Analysis.from_json(saved)).methods
    assert expected in first_report

    other = visit().open("Results")
    open_tab(other, "Can I report it?")
    other.upload("saved.json", saved.encode(), "results analysis file")
    other.wait_for_text("Opened saved.json")
    other.wait_for_text("'reach': 'near'")
    other.page.get_by_role("button", name="Make the report").click()
    assert expected in unescape(downloaded(other.page, "Download the report"))
    other.go_to("Sensitivity")
    open_tab(other, "How do I write it up?")
    other.wait_for_text("We applied Bayesian variable selection")
    assert expected in other.widget("paragraph").text_content()


def test_on_a_phone_the_whole_range_of_probabilities_is_in_view(visit):
    phone = visit(viewport={"width": 390, "height": 844}).open("Sensitivity")
    phone.wait_for_chart("forest", "Probability")
    ticks = phone.widget("forest").locator(".xtick text")
    assert ticks.all_text_contents() == ["0", "0.5", "1"]
    assert phone.page.evaluate(
        """() => [...document.querySelectorAll(".st-key-forest .xtick text")]
            .map(tick => tick.getBoundingClientRect().x).every((x, i) => 80 + 25 * i < x && x < 390)"""
    )
