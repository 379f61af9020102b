from playwright.sync_api import expect

_PIXEL = """([key, x, y]) => {
    const chart = document.querySelector(`.st-key-${key} .js-plotly-plot`);
    const {xaxis, yaxis} = chart._fullLayout, box = chart.getBoundingClientRect();
    return [box.x + xaxis._offset + xaxis.d2p(x), box.y + yaxis._offset + yaxis.d2p(y)];
}"""


def open_tab(dashboard, title):
    dashboard.page.get_by_role("tab", name=title).click()


def test_from_verdicts_to_a_clicked_cell_that_explore_then_shows(dashboard):
    page = dashboard.open("Sensitivity").page
    dashboard.choose("data set", "Hald")
    reportable = page.locator('[data-verdict="in"]')
    reportable.filter(has_text="You can report").filter(has_text="tricalcium_aluminate").wait_for()

    open_tab(dashboard, "One setting")
    before = dashboard.wait_for_chart("path", "Bars")["Bars"]
    grip = dashboard.widget("path").locator(".slider-grip-rect")
    grip.hover()
    page.mouse.down()
    page.mouse.move(grip.bounding_box()["x"] + 250, grip.bounding_box()["y"] + 5, steps=3)
    during = dashboard.wait_for_chart("path", "Bars", unlike=before)["Bars"]
    page.mouse.up()
    assert during["x"][1] < 0.5 < before["x"][1]

    open_tab(dashboard, "Which model wins")
    dashboard.wait_for_chart("winners", "No terms (the empty model)")
    page.get_by_test_id("stProgress").filter(has_text="21 × 21").filter(has_text="Exact").wait_for()
    page.mouse.click(*page.evaluate(_PIXEL, ["winners", 1, 10]), delay=50)
    dashboard.wait_for_text("Your prior now has τ = 1 and c = 10")

    dashboard.go_to("Explore")
    dashboard.wait_until_finished()
    for key, value in (("prior.tau", "1"), ("prior.c", "10")):
        expect(dashboard.widget(key).get_by_test_id("stSliderThumbValue")).to_have_text(value)
    assert max(dashboard.traces("inclusion")["Posterior"]["x"]) < 0.5


def test_on_a_phone_the_whole_range_of_probabilities_is_in_view(visit):
    phone = visit(viewport={"width": 390, "height": 844}).open("Sensitivity")
    phone.wait_for_chart("verdicts", "Your prior")
    ticks = phone.widget("verdicts").locator(".xtick text")
    assert ticks.all_text_contents() == ["0", "0.5", "1"]
    assert phone.page.evaluate(
        """() => [...document.querySelectorAll(".st-key-verdicts .xtick text")]
            .map(tick => tick.getBoundingClientRect().x).every((x, i) => 100 + 60 * i < x && x < 390)"""
    )
