import pytest

from varsel_engine.base.errors import VarselError
from varsel_engine.table import ReadOptions
from varsel_ui.controls.page import PAGES

CELLS = "dose\tgroup\tweight\n" + "".join(f"{i % 7}.5\t{'ab'[i % 2]}\t{i * i % 11}\n" for i in range(12))


@pytest.fixture
def data_page(visit):
    def opened(sample="hald"):
        visitor = visit(sample)
        visitor.app.switch_page(PAGES["Data"].script)
        return visitor.run()

    return opened


def paste(visitor, text):
    visitor.widgets("text_area")["pasted"].set_value(text)
    return visitor.click("Read the pasted table")


@pytest.mark.parametrize("sample", ["ozone_raw", "real_gnp", "antitoxin"])
def test_a_sample_is_shown_and_left_as_it_was(data_page, sample):
    visitor = data_page(sample)
    before = visitor.space.analysis
    assert not visitor.run().app.error
    assert visitor.space.analysis is before
    assert set(visitor.app.dataframe[1].value["Column"]) == set(visitor.space.data.table)


def test_pasted_text_is_read_and_its_reading_can_be_overridden(data_page):
    visitor = paste(data_page(), CELLS)
    assert visitor.space.design().names == ["dose", "group"]
    assert "separated by a tab" in visitor.text("caption")
    visitor.set("text_input", "reading header_row", "0")
    assert (len(visitor.space.data.table), visitor.space.analysis.reading.header_row) == (13, 0)


def test_an_ambiguous_file_asks(data_page):
    visitor = paste(data_page(), "x;y\n" + "".join(f"1.{i}25;{i * i}\n" for i in range(8)))
    assert "could mean" in visitor.text("warning")
    visitor.click(visitor.app.button[1].label)
    assert visitor.space.data.table["x"].iloc[0] == 1025


def test_a_file_that_is_refused_can_be_told_its_layout(data_page):
    visitor = data_page()
    content = "x,y\n1,2\n2,1\n3,7\n4,4\n".encode("utf-16")
    with pytest.raises(VarselError, match="not text"):
        visitor.space.open_upload("odd.csv", content, ReadOptions(encoding="utf-8"))
    assert "odd.csv could not be opened" in visitor.run().text("markdown")
    visitor.set("selectbox", "unread encoding", "utf-16")
    assert (visitor.space.data.title, visitor.space.unread) == ("odd.csv", None)


def test_a_bad_formula_stays_in_its_box_with_the_reason(data_page):
    visitor = data_page()
    visitor.widgets("text_area")["written"].set_value("heat ~ log(nothing)")
    visitor.click("Use this formula")
    assert "no column 'nothing'" in visitor.text("error")
    assert visitor.widgets("text_area")["written"].value == "heat ~ log(nothing)"
    assert visitor.space.analysis.formula == "heat ~ ."


def test_terms_are_added_without_a_formula_and_undone(data_page):
    visitor = data_page("happiness").set("button_group", "kind of term", "Interaction")
    visitor.set("multiselect", "columns for Interaction", ["money", "love"]).click("Add")
    assert visitor.widgets("text_area")["written"].value == "happiness ~ . + money:love"
    assert visitor.click("Undo").space.analysis.formula == "happiness ~ ."


def test_a_few_of_400_columns_are_chosen_by_name(data_page):
    visitor = data_page("gasoline").set("selectbox", "role for all", "Ignored")
    assert "no candidate terms" in visitor.text("error")
    visitor.set("text_input", "find columns", "120").set("selectbox", "role for all", "Candidate")
    assert visitor.space.design().names == [name for name in visitor.space.data.table if "120" in name] != []
