"""A projector and a phone."""

CHARTS = ("inclusion", "model-frequencies", "prior", "beside-prior")


def drawing(dashboard, key):
    return dashboard.page.locator(f".st-key-{key} .main-svg").first


def test_on_a_projector_every_chart_is_in_view_while_one_terms_chance_moves(visit):
    dashboard = visit(viewport={"width": 1024, "height": 768}).open()
    dashboard.wait_until_finished()
    before = dashboard.traces("inclusion")["Prior"]
    dashboard.page.get_by_text("A chance for each term").click()
    dashboard.drag_slider("p of southern", 0.85)
    prior = dashboard.wait_for_chart("inclusion", "Prior", unlike=before)["Prior"]["x"]
    assert prior[1] > 0.7
    assert {round(p, 9) for p in prior[2:]} == {0.5}
    dashboard.wait_for_text("moved southern")
    for chart in dashboard.boxes(*(drawing(dashboard, key) for key in CHARTS)):
        assert chart["y"] + chart["height"] <= 768
        assert chart["x"] + chart["width"] <= 1024
        assert min(chart["width"], chart["height"]) >= 140
    assert dashboard.boxes(dashboard.page.locator(".st-key-inclusion .nsewdrag"))[0]["width"] >= 200

    dashboard.page.get_by_role("button", name="Set term by term").click()
    dashboard.wait_for_text("Type a value")
    bars, dialog = dashboard.boxes(drawing(dashboard, "inclusion"), dashboard.page.get_by_role("dialog"))
    assert dialog["x"] >= bars["x"] + bars["width"] - 10


def test_on_a_phone_the_bars_stay_above_the_sliders(visit):
    dashboard = visit(viewport={"width": 390, "height": 844}).open()
    dashboard.wait_until_finished()
    dashboard.page.get_by_test_id("stExpandSidebarButton").click()
    dashboard.page.wait_for_function("document.querySelector('.st-key-inclusion').getBoundingClientRect().top < 150")
    dashboard.widget("prior.c").hover()
    dashboard.drag_slider("prior.c", 0.2)
    dashboard.wait_for_chart("inclusion", "Before")
    bars, sheet = dashboard.boxes(drawing(dashboard, "inclusion"), dashboard.page.get_by_test_id("stSidebar"))
    assert 0 <= bars["y"] < bars["y"] + bars["height"] <= sheet["y"] + 10


def test_on_a_phone_no_button_covers_a_chart_and_a_lessons_slider_is_in_view_with_its_questions(visit):
    dashboard = visit(viewport={"width": 390, "height": 844}).open("Learn?lesson=lindley")
    page = dashboard.page
    dashboard.wait_for_chart("panel0", "Posterior")
    dashboard.wait_for_text("What to notice")
    chart, buttons = dashboard.boxes(drawing(dashboard, "panel0"), page.locator(".st-key-panel0 .modebar"))
    assert buttons["y"] >= chart["y"] + chart["height"]
    header, main = dashboard.boxes(page.get_by_test_id("stHeader"), page.get_by_test_id("stMain"))
    assert main["y"] >= header["y"] + header["height"]
    dashboard.widget("question 3").evaluate("button => button.scrollIntoView()")
    question, slider = dashboard.boxes(dashboard.widget("question 3"), dashboard.widget("lindley sd"))
    assert 0 < question["y"] < slider["y"] - question["height"]
    assert slider["y"] + slider["height"] <= 844
