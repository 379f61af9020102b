def test_a_class_goes_from_the_contents_through_a_lesson_to_explore_and_back(visit):
    dashboard = visit(viewport={"width": 1280, "height": 720}).open("Learn")
    page = dashboard.page
    page.get_by_role("button", name="Lindley's paradox").click()
    before = dashboard.wait_for_chart("panel0", "Posterior")["Posterior"]
    assert "lesson=lindley" in page.url
    assert before["x"][2] > 0.99

    dashboard.drag_slider("lindley sd", 1)
    after = dashboard.wait_for_chart("panel0", "Posterior", unlike=before)["Posterior"]
    assert after["x"][2] < 0.05
    [notice] = dashboard.boxes(page.locator(".st-key-notice"))
    assert notice["y"] + notice["height"] < 720
    assert not page.locator(".katex-error").count()

    page.get_by_role("button", name="Open in Explore").click()
    assert dashboard.wait_for_chart("inclusion", "Posterior")["Posterior"] == after

    dashboard.go_to("Learn")
    page.get_by_role("button", name="Back to: Lindley").click()
    assert dashboard.wait_for_chart("panel0", "Posterior")["Posterior"] == after
    page.get_by_role("button", name="Next").click()
    dashboard.wait_for_text("A prior that drops noise faster")
    assert "lesson=lindley" not in page.url
    page.go_back()
    dashboard.wait_for_text("Is a very wide slab a safe way")
