import numpy as np
import pandas as pd
import pytest

from varsel_engine import fit

rng = np.random.default_rng(4)
TABLE = pd.DataFrame({"age": rng.integers(20, 70, 90), "site": np.resize([1, 2, 3], 90)})
TABLE["score"] = (2 * (TABLE["site"] == 2) + rng.normal(size=90)).round(2)
TABLE.loc[:3, "age"] = 77


def csv(table):
    return table.to_csv(index=False).encode()


def test_a_corrected_file_keeps_its_types_and_codes_through_a_wrong_one(dashboard):
    page = dashboard.open().page
    dashboard.upload("trial.csv", csv(TABLE))
    page.get_by_role("button", name="Make 'site' a category").click()
    page.get_by_role("button", name="Make 'site' a category").wait_for(state="detached")
    dashboard.confirm()
    dashboard.go_to("Data")
    page.get_by_text("Not read as you meant?").click()
    dashboard.widget("missing codes").locator("input").fill("77")
    page.keyboard.press("Enter")
    dashboard.wait_for_text("with 86 rows")

    dashboard.go_to("Explore")
    dashboard.wait_until_finished()
    dashboard.upload("other.csv", csv(TABLE.add_prefix("other_")))
    dashboard.wait_for_text("starts afresh")
    corrected = TABLE.assign(score=TABLE["score"].mask(TABLE.index == 9, 0.5))
    dashboard.wait_until_idle()
    dashboard.upload("trial 2.csv", csv(corrected))
    dashboard.wait_for_text("Kept the settings of 'trial.csv'")
    dashboard.wait_until_finished()
    expected = fit(corrected[4:], "score ~ age + C(site)").inclusion["probability"]
    assert expected.iloc[1] > 0.99
    assert dashboard.traces("inclusion")["Posterior"]["x"] == pytest.approx(list(expected), abs=1e-6)


def test_the_address_follows_a_slider_without_filling_the_history(dashboard):
    page = dashboard.open().page
    dashboard.wait_until_finished()
    first, entries = page.url, page.evaluate("history.length")
    dashboard.drag_slider("prior.c", 0.2)
    dashboard.wait_for_text("Changing c from 100")
    assert page.url != first
    assert page.evaluate("history.length") == entries
    moved = dashboard.widget("prior.c").get_by_test_id("stSliderThumbValue").inner_text()
    other = page.context.new_page()
    other.goto(page.url)
    other.locator(".st-key-prior-c").get_by_test_id("stSliderThumbValue").get_by_text(moved, exact=True).wait_for()
    other.close()
