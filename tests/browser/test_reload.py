import numpy as np
import pandas as pd

from varsel_engine import Analysis
from varsel_ui.state.links import Link, pack

TABLE = pd.DataFrame(np.random.default_rng(2).normal(size=(40, 3)), columns=["rain", "sun", "harvest"])
CSV = TABLE.assign(harvest=TABLE @ [1, 0.3, 1]).round(3).to_csv(index=False).encode()


def slider_value(dashboard):
    return dashboard.widget("prior.c").get_by_test_id("stSliderThumbValue").inner_text()


def upload_and_move_c(dashboard):
    dashboard.wait_until_finished()
    dashboard.upload("crops.csv", CSV)
    dashboard.confirm()
    dashboard.wait_for_text("on 2 candidate terms")
    dashboard.wait_until_finished()
    dashboard.drag_slider("prior.c", 0.2)
    dashboard.wait_for_text("Changing c from 100")
    dashboard.wait_until_finished()
    return slider_value(dashboard)


def test_a_reload_keeps_the_upload_and_the_settings_but_a_copied_address_does_not(dashboard):
    page, c = dashboard.page, upload_and_move_c(dashboard.open())
    page.get_by_role("tab", name="What the prior implies").click()
    dashboard.wait_for_text("the prior expects")
    page.wait_for_function("JSON.stringify(sessionStorage).includes('What the prior implies')")
    dashboard.reload()
    dashboard.wait_for_text("the prior expects")
    assert (slider_value(dashboard), page.get_by_role("heading", name="crops.csv").count()) == (c, 1)

    for title in ("Data", "Results"):
        dashboard.go_to(title)
        page.wait_for_url(f"**/{title}?analysis=private")
        dashboard.reload()
        dashboard.wait_for_text("crops.csv")

    # Even in the same browser.
    for address in (page.url, dashboard.address):
        other = page.context.new_page()
        other.goto(address)
        other.get_by_text("stay in the tab where it was made").wait_for()
        assert "crops" not in other.content()
        other.close()

    page.get_by_role("button", name="Undo").first.click()
    dashboard.widget("prior.c").get_by_text("100", exact=True).wait_for()
    page.get_by_text("Start again").click()
    page.get_by_role("button", name="Reset everything").click()
    page.get_by_role("heading", name="US crime").wait_for()
    page.wait_for_function("!JSON.stringify(sessionStorage).includes('crops')")
    dashboard.reload()
    page.get_by_role("heading", name="US crime").wait_for()


def test_a_link_beats_what_the_tab_kept(dashboard):
    dashboard.open().wait_until_finished()
    dashboard.open(f"?analysis={pack(Link(Analysis('heat ~ .', sample='hald'), {}))}")
    dashboard.page.get_by_role("heading", name="Hald cement").wait_for()


def test_after_a_restart_the_settings_return_and_the_file_is_asked_for(visit, driver, tmp_path):
    """The tab reconnects before it is reloaded. `fastReruns` is on, as some hosts insist."""
    port, flags = driver["free_port"](), ["--runner.fastReruns=true"]
    with driver["serving"](tmp_path / "first.txt", port=port, flags=flags) as address:
        dashboard = visit(address).open()
        c = upload_and_move_c(dashboard)
    dashboard.page.locator('[data-test-connection-state]:not([data-test-connection-state="CONNECTED"])').wait_for()
    with driver["serving"](tmp_path / "second.txt", port=port, flags=flags):
        dashboard.page.locator('[data-test-connection-state="CONNECTED"]').wait_for()
        dashboard.page.get_by_text("More about the prior").click()
        dashboard.wait_for_text("Upload crops.csv to go on")
        dashboard.reload()
        dashboard.wait_for_text("Upload crops.csv to go on")
        dashboard.upload("crops.csv", CSV)
        dashboard.wait_until_finished()
        assert slider_value(dashboard) == c
