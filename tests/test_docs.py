"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

import varsel_engine
from varsel_ui.command import main

ROOT = Path(__file__).parents[1]
CHAPTERS = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", *CHAPTERS, *sorted((ROOT / "docs").glob("*/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def commands(page):
    return [
        line for block in blocks(page, "sh") for line in block.splitlines() if re.match("varsel (run|assess) ", line)
    ]


def pages_with(examples):
    return pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)


@pytest.fixture(autouse=True)
def beside_the_samples(tmp_path, monkeypatch):
    (tmp_path / "sample_data").symlink_to(ROOT / "sample_data")
    monkeypatch.chdir(tmp_path)


@pages_with(lambda page: blocks(page, "python"))
def test_python_examples_run(page):
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    assert names.keys() & set(varsel_engine.__all__)
    if page.name == "first-analysis.md":
        terms = names["found"].to_dict()["terms"]
        stated = re.findall(r"^\| (Supported|Undecided|Unsupported) \| (.*?) \|", page.read_text("utf-8"), re.MULTILINE)
        expected = {term: word.lower() for word, cell in stated for term in re.findall(r"\w+", cell)}
        assert {term: each["conclusion"] for term, each in terms.items()} == expected


@pages_with(lambda page: commands(page) or blocks(page, "json"))
def test_commands_and_analysis_files_run(page):
    for block in blocks(page, "json"):
        Path("analysis.json").write_text(block)
        assert main(["run", "analysis.json"]) == 0
    for line in commands(page):
        assert main(shlex.split(line, comments=True)[1:]) == 0, line


def test_links_lead_to_files_and_the_readme_lists_every_page():
    targets = {page: re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8")) for page in PAGES}
    assert [(page.name, link) for page in PAGES for link in targets[page] if not (page.parent / link).exists()] == []
    assert {f"docs/{page.name}" for page in CHAPTERS} <= set(targets[PAGES[0]])


def test_every_public_name_is_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    assert [name for name in varsel_engine.__all__ if not re.search(rf"`{name}\b", manual)] == []
