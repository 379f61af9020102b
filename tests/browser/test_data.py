import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from varsel_engine import fit

HEADER_HEIGHT, ROW_HEIGHT = 35, 26
ROLE, TYPE = 165, 275
"""Pixels from the left of the table of columns."""


def trial(names=("dose", "age", "score"), rows=60):
    """The last column depends on the first alone."""
    rng = np.random.default_rng(3)
    values = rng.normal(size=(rows, len(names))).round(2)
    values[:, -1] += 2 * values[:, 0]
    return pd.DataFrame(values.round(2), columns=list(names))


def bring(dashboard, name, content):
    if dashboard.page.url == "about:blank":
        dashboard.open("Data")
    else:
        dashboard.go_to("Data")
    dashboard.page.get_by_role("button", name="Use your own data").click()
    dashboard.upload(name, content, "own-file")
    dashboard.page.get_by_role("heading", name=name).wait_for()
    ticks = dashboard.widget("correlations").locator(".ytick")
    ticks.first.wait_for()
    expect(ticks.filter(has_text="young_males")).to_have_count(0, timeout=60_000)


def set_cell(dashboard, row, left, option):
    dashboard.wait_until_idle()
    table = dashboard.page.locator('[class*="st-key-columns-"] [data-testid="stDataFrame"]').first
    place = {"x": left, "y": HEADER_HEIGHT + ROW_HEIGHT * (row + 0.5)}
    table.locator("td").first.wait_for(state="attached")
    table.hover(position=place)
    table.dblclick(position=place, delay=50)
    # Streamlit rebuilds the menu just after it opens. If that falls between press and release, there is no click.
    dashboard.page.get_by_role("option", name=option).dispatch_event("click")


def check_explore(dashboard, table, formula, **settings):
    """Explore's exact answer is the one that the engine gives for the clean table."""
    dashboard.page.get_by_role("button", name="See which terms matter").click()
    dashboard.confirm()
    expected = fit(table, formula, method="exact", **settings).inclusion["probability"]
    dashboard.wait_until_finished()
    assert dashboard.wait_for_chart("inclusion", "Posterior")["Posterior"]["x"] == pytest.approx(
        list(expected), abs=1e-6
    )
    return dashboard.widget("inclusion").locator(".ytick").all_text_contents()


def test_a_european_csv_and_then_a_workbook_with_a_choice_of_sheet(dashboard):
    table = trial(("Größe", "Preis", "Ertrag"))
    prices = [f"{1500 + 100 * price:,.2f} €".translate(str.maketrans(",.", ".,")) for price in table["Preis"]]
    text = table.assign(Preis=prices).to_csv(sep=";", decimal=",", index=False, lineterminator="\r\n")
    bring(dashboard, "ernte.csv", f"Ernte 2024;;\r\n\r\n{text}".encode("cp1252"))
    dashboard.wait_for_text("The decimal mark is a comma")
    assert check_explore(dashboard, table, "Ertrag ~ .") == ["Größe", "Preis"]

    table, content = trial(("rain", "sun", "wind", "crop")), io.BytesIO()
    with pd.ExcelWriter(content) as workbook:
        trial().to_excel(workbook, sheet_name="pilot", index=False)
        table.to_excel(workbook, sheet_name="main", index=False, startrow=2)
    bring(dashboard, "study.xlsx", content.getvalue())
    dashboard.wait_for_text("regression of score on 2 candidate terms")
    dashboard.choose("sheet", "main")
    dashboard.wait_for_text("regression of crop on 3 candidate terms")
    assert check_explore(dashboard, table, "crop ~ .") == ["rain", "sun", "wind"]


def test_text_categories_and_gaps(dashboard):
    table = trial(("dose", "age", "lab", "score"))
    table = table.assign(site=np.resize([1, 2, 3], 60), arm=np.resize(["None", "low", "low", "high"], 60), id=range(60))
    table.loc[:19, "lab"] = table.loc[40:42, "arm"] = None
    table = table[["dose", "age", "lab", "site", "arm", "id", "score"]]
    bring(dashboard, "trial.csv", table.to_csv(index=False, na_rep="NA").encode())
    dashboard.wait_for_text("'id': it identifies the rows")
    dashboard.page.get_by_role("button", name=re.compile(r"Leave out 'lab'.*20 rows")).click()
    dashboard.wait_for_text("4 candidate terms, with 57 rows")
    set_cell(dashboard, 4, TYPE, "Text")
    expect(dashboard.page.get_by_text("Check the type")).to_have_count(0, timeout=60_000)
    set_cell(dashboard, 2, ROLE, "Control")
    dashboard.wait_for_text("adjusted for age")
    names = check_explore(dashboard, table, "score ~ dose + C(site) + arm", controls=["age"])
    assert names == ["dose", "site", "arm"]


def test_a_nearly_empty_column_costs_no_rows(dashboard):
    table = trial(("dose", "age", "score"), 160).assign(
        bleed=lambda t: t["age"].where(t.index < 9), weight=np.arange(160) * 7 % 31
    )
    dashboard.open().upload("trial.csv", table.to_csv(index=False).encode())
    dashboard.wait_for_text("Left out 'bleed' (151 missing)")
    assert not dashboard.widget("headline").count()
    dashboard.choose("response", "score")
    dashboard.wait_for_text(f"From {table['score'].min():.4g} to")
    dashboard.confirm()
    dashboard.wait_for_text("regression of score on 3 candidate terms, with 160 rows")
    dashboard.wait_until_finished()
    expected = fit(table, "score ~ dose + age + weight").inclusion["probability"]
    assert dashboard.traces("inclusion")["Posterior"]["x"] == pytest.approx(list(expected), abs=1e-6)


def test_levels_are_merged_by_giving_them_one_name(dashboard):
    table = trial().assign(site=np.resize(["east", "north", "west"], 60))[["dose", "site", "score"]]
    bring(dashboard, "sites.csv", table.to_csv(index=False).encode())
    dashboard.wait_until_idle()
    levels = dashboard.page.locator('[class*="st-key-merges-"] [data-testid="stDataFrame"]')
    place = {"x": dashboard.boxes(levels)[0]["width"] - 40, "y": HEADER_HEIGHT + 1.5 * ROW_HEIGHT}
    levels.hover(position=place)
    levels.dblclick(position=place, delay=50)
    dashboard.page.locator("#portal textarea").fill("east")
    dashboard.page.keyboard.press("Enter")
    dashboard.widget("correlations").get_by_text("west vs east").first.wait_for()
    check_explore(dashboard, table.replace({"north": "east"}), "score ~ .")


def test_names_full_of_markup_stay_text(dashboard):
    """If a name were rendered, the browser would ask the test's own server for a picture."""
    picture, page = f"{dashboard.address}/p.png", dashboard.page
    names = [f"![a]({picture})", f"<img src='{picture}'>", "<b>b</b> **c**", "$x$ :red[d]", "_index", f"![]({picture})"]
    table = trial(names)
    table[names[1]] = table[names[-1]] * 2
    table.loc[:9, names[0]] = None
    table[names[2]] = np.resize([f"![]({picture})", "<i>e</i>"], len(table))
    bring(dashboard, "marked.csv", table.to_csv(index=False).encode())

    def check_nothing_is_rendered():
        main = page.get_by_test_id("stMain")
        assert not main.locator("img, .katex, a[href*='p.png']").count()
        assert not [url for url in dashboard.requests if url.endswith("p.png")]
        return main.inner_text().replace("\u2060", "")

    dashboard.wait_for_text("Computed from the response?")
    text = check_nothing_is_rendered()
    assert f"infinite in '{names[0]}'" in text
    assert "Leave out '![a](http" in text
    assert f"Leave out '{names[1]}'" in text
    assert names[3] in dashboard.widget("correlations").locator(".ytick").all_text_contents()
    dashboard.go_to("Explore")
    dashboard.wait_for_text("Show the answer")
    check_nothing_is_rendered()
    dashboard.confirm()
    dashboard.wait_until_finished()
    assert f"regression of {names[-1]}" in check_nothing_is_rendered()
    assert names[2] in dashboard.widget("inclusion").locator(".ytick").all_text_contents()


def test_each_visitors_data_stays_their_own(visit):
    first, second = visit(), visit()
    bring(first, "same.csv", trial(("secret", "b", "first")).to_csv(index=False).encode())
    second.open("Data").wait_for_text("regression of crime_rate")
    assert "same.csv" not in second.page.content()
    second.upload("same.csv", trial(("c", "d", "e", "second")).to_csv(index=False).encode())
    second.wait_for_text("regression of second on 3")
    first.widget("written").locator("textarea").fill("first ~ secret")
    first.page.get_by_role("button", name="Use this formula").click()
    first.wait_for_text("regression of first on 1 candidate term")
    second.page.get_by_role("button", name="Undo").click()
    second.wait_for_text("regression of crime_rate")
    assert "secret" not in second.page.content()


def test_clusters_are_found_confirmed_and_reported(dashboard):
    pupils = (Path(__file__).parents[2] / "sample_data" / "dutch_pupils.csv").read_bytes()
    dashboard.open().upload("pupils.csv", pupils)
    dashboard.wait_for_text("they come in clusters, by 'class'")
    dashboard.confirm()
    dashboard.wait_for_text("Intraclass correlation 0.18")
    dashboard.drag_slider("intraclass.mean", 0.0)
    dashboard.wait_for_text("Changing the share between clusters")
