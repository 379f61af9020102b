import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from varsel_engine import fit

THREE_CHARTS = {"inclusion": "Posterior", "model-frequencies": "Share of draws", "prior": "Spike: out"}
BARS = ".st-key-inclusion .js-plotly-plot"


def csv_with_markup(address):
    """If the first name were read as Markdown, the browser would ask the test's own server for a picture."""
    rng = np.random.default_rng(1)
    names = [f"![a]({address}/p.png)", "<i>b</i> :smile:", "c", "d"]
    table = pd.DataFrame(rng.normal(size=(40, 4)), columns=names)
    return table.assign(y=table @ [1, 1, 0.3, 0] + rng.normal(size=40)).to_csv(index=False).encode()


def test_it_opens_running_on_one_screen_and_a_term_can_be_given_its_own_prior(dashboard):
    page = dashboard.open().page
    dashboard.wait_until_finished()
    traces = dashboard.wait_for_chart("inclusion", "Exact")
    assert len(traces["Posterior"]["x"]) == 15
    np.testing.assert_allclose(traces["Posterior"]["x"], traces["Exact"]["x"], atol=0.06)
    for box in dashboard.boxes(*map(dashboard.widget, THREE_CHARTS)):
        assert box["y"] + box["height"] <= 900

    before = dashboard.traces("prior")["Spike: out"]
    page.get_by_role("button", name="Set term by term").click()
    table = page.get_by_role("dialog").get_by_test_id("data-grid-canvas")
    table.locator("td").first.wait_for(state="attached")
    page.get_by_role("dialog").get_by_test_id("stDataFrame").hover()
    [box] = dashboard.boxes(table)
    page.mouse.dblclick(box["x"] + 0.5 * box["width"], box["y"] + 45, delay=50)
    page.locator("#portal input").fill("0.7")
    page.keyboard.press("Enter", delay=100)
    # The table shows an edit a moment before it sends it, so the sidebar is the sign that the edit has arrived.
    dashboard.wait_for_text("Except for 1 term")
    page.get_by_role("button", name="Close").click()
    dashboard.wait_for_chart("prior", "Spike: out", unlike=before)
    dashboard.wait_until_finished()
    [bar] = dashboard.boxes(page.locator(f"{BARS} .barlayer .point").nth(2))
    dashboard.page.mouse.click(bar["x"] + 20, bar["y"] + bar["height"] / 2, delay=50)
    dashboard.wait_for_text("Coefficient of education")


def test_upload_a_file_and_move_a_slider(dashboard):
    page = dashboard.open().page
    dashboard.upload("mine.csv", csv_with_markup(dashboard.address))
    dashboard.confirm()
    dashboard.wait_for_text("on 4 candidate terms")
    dashboard.wait_until_finished()
    page.wait_for_function(f"document.querySelector('{BARS}')._fullData.at(-1).x.length === 4")
    assert "<i>b</i> :smile:" in dashboard.widget("headline").inner_text().replace("\u2060", "")
    dashboard.choose("method", "SSVS")
    dashboard.wait_for_text("chains agree, and")
    dashboard.wait_until_finished()
    before = {key: dashboard.wait_for_chart(key, name)[name] for key, name in THREE_CHARTS.items()}

    dashboard.drag_slider("prior.tau", 0.8)
    after = {key: dashboard.wait_for_chart(key, name, unlike=before[key]) for key, name in THREE_CHARTS.items()}
    assert after["inclusion"]["Prior"]["x"] == pytest.approx([0.5] * 4)
    assert after["inclusion"]["Before"]["x"] == before["inclusion"]["x"]
    assert "<i>b</i> :smile:" in page.locator(f"{BARS} .ytick").all_text_contents()
    assert not [url for url in dashboard.requests if url.endswith("p.png")]
    assert sum("plotly.min.js" in url for url in dashboard.requests) == 1


def test_slow_motion_streams_into_the_same_chart_and_keeps_zoom_and_hover(visit):
    dashboard = visit(color_scheme="dark").open()
    page, chart = dashboard.page, dashboard.page.locator(BARS)
    dashboard.wait_until_finished()
    assert chart.evaluate("chart => chart._fullLayout.paper_bgcolor") == "rgb(17, 22, 29)"
    [area] = dashboard.boxes(chart.locator(".nsewdrag"))
    page.mouse.move(area["x"] + 30, area["y"] + 30)
    page.mouse.down()
    page.mouse.move(area["x"] + 250, area["y"] + 300, steps=4)
    page.mouse.up()
    page.wait_for_function(f"document.querySelector('{BARS}')._fullLayout.xaxis.range[1] < 1")
    zoom = chart.evaluate("chart => chart._fullLayout.xaxis.range")

    # So many draws that the run cannot end before the test does, however slow the machine.
    page.get_by_text("Draws, chains and seed").click()
    page.get_by_text("Slow motion").click()
    dashboard.widget("draws").locator("input").fill("100000000")
    page.keyboard.press("Enter")
    dashboard.wait_for_text("of 100,000,000 draws")
    page.mouse.move(area["x"] + 60, area["y"] + 130, steps=2)
    frame = dashboard.wait_for_chart("inclusion", "Posterior")
    for _ in range(2):
        frame = dashboard.wait_for_chart("inclusion", "Posterior", unlike=frame["Posterior"])
    chart.locator(".hovertext").wait_for()
    assert chart.evaluate("chart => chart._fullLayout.xaxis.range") == zoom

    page.get_by_role("button", name="Pause").click()
    dashboard.wait_for_text("Paused")
    paused = dashboard.traces("inclusion")["Posterior"]
    page.get_by_role("button", name="Resume").click()
    dashboard.wait_for_chart("inclusion", "Posterior", unlike=paused)


def test_an_earlier_frame_that_is_handed_over_late_does_not_replace_the_answer(dashboard):
    chart = dashboard.open().page.locator(BARS)
    dashboard.wait_until_finished()
    dashboard.wait_for_chart("inclusion", "Exact")
    earlier = chart.evaluate("chart => chart.varsel.data")
    dashboard.drag_slider("prior.tau", 0.8)
    dashboard.wait_for_chart("inclusion", "Before")
    hand_over = """async (chart, [code, data]) => {
        const script = await import(URL.createObjectURL(new Blob([code], {type: "text/javascript"})));
        script.default({parentElement: chart.parentElement, data});
        return chart.varsel.data.figure;
    }"""
    assets = Path(__file__).parents[2] / "varsel_ui/assets"
    code = "".join((assets / name).read_text("utf-8") for name in ("export.js", "plot.js"))
    assert chart.evaluate(hand_over, [f"const plotly = () => window.Plotly;{code}", earlier]) != earlier["figure"]


def test_late_messages_from_replaced_controls_change_nothing(dashboard):
    """A slow run polls several times a second, so each switch of data has stale control values in flight."""
    page = dashboard.open().page
    dashboard.wait_until_finished()
    dashboard.choose("preset", "Find large effects (1, 5)")
    dashboard.wait_for_text("ξ(5)")
    page.get_by_text("Slow motion").click()
    dashboard.wait_for_text("Provisional")
    dashboard.choose("data set", "Hald")
    dashboard.wait_for_text("4 candidate terms")
    dashboard.wait_for_text(re.compile(r"at [\d,]{2,} of|draws in [\d.]+ s"))
    thumbs = page.get_by_test_id("stSliderThumbValue").all_text_contents()
    assert [text.strip() for text in thumbs] == ["0.1", "100", "0.5"]


def test_a_yes_no_response_gets_a_logistic_analysis_unasked(dashboard):
    rng = np.random.default_rng(2)
    table = pd.DataFrame(rng.normal(size=(120, 3)).round(2), columns=["dose", "age", "weight"])
    table["cured"] = np.where(1.5 * table["dose"] + rng.logistic(size=120) > 0, "yes", "no")
    dashboard.open().upload("cures.csv", table.to_csv(index=False).encode())
    dashboard.confirm()
    dashboard.wait_for_text("Logistic regression of cured = yes on 3 candidate terms")
    dashboard.page.wait_for_function(
        f"document.querySelector('{BARS}')?._fullData?.find(trace => trace.name === 'Posterior')?.x.length === 3"
    )
    expected = fit(table, "cured ~ .", family="binomial", method="exact").inclusion["probability"]
    assert dashboard.traces("inclusion")["Posterior"]["x"] == pytest.approx(list(expected), abs=1e-6)
